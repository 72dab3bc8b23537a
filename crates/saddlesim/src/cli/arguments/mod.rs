//! The arguments that several commands share.

pub(super) mod files;
pub(super) mod robots;
pub(super) mod study;

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use saddlesim_report::with_scenario;
use saddlesim_runs::error::Result;
use saddlesim_runs::{Engine, RunOptions};
use saddlesim_scenario::{OtherMethod, Scenario, load};
use serde::de::DeserializeOwned;

use super::interrupt;
use super::print::progress;

/// A scenario file and the changes to it.
#[derive(Args)]
pub(crate) struct ScenarioArguments {
    /// A scenario file, or - for standard input
    pub(crate) scenario: PathBuf,
    /// Change a key of the scenario, as in --set method.tau=auto; may be repeated
    #[arg(long = "set", value_name = "KEY=VALUE", value_parser = parse_assignment)]
    pub(crate) assignments: Vec<(String, String)>,
    /// Use this seed instead of the scenario's
    #[arg(long, value_name = "N")]
    pub(crate) seed: Option<u64>,
    /// Take this many ticks instead of the scenario's
    #[arg(long, value_name = "N", value_parser = super::print::numbers::parse_count)]
    pub(crate) ticks: Option<u64>,
    /// Go on even if the problem is proven non-convex
    #[arg(long)]
    pub(crate) allow_nonconvex: bool,
}

pub(crate) fn parse_assignment(text: &str) -> std::result::Result<(String, String), String> {
    let (key, value) = text.split_once('=').ok_or("expected KEY=VALUE")?;
    Ok((key.trim().into(), value.into()))
}

impl ScenarioArguments {
    /// The `--set` assignments, followed by the other flags as the keys that they change.
    pub(crate) fn overrides(&self) -> Vec<(String, String)> {
        let flags = [
            ("seed", self.seed.map(|seed| seed.to_string())),
            ("stop.ticks", self.ticks.map(|ticks| ticks.to_string())),
            (
                "problem.allow_nonconvex",
                self.allow_nonconvex.then(|| "true".into()),
            ),
        ];
        let given = flags
            .into_iter()
            .filter_map(|(key, value)| Some((key.into(), value?)));
        self.assignments.iter().cloned().chain(given).collect()
    }

    /// Replaces `tune SCENARIO` in a warning with the command for this scenario and its overrides.
    pub(crate) fn with_tune_command(&self, warning: &str) -> String {
        let changes = self.assignments.iter().map(|(key, value)| {
            let change = format!("{key}={value}");
            format!(" --set {}", shlex::try_quote(&change).unwrap_or_default())
        });
        let allowance = self.allow_nonconvex.then(|| " --allow-nonconvex".into());
        let command = format!(
            "tune SCENARIO{}",
            String::from_iter(changes.chain(allowance))
        );
        let warning = warning.replace("tune SCENARIO", &command);
        // A scenario from a pipe has no path, so the command must read standard input again.
        with_scenario(&warning, &self.scenario).replace("tune SCENARIO", "tune -")
    }

    pub(crate) fn load(&self) -> Result<Scenario> {
        Ok(load(&self.scenario, &self.overrides(), OtherMethod::None)?)
    }
}

/// Parses an enum from one of these names, which must be its names in JSON.
pub(crate) fn variant<T: DeserializeOwned + Clone + Send + Sync + 'static>(
    names: impl IntoIterator<Item = impl Into<PossibleValue>>,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(names).try_map(|name| serde_json::from_value(name.into()))
}

/// The flags that choose the engine.
#[derive(Args)]
#[command(next_help_heading = "Engine")]
pub(crate) struct EngineArguments {
    /// The engine; both give the same bits
    #[arg(long, value_parser = variant::<Engine>([
        PossibleValue::new("threads").help("An OS thread for each actor, with channels between them"),
        PossibleValue::new("fast").help("Flat arrays; the same result, about a thousand times faster"),
    ]))]
    engine: Option<Engine>,
    /// The most cores that set-up and the fast engine use for a large fleet [default: all]
    #[arg(long, value_name = "N")]
    pub(crate) threads: Option<NonZeroUsize>,
    /// Pause the threads engine's threads at random, to show that it changes nothing
    #[arg(long, value_name = "SEED", num_args = 0..=1, default_missing_value = "1")]
    jitter: Option<u64>,
}

impl EngineArguments {
    /// Options for a run that shows a progress bar and stops cleanly on Ctrl-C. Dropping them
    /// clears the bar.
    pub(crate) fn options(&self) -> RunOptions {
        let mut options = RunOptions::default();
        (options.engine, options.threads, options.jitter) =
            (self.engine, self.threads, self.jitter);
        let report = progress::bar("ticks");
        options
            .interrupt(interrupt::flag())
            .progress(move |tick, ticks| {
                // The first report means that the run has begun, and can stop cleanly from now on.
                interrupt::defer();
                report(tick, ticks);
            })
    }
}
