//! Checks domains and convexity, and bounds the problem's constants, without solving it. X denotes
//! the product of the agents' sets.
//!
//! Quadratics are handled exactly, as sparse matrices. Every other term becomes part of a
//! [`Piece`], whose Hessian is enclosed between two constant matrices by interval arithmetic, so
//! the same matrix tests apply to it. Start reading at [`examine_for`].

mod constants;
mod convexity;
mod domain;
mod interval;
mod matrix;
mod piece;
mod region;
mod second_order;
mod summands;

use saddlesim_model::{Function, Place, Problem, cores};

use crate::{Bracket, Examination, Refusal, wording};
pub use constants::least_curvature::least_curvature;
use constants::{jacobian, lipschitz};
use interval::Interval;
use matrix::sparse;
use piece::{Budget, Enclosure, Piece};
use region::Region;
use summands::Summands;

/// The number of functions in one parallel task.
const CHUNK: usize = 4096;

/// Checks that every function is defined and convex on X, and brackets the method's constants.
///
/// # Errors
///
/// Refuses a function that leaves its domain or overflows on X, a custom cost with an impossible
/// constant and, unless `allow_nonconvex` is set, a function that a witness shows not to be convex.
pub fn examine(problem: &Problem, allow_nonconvex: bool) -> Result<Examination, Refusal> {
    examine_for(problem, allow_nonconvex, Ends::Both)
}

/// Which bounds on M_g to compute. They take most of the examination's time on a large problem.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Ends {
    Neither,
    Upper,
    /// The lower bound is needed only to check a value that the user pinned.
    Both,
}

/// Like [`examine`], but computes only the requested bounds on M_g.
pub(crate) fn examine_for(
    problem: &Problem,
    allow_nonconvex: bool,
    of_m_g: Ends,
) -> Result<Examination, Refusal> {
    let examiner = Examiner::new(problem);
    let x = &mut examiner.region.center.clone();
    let mut warnings = Vec::new();
    let summaries = examiner.summaries();
    let unbounded = examiner.check_domains(&summaries, x, &mut warnings)?;
    let l_f = lipschitz::of_objective(&examiner, &summaries, x)?;
    let convexity = convexity::assess(&examiner, &summaries, allow_nonconvex, &mut warnings)?;

    let probe_count = examiner.probe_count.min(4);
    let summaries = &summaries[problem.agents().len() + 1..];
    let curvature = |(g, summary): (&ExaminedFunction, &Summary)| match summary.curvature {
        Some(exact) => Bracket::exactly(exact),
        None => lipschitz::bracket(&examiner.region, &g.summands(), &[], probe_count, x),
    };
    let curvatures = Vec::from_iter(examiner.constraints().iter().zip(summaries).map(curvature));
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
        _ => jacobian::largest_norm(&examiner, &curvatures, of_m_g == Ends::Both, x),
    };
    let size = problem.dimension() + curvatures.len();
    Ok(Examination {
        l_f: l_f.widened(size),
        l_g: l_g.widened(size),
        m_g: m_g.widened(size),
        m_x: examiner.region.diameter(),
        constraint_ranges: (summaries.iter())
            .map(|Summary { range, .. }| Bracket {
                lower: range.lo,
                upper: range.hi,
            })
            .collect(),
        unbounded,
        unbounded_variables: examiner.region.unbounded().collect(),
        convexity,
        warnings,
    })
}

/// A function, with the bounds and proofs for its non-quadratic terms.
struct ExaminedFunction<'a> {
    place: Place,
    function: &'a Function,
    pieces: Vec<Piece<'a>>,
}

impl ExaminedFunction<'_> {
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

/// The facts about a function that need no search.
struct Summary {
    /// An enclosure of the function's values on X.
    range: Interval,
    is_convex: bool,
    /// The Lipschitz constant of its gradient, if that has a closed form.
    curvature: Option<f64>,
}

/// The state that all checks of one problem share.
struct Examiner<'a> {
    region: Region<'a>,
    /// The private costs, the shared cost, then the constraints.
    functions: Vec<ExaminedFunction<'a>>,
    budget: Budget,
    /// How many points a search may try for each function.
    probe_count: usize,
}

impl<'a> Examiner<'a> {
    fn new(problem: &'a Problem) -> Self {
        let region = Region::new(problem);
        let terms = problem
            .functions()
            .flat_map(|(_, function)| &function.terms);
        let nodes: usize = terms.map(|term| term.tape.nodes.len()).sum();
        let (budget, enclosure) = (Budget::for_nodes(nodes), &mut Enclosure::default());
        let functions = problem
            .functions()
            .map(|(place, function)| ExaminedFunction {
                place,
                function,
                pieces: Piece::all_of(function, &region, &budget, enclosure),
            });
        Self {
            functions: functions.collect(),
            probe_count: (200_000 / (nodes + problem.dimension()).max(1)).clamp(2, 64),
            region,
            budget,
        }
    }

    /// Summarizes every function in parallel. For most functions of a large fleet, the summary is
    /// all that is needed.
    fn summaries(&self) -> Vec<Summary> {
        let region = &self.region;
        let summary = |function: &ExaminedFunction| {
            let summands = function.summands();
            Summary {
                range: function.range(region),
                is_convex: summands.is_convex_termwise(),
                curvature: lipschitz::of_separate_squares(region, &summands),
            }
        };
        let parts = cores::map(self.functions.chunks(CHUNK), |part| {
            Vec::from_iter(part.iter().map(summary))
        });
        parts.into_iter().flatten().collect()
    }

    fn constraints(&self) -> &[ExaminedFunction<'a>] {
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

    /// Refuses the first function that is undefined or overflows somewhere on X. Returns the
    /// functions whose curvature has no known bound.
    fn check_domains(
        &self,
        summaries: &[Summary],
        x: &mut [f64],
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Place>, Refusal> {
        let problem = self.region.problem;
        let (mut doubtful, mut unbounded) = (Vec::new(), Vec::new());
        for (function, Summary { range, .. }) in self.functions.iter().zip(summaries) {
            let (place, pieces) = (function.place, &function.pieces);
            for piece in pieces {
                if let Some(domain_risk) = &piece.domain_risk {
                    domain::confirm(&self.region, place, piece, domain_risk, self.probe_count, x)?;
                }
            }
            if pieces.iter().any(|piece| piece.domain_risk.is_some()) {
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
                .all(|second_derivative| second_derivative.is_finite())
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
