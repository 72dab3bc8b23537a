//! Proofs by subdivision: that a graph is defined on X, and that it is convex there.

use super::budget::Budget;
use super::cells::{Cells, SamplePoint, Step};
use super::curvature::Hessian;
use super::enclosure::{Enclosure, is_defined};
use super::graph::{Op, TermGraph};
use crate::examine::interval::Interval;

/// Encloses each operation's values on X. The error holds an operation that may be undefined, the
/// range of its argument, and a point at which to start looking for a violation.
pub fn enclose_values(
    graph: &TermGraph,
    cells: &Cells,
    budget: &Budget,
    enclosure: &mut Enclosure,
) -> Result<Vec<Interval>, (usize, Interval, SamplePoint)> {
    let argument = |op: usize| match graph.ops[op] {
        Op::Unary(_, argument) => argument,
        _ => op,
    };
    // The range of an affine argument is already exact, so subdivision cannot prove such an
    // operation defined.
    for (position, op) in graph.ops.iter().enumerate() {
        if let &Op::Unary(function, a) = op
            && matches!(graph.ops[a], Op::Line(_))
            && !is_defined(function, graph.limits[a])
        {
            return Err((position, graph.limits[a], SamplePoint::default()));
        }
    }
    let mut values = vec![Interval::EMPTY; graph.ops.len()];
    let mut ranges_in_doubt = vec![None; graph.ops.len()];
    let (mut culprit, mut spot) = (0, SamplePoint::default());
    let covered = budget.prove(graph, cells, |cell| {
        let ranges = cells.ranges(cell);
        if let Err(op) = enclosure.forward(graph, &ranges) {
            ranges_in_doubt[op].get_or_insert(enclosure.values[argument(op)]);
            if enclosure.forward_centered(graph, &ranges).is_err() {
                culprit = op;
                let Some((middle, ranges)) = cells.middle(cell) else {
                    return Step::Split;
                };
                spot = middle;
                let Err(op) = enclosure.forward(graph, &ranges) else {
                    return Step::Split;
                };
                ranges_in_doubt[op].get_or_insert(enclosure.values[argument(op)]);
                culprit = op;
                return Step::Stop;
            }
        }
        values
            .iter_mut()
            .zip(&enclosure.values)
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

/// Proves cell by cell that the Hessian is semidefinite along the `moving` directions. If the test
/// fails at a single point, that point is written to `trouble`.
pub fn has_semidefinite_hessian(
    graph: &TermGraph,
    cells: &Cells,
    moving: &[usize],
    budget: &Budget,
    enclosure: &mut Enclosure,
    trouble: &mut SamplePoint,
) -> bool {
    let mut holds = |ranges: &[Interval]| {
        enclosure.forward(graph, ranges).ok()?;
        enclosure.reverse(graph);
        Some(Hessian::new(graph, enclosure)?.eliminates(moving))
    };
    budget.prove(graph, cells, |cell| match holds(&cells.ranges(cell)) {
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
