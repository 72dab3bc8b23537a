//! A function's non-quadratic terms, studied in groups that read the same variables.

mod bounds;
mod budget;
mod builder;
mod cells;
mod curvature;
mod graph;
mod jet;
mod polynomial;
mod proofs;
mod shape;

use saddlesim_model::{Affine, Function, Product, Term, Unary};

use super::interval::Interval;
use super::region::Region;
use super::sparse::sorted_set;
use bounds::Bounds;
pub use budget::Budget;
use cells::{Cells, Spot};
use graph::{Basis, Graph, Op};
pub use jet::{Jet, is_defined};
use proofs::{enclose_values, has_semidefinite_hessian};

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
        budget: &Budget,
        jet: &mut Jet,
    ) -> Vec<Self> {
        if function.terms.is_empty() {
            return Vec::new();
        }
        let terms = function.terms.iter();
        let mut terms: Vec<_> = terms
            .map(|term| (sorted_set(term.tape.variables()), term))
            .collect();
        terms.sort_by(|a, b| a.0.cmp(&b.0));
        let groups = terms.chunk_by(|a, b| a.0 == b.0).map(|group| {
            let terms: Vec<_> = group.iter().map(|member| member.1).collect();
            let graph = Graph::new(region, &terms, &[], Basis::Forms);
            Self::study(
                graph,
                terms,
                group[0].0.clone(),
                region,
                (budget, budget.tightening),
                jet,
            )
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
        budget: &Budget,
    ) -> Self {
        let graph = Graph::new(region, &terms, products, Basis::Variables);
        Self::study(
            graph,
            terms,
            variables,
            region,
            (budget, 1),
            &mut Jet::default(),
        )
    }

    fn study(
        mut graph: Graph,
        terms: Vec<&'a Term>,
        variables: Vec<usize>,
        region: &Region,
        (budget, tightening): (&Budget, usize),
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
        match enclose_values(&graph, &cells, budget, jet) {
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
        (piece.bounds, piece.landmarks) = bounds::tighten(&graph, &cells, tightening, jet);
        piece.steepness = bounds::steepness(&graph, &graph.limits);

        let moves = |&k: &usize| !region.range(&piece.directions[k]).is_point();
        let moving: Vec<usize> = (0..piece.directions.len()).filter(moves).collect();
        let trouble = &mut piece.landmarks[Landmark::Trouble as usize];
        piece.convex = moving.iter().all(|&k| piece.bounds.curvature[k].lo >= 0.0)
            || shape::is_convex(&graph, &graph.limits)
            || has_semidefinite_hessian(&graph, &cells, &moving, budget, jet, trouble);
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
