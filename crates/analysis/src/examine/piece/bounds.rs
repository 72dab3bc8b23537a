//! Bounds on a graph's value and derivatives over X, tightened by subdivision.

use saddlesim_model::Unary;

use super::cells::{Cells, SamplePoint, Step};
use super::curvature::{envelope, keep_tighter};
use super::enclosure::Enclosure;
use super::graph::{Op, TermGraph};
use crate::examine::interval::Interval;
use crate::examine::matrix::sparse::add_up;

/// A cell is split while its bounds exceed the range of the sampled values by more than this
/// fraction.
const TOLERANCE: f64 = 0.005;

/// Enclosures of a piece's value and derivatives. Derivatives are with respect to the graph's
/// directions.
#[derive(Clone)]
pub struct Bounds {
    pub value: Interval,
    pub gradient: Vec<Interval>,
    /// `diag(lo) ⪯ Hessian ⪯ diag(hi)`.
    pub curvature: Vec<Interval>,
}

impl Bounds {
    pub fn filled(graph: &TermGraph, with: Interval) -> Self {
        Self {
            value: with,
            gradient: vec![with; graph.directions.len()],
            curvature: vec![with; graph.directions.len()],
        }
    }

    fn over(graph: &TermGraph, ranges: &[Interval], enclosure: &mut Enclosure) -> Option<Self> {
        enclosure.forward(graph, ranges).ok()?;
        enclosure.reverse(graph);
        Some(Self {
            value: enclosure.values[graph.ops.len() - 1],
            gradient: enclosure.gradient.clone(),
            curvature: envelope(graph, enclosure),
        })
    }

    fn all(&self) -> impl Iterator<Item = &Interval> {
        self.gradient
            .iter()
            .chain(&self.curvature)
            .chain([&self.value])
    }

    fn absorb(&mut self, other: &Self) {
        let own = self.gradient.iter_mut().chain(&mut self.curvature);
        for (own, other) in own.chain([&mut self.value]).zip(other.all()) {
            *own = own.hull(*other);
        }
    }

    fn is_near(&self, seen: &Self) -> bool {
        self.all().zip(seen.all()).all(|(own, seen)| {
            let slack = TOLERANCE * seen.magnitude();
            seen.lo <= seen.hi && own.lo >= seen.lo - slack && own.hi <= seen.hi + slack
        })
    }
}

/// Computes bounds over X using at most `budget` cells. Also returns the sample point with the
/// largest absolute curvature, and the one with the least curvature.
pub fn tighten(
    graph: &TermGraph,
    cells: &Cells,
    budget: usize,
    enclosure: &mut Enclosure,
) -> (Bounds, [SamplePoint; 2]) {
    let mut seen = Bounds::filled(graph, Interval::EMPTY);
    let mut records = [f64::NEG_INFINITY; 2];
    let mut spots = [SamplePoint::default(), SamplePoint::default()];
    let mut look = |sample: Option<(SamplePoint, Vec<Interval>)>,
                    seen: &mut Bounds,
                    enclosure: &mut Enclosure| {
        let Some((spot, ranges)) = sample else { return };
        let Some(there) = Bounds::over(graph, &ranges, enclosure) else {
            return;
        };
        seen.absorb(&there);
        let second_derivative = there
            .curvature
            .iter()
            .copied()
            .fold(Interval::EMPTY, Interval::hull);
        for (which, score) in [second_derivative.magnitude(), -second_derivative.lo]
            .into_iter()
            .enumerate()
        {
            if score > records[which] && score.is_finite() {
                (records[which], spots[which]) = (score, spot.clone());
            }
        }
    };
    let whole = cells.whole();
    for corner in 0..1 << whole.len().min(3) {
        let pick = |axis: usize, r: Interval| {
            if corner >> (axis % 3) & 1 == 0 {
                r.lo
            } else {
                r.hi
            }
        };
        look(cells.sample(&whole, pick), &mut seen, enclosure);
    }
    let mut bounds = Bounds::filled(graph, Interval::EMPTY);
    let mut undivided = None;
    cells.cover(budget, |cell, may_split| {
        let own = Bounds::over(graph, &cells.ranges(cell), enclosure);
        let own = own.unwrap_or_else(|| Bounds::filled(graph, Interval::ALL));
        if may_split && !own.is_near(&seen) {
            look(cells.middle(cell), &mut seen, enclosure);
            if !own.is_near(&seen) {
                undivided.get_or_insert(own.curvature);
                return Step::Split;
            }
        }
        bounds.absorb(&own);
        Step::Done
    });
    if let Some(undivided) = undivided {
        keep_tighter(&mut bounds.curvature, &undivided);
    }
    (bounds, spots)
}

/// Bounds the norm of the gradient, given each operation's range. For `logsumexp` and smoothed
/// norms this is much tighter than combining the bounds of the partial derivatives.
pub fn gradient_norm(graph: &TermGraph, values: &[Interval]) -> f64 {
    let widest = |mut squares: Vec<(usize, f64)>| {
        add_up(&mut squares);
        squares
            .iter()
            .map(|square| square.1)
            .fold(0.0, f64::max)
            .sqrt()
    };
    let mut lengths: Vec<f64> = Vec::with_capacity(values.len());
    for (position, op) in graph.ops.iter().enumerate() {
        let scaled = |a: usize, factor: Interval| (factor * lengths[a]).magnitude();
        lengths.push(match *op {
            Op::Line(line) => line.scale.abs(),
            Op::Sum { ref operands, .. } => match graph.as_squares(position) {
                Some((_, squares)) => 2.0 * values[position].hi.sqrt() * widest(squares),
                None => operands
                    .iter()
                    .map(|&(a, w)| scaled(a, Interval::point(w)))
                    .sum(),
            },
            Op::Mul(a, b) => scaled(a, values[b]) + scaled(b, values[a]),
            Op::Unary(function, a) => match (function, graph.as_squares(a)) {
                (Unary::Sqrt | Unary::Pow(0.5), Some((_, squares))) => widest(squares),
                _ => scaled(a, values[a].image(|a| function.slope(a))),
            },
            Op::LogSumExp(ref operands) => operands.iter().map(|&a| lengths[a]).fold(0.0, f64::max),
        });
    }
    lengths[values.len() - 1]
}
