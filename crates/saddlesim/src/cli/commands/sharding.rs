//! What `sweep` and `compare` share: a folder that several processes fill, in as many sittings as it takes.

use std::path::PathBuf;
use std::sync::atomic::Ordering;

use clap::Args;
use saddlesim_runs::Error;
use saddlesim_runs::error::Result;
use saddlesim_studies::StudyFile;
use saddlesim_studies::sweep::{Axis, Shard, Standing};
use serde::Serialize;

use crate::cli::print::numbers::grouped;
use crate::cli::print::output::{Output, note, warn};
use crate::cli::print::study::warn_of;
use crate::cli::{Status, interrupt};

const SHARDS_SHOWN: usize = 50;

#[derive(Args)]
pub(crate) struct FolderArguments {
    /// The folder for the results, and for the batches finished so far
    #[arg(long, value_name = "DIR")]
    pub(crate) out: PathBuf,
    /// Write report.html into that folder too, once every run is stored
    #[arg(long)]
    report: bool,
    /// Do only share I of N, counted from 0 or from 1 [default: the launcher's rank]
    #[arg(long, value_name = "I/N", value_parser = Shard::parse)]
    shard: Option<Shard>,
}

impl FolderArguments {
    /// Does this process's share of the study that `noun` names, and says where it stands.
    pub(crate) fn fill<R: Serialize>(
        &self,
        output: &Output,
        noun: &str,
        file: &StudyFile,
        study: impl FnOnce(Shard) -> Result<Standing<R>>,
        describe: impl FnOnce(&R, &Standing<R>) -> String,
    ) -> Result<Status> {
        let from_launcher = || Shard::from_launcher(|name| std::env::var(name).ok());
        let shard = self
            .shard
            .map_or_else(from_launcher, |shard| Ok((shard, Vec::new())));
        let (shard, causes) =
            shard.map_err(|cause| Error::input(format!("{cause}; give --shard I/N")))?;
        file.note.iter().for_each(warn);
        let standing = study(shard).map_err(|error| file.locate(error))?;
        warn_of(&standing.warnings);
        let interrupted = !standing.complete && interrupt::flag().load(Ordering::Relaxed);
        output.result(&standing, || match &standing.results {
            Some(results) => describe(results, &standing),
            None => describe_unfinished(&standing, noun, shard, interrupted),
        })?;
        if !standing.complete && !interrupted && !causes.is_empty() {
            note(format_args!(
                "{} made this process shard {shard}. If no others do the rest, as in an \
                 interactive shell, add --shard 0/1 to do it all",
                causes.join(" and ")
            ));
        }
        super::report::write_if(self.report && standing.complete, Some(&self.out))?;
        Ok(if interrupted {
            Status::Interrupted
        } else {
            Status::Done
        })
    }
}

/// The varied keys. A flag replaces what the study file says of the same key.
pub(crate) fn axes(file: &StudyFile, vary: &[Axis], set: &[(String, String)]) -> Vec<Axis> {
    let is_given = |key: &str| {
        vary.iter().any(|axis| axis.key == key) || set.iter().any(|(set, _)| set == key)
    };
    let kept = file.vary.iter().filter(|axis| !is_given(&axis.key));
    kept.chain(vary).cloned().collect()
}

/// `; 12 were already stored`, if any were.
pub(crate) fn earlier_runs<R>(standing: &Standing<R>) -> String {
    match standing.runs - standing.new_runs {
        0 => String::new(),
        runs => format!("; {} were already stored", grouped(runs as u64)),
    }
}

fn describe_unfinished<R>(
    standing: &Standing<R>,
    noun: &str,
    shard: Shard,
    interrupted: bool,
) -> String {
    let [finished, runs] = [standing.finished_runs, standing.runs].map(|runs| grouped(runs as u64));
    let stored = format!("{finished} of {runs} runs are stored");
    if interrupted {
        return format!("Interrupted: {stored}. The same command continues the {noun}.\n");
    }
    let missing = standing.missing_shards.iter().take(SHARDS_SHOWN);
    let mut missing = Vec::from_iter(missing.map(|&index| Shard { index, ..shard }.to_string()));
    if let more @ 1.. = standing.missing_shards.len() - missing.len() {
        missing.push(format!("and {more} more"));
    }
    format!(
        "Shard {shard} has ended, and {stored}. Missing shards: {}.\n\
         The last to finish merges the results. If one was lost, run its shard again, or all with --shard 0/1.\n",
        missing.join(", ")
    )
}
