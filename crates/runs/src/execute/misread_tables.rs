//! Keeps a run that version 0.1 began on a misread table from continuing on the corrected one.
//!
//! That version read some total rows and headers of numbers as data. A folder stores the table's
//! text, so its problem would change in the middle of the run.

use saddlesim_engine::{Job, Observer, Plan, Pulse, State};
use saddlesim_scenario::load;

use crate::error::Result;
use crate::store::folder::{RunFolder, SCENARIO};
use crate::{Error, RunOptions};

/// Refuses a checkpoint that the folder's problem, as it is read now, does not lead to.
pub(super) fn check(
    folder: &RunFolder,
    plan: &Plan,
    checkpoint: &State,
    options: &RunOptions,
) -> Result<()> {
    if !folder.manifest.saddlesim_version.starts_with("0.1.") {
        return Ok(());
    }
    // The reader warns of every row that it skips, so without a warning nothing has changed.
    let file = folder.file(SCENARIO);
    let warnings = load(&file, &[], options.other_method()?)?.warnings;
    if warnings.is_empty() {
        return Ok(());
    }
    let (ticks, mut observer) = (checkpoint.tick(), Interruptible(options));
    let plan = Plan {
        ticks,
        ..plan.clone()
    };
    let ending = saddlesim_engine::run_fast(Job::new(&plan, &mut observer), Default::default())?;
    if ending.ticks < ticks {
        return Err(Error::failed("interrupted before the run was resumed"));
    }
    if ending.x == checkpoint.states() {
        return Ok(());
    }
    Err(Error::input(format!(
        "version 0.1 began this run on other numbers than its tables give now, so it cannot be \
         continued; the folder is unchanged, and `saddlesim run {}` starts again on the corrected \
         numbers. {}",
        file.display(),
        warnings.join(" ")
    )))
}

struct Interruptible<'a>(&'a RunOptions);

impl Observer for Interruptible<'_> {
    fn pulse(&mut self, _tick: u64) -> Pulse {
        match self.0.is_interrupted() {
            true => Pulse::Suspend,
            false => Pulse::Continue,
        }
    }
}
