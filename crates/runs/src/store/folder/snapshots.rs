//! `snapshots.csv`: the states and multipliers at ever more widely spaced cycles.

use saddlesim_model::Problem;

/// The most entries of the state, and the most multipliers, that a snapshot holds: the first ones.
pub const SNAPSHOT_WIDTH: usize = 512;

pub(super) fn header(problem: &Problem) -> String {
    let states = (0..problem.dimension().min(SNAPSHOT_WIDTH))
        .map(|entry| format!(",{}", problem.variable_name(entry)));
    let multipliers =
        (1..=problem.constraints().len().min(SNAPSHOT_WIDTH)).map(|j| format!(",mu({j})"));
    String::from("cycle,tick") + &String::from_iter(states.chain(multipliers))
}

/// Whether a cycle is recorded: all of the first 256, and then 128 between each power of two and
/// the next.
pub(super) fn is_due(cycle: u64) -> bool {
    cycle < 256 || cycle.trailing_zeros() + 7 >= cycle.ilog2()
}

pub(super) fn leading(values: &[f64]) -> &[f64] {
    &values[..values.len().min(SNAPSHOT_WIDTH)]
}
