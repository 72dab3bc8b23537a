//! Follows a run cycle by cycle: whether to stop, how it is going, and what the theory allows.

mod destination;
mod evaluator;
mod robots;
mod shortfall;
mod trend;
mod verdict;

use std::io;

use saddlesim_analysis::distance;
use saddlesim_engine::{CycleEnd, Ending, Flow, Observer};
use saddlesim_model::{TapeScratch, cores};
use saddlesim_robots::Team;
use saddlesim_theory::audit::{Audit, AuditedCycle, Ledger};
use serde::{Deserialize, Serialize};

use self::destination::Destination;
use self::evaluator::Evaluator;
use self::trend::Trend;
use crate::accuracy::GOOD_ACCURACY;
use crate::error::Result;
use crate::outcome::States;
use crate::outcome::{Messages, MessagesByKind};
use crate::placeholders::or_nan;
use crate::{Engine, Error, Outcome, Simulation, StopReason, Theory, Verdict};

/// What a monitor remembers. A checkpoint holds it, so its fields are a stored format.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Memory {
    /// The point and tick at which the last cycle ended.
    x: Vec<f64>,
    mu: Vec<f64>,
    last_tick: u64,
    longest_cycle: u64,
    met_tolerance: bool,
    trend: Trend,
    ledger: Option<Ledger>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    robots: Option<Team>,
}

#[derive(Clone, Copy)]
struct Residuals {
    primal: f64,
    dual: f64,
}

/// Observes a run, and draws its outcome from what it saw.
pub struct Monitor<'a> {
    simulation: &'a Simulation,
    pub(crate) evaluator: Evaluator<'a>,
    audit: Option<Audit<'a>>,
    destination: Option<Destination<'a>>,
    pub(crate) memory: Memory,
}

impl<'a> Monitor<'a> {
    /// A monitor that audits the paper's theory too, if the method is the paper's and x̂ is known.
    pub fn new(simulation: &'a Simulation) -> Self {
        let mut monitor = Self::without_audit(simulation);
        monitor.audit = simulation.theory.as_ref().and_then(Audit::new);
        let ledger = |audit| Ledger::new(audit, &simulation.plan.dual_start);
        monitor.memory.ledger = monitor.audit.as_ref().map(ledger);
        monitor
    }

    /// A cheaper monitor, whose outcome has no bounds and is otherwise the same.
    pub fn without_audit(simulation: &'a Simulation) -> Self {
        let plan = &simulation.plan;
        let x = plan.problem.start();
        let destination = Destination::new(simulation, [&x, &plan.dual_start]);
        let memory = Memory {
            x,
            mu: plan.dual_start.clone(),
            last_tick: 0,
            longest_cycle: 0,
            met_tolerance: false,
            trend: Trend::new(destination::sizes(destination.as_ref())),
            ledger: None,
            robots: (simulation.scenario.robots.as_ref()).map(|spec| Team::new(spec, plan.seed)),
        };
        Self {
            simulation,
            evaluator: Evaluator::new(simulation),
            audit: None,
            destination,
            memory,
        }
    }

    /// The bounds at the last cycle, if they are audited.
    pub(crate) fn theory(&self) -> Option<&Theory> {
        self.memory.ledger.as_ref().map(|ledger| &ledger.theory)
    }

    /// The outcome of the run that this monitor followed.
    pub fn conclude(mut self, ending: Ending, engine: Engine) -> Result<Outcome> {
        let simulation = self.simulation;
        let plan = &simulation.plan;
        let (x, mu, traffic) = (&ending.x, &ending.mu, ending.traffic);
        let finite = |name: &str, value: f64| match value.is_finite() {
            true => Ok(value),
            false => Err(Error::failed(format!(
                "the {name} is non-finite at tick {}",
                ending.ticks
            ))),
        };
        let error = |name: &str, value: Option<f64>| {
            value
                .map(|value| finite(name, value))
                .transpose()
                .map(or_nan)
        };
        let problem = &simulation.scenario.problem;
        let user_x = &simulation.in_user_units(x)[..];
        let in_user_terms = || {
            let scratch = &mut TapeScratch::default();
            let objective = problem.objective(user_x, scratch);
            (
                objective,
                problem.max_violation(user_x, scratch),
                States::of_agents(problem, user_x),
            )
        };
        let judge = || {
            let residuals = Residuals {
                primal: finite("primal residual", self.evaluator.primal_residual(x, mu))?,
                dual: finite("dual residual", self.evaluator.dual_residual(x, mu))?,
            };
            Ok::<_, Error>((residuals, self.verdict(&ending, residuals)))
        };
        let is_large = problem.agents().len() > cores::LARGE_FLEET;
        let ((objective, violation, states), judged) = cores::join(is_large, in_user_terms, judge);
        let (residuals, verdict) = judged?;
        let mut theory = match (&mut self.audit, &self.memory.ledger) {
            (Some(audit), Some(ledger)) => audit.conclude(ledger, &self.memory.x),
            _ => Theory::default(),
        };
        let uncovered = simulation
            .theory
            .iter()
            .flat_map(|paper| &paper.uncovered_features);
        theory.outside_theory = uncovered.map(ToString::to_string).collect();
        if let Some(entry) = theory.theorem_2_violation {
            finite("violation", entry.measured)?;
        }
        let (x, mu) = (user_x, &simulation.multipliers_in_user_units(mu)[..]);
        let target = simulation.references.as_ref().map(|found| found.target());
        let accuracy = self
            .destination
            .as_ref()
            .map(|known| known.meter.measure(x));
        let mut outcome = Outcome {
            engine,
            seed: plan.seed,
            ticks: ending.ticks,
            dual_updates: ending.dual_updates,
            objective: finite(
                "objective",
                objective * simulation.scenario.units.cost_scale,
            )?,
            max_violation: finite("violation", violation)?,
            objective_gap: error("objective gap", accuracy.map(|known| known.objective_gap))?,
            relative_violation: error("violation", accuracy.map(|known| known.relative_violation))?,
            optimum_error: error(
                "distance from the optimum",
                accuracy.map(|known| known.optimum_error),
            )?,
            primal_error: error("primal error", target.map(|target| distance(x, target.x)))?,
            dual_error: error("dual error", target.map(|target| distance(mu, target.mu)))?,
            primal_residual: residuals.primal,
            dual_residual: residuals.dual,
            stop_reason: match self.reason_to_stop(ending.dual_updates) {
                Some(reason) => reason,
                None if ending.ticks == plan.ticks => StopReason::Ticks,
                None => StopReason::Interrupted,
            },
            verdict,
            ticks_needed: None,
            messages: Messages::total(&[traffic.state, traffic.upload, traffic.dual]),
            messages_by_kind: MessagesByKind::of(traffic),
            work: ending.work,
            fingerprint: hexadecimal(ending.fingerprint),
            theory,
            robots: None,
            warnings: simulation.warnings(),
            states,
            variables: States::of_variables(problem, x),
            x: x.into(),
            mu: mu.into(),
        };
        self.conclude_shortfall(&ending, &mut outcome);
        self.conclude_robots(&mut outcome)?;
        Ok(outcome)
    }

    /// Adds the ticks that the run still needs, and a warning if it ended far from the optimum. Both
    /// need the reference solutions.
    fn conclude_shortfall(&self, ending: &Ending, outcome: &mut Outcome) {
        let (Some(destination), Some(accuracy)) = (&self.destination, outcome.accuracy()) else {
            return;
        };
        let remaining = destination.remaining([&ending.x, &ending.mu]);
        let at_target = destination
            .meter
            .measure(&self.simulation.in_user_units(destination.point.x));
        // Near enough to the target to share its accuracy, if that is good.
        let room = GOOD_ACCURACY - at_target.relative_error();
        let goal = match room > 0.0 && !accuracy.is_good() {
            true => shortfall::NEAR
                .min(remaining * room / (accuracy.relative_error() - at_target.relative_error())),
            false => shortfall::NEAR,
        };
        if matches!(outcome.verdict, Verdict::Converging | Verdict::Stalled) {
            outcome.ticks_needed = self.ticks_until(ending, goal);
        }
        let target = self.simulation.scenario.method.target;
        let warning = shortfall::warning(outcome, at_target, remaining, target);
        outcome.warnings.extend(warning);
    }

    /// The rule of `[stop]` that the last of this many cycles met as it ended.
    #[inline]
    fn reason_to_stop(&self, cycles: u64) -> Option<StopReason> {
        if self.memory.met_tolerance {
            return Some(StopReason::Tolerance);
        }
        let updates = self.simulation.scenario.updates?;
        (self.memory.last_tick + cycles >= updates).then_some(StopReason::Updates)
    }
}

/// A hash as users see it.
pub(crate) fn hexadecimal(hash: u64) -> String {
    format!("{hash:016x}")
}

impl Observer for Monitor<'_> {
    fn first_sample(&self) -> Option<u64> {
        let spec = self.simulation.scenario.robots.as_ref()?;
        Some(self.memory.robots.as_ref()?.next_tick(spec))
    }

    fn sample(&mut self, tick: u64, x: &[f64]) -> io::Result<u64> {
        self.steer_robots(tick, x, |_| Ok(()))
    }

    #[inline]
    fn cycle(&mut self, end: &CycleEnd) -> io::Result<Flow> {
        let Self {
            memory, evaluator, ..
        } = self;
        if let (Some(audit), Some(ledger)) = (&mut self.audit, &mut memory.ledger) {
            let cycle = AuditedCycle {
                cycle: end.cycle,
                ticks: end.p + end.q + end.r,
                start: &memory.x,
                held: &memory.mu,
                x: end.x,
                mu: end.mu,
            };
            audit.cycle(ledger, &cycle);
        }
        let moved = memory
            .trend
            .length([&memory.x, &memory.mu], [end.x, end.mu]);
        memory.trend.record(moved, end.x, end.mu);
        memory.longest_cycle = memory.longest_cycle.max(end.tick - memory.last_tick);
        memory.last_tick = end.tick;
        memory.x.copy_from_slice(end.x);
        memory.mu.copy_from_slice(end.mu);
        memory.met_tolerance = self.simulation.scenario.tolerance.is_some_and(|tolerance| {
            evaluator.dual_residual(end.x, end.mu) < tolerance
                && evaluator.primal_residual(end.x, end.mu) < tolerance
        });
        Ok(match self.reason_to_stop(end.cycle + 1) {
            Some(_) => Flow::Stop,
            None => Flow::Continue,
        })
    }
}
