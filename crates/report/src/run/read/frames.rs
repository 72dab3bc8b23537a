//! The states and multipliers over time, from the stored snapshots and the replayed first ticks.

use saddlesim_runs::error::Result;
use saddlesim_runs::folder::{RunFolder, SNAPSHOT_WIDTH, SNAPSHOTS, read_rows};
use saddlesim_runs::{Error, Simulation};

/// The flat state x and the multipliers μ at one tick, or the first entries of each.
#[derive(Debug)]
pub(crate) struct Frame {
    pub(crate) tick: u64,
    pub(crate) x: Vec<f64>,
    pub(crate) mu: Vec<f64>,
}

/// Reads the snapshots. Each holds the first [`SNAPSHOT_WIDTH`] entries of x and of μ at the end of
/// a cycle.
pub(super) fn snapshots(folder: &RunFolder, simulation: &Simulation) -> Result<Vec<Frame>> {
    let (file, problem) = (folder.file(SNAPSHOTS), &simulation.plan.problem);
    let [states, multipliers] =
        [problem.dimension(), problem.constraints().len()].map(|size| size.min(SNAPSHOT_WIDTH));
    let frame = |row: std::io::Result<(u64, u64, Vec<f64>)>| {
        let (_cycle, tick, mut x) = row.map_err(Error::input)?;
        if x.len() != states + multipliers {
            return Err(Error::damaged(&file, "its columns do not fit the scenario"));
        }
        let mu = x.split_off(states);
        Ok(Frame { tick, x, mu })
    };
    read_rows(&file)?.map(frame).collect()
}

/// Adds `full_states` to the snapshots, cut to the same width. The result is sorted by tick, and
/// its states are multiplied by `state_scale`.
pub(super) fn merge(mut frames: Vec<Frame>, full_states: &[Frame], state_scale: f64) -> Vec<Frame> {
    let leading = |values: &[f64]| values.iter().copied().take(SNAPSHOT_WIDTH).collect();
    frames.extend(full_states.iter().map(|frame| Frame {
        tick: frame.tick,
        x: leading(&frame.x),
        mu: leading(&frame.mu),
    }));
    frames.sort_by_key(|frame| frame.tick);
    frames.dedup_by_key(|frame| frame.tick);
    let entries = frames.iter_mut().flat_map(|frame| &mut frame.x);
    entries.for_each(|entry| *entry *= state_scale);
    frames
}
