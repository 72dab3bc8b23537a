//! A function's non-quadratic terms, studied in groups that read the same variables.

mod bounds;
mod cells;
mod curvature;
mod graph;
mod jet;
mod polynomial;
mod shape;

use saddlesim_model::{Affine, Function, Product, Term, Unary};

use super::interval::Interval;
use super::region::Region;
use super::sparse::sorted_set;
use bounds::Bounds;
use cells::{Cells, Spot, Step};
use curvature::Hessian;
use graph::{Basis, Graph, Op};
pub use jet::{Jet, is_defined};

/// How many cells each piece may be cut into. Larger problems get fewer, to keep the time linear.
#[derive(Clone, Copy)]
pub struct Budget {
    /// For a domain or for convexity.
    pub proof: usize,
    /// For tighter bounds.
    pub tightening: usize,
}

impl Budget {
    pub fn for_nodes(nodes: usize) -> Self {
        Self {
            proof: (8_000_000 / nodes.max(1)).clamp(32, 40_000),
            tightening: (1_000_000 / nodes.max(1)).clamp(3, 2_000),
        }
    }
}

/// An operation that could not be shown to stay in its domain.
pub struct Doubt<'a> {
    pub function: Unary,
    pub term: &'a Term,
    /// The node of the argument on the term's tape.
    pub argument: usize,
    /// Encloses the argument.
    pub range: Interval,
}

/// The points of a piece that are worth a closer look.
#[derive(Clone, Copy)]
pub enum Landmark {
    /// Where it bends most.
    Peak,
    /// Where it is least convex, or may be undefined.
    Trouble,
}

pub struct Piece<'a> {
    pub terms: Vec<&'a Term>,
    /// Sorted.
    pub variables: Vec<usize>,
    pub bounds: Bounds,
    /// Bounds the length of the gradient by the directions.
    pub steepness: f64,
    /// Whether it is proven convex on X.
    pub convex: bool,
    pub doubt: Option<Doubt<'a>>,
    directions: Vec<Affine>,
    landmarks: [Spot; 2],
}

impl<'a> Piece<'a> {
    /// The pieces of a function.
    pub fn all_of(
        function: &'a Function,
        region: &Region,
        budget: Budget,
        jet: &mut Jet,
    ) -> Vec<Self> {
        let terms = function.terms.iter();
        let mut terms: Vec<_> = terms
            .map(|term| (sorted_set(term.tape.variables()), term))
            .collect();
        terms.sort_by(|a, b| a.0.cmp(&b.0));
        let groups = terms.chunk_by(|a, b| a.0 == b.0).map(|group| {
            let terms: Vec<_> = group.iter().map(|member| member.1).collect();
            let graph = Graph::new(region, &terms, &[], Basis::Forms);
            Self::study(graph, terms, group[0].0.clone(), region, budget, jet)
        });
        groups.collect()
    }

    /// Terms and products as one function of their variables, so that their curvatures can offset
    /// each other point by point.
    pub fn joint(
        terms: Vec<&'a Term>,
        products: &[&Product],
        variables: Vec<usize>,
        region: &Region,
        budget: Budget,
    ) -> Self {
        let graph = Graph::new(region, &terms, products, Basis::Variables);
        let budget = Budget {
            tightening: 1,
            ..budget
        };
        Self::study(graph, terms, variables, region, budget, &mut Jet::default())
    }

    fn study(
        mut graph: Graph,
        terms: Vec<&'a Term>,
        variables: Vec<usize>,
        region: &Region,
        budget: Budget,
        jet: &mut Jet,
    ) -> Self {
        let mut piece = Self {
            bounds: Bounds::filled(&graph, Interval::ALL),
            steepness: f64::INFINITY,
            convex: false,
            doubt: None,
            directions: graph.directions.clone(),
            landmarks: Default::default(),
            terms,
            variables,
        };
        let cells = Cells {
            region,
            variables: &piece.variables,
            directions: &piece.directions,
        };
        match enclose_values(&graph, &cells, budget.proof, jet) {
            Ok(values) => graph.limits = values,
            Err((op, range, spot)) => {
                let origin = graph.origins.iter().find(|origin| origin.op == op);
                if let (Some(origin), &Op::Unary(function, _)) = (origin, &graph.ops[op]) {
                    piece.doubt = Some(Doubt {
                        function,
                        term: piece.terms[origin.term],
                        argument: origin.argument,
                        range,
                    });
                }
                piece.landmarks[Landmark::Trouble as usize] = spot;
                return piece;
            }
        }
        (piece.bounds, piece.landmarks) = bounds::tighten(&graph, &cells, budget.tightening, jet);
        piece.steepness = bounds::steepness(&graph, &graph.limits);

        let moves = |&k: &usize| !region.range(&piece.directions[k]).is_point();
        let moving: Vec<usize> = (0..piece.directions.len()).filter(moves).collect();
        let trouble = &mut piece.landmarks[Landmark::Trouble as usize];
        piece.convex = moving.iter().all(|&k| piece.bounds.curvature[k].lo >= 0.0)
            || shape::is_convex(&graph, &graph.limits)
            || has_semidefinite_hessian(&graph, &cells, &moving, budget.proof, jet, trouble);
        if piece.convex && moving.len() == piece.directions.len() {
            let curvature = &mut piece.bounds.curvature;
            if curvature.iter().any(|bend| bend.lo < 0.0) {
                curvature.iter_mut().for_each(|bend| bend.lo = 0.0);
            }
        }
        piece
    }

    /// The linear forms that the piece is a function of.
    pub fn directions(&self) -> &[Affine] {
        &self.directions
    }

    /// Moves `x` near a landmark. The caller projects `x` onto X afterwards.
    pub fn visit(&self, landmark: Landmark, region: &Region, x: &mut [f64]) {
        let cells = Cells {
            region,
            variables: &self.variables,
            directions: &self.directions,
        };
        cells.place(&self.landmarks[landmark as usize], x);
    }
}

/// Each operation's range on X. Fails with an operation that may be undefined, the range of its
/// argument, and where to look.
fn enclose_values(
    graph: &Graph,
    cells: &Cells,
    budget: usize,
    jet: &mut Jet,
) -> Result<Vec<Interval>, (usize, Interval, Spot)> {
    let argument = |op: usize| match graph.ops[op] {
        Op::Unary(_, argument) => argument,
        _ => op,
    };
    // A line's limits are its exact range, so no subdivision can save an operation on it.
    for (position, op) in graph.ops.iter().enumerate() {
        if let &Op::Unary(function, a) = op
            && matches!(graph.ops[a], Op::Line(_))
            && !is_defined(function, graph.limits[a])
        {
            return Err((position, graph.limits[a], Spot::default()));
        }
    }
    let mut values = vec![Interval::EMPTY; graph.ops.len()];
    let mut ranges_in_doubt = vec![None; graph.ops.len()];
    let (mut culprit, mut spot) = (0, Spot::default());
    let covered = cells.cover(budget, |cell, _| {
        let ranges = cells.ranges(cell);
        if let Err(op) = jet.forward(graph, &ranges) {
            ranges_in_doubt[op].get_or_insert(jet.values[argument(op)]);
            if jet.forward_centered(graph, &ranges).is_err() {
                culprit = op;
                let Some((middle, ranges)) = cells.middle(cell) else {
                    return Step::Split;
                };
                spot = middle;
                let Err(op) = jet.forward(graph, &ranges) else {
                    return Step::Split;
                };
                ranges_in_doubt[op].get_or_insert(jet.values[argument(op)]);
                culprit = op;
                return Step::Stop;
            }
        }
        values
            .iter_mut()
            .zip(&jet.values)
            .for_each(|(all, own)| *all = all.hull(*own));
        Step::Done
    });
    match covered {
        true => Ok(values),
        false => Err((
            culprit,
            ranges_in_doubt[culprit].unwrap_or(Interval::ALL),
            spot,
        )),
    }
}

/// Proves convexity along the moving directions cell by cell, or notes a point where it fails.
fn has_semidefinite_hessian(
    graph: &Graph,
    cells: &Cells,
    moving: &[usize],
    budget: usize,
    jet: &mut Jet,
    trouble: &mut Spot,
) -> bool {
    let mut holds = |ranges: &[Interval]| {
        jet.forward(graph, ranges).ok()?;
        jet.reverse(graph);
        Some(Hessian::new(graph, jet)?.eliminates(moving))
    };
    cells.cover(budget, |cell, _| match holds(&cells.ranges(cell)) {
        None => Step::Stop,
        Some(true) => Step::Done,
        Some(false) => match cells.middle(cell) {
            Some((spot, ranges)) if holds(&ranges) == Some(false) => {
                *trouble = spot;
                Step::Stop
            }
            _ => Step::Split,
        },
    })
}
