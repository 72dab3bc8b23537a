//! Bounds and proofs for the non-quadratic terms of a function. A *piece* is the sum of those terms
//! that read the same set of variables.

mod bounds;
mod budget;
mod builder;
mod cells;
mod composition;
mod curvature;
mod enclosure;
mod graph;
mod polynomial;
mod proofs;

use saddlesim_model::{Affine, Function, Product, Term, Unary};

use super::interval::Interval;
use super::matrix::sparse::sorted_set;
use super::region::Region;
use bounds::Bounds;
pub use budget::Budget;
use cells::{Cells, SamplePoint};
pub use enclosure::{Enclosure, is_defined};
use graph::{Basis, Op, TermGraph};
use proofs::{enclose_values, has_semidefinite_hessian};

/// An operation whose argument could not be proven to stay in its domain.
pub struct DomainRisk<'a> {
    pub function: Unary,
    pub term: &'a Term,
    /// The position of the argument on the term's tape.
    pub argument: usize,
    /// An enclosure of the argument.
    pub range: Interval,
}

/// The sample points that a piece records as starts for later searches.
#[derive(Clone, Copy)]
pub enum Landmark {
    /// The point with the largest absolute curvature.
    MaxCurvature,
    /// The point with the least curvature, or a point where the piece may be undefined.
    Worst,
}

/// A sum of terms that read the same variables, with what is proven about it on X.
pub struct Piece<'a> {
    pub terms: Vec<&'a Term>,
    /// The variables that the terms read, sorted.
    pub variables: Vec<usize>,
    pub bounds: Bounds,
    /// An upper bound on the norm of the gradient with respect to the directions.
    pub gradient_norm: f64,
    /// Whether the piece is proven convex on X.
    pub convex: bool,
    pub domain_risk: Option<DomainRisk<'a>>,
    directions: Vec<Affine>,
    landmarks: [SamplePoint; 2],
}

impl<'a> Piece<'a> {
    /// Groups a function's terms into pieces, and analyzes each.
    pub fn all_of(
        function: &'a Function,
        region: &Region,
        budget: &Budget,
        enclosure: &mut Enclosure,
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
            let graph = TermGraph::new(region, &terms, &[], Basis::Forms);
            Self::analyze(
                graph,
                terms,
                group[0].0.clone(),
                region,
                (budget, budget.tightening),
                enclosure,
            )
        });
        groups.collect()
    }

    /// Analyzes terms and products as one function of their variables, so that positive curvature
    /// of one can offset negative curvature of another at each point.
    pub fn joint(
        terms: Vec<&'a Term>,
        products: &[&Product],
        variables: Vec<usize>,
        region: &Region,
        budget: &Budget,
    ) -> Self {
        let graph = TermGraph::new(region, &terms, products, Basis::Variables);
        Self::analyze(
            graph,
            terms,
            variables,
            region,
            (budget, 1),
            &mut Enclosure::default(),
        )
    }

    fn analyze(
        mut graph: TermGraph,
        terms: Vec<&'a Term>,
        variables: Vec<usize>,
        region: &Region,
        (budget, tightening): (&Budget, usize),
        enclosure: &mut Enclosure,
    ) -> Self {
        let mut piece = Self {
            bounds: Bounds::filled(&graph, Interval::ALL),
            gradient_norm: f64::INFINITY,
            convex: false,
            domain_risk: None,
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
        match enclose_values(&graph, &cells, budget, enclosure) {
            Ok(values) => graph.limits = values,
            Err((op, range, spot)) => {
                let origin = graph.origins.iter().find(|origin| origin.op == op);
                if let (Some(origin), &Op::Unary(function, _)) = (origin, &graph.ops[op]) {
                    piece.domain_risk = Some(DomainRisk {
                        function,
                        term: piece.terms[origin.term],
                        argument: origin.argument,
                        range,
                    });
                }
                piece.landmarks[Landmark::Worst as usize] = spot;
                return piece;
            }
        }
        (piece.bounds, piece.landmarks) = bounds::tighten(&graph, &cells, tightening, enclosure);
        piece.gradient_norm = bounds::gradient_norm(&graph, &graph.limits);

        let moves = |&k: &usize| !region.range(&piece.directions[k]).is_point();
        let moving: Vec<usize> = (0..piece.directions.len()).filter(moves).collect();
        let trouble = &mut piece.landmarks[Landmark::Worst as usize];
        piece.convex = moving.iter().all(|&k| piece.bounds.curvature[k].lo >= 0.0)
            || composition::is_convex(&graph, &graph.limits)
            || has_semidefinite_hessian(&graph, &cells, &moving, budget, enclosure, trouble);
        if piece.convex && moving.len() == piece.directions.len() {
            let curvature = &mut piece.bounds.curvature;
            if curvature
                .iter()
                .any(|second_derivative| second_derivative.lo < 0.0)
            {
                curvature
                    .iter_mut()
                    .for_each(|second_derivative| second_derivative.lo = 0.0);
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
