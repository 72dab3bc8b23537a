//! `saddlesim check`: prints the analysis of a scenario without running it.

use clap::Args;
use saddlesim_runs::error::Result;
use saddlesim_runs::{Check, SolvedSimulation};
use saddlesim_theory::{PaperTheory, StepRule};

use crate::cli::arguments::ScenarioArguments;
use crate::cli::print::numbers::{abridged, counted, rounded};
use crate::cli::print::output::{BOLD, DOUBTFUL, Output};
use crate::cli::print::page::Page;
use crate::cli::print::summary::cost;

/// The maximum number of agents whose neighbors are listed. `--json` has them all.
const LISTED_AGENTS: usize = 12;

/// Show a scenario's assumptions, constants, step sizes and reference solutions, without running
#[derive(Args)]
#[command(after_help = "\
Examples:
  saddlesim check paper.toml
  saddlesim check paper.toml --set method.nu=0.01 --set method.epsilon=0.01 --json")]
pub(crate) struct Arguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
}

impl Arguments {
    pub(crate) fn execute(self, output: &Output) -> Result<()> {
        let simulation = SolvedSimulation::new(&self.scenario.load()?)?;
        let check = simulation.check();
        let text = || {
            self.scenario
                .with_tune_command(&describe(&simulation, &check))
        };
        output.result(&check, text)
    }
}

fn describe(simulation: &SolvedSimulation, check: &Check) -> String {
    let mut page = Page::default();
    let problem = &simulation.plan.problem;
    let sizes = [
        (problem.agents().len(), "agent"),
        (problem.dimension(), "variable"),
        (problem.constraints().len(), "constraint"),
    ];
    let sizes = sizes
        .map(|(count, noun)| counted(count as u64, noun))
        .join(", ");
    page.line(format_args!(
        "{BOLD}{}{BOLD:#}: {sizes}",
        simulation.scenario.name
    ));
    describe_assumptions(&mut page, simulation);
    match &simulation.theory {
        Some(theory) => describe_constants(&mut page, simulation, check, theory),
        None => describe_settings(&mut page, simulation, check),
    }

    page.heading("Neighbors");
    for (name, neighbors) in check.neighbors.iter().take(LISTED_AGENTS) {
        let listed = match neighbors.len() {
            0 => "none".into(),
            1..=LISTED_AGENTS => neighbors.join(", "),
            many => counted(many as u64, "agent"),
        };
        page.row(name, listed, "");
    }
    if check.neighbors.len() > LISTED_AGENTS {
        page.row("…", "--json lists them all", "");
    }

    describe_references(&mut page, simulation, check);
    for warning in &check.warnings {
        page.line(format_args!("\n{DOUBTFUL}warning:{DOUBTFUL:#} {warning}"));
    }
    page.0
}

fn describe_assumptions(page: &mut Page, simulation: &SolvedSimulation) {
    page.heading("Assumptions");
    let convexity = simulation.analysis.convexity.in_words();
    page.row("convexity", convexity, "");
    match &simulation.solutions().slater {
        Some(slater) => page.row(
            "Slater point",
            "found",
            format_args!("margin {}", rounded(slater.margin, 4)),
        ),
        None => page.row("Slater point", "not needed", "no curved inequality"),
    }
}

fn describe_settings(page: &mut Page, simulation: &SolvedSimulation, check: &Check) {
    page.heading(&format!("Settings of {}", check.algorithm));
    for (name, value) in &check.settings {
        page.row(name, rounded(*value, 6), "");
    }
    if simulation.scenario.scaled.is_some() {
        page.line("  They are in the method's own units.");
    }
}

fn describe_constants(
    page: &mut Page,
    simulation: &SolvedSimulation,
    check: &Check,
    theory: &PaperTheory,
) {
    let (pinned, constants) = (simulation.scenario.pinned, check.constants);
    let (rules, steps) = (theory.settings, theory.steps);
    page.heading("Constants");
    for (name, value, pin) in [
        ("L_f", constants.l_f, pinned.l_f),
        ("L_g", constants.l_g, pinned.l_g),
        ("M_g", constants.m_g, pinned.m_g),
        ("M_x", constants.m_x, pinned.m_x),
        ("dual_radius", constants.dual_radius, pinned.dual_radius),
        ("C_f", constants.c_f, None),
    ] {
        page.row(
            name,
            rounded(value, 6),
            if pin.is_some() { "pinned" } else { "" },
        );
    }
    page.heading("Step sizes");
    for (name, value, rule, limit) in [
        (
            "alpha",
            steps.alpha,
            rules.alpha,
            Some(theory.alpha_limit()),
        ),
        ("tau", steps.tau, rules.tau, theory.tau_limit()),
    ] {
        let rule = match rule {
            StepRule::Auto => "auto",
            StepRule::Paper => "paper",
            StepRule::Safe => "safe",
            StepRule::Fixed(_) => "given",
        };
        let limit = limit.map_or("not known".into(), |limit| rounded(limit, 4));
        page.row(
            name,
            rounded(value, 6),
            format_args!("{rule}; the paper's limit is {limit}"),
        );
    }
    let (limit, remark) = match simulation.safe_tau_limit(None) {
        Ok(limit) if steps.tau < limit => (
            rounded(limit, 6),
            "tau is below it, so every schedule of delays converges".into(),
        ),
        Ok(limit) => (
            rounded(limit, 6),
            "tau is above it; `saddlesim stability` gives closer limits".into(),
        ),
        Err(reason) => ("none".into(), reason),
    };
    page.row("safe limit on tau", limit, remark);
}

fn describe_references(page: &mut Page, simulation: &SolvedSimulation, check: &Check) {
    let Check {
        saddle,
        optimum,
        regularization,
        ..
    } = check;
    let (heading, has_two_points) = match simulation.solutions().regularized {
        Some(_) => ("Saddle point, where the method should end", true),
        None => ("Optimum, where the method should end", false),
    };
    page.heading(heading);
    page.row("x", abridged(&saddle.x), "");
    page.row("mu", abridged(&saddle.mu), "");
    page.row("residual", rounded(saddle.residual, 2), "");
    if !has_two_points {
        return page.row("objective", cost(simulation, optimum.objective), "");
    }
    page.heading("Optimum, without regularization");
    page.row("x", abridged(&optimum.x), "");
    page.row("objective", cost(simulation, optimum.objective), "");
    page.row("residual", rounded(optimum.residual, 2), "");
    page.heading("What the regularization costs");
    page.row(
        "distance",
        rounded(regularization.distance, 4),
        "from the saddle point to the optimum",
    );
    page.row(
        "objective gap",
        cost(simulation, regularization.objective_gap),
        "",
    );
    page.row(
        "max violation",
        rounded(regularization.max_violation, 4),
        "",
    );
    page.line(format_args!("  {}", regularization.advice));
}
