//! Domains, convexity and constants, from the functions and sets alone.
//!
//! Quadratics are handled exactly as sparse matrices. Every other term becomes part of a
//! [`Piece`], whose Hessian is enclosed between two constant matrices, so that the same matrix
//! tests serve for it too.

mod amounts;
mod convexity;
mod definite;
mod domain;
mod interval;
mod jacobian;
mod least_curvature;
mod lipschitz;
mod norm;
mod piece;
mod polyhedron;
mod probes;
mod region;
mod second_order;
mod sparse;
mod summands;
mod tangent;
mod witness;
pub(crate) mod wording;

use saddlesim_model::{Function, Place, Problem, cores};

use crate::{Bracket, Examination, Refusal};
use interval::Interval;
pub use least_curvature::least_curvature;
use piece::{Budget, Jet, Piece};
use region::Region;
use summands::Summands;

/// The functions that one core takes at a time.
const PART: usize = 4096;

/// Checks that every function is defined and convex on X, and brackets the method's constants.
///
/// # Errors
///
/// Refuses a function that leaves its domain or overflows on X, a custom cost with an impossible
/// constant and, unless `allow_nonconvex` is set, a function that a witness shows not to be convex.
pub fn examine(problem: &Problem, allow_nonconvex: bool) -> Result<Examination, Refusal> {
    examine_for(problem, allow_nonconvex, Ends::Both)
}

/// Which ends of the bracket on M_g are worth their time, which is most of a large problem's.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Ends {
    Neither,
    Upper,
    /// The lower one serves only to check a pinned value.
    Both,
}

/// As [`examine`], with as much of M_g as is wanted.
pub(crate) fn examine_for(
    problem: &Problem,
    allow_nonconvex: bool,
    of_m_g: Ends,
) -> Result<Examination, Refusal> {
    let study = Study::new(problem);
    let x = &mut study.region.center.clone();
    let mut warnings = Vec::new();
    let outlines = study.outlines();
    let unbounded = study.check_domains(&outlines, x, &mut warnings)?;
    let l_f = lipschitz::of_objective(&study, &outlines, x)?;
    let convexity = convexity::assess(&study, &outlines, allow_nonconvex, &mut warnings)?;

    let probe_count = study.probe_count.min(4);
    let outlines = &outlines[problem.agents().len() + 1..];
    let curvature = |(g, outline): (&Studied, &Outline)| match outline.curvature {
        Some(exact) => Bracket::exactly(exact),
        None => lipschitz::bracket(&study.region, &g.summands(), &[], probe_count, x),
    };
    let curvatures = Vec::from_iter(study.constraints().iter().zip(outlines).map(curvature));
    let combined = |end: fn(&Bracket) -> f64| sparse::length(curvatures.iter().map(end));
    let l_g = Bracket {
        lower: combined(|l| l.lower),
        upper: combined(|l| l.upper),
    };
    let m_g = match of_m_g {
        Ends::Neither => Bracket {
            lower: 0.0,
            upper: f64::INFINITY,
        },
        _ => jacobian::largest_norm(&study, &curvatures, of_m_g == Ends::Both, x),
    };
    let size = problem.dimension() + curvatures.len();
    Ok(Examination {
        l_f: l_f.widened(size),
        l_g: l_g.widened(size),
        m_g: m_g.widened(size),
        m_x: study.region.diameter(),
        constraint_ranges: (outlines.iter())
            .map(|Outline { range, .. }| Bracket {
                lower: range.lo,
                upper: range.hi,
            })
            .collect(),
        unbounded,
        unbounded_variables: study.region.unbounded().collect(),
        convexity,
        warnings,
    })
}

/// A function with what is known of its terms.
struct Studied<'a> {
    place: Place,
    function: &'a Function,
    pieces: Vec<Piece<'a>>,
}

impl Studied<'_> {
    fn summands(&self) -> Summands<'_> {
        Summands {
            products: self.function.products.iter().collect(),
            pieces: self.pieces.iter().collect(),
        }
    }

    fn range(&self, region: &Region) -> Interval {
        let products = self
            .function
            .products
            .iter()
            .map(|p| region.product_range(p));
        let pieces = self.pieces.iter().map(|piece| piece.bounds.value);
        region.range(&self.function.affine) + products.chain(pieces).sum()
    }
}

/// What a function shows without a search.
struct Outline {
    /// Encloses its values.
    range: Interval,
    is_convex: bool,
    /// The Lipschitz constant of its gradient, if that has a closed form.
    curvature: Option<f64>,
}

struct Study<'a> {
    region: Region<'a>,
    /// The private costs, the shared cost, then the constraints.
    functions: Vec<Studied<'a>>,
    budget: Budget,
    /// How many points a search may try for each function.
    probe_count: usize,
}

impl<'a> Study<'a> {
    fn new(problem: &'a Problem) -> Self {
        let region = Region::new(problem);
        let terms = problem
            .functions()
            .flat_map(|(_, function)| &function.terms);
        let nodes: usize = terms.map(|term| term.tape.nodes.len()).sum();
        let (budget, jet) = (Budget::for_nodes(nodes), &mut Jet::default());
        let functions = problem.functions().map(|(place, function)| Studied {
            place,
            function,
            pieces: Piece::all_of(function, &region, &budget, jet),
        });
        Self {
            functions: functions.collect(),
            probe_count: (200_000 / (nodes + problem.dimension()).max(1)).clamp(2, 64),
            region,
            budget,
        }
    }

    /// One pass on all cores, which for most functions of a large fleet is the only one.
    fn outlines(&self) -> Vec<Outline> {
        let region = &self.region;
        let outline = |function: &Studied| {
            let summands = function.summands();
            Outline {
                range: function.range(region),
                is_convex: summands.is_convex_at_sight(),
                curvature: lipschitz::of_separate_squares(region, &summands),
            }
        };
        let parts = cores::map(self.functions.chunks(PART), |part| {
            Vec::from_iter(part.iter().map(outline))
        });
        parts.into_iter().flatten().collect()
    }

    fn constraints(&self) -> &[Studied<'a>] {
        &self.functions[self.region.problem.agents().len() + 1..]
    }

    /// The summands of all costs together.
    fn objective(&self) -> Summands<'_> {
        let costs = &self.functions[..=self.region.problem.agents().len()];
        Summands {
            products: costs
                .iter()
                .flat_map(|cost| &cost.function.products)
                .collect(),
            pieces: costs.iter().flat_map(|cost| &cost.pieces).collect(),
        }
    }

    /// Refuses the first function that is not defined on all of X. Lists those whose curvature has no
    /// known bound.
    fn check_domains(
        &self,
        outlines: &[Outline],
        x: &mut [f64],
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Place>, Refusal> {
        let problem = self.region.problem;
        let (mut doubtful, mut unbounded) = (Vec::new(), Vec::new());
        for (function, Outline { range, .. }) in self.functions.iter().zip(outlines) {
            let (place, pieces) = (function.place, &function.pieces);
            for piece in pieces {
                if let Some(doubt) = &piece.doubt {
                    domain::confirm(&self.region, place, piece, doubt, self.probe_count, x)?;
                }
            }
            if pieces.iter().any(|piece| piece.doubt.is_some()) {
                doubtful.push(place);
            } else if !range.is_finite() && self.region.bounds(function.function) {
                return Err(Refusal {
                    places: vec![place],
                    message: format!(
                        "{} overflows on the agents' sets: its parts pass 1.8e308, the largest \
                         number; shrink the sets or rescale it",
                        wording::place(problem, place)
                    ),
                });
            } else if !pieces
                .iter()
                .flat_map(|p| &p.bounds.curvature)
                .all(|bend| bend.is_finite())
            {
                unbounded.push(place);
            }
        }
        if !doubtful.is_empty() {
            warnings.push(format!(
                "It could be neither proven nor refuted that every operation in {} stays within \
                 its domain on the agents' sets, so the constants that depend on it have no \
                 computed bound.",
                wording::places(problem, &doubtful)
            ));
        }
        if !unbounded.is_empty() {
            warnings.push(format!(
                "The curvature of {} has no bound on the agents' sets (as that of x^1.5 has none \
                 at 0), so the method's guarantees may not hold for any step size.",
                wording::places(problem, &unbounded)
            ));
        }
        unbounded.extend(doubtful);
        Ok(unbounded)
    }
}
