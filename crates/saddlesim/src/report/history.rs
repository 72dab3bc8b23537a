//! Streams `history.csv` into thinned series.

use std::array;

use saddlesim_model::TapeScratch;
use saddlesim_report::Thinner;
use saddlesim_report::run::{Frame, History};
use saddlesim_runs::distance;
use saddlesim_runs::error::Result;
use saddlesim_runs::folder::{HISTORY, HistoryRow, RunFolder, read_rows};
use saddlesim_runs::{Error, Simulation};

/// The primal and dual error, the objective, the violation, and the primal and dual bound.
type Sample = [Option<f64>; 6];

fn measure(simulation: &Simulation, frame: &Frame) -> Sample {
    let (problem, saddle) = (&simulation.scenario.problem, &simulation.references.saddle);
    let scratch = &mut TapeScratch::default();
    [
        Some(distance(&frame.x, &saddle.x)),
        Some(distance(&frame.mu, &saddle.mu)),
        Some(problem.objective(&frame.x, scratch) * simulation.scenario.units.cost_scale),
        Some(problem.max_violation(&frame.x, scratch)),
        None,
        None,
    ]
}

/// The history, with the measures of some whole states between its rows. The last of those is the
/// run's end.
pub(super) fn read(
    folder: &RunFolder,
    simulation: &Simulation,
    whole: &[Frame],
) -> Result<History> {
    let end = whole.last().map_or(0, |frame| frame.tick);
    let mut thinners: [Thinner; 6] = array::from_fn(|_| Thinner::new(end as f64));
    let mut push = |tick: u64, sample: Sample| {
        for (thinner, value) in thinners.iter_mut().zip(sample) {
            thinner.push((tick as f64, value.unwrap_or(f64::NAN)));
        }
    };
    let mut history = History::default();
    let mut whole = whole.iter().peekable();
    for row in read_rows::<HistoryRow>(&folder.file(HISTORY))? {
        let row = row.map_err(Error::input)?;
        while let Some(frame) = whole.next_if(|frame| frame.tick < row.tick) {
            push(frame.tick, measure(simulation, frame));
        }
        let sample = [
            Some(row.primal_error),
            Some(row.dual_error),
            Some(row.objective),
            Some(row.max_violation),
            row.primal_bound,
            row.dual_bound,
        ];
        push(row.tick, sample);
        let round_trip = row.p.saturating_add(row.q).saturating_add(row.r);
        for (counts, delay) in history
            .delays
            .iter_mut()
            .zip([row.p, row.q, row.r, round_trip])
        {
            *counts.entry(delay).or_default() += 1;
        }
    }
    whole.for_each(|frame| push(frame.tick, measure(simulation, frame)));
    [
        history.primal_error,
        history.dual_error,
        history.objective,
        history.max_violation,
        history.primal_bound,
        history.dual_bound,
    ] = thinners.map(Thinner::finish);
    Ok(history)
}
