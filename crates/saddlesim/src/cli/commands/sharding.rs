//! The flags and the output that `sweep` and `compare` share. Both fill a folder, can be resumed,
//! and can be split among processes.

use std::path::PathBuf;
use std::sync::atomic::Ordering;

use clap::Args;
use saddlesim_runs::Error;
use saddlesim_runs::error::Result;
use saddlesim_studies::sweep::Axis;
use saddlesim_studies::tasks::{Shard, StudyStatus};
use saddlesim_studies::{StudyFile, StudyOptions};
use serde::Serialize;

use crate::cli::arguments::study::WorkerArguments;
use crate::cli::print::numbers::grouped;
use crate::cli::print::output::{Output, note, warn};
use crate::cli::print::progress;
use crate::cli::print::study::print_warnings;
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
    #[command(flatten)]
    workers: WorkerArguments,
}

impl FolderArguments {
    /// Runs this process's shard of a study, and prints the results or what is still missing.
    /// `noun` names the study in messages.
    pub(crate) fn run_shard<R: Serialize>(
        &self,
        output: &Output,
        noun: &str,
        file: &StudyFile,
        study: impl FnOnce(Shard, &StudyOptions) -> Result<StudyStatus<R>>,
        describe: impl FnOnce(&R, &StudyStatus<R>) -> String,
    ) -> Result<Status> {
        let from_launcher = || Shard::from_launcher(|name| std::env::var(name).ok());
        let shard = self
            .shard
            .map_or_else(from_launcher, |shard| Ok((shard, Vec::new())));
        let (shard, causes) =
            shard.map_err(|cause| Error::input(format!("{cause}; give --shard I/N")))?;
        file.note.iter().for_each(warn);
        let report = progress::bar("runs");
        let options = self
            .workers
            .options(Some(&self.out))
            .progress(move |done, total| {
                // The first report means that the runs have begun, and can stop cleanly from now on.
                interrupt::defer();
                report(done, total);
            });
        let status = study(shard, &options).map_err(|error| file.locate(error))?;
        // This clears the progress bar.
        drop(options);
        print_warnings(&status.warnings);
        let interrupted = !status.complete && interrupt::flag().load(Ordering::Relaxed);
        output.result(&status, || match &status.results {
            Some(results) => describe(results, &status),
            None => describe_unfinished(&status, noun, shard, interrupted),
        })?;
        if !status.complete && !interrupted && !causes.is_empty() {
            note(format_args!(
                "{} made this process shard {shard}. If no others do the rest, as in an \
                 interactive shell, add --shard 0/1 to do it all",
                causes.join(" and ")
            ));
        }
        super::report::write_if(self.report && status.complete, Some(&self.out))?;
        Ok(if interrupted {
            Status::Interrupted
        } else {
            Status::Done
        })
    }
}

/// The varied keys of the flags and the study file. A flag replaces the file's entry for its key.
pub(crate) fn axes(file: &StudyFile, vary: &[Axis], set: &[(String, String)]) -> Vec<Axis> {
    let is_given = |key: &str| {
        vary.iter().any(|axis| axis.key == key) || set.iter().any(|(set, _)| set == key)
    };
    let kept = file.vary.iter().filter(|axis| !is_given(&axis.key));
    kept.chain(vary).cloned().collect()
}

/// `; 12 were already stored`, if any were.
pub(crate) fn earlier_runs<R>(status: &StudyStatus<R>) -> String {
    match status.runs - status.new_runs {
        0 => String::new(),
        runs => format!("; {} were already stored", grouped(runs as u64)),
    }
}

fn describe_unfinished<R>(
    status: &StudyStatus<R>,
    noun: &str,
    shard: Shard,
    interrupted: bool,
) -> String {
    let [finished, runs] = [status.finished_runs, status.runs].map(|runs| grouped(runs as u64));
    let stored = format!("{finished} of {runs} runs are stored");
    if interrupted {
        return format!("Interrupted: {stored}. The same command continues the {noun}.\n");
    }
    let missing = status.missing_shards.iter().take(SHARDS_SHOWN);
    let mut missing = Vec::from_iter(missing.map(|&index| Shard { index, ..shard }.to_string()));
    if let more @ 1.. = status.missing_shards.len() - missing.len() {
        missing.push(format!("and {more} more"));
    }
    format!(
        "Shard {shard} has ended, and {stored}. Missing shards: {}.\n\
         The last to finish merges the results. If one was lost, run its shard again, or all with --shard 0/1.\n",
        missing.join(", ")
    )
}
