//! A scenario whose assumptions are checked and whose constants and references are known.

mod no_reference;
mod safe_step;
mod unused_network;
mod user_units;

use std::sync::Arc;

use saddlesim_analysis::{Analysis, Settings, StepRule, analyze};
use saddlesim_engine::{Algorithm, DualStep, PaperSteps, PlainMethod, Plan};
use saddlesim_formats::numerals::number;
use saddlesim_methods::{Folding, Neighbors, Target};
use saddlesim_model::Relation;
use saddlesim_scenario::Scenario;

use self::user_units::references;
use crate::Check;
use crate::distance::distance;
use crate::error::Result;
use crate::monitor::Evaluator;

/// A step size is judged over at least this many ticks, so that a short trial draws no warning.
const CRAWL_TICKS: u64 = 250_000;
/// Stands for an ε of 0, which would leave the dual radius without a bound.
const NEXT_TO_NO_EPSILON: f64 = 1e-30;

/// A scenario that is ready to run. Cloning it is cheap.
#[derive(Clone, Debug)]
pub struct Simulation {
    #[doc(hidden)]
    pub scenario: Scenario,
    /// In the units of the method, as is the plan.
    #[doc(hidden)]
    pub analysis: Arc<Analysis>,
    /// The same with its points, and what they cost, in the units of the user.
    #[doc(hidden)]
    pub references: Arc<Analysis>,
    #[doc(hidden)]
    pub plan: Plan,
    /// Those of the paper's method. For a method that ends at the optimum, ν and ε are 0 and the
    /// step sizes only serve to measure the residuals.
    #[doc(hidden)]
    pub steps: PaperSteps,
}

impl Simulation {
    /// Checks the paper's assumptions, and works out the constants and reference solutions.
    /// A scenario with `problem.reference = false` gets no solutions: every distance from them is NaN.
    ///
    /// # Errors
    ///
    /// If the problem is not convex, is infeasible, has no Slater point or leaves a domain.
    pub fn new(scenario: &Scenario) -> Result<Self> {
        match scenario.seeks_reference {
            true => Self::with_references(scenario),
            false => Self::without_references(scenario),
        }
    }

    /// For a study or a check, which needs the solutions whatever `problem.reference` says.
    #[doc(hidden)]
    pub fn with_references(scenario: &Scenario) -> Result<Self> {
        Self::with_analysis(scenario, Self::analyze(scenario)?).with_steps_checked()
    }

    /// The same simulation with another seed, without working anything out again.
    ///
    /// # Errors
    ///
    /// If the scenario cannot take the change.
    pub fn with_seed(&self, seed: u64) -> Result<Self> {
        Ok(Self::with_analysis(
            &self.scenario.with("seed", seed)?,
            self.analysis.clone(),
        ))
    }

    /// The constants, step sizes, neighbors and reference solutions.
    pub fn check(&self) -> Check {
        Check::of(self)
    }

    pub(crate) fn settings(scenario: &Scenario) -> Settings {
        Settings {
            nu: scenario.nu,
            epsilon: match scenario.method.method.target() {
                Target::RegularizedOptimum => NEXT_TO_NO_EPSILON,
                _ => scenario.epsilon,
            },
            pinned: scenario.pinned,
            allow_nonconvex: scenario.allow_nonconvex,
            is_for_paper: scenario.method.seeks_saddle(),
        }
    }

    /// Equal for scenarios with the same analysis. It is text, because floats do not hash.
    #[doc(hidden)]
    pub fn analysis_key(scenario: &Scenario) -> String {
        let (settings, target) = (Self::settings(scenario), scenario.method.method.target());
        format!("{} {settings:?} {target:?}", scenario.problem_key())
    }

    /// Its `saddle` is the point at which the scenario's method should end.
    #[doc(hidden)]
    pub fn analyze(scenario: &Scenario) -> Result<Arc<Analysis>> {
        let analysis = analyze(scenario.working_problem(), &Self::settings(scenario));
        let mut analysis =
            analysis.map_err(|refusal| scenario.error_at(&refusal.places, refusal.message))?;
        if !scenario.method.is_regularized() {
            let (saddle, optimum, cost) = (
                &mut analysis.saddle,
                &analysis.optimum,
                &mut analysis.regularization,
            );
            (saddle.x, saddle.mu, saddle.residual) =
                (optimum.x.clone(), optimum.mu.clone(), optimum.residual);
            (cost.distance, cost.objective_gap, cost.max_violation) = (0.0, 0.0, 0.0);
            cost.advice =
                "This algorithm has no regularization: it should end at the optimum.".into();
        }
        Ok(Arc::new(analysis))
    }

    /// From the analysis of a scenario with the same [`Simulation::analysis_key`].
    #[doc(hidden)]
    pub fn with_analysis(scenario: &Scenario, analysis: Arc<Analysis>) -> Self {
        let (constants, nu, epsilon) = (&analysis.constants, scenario.nu, scenario.epsilon);
        let (nu, dual_step) = match scenario.method.seeks_saddle() {
            true => (
                nu,
                DualStep {
                    tau: constants.tau(scenario.tau, nu, epsilon),
                    epsilon,
                    radius: constants.dual_radius,
                },
            ),
            false => (
                if scenario.method.is_regularized() {
                    nu
                } else {
                    0.0
                },
                DualStep {
                    tau: 1.0,
                    epsilon: 0.0,
                    radius: f64::INFINITY,
                },
            ),
        };
        let steps = PaperSteps {
            nu,
            alpha: constants.alpha(scenario.alpha),
            dual_step,
            folding: Folding::PLAIN,
        };
        let plan = Plan {
            problem: scenario.working_problem().clone(),
            algorithm: algorithm(scenario, steps),
            dual_start: dual_start(scenario),
            network: scenario.network.clone(),
            seed: scenario.seed,
            ticks: scenario.ticks,
        };
        Self {
            scenario: scenario.clone(),
            references: references(scenario, &analysis),
            analysis,
            plan,
            steps,
        }
        .with_safe_step()
    }

    /// Runs with these step sizes, whatever the scenario says.
    #[doc(hidden)]
    pub fn set_step_sizes(&mut self, alpha: f64, tau: f64) {
        (self.steps.alpha, self.steps.dual_step.tau) = (alpha, tau);
        self.plan.algorithm = algorithm(&self.scenario, self.steps);
    }

    /// The premises of the paper's theorems that the step sizes, start and network break.
    pub(crate) fn unmet_premises(&self) -> Vec<String> {
        let (constants, plan) = (&self.analysis.constants, &self.plan);
        let DualStep {
            tau,
            epsilon,
            radius,
        } = self.steps.dual_step;
        let (alpha_limit, tau_limit) = (
            constants.alpha_limit(),
            constants.tau_limit(self.steps.nu, epsilon),
        );
        let mut unmet = Vec::new();
        if radius.is_infinite() {
            unmet.push(no_reference::NO_RADIUS.into());
        }
        if self.steps.alpha >= alpha_limit && constants.c_f.is_finite() {
            unmet.push(format!(
                "alpha = {} is outside the paper's theory, which needs it below 2/C_f = {}.",
                number(self.steps.alpha, 4),
                number(alpha_limit, 4)
            ));
        }
        if tau >= tau_limit && constants.m_g.is_finite() && !plan.dual_start.is_empty() {
            unmet.push(format!(
                "tau = {} is outside the paper's theory, which needs it below {}.",
                number(tau, 4),
                number(tau_limit, 4)
            ));
        }
        let starts = plan.dual_start.iter().zip(plan.problem.constraints());
        let sum: f64 = starts
            .filter(|(_, g)| g.relation == Relation::AtMost)
            .map(|(mu, _)| mu)
            .sum();
        if sum > radius {
            unmet.push(format!(
                "dual_start adds up to {sum}, more than the dual radius {radius}; the first update projects it."
            ));
        }
        let features = plan.network.beyond_theory();
        unmet.extend(features.iter().map(|feature| {
            format!("The network is outside the paper's theory: it has {feature}.")
        }));
        unmet
    }

    /// A warning if a derived α is so small that the run cannot get anywhere.
    fn crawl(&self) -> Option<String> {
        let (plan, saddle, constants) =
            (&self.plan, &self.analysis.saddle, &self.analysis.constants);
        // With α·ν·ticks of 1 or more, the agents cover most of any distance.
        let time = self.steps.alpha * plan.ticks.max(CRAWL_TICKS) as f64;
        if matches!(self.scenario.alpha, StepRule::Fixed(_))
            || self.scenario.scaled.is_some()
            || time * self.steps.nu >= 1.0
        {
            return None;
        }
        // For fixed multipliers, no step is longer than the first.
        let start = plan.problem.start();
        let reach = time * Evaluator::new(self).primal_residual(&start, &saddle.mu);
        let way = distance(&start, &saddle.x);
        (reach < 0.1 * way && way > 1e-6).then(|| {
            format!(
                "alpha = {:.3e} is too small to bring the agents near the saddle point, {way:.3e} away. It comes \
                 from L_f = {:.3e}, L_g = {:.3e} and the dual radius {:.3e}, which hold for the steepest \
                 corner of the sets. Tighten the sets, or give method.alpha and method.tau yourself.",
                self.steps.alpha, constants.l_f, constants.l_g, constants.dual_radius
            )
        })
    }

    #[doc(hidden)]
    pub fn warnings(&self) -> Vec<String> {
        let found = self.scenario.warnings.iter().chain(&self.analysis.warnings);
        let mut warnings = Vec::from_iter(found.cloned());
        warnings.extend(unused_network::warning(&self.scenario));
        if self.scenario.method.is_paper() {
            warnings.extend(self.unmet_premises().into_iter().chain(self.crawl()));
        }
        warnings
    }
}

/// In the units of the method.
fn dual_start(scenario: &Scenario) -> Vec<f64> {
    match &scenario.scaled {
        Some(scaled) => scaled.scaled_multipliers(&scenario.dual_start),
        None => scenario.dual_start.clone(),
    }
}

fn algorithm(scenario: &Scenario, steps: PaperSteps) -> Algorithm {
    let (choice, problem) = (&scenario.method, &scenario.problem);
    let (needs, mut values) = (choice.method.needs(), choice.values.clone());
    values.extend(steps.named().into_iter().filter(|_| choice.seeks_saddle()));
    if let Some(folding) = choice.folding {
        return Algorithm::Accelerated(PaperSteps {
            nu: values["nu"],
            alpha: values["alpha"],
            dual_step: DualStep {
                tau: values["tau"],
                ..steps.dual_step
            },
            folding,
        });
    }
    let neighbors = |agent| match (&choice.graph, needs.neighbors) {
        (Some(graph), _) => Vec::clone(&graph[agent]),
        (None, Neighbors::Coupled) => problem.neighbors(agent).to_vec(),
        (None, _) => Vec::new(),
    };
    Algorithm::Plain(Arc::new(PlainMethod {
        method: choice.method.clone(),
        settings: saddlesim_methods::Settings::new(
            values,
            dual_start(scenario),
            steps.dual_step.radius,
        ),
        cloud: needs.cloud,
        neighbors: (0..problem.agents().len()).map(neighbors).collect(),
    }))
}
