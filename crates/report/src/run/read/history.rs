//! Reads `history.csv` row by row into downsampled series, so that a long run needs little memory.

use std::array;
use std::collections::BTreeMap;

use saddlesim_model::TapeScratch;
use saddlesim_runs::error::Result;
use saddlesim_runs::folder::{HISTORY, HistoryRow, RunFolder, read_rows};
use saddlesim_runs::{Error, Simulation, distance};

use super::{Frame, references};
use crate::chart::Point;
use crate::downsample::Downsampler;

/// The series of a run as (tick, value) points, and the delays of its cycles. A series is empty if
/// its quantity is not known.
#[derive(Default)]
pub(crate) struct History {
    /// ‖x − x̂‖.
    pub(crate) primal_error: Vec<Point>,
    /// ‖μ − μ̂‖.
    pub(crate) dual_error: Vec<Point>,
    /// f(x).
    pub(crate) objective: Vec<Point>,
    /// The largest constraint violation at x.
    pub(crate) max_violation: Vec<Point>,
    /// Theorem 2's bound on the primal error.
    pub(crate) primal_bound: Vec<Point>,
    /// Theorem 1's bound on the dual error.
    pub(crate) dual_bound: Vec<Point>,
    /// The histograms of p, q, r and p + q + r: each maps a delay to its number of cycles.
    pub(crate) delays: [BTreeMap<u64, u64>; 4],
}

/// The values of the six series of [`History`] at one tick, in the order of its fields.
type Sample = [Option<f64>; 6];

fn measure(simulation: &Simulation, frame: &Frame) -> Sample {
    let (problem, scratch) = (&simulation.scenario.problem, &mut TapeScratch::default());
    let saddle = references(simulation).map(|references| references.target());
    [
        saddle.map(|saddle| distance(&frame.x, saddle.x)),
        saddle.map(|saddle| distance(&frame.mu, saddle.mu)),
        Some(problem.objective(&frame.x, scratch) * simulation.scenario.units.cost_scale),
        Some(problem.max_violation(&frame.x, scratch)),
        None,
        None,
    ]
}

/// Reads the history, and adds a sample for each of `full_states`. Those are sorted by tick, and the
/// last is the end of the run.
pub(super) fn read(
    folder: &RunFolder,
    simulation: &Simulation,
    full_states: &[Frame],
) -> Result<History> {
    let end = full_states.last().map_or(0, |frame| frame.tick);
    let mut series: [Downsampler; 6] = array::from_fn(|_| Downsampler::new(end as f64));
    let mut push = |tick: u64, sample: Sample| {
        for (series, value) in series.iter_mut().zip(sample) {
            if let Some(value) = value {
                series.push((tick as f64, value));
            }
        }
    };
    let mut history = History::default();
    let mut full_states = full_states.iter().peekable();
    for row in read_rows::<HistoryRow>(&folder.file(HISTORY))? {
        let row = row.map_err(Error::input)?;
        while let Some(frame) = full_states.next_if(|frame| frame.tick < row.tick) {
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
        let delays = [row.p, row.q, row.r, round_trip];
        for (histogram, delay) in history.delays.iter_mut().zip(delays) {
            *histogram.entry(delay).or_default() += 1;
        }
    }
    full_states.for_each(|frame| push(frame.tick, measure(simulation, frame)));
    [
        history.primal_error,
        history.dual_error,
        history.objective,
        history.max_violation,
        history.primal_bound,
        history.dual_bound,
    ] = series.map(Downsampler::finish);
    Ok(history)
}
