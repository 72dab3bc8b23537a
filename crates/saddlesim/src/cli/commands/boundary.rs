//! `saddlesim boundary`: brackets the value of a key at which convergence is lost.

use std::path::PathBuf;

use clap::Args;
use saddlesim_runs::error::Result;
use saddlesim_studies::boundary::{Boundary, BoundaryQuestion, Span};
use saddlesim_studies::{DEFAULT_TARGET, Measure, api, load_base};

use crate::cli::arguments::ScenarioArguments;
use crate::cli::arguments::study::{WorkerArguments, parse_positive, parse_within};
use crate::cli::print::numbers::{counted, rounded};
use crate::cli::print::output::{BOLD, DIM, Output};
use crate::cli::print::page::{Page, table};
use crate::cli::print::progress;
use crate::cli::print::study::{ACCURACY, accuracy, primal_errors, print_warnings, verdicts};

/// Bracket the value of a key at which convergence is lost
///
/// A value is stable if the run of every seed has converged or is converging.
#[derive(Args)]
#[command(after_help = "\
Examples:
  saddlesim boundary paper.toml --vary method.tau=0.001..1
  saddlesim boundary paper.toml --set method.tau=0.5 --vary network.round_trip=1..200 --out rtt")]
pub(crate) struct Arguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    /// A numeric key and the range to search
    #[arg(long, value_name = "KEY=LOW..HIGH", value_parser = Span::parse)]
    vary: Span,
    /// How many runs each value has, from the scenario's seed on
    #[arg(long, value_name = "N", default_value = "8", value_parser = parse_within::<1, 100_000>)]
    seeds: usize,
    /// How many values to try across the range before bisecting
    #[arg(long, value_name = "N", default_value = "13", value_parser = parse_within::<2, 10_000>)]
    points: usize,
    /// The width of the final bracket, relative to its value
    #[arg(long, value_name = "SHARE", default_value = "0.01", value_parser = parse_positive)]
    precision: f64,
    /// Count a value as stable only if this measure also ends within --target in every run
    #[arg(long)]
    measure: Option<Measure>,
    /// The largest acceptable value of --measure [default: 0.01]
    #[arg(long, value_name = "ERROR", requires = "measure", value_parser = parse_positive)]
    target: Option<f64>,
    /// Keep the scenario and the results in this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Write report.html into that folder too
    #[arg(long, requires = "out")]
    report: bool,
    #[command(flatten)]
    workers: WorkerArguments,
}

impl Arguments {
    pub(crate) fn execute(self, output: &Output) -> Result<()> {
        let (file, example) = (&self.scenario.scenario, self.vary.overrides(self.vary.low));
        let base = load_base(file, &self.scenario.overrides(), example)?;
        let request = BoundaryQuestion::new(&self.vary.key, self.vary.low, self.vary.high)
            .seeds(self.seeds)
            .points(self.points)
            .precision(self.precision);
        let request = match self.measure {
            Some(measure) => request.within(measure, self.target.unwrap_or(DEFAULT_TARGET)),
            None => request,
        };
        let out = self.out.as_deref();
        let options = self.workers.options(out);
        let boundary = api::boundary(&base, &request, &options.progress(progress::bar("runs")))?;
        print_warnings(&boundary.warnings);
        output.result(&boundary, || describe(&boundary))?;
        super::report::write_if(self.report, out)
    }
}

fn describe(boundary: &Boundary) -> String {
    let mut page = Page::default();
    page.line(format_args!("{BOLD}{}{BOLD:#}\n", boundary.message));
    let header = [&boundary.span.key, "", "verdict", "primal error", "worst"];
    let header = header.into_iter().chain(ACCURACY);
    let mut rows = vec![header.map(String::from).collect()];
    for probe in &boundary.probes {
        let mut row = vec![
            rounded(probe.value, 12),
            if probe.stable { "stable" } else { "unstable" }.into(),
            verdicts(probe.summary.shares),
        ];
        row.extend(primal_errors(&probe.summary));
        row.extend(accuracy(&probe.summary));
        rows.push(row);
    }
    table(&mut page, &rows);
    page.line(format_args!(
        "  {DIM}Medians over {} from {}, and the worst primal error.{DIM:#}",
        counted(boundary.seeds as u64, "seed"),
        boundary.first_seed
    ));
    page.heading("The theory's limits");
    for limit in &boundary.limits {
        let ratio = boundary.stable.map(|stable| stable / limit.value);
        let ratio = ratio.filter(|ratio| ratio.is_finite() && *ratio > 0.0);
        let beside =
            ratio.map(|ratio| format!("; the stable end is {} times that", rounded(ratio, 3)));
        let (value, beside) = (rounded(limit.value, 4), beside.unwrap_or_default());
        page.line(format_args!("  {value:<10} {}{beside}", limit.name));
    }
    if boundary.limits.is_empty() {
        page.line("  None: its conditions on the step sizes say the same at both ends.");
    }
    page.0
}
