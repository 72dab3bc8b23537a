//! Proofs by subdivision: that a graph is defined on X, and that it is convex there.

use super::budget::Budget;
use super::cells::{Cells, Spot, Step};
use super::curvature::Hessian;
use super::graph::{Graph, Op};
use super::jet::{Jet, is_defined};
use crate::examine::interval::Interval;

/// Each operation's range on X. Fails with an operation that may be undefined, the range of its
/// argument, and where to look.
pub fn enclose_values(
    graph: &Graph,
    cells: &Cells,
    budget: &Budget,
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
    let covered = budget.prove(graph, cells, |cell| {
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
pub fn has_semidefinite_hessian(
    graph: &Graph,
    cells: &Cells,
    moving: &[usize],
    budget: &Budget,
    jet: &mut Jet,
    trouble: &mut Spot,
) -> bool {
    let mut holds = |ranges: &[Interval]| {
        jet.forward(graph, ranges).ok()?;
        jet.reverse(graph);
        Some(Hessian::new(graph, jet)?.eliminates(moving))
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
