//! The opening of the report of a run that sought no reference solution.

use super::Run;
use crate::Report;
use crate::words::{clipped, counted, number};

/// Replaces what an opening says of errors by what is known.
pub(super) fn reworded(run: &Run, opening: Report) -> Report {
    let ending = &run.ending;
    let cost = format!(
        "{} {}",
        number(ending.objective, 6),
        clipped(&run.cost_unit, 20)
    );
    let known = [
        ("Objective", cost.trim_end().into()),
        ("Largest violation", number(ending.max_violation, 3)),
    ];
    let numbers = known.map(|(name, value)| [name.into(), value, "at the end".into()]);
    Report {
        lead: format!(
            "{} ran for {}. No reference solution was sought, so the errors are not known.",
            counted(run.agents.len() as u64, "agent"),
            counted(ending.dual_updates, "dual update"),
        ),
        numbers: numbers.into(),
        ..opening
    }
}
