//! Decides whether a run has converged, is converging, oscillates or has stalled.

use saddlesim_analysis::{Convexity, distance};
use saddlesim_engine::Ending;
use saddlesim_model::Relation;

use super::target;
use super::trend::OSCILLATION_RATIO;
use super::{Evaluator, Monitor, Residuals};
use crate::Verdict;

/// A run has converged if its relative distance from the target is at most this.
const CONVERGED_DISTANCE: f64 = 1e-5;
/// The limit on that distance for a run that has met `stop.tolerance`.
const TOLERATED_DISTANCE: f64 = 0.1;
/// The limit on the residuals if the scenario has no `stop.tolerance`.
const DEFAULT_TOLERANCE: f64 = 1e-6;
/// A run has stalled if it moves less than this fraction of its relative distance.
const STALLED_MOVE: f64 = 1e-6;
/// Oscillations within this relative distance of the target are rounding error.
const ROUNDING: f64 = 1e-11;
/// The steps that are tried from the final point, to see whether α overshoots.
const TRIAL_STEPS: usize = 8;

impl Monitor<'_> {
    pub(super) fn verdict(&mut self, ending: &Ending, residuals: Residuals) -> Verdict {
        let (x, mu) = (&ending.x[..], &ending.mu[..]);
        let needs_cloud = !mu.is_empty();
        if needs_cloud && ending.dual_updates == 0 {
            let lost = ending.traffic.upload.dropped + ending.traffic.dual.dropped > 0;
            let at_start = self.evaluator.primal_residual(&self.memory.x, mu);
            let settled = residuals.primal <= CONVERGED_DISTANCE * at_start;
            return if settled || lost || ending.ticks == 0 {
                Verdict::Stalled
            } else {
                Verdict::Converging
            };
        }
        if self.has_converged(ending, residuals) {
            return Verdict::Converged;
        }
        let silence = ending.ticks - self.memory.last_tick;
        let unusual = silence / 10 > self.memory.longest_cycle && silence > ending.ticks / 20;
        if ending.ticks == 0 || needs_cloud && (unusual || silence > ending.ticks / 2) {
            return Verdict::Stalled;
        }
        let relative_distance = match &self.target_meter {
            Some(target_meter) => target_meter.relative_distance([x, mu]),
            None => self.relative_residual(residuals),
        };
        let oscillates = self.memory.trend.oscillates(x, mu) || self.overshoots(x, mu);
        let stalled = self
            .memory
            .trend
            .has_stalled(STALLED_MOVE * relative_distance.min(1.0));
        match (oscillates, stalled) {
            (true, _) if relative_distance > ROUNDING => Verdict::Oscillating,
            (false, false) => Verdict::Converging,
            _ => Verdict::Stalled,
        }
    }

    /// The residuals relative to those at the start. Without a reference solution, this replaces
    /// the relative distance.
    fn relative_residual(&mut self, residuals: Residuals) -> f64 {
        let plan = &self.simulation.plan;
        let (x, mu) = (&plan.problem.start(), &plan.dual_start);
        let first = libm::hypot(
            self.evaluator.primal_residual(x, mu),
            self.evaluator.dual_residual(x, mu),
        );
        libm::hypot(residuals.primal, residuals.dual) / first.max(f64::MIN_POSITIVE)
    }

    fn has_converged(&mut self, ending: &Ending, residuals: Residuals) -> bool {
        let tolerance = self.simulation.scenario.tolerance;
        let is_small =
            residuals.primal.max(residuals.dual) < tolerance.unwrap_or(DEFAULT_TOLERANCE);
        let Some(target_meter) = &self.target_meter else {
            return is_small
                && (tolerance.is_some()
                    || self.relative_residual(residuals) <= CONVERGED_DISTANCE);
        };
        let (target, relative_distance) = (
            target_meter.point,
            target_meter.relative_distance([&ending.x, &ending.mu]),
        );
        if !is_small {
            return tolerance.is_none() && relative_distance <= CONVERGED_DISTANCE;
        }
        if relative_distance <= tolerance.map_or(CONVERGED_DISTANCE, |_| TOLERATED_DISTANCE)
            || self.may_converge_elsewhere(target.mu)
        {
            return true;
        }
        // The reference may be the less exact of the two.
        residuals.primal <= self.evaluator.primal_residual(target.x, target.mu)
            && residuals.dual <= self.evaluator.dual_residual(target.x, target.mu)
    }

    /// Whether the problem may have other stationary points, or the dual set excludes the target.
    fn may_converge_elsewhere(&self, target_mu: &[f64]) -> bool {
        let (analysis, problem) = (&self.simulation.analysis, &self.simulation.plan.problem);
        let multipliers = target_mu.iter().zip(problem.constraints());
        let bounded = multipliers.filter(|(_, g)| g.relation == Relation::AtMost);
        analysis.convexity == Convexity::Refuted
            || bounded.map(|(mu, _)| mu).sum::<f64>() > analysis.constants.dual_radius
    }

    /// Extrapolates the total ticks until the relative distance is `goal`, at the linear rate of
    /// the run's later part. Returns `None` if the run is there already, or does not move.
    pub(super) fn ticks_until(&self, ending: &Ending, goal: f64) -> Option<f64> {
        let target_meter = self.target_meter.as_ref()?;
        let (plan, now) = (&self.simulation.plan, [&ending.x[..], &ending.mu]);
        let relative_distance = Some(target_meter.relative_distance(now))
            .filter(|&relative_distance| relative_distance > goal)?;
        let start = plan.problem.start();
        let (then, fraction) = self
            .memory
            .trend
            .earlier()
            .unwrap_or(([&start, &plan.dual_start], 1.0));
        let fall = match libm::log(target_meter.relative_distance(then) / relative_distance) {
            fall if fall > 0.0 => fall,
            // The distance has not fallen: the run is on a detour, or its moves are lost in
            // rounding.
            _ => self.memory.trend.length(then, now) / relative_distance,
        };
        let ticks =
            ending.ticks as f64 * (1.0 + fraction * libm::log(relative_distance / goal) / fall);
        ticks.is_normal().then_some(ticks)
    }

    /// Whether gradient steps from x alternate without shrinking. Cycles of even length would hide
    /// that from the trend.
    fn overshoots(&self, x: &[f64], mu: &[f64]) -> bool {
        let (simulation, evaluator) = (self.simulation, &mut Evaluator::new(self.simulation));
        let alpha = evaluator.alpha;
        // Below 2/C_f, α gives a contraction.
        let trusted = simulation.scenario.pinned == Default::default();
        if trusted && alpha < 2.0 / simulation.analysis.constants.c_f {
            return false;
        }
        let mut point = x.to_vec();
        let lengths = [(); TRIAL_STEPS].map(|()| {
            let next = evaluator.step.take(&point, mu, alpha);
            let length = distance(next, &point);
            point.copy_from_slice(next);
            length
        });
        let (early, late) = lengths.split_at(TRIAL_STEPS / 2);
        let (early, late) = (early.iter().sum::<f64>(), late.iter().sum::<f64>());
        let is_rounding = late < 1e3 * ROUNDING * target::sizes(self.target_meter.as_ref())[0];
        !is_rounding
            && early + late > OSCILLATION_RATIO * distance(&point, x)
            && late > 0.999 * early
    }
}
