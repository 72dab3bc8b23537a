//! The states and multipliers along a run: its snapshots, and the whole states that are known.

use saddlesim_report::run::Frame;
use saddlesim_runs::error::Result;
use saddlesim_runs::folder::{RunFolder, SNAPSHOT_WIDTH, SNAPSHOTS, read_rows};
use saddlesim_runs::{Error, Simulation};

/// The leading entries of each cycle's end that the folder holds.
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

/// Joins the snapshots and some whole states, in order and in the scenario's state unit.
pub(super) fn merge(mut frames: Vec<Frame>, whole: &[Frame], state_scale: f64) -> Vec<Frame> {
    let leading = |values: &[f64]| values.iter().copied().take(SNAPSHOT_WIDTH).collect();
    frames.extend(whole.iter().map(|frame| Frame {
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
