//! `saddlesim tune` and `run --tune`: tunes a scenario.

use std::io::Write;

use clap::Args;
use saddlesim_runs::Error;
use saddlesim_runs::accuracy::GOOD_ACCURACY;
use saddlesim_runs::error::Result;
use saddlesim_scenario::Scenario;
use saddlesim_studies::tune::{TuneQuestion, Tuned};
use saddlesim_studies::{StudyOptions, api};

use crate::cli::arguments::ScenarioArguments;
use crate::cli::arguments::study::{WorkerArguments, parse_positive};
use crate::cli::print::numbers::parse_count;
use crate::cli::print::output::{Output, note};
use crate::cli::print::progress;
use crate::cli::print::study::print_warnings;

/// Choose the scaling, settings and ticks that reach an accuracy soonest
///
/// It prints the scenario with those written in, and your comments kept. It measures its pilot runs
/// against the reference solution. If it cannot reach the accuracy, it exits with 1.
#[derive(Args)]
#[command(after_help = "\
Examples:
  saddlesim tune configs/charging.toml --accuracy 0.01 > tuned.toml
  saddlesim tune paper.toml --set 'network.round_trip=poisson(20)' | saddlesim run -")]
pub(crate) struct Arguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    #[command(flatten)]
    goal: GoalArguments,
    #[command(flatten)]
    workers: WorkerArguments,
}

#[derive(Args)]
#[command(next_help_heading = "Tuning")]
pub(crate) struct GoalArguments {
    /// The objective gap and relative violation to reach [default: 0.01]
    #[arg(long, value_name = "SHARE", value_parser = parse_positive)]
    accuracy: Option<f64>,
    /// The most ticks that the tuned run may take [default: --ticks, or 1000000]
    #[arg(long, value_name = "N", value_parser = parse_count)]
    max_ticks: Option<u64>,
    /// The ticks of pilot runs after which the search ends [default: 20 times the most ticks]
    #[arg(long, value_name = "TICKS", value_parser = parse_count)]
    budget: Option<u64>,
}

impl GoalArguments {
    pub(crate) fn is_given(&self) -> bool {
        self.accuracy.is_some() || self.max_ticks.is_some() || self.budget.is_some()
    }

    fn tune(&self, scenario: &ScenarioArguments, options: StudyOptions) -> Result<Tuned> {
        let mut request = TuneQuestion::new(self.accuracy.unwrap_or(GOOD_ACCURACY));
        if let Some(ticks) = self.max_ticks.or(scenario.ticks) {
            request = request.max_ticks(ticks);
        }
        if let Some(ticks) = self.budget {
            request = request.budget(ticks);
        }
        let base = scenario.load()?;
        let tuned = api::tune(
            &base,
            &request,
            &options.progress(progress::bar("pilot ticks")),
        )?;
        print_warnings(&tuned.warnings);
        Ok(tuned)
    }

    /// The tuned scenario, or an error if it falls short.
    pub(crate) fn tuned(
        &self,
        scenario: &ScenarioArguments,
        options: StudyOptions,
    ) -> Result<Scenario> {
        let tuned = self.tune(scenario, options)?;
        report_result(&tuned).map(|()| tuned.scenario)
    }
}

/// Prints the tuning's message as a note, or returns it as an error if the accuracy was missed.
fn report_result(tuned: &Tuned) -> Result<()> {
    match tuned.reached {
        true => note(&tuned.message),
        false => return Err(Error::failed(&tuned.message)),
    }
    Ok(())
}

impl Arguments {
    pub(crate) fn execute(self, output: &Output) -> Result<()> {
        let tuned = self.goal.tune(&self.scenario, self.workers.options(None))?;
        match output.json {
            true => output.result(&tuned, String::new)?,
            // Print the bytes unchanged, because a comment may contain escape codes.
            false => {
                output.stream(|out| out.write_all(tuned.scenario.text_for_printing().as_bytes()))?
            }
        }
        report_result(&tuned)
    }
}
