//! Follows a run cycle by cycle. It applies the stopping rules, audits the paper's bounds, and
//! builds the outcome.

mod advice;
mod evaluator;
mod robots;
mod target;
mod trend;
mod verdict;

use std::io;

use saddlesim_analysis::distance;
use saddlesim_engine::{CycleEnd, Ending, Flow, Observer};
use saddlesim_model::TapeScratch;
use saddlesim_robots::Team;
use saddlesim_theory::audit::{Audit, AuditState, AuditedCycle};
use serde::{Deserialize, Serialize};

use self::evaluator::Evaluator;
use self::target::TargetMeter;
use self::trend::Trend;
use crate::accuracy::GOOD_ACCURACY;
use crate::error::Result;
use crate::outcome::States;

use crate::placeholders::or_nan;
use crate::{Engine, Error, Outcome, Simulation, StopReason, Theory, Verdict};

/// The state of a monitor. A checkpoint holds it, so its fields are a stored format.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct MonitorState {
    /// The point and tick at which the last cycle ended.
    x: Vec<f64>,
    mu: Vec<f64>,
    last_tick: u64,
    longest_cycle: u64,
    met_tolerance: bool,
    trend: Trend,
    #[serde(rename = "ledger")]
    audit_state: Option<AuditState>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    robots: Option<Team>,
}

#[derive(Clone, Copy)]
struct Residuals {
    primal: f64,
    dual: f64,
}

/// The observer from which a run's [`Outcome`] is built.
pub struct Monitor<'a> {
    simulation: &'a Simulation,
    pub(crate) evaluator: Evaluator<'a>,
    audit: Option<Audit<'a>>,
    target_meter: Option<TargetMeter<'a>>,
    pub(crate) memory: MonitorState,
}

impl<'a> Monitor<'a> {
    /// A monitor that audits the paper's theory too, if the method is the paper's and x̂ is known.
    pub fn new(simulation: &'a Simulation) -> Self {
        let mut monitor = Self::without_audit(simulation);
        monitor.audit = simulation.theory.as_ref().and_then(Audit::new);
        let audit_state = |audit| AuditState::new(audit, &simulation.plan.dual_start);
        monitor.memory.audit_state = monitor.audit.as_ref().map(audit_state);
        monitor
    }

    /// A cheaper monitor, whose outcome has no bounds and is otherwise the same.
    pub fn without_audit(simulation: &'a Simulation) -> Self {
        let plan = &simulation.plan;
        let x = plan.problem.start();
        let target_meter = TargetMeter::new(simulation, [&x, &plan.dual_start]);
        let memory = MonitorState {
            x,
            mu: plan.dual_start.clone(),
            last_tick: 0,
            longest_cycle: 0,
            met_tolerance: false,
            trend: Trend::new(target::sizes(target_meter.as_ref())),
            audit_state: None,
            robots: (simulation.scenario.robots.as_ref()).map(|spec| Team::new(spec, plan.seed)),
        };
        Self {
            simulation,
            evaluator: Evaluator::new(simulation),
            audit: None,
            target_meter,
            memory,
        }
    }

    /// The bounds at the last cycle, if they are audited.
    pub(crate) fn theory(&self) -> Option<&Theory> {
        self.memory
            .audit_state
            .as_ref()
            .map(|audit_state| &audit_state.theory)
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
        let error =
            |name, value: Option<f64>| value.map_or(Ok(or_nan(None)), |value| finite(name, value));
        let (problem, scratch) = (&simulation.scenario.problem, &mut TapeScratch::default());
        let residuals = Residuals {
            primal: finite("primal residual", self.evaluator.primal_residual(x, mu))?,
            dual: finite("dual residual", self.evaluator.dual_residual(x, mu))?,
        };
        let verdict = self.verdict(&ending, residuals);
        let mut theory = match (&mut self.audit, &self.memory.audit_state) {
            (Some(audit), Some(audit_state)) => audit.conclude(audit_state, &self.memory.x),
            _ => Theory::default(),
        };
        if let Some(paper) = &simulation.theory {
            theory.outside_theory = paper
                .uncovered_features
                .iter()
                .map(ToString::to_string)
                .collect();
        }
        if let Some(entry) = theory.theorem_2_violation {
            finite("violation", entry.measured)?;
        }
        let x = &simulation.in_user_units(x)[..];
        let mu = &simulation.multipliers_in_user_units(mu)[..];
        let objective = problem.objective(x, scratch) * simulation.scenario.units.cost_scale;
        let target = simulation.target();
        let accuracy = self
            .target_meter
            .as_ref()
            .map(|known| known.meter.measure(x));
        let mut outcome = Outcome {
            engine,
            seed: plan.seed,
            ticks: ending.ticks,
            dual_updates: ending.dual_updates,
            objective: finite("objective", objective)?,
            max_violation: finite("violation", problem.max_violation(x, scratch))?,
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
            messages: traffic.total(),
            messages_by_kind: traffic,
            work: ending.work,
            fingerprint: hexadecimal(ending.fingerprint),
            theory,
            robots: None,
            published: None,
            warnings: simulation.warnings(),
            states: States::of_agents(problem, x),
            variables: States::of_variables(problem, x),
            x: x.into(),
            mu: mu.into(),
        };
        outcome.compare_with_published(simulation);
        self.add_advice(&ending, &mut outcome);
        self.add_robots(&mut outcome)?;
        Ok(outcome)
    }

    /// Adds the ticks that the run still needs, and a warning if it ended far from the optimum. Both
    /// need the reference solutions.
    fn add_advice(&self, ending: &Ending, outcome: &mut Outcome) {
        let (Some(target_meter), Some(accuracy)) = (&self.target_meter, outcome.accuracy()) else {
            return;
        };
        let relative_distance = target_meter.relative_distance([&ending.x, &ending.mu]);
        let at_target = target_meter
            .meter
            .measure(&self.simulation.in_user_units(target_meter.point.x));
        // If the target is accurate, the run must come near enough to it to be accurate too.
        let margin = GOOD_ACCURACY - at_target.relative_error();
        let goal = match margin > 0.0 && !accuracy.is_good() {
            true => advice::NEAR.min(
                relative_distance * margin
                    / (accuracy.relative_error() - at_target.relative_error()),
            ),
            false => advice::NEAR,
        };
        if matches!(outcome.verdict, Verdict::Converging | Verdict::Stalled) {
            outcome.ticks_needed = self.ticks_until(ending, goal);
        }
        let target = self.simulation.scenario.method.target;
        let warning = advice::warning(outcome, at_target, relative_distance, target);
        outcome.warnings.extend(warning);
    }

    /// The rule of `[stop]` that was met at the end of the last cycle, if any. `cycles` counts the
    /// completed cycles.
    #[inline]
    fn reason_to_stop(&self, cycles: u64) -> Option<StopReason> {
        if self.memory.met_tolerance {
            return Some(StopReason::Tolerance);
        }
        let updates = self.simulation.scenario.updates?;
        (self.memory.last_tick + cycles >= updates).then_some(StopReason::Updates)
    }
}

/// Formats a hash as it appears in output and files.
pub(crate) fn hexadecimal(hash: u64) -> String {
    format!("{hash:016x}")
}

impl Observer for Monitor<'_> {
    fn first_sample(&self) -> Option<u64> {
        let spec = self.simulation.scenario.robots.as_ref()?;
        Some(self.memory.robots.as_ref()?.next_tick(spec))
    }

    fn sample(&mut self, tick: u64, x: &[f64]) -> io::Result<u64> {
        self.control_robots(tick, x, |_| Ok(()))
    }

    #[inline]
    fn cycle(&mut self, end: &CycleEnd) -> io::Result<Flow> {
        let (memory, evaluator) = (&mut self.memory, &mut self.evaluator);
        if let (Some(audit), Some(audit_state)) = (&mut self.audit, &mut memory.audit_state) {
            let cycle = AuditedCycle {
                cycle: end.cycle,
                ticks: end.p + end.q + end.r,
                start: &memory.x,
                held: &memory.mu,
                x: end.x,
                mu: end.mu,
            };
            audit.cycle(audit_state, &cycle);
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
