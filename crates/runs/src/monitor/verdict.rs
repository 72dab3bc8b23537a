//! Judges how a run was going when it ended.

use saddlesim_analysis::{Convexity, distance};
use saddlesim_engine::Ending;
use saddlesim_model::Relation;

use super::destination;
use super::trend::WINDING;
use super::{Evaluator, Monitor, Residuals};
use crate::Verdict;

/// The share of the way that a converged run may have left,
const ARRIVED: f64 = 1e-5;
/// and that share if it has met the scenario's own tolerance.
const TOLERATED: f64 = 0.1;
/// The residuals that count as converged where the reference cannot tell, without a tolerance.
const DEFAULT_TOLERANCE: f64 = 1e-6;
/// A run that moves less than this share of what it has left is getting nowhere.
const FROZEN: f64 = 1e-6;
/// Swings below this share of the way are rounding.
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
            let settled = residuals.primal <= ARRIVED * at_start;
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
        let remaining = match &self.destination {
            Some(destination) => destination.remaining([x, mu]),
            None => self.residual_share(residuals),
        };
        let swinging = self.memory.trend.keeps_swinging(x, mu) || self.overshoots(x, mu);
        let frozen = self.memory.trend.is_frozen(FROZEN * remaining.min(1.0));
        match (swinging, frozen) {
            (true, _) if remaining > ROUNDING => Verdict::Oscillating,
            (false, false) => Verdict::Converging,
            _ => Verdict::Stalled,
        }
    }

    /// The share of its first residuals that a run has left, which stands in without a reference.
    fn residual_share(&mut self, residuals: Residuals) -> f64 {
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
        let Some(destination) = &self.destination else {
            return is_small && (tolerance.is_some() || self.residual_share(residuals) <= ARRIVED);
        };
        let (target, remaining) = (
            destination.point,
            destination.remaining([&ending.x, &ending.mu]),
        );
        if !is_small {
            return tolerance.is_none() && remaining <= ARRIVED;
        }
        if remaining <= tolerance.map_or(ARRIVED, |_| TOLERATED)
            || self.may_end_elsewhere(target.mu)
        {
            return true;
        }
        // The reference may be the less exact of the two.
        residuals.primal <= self.evaluator.primal_residual(target.x, target.mu)
            && residuals.dual <= self.evaluator.dual_residual(target.x, target.mu)
    }

    /// Whether there may be other resting points than the reference, or the dual set excludes it.
    fn may_end_elsewhere(&self, target_mu: &[f64]) -> bool {
        let (analysis, problem) = (&self.simulation.analysis, &self.simulation.plan.problem);
        let multipliers = target_mu.iter().zip(problem.constraints());
        let bounded = multipliers.filter(|(_, g)| g.relation == Relation::AtMost);
        analysis.convexity == Convexity::Refuted
            || bounded.map(|(mu, _)| mu).sum::<f64>() > analysis.constants.dual_radius
    }

    /// The ticks in all that the pace of the run's later part would take to leave only `goal` of
    /// the way. `None` if it has come that far, or has no pace.
    pub(super) fn ticks_until(&self, ending: &Ending, goal: f64) -> Option<f64> {
        let destination = self.destination.as_ref()?;
        let (plan, now) = (&self.simulation.plan, [&ending.x[..], &ending.mu]);
        let remaining = Some(destination.remaining(now)).filter(|&remaining| remaining > goal)?;
        let start = plan.problem.start();
        let (then, share) = self
            .memory
            .trend
            .earlier()
            .unwrap_or(([&start, &plan.dual_start], 1.0));
        let fall = match libm::log(destination.remaining(then) / remaining) {
            fall if fall > 0.0 => fall,
            // On a detour, or with moves too short to change the distance's digits.
            _ => self.memory.trend.length(then, now) / remaining,
        };
        let ticks = ending.ticks as f64 * (1.0 + share * libm::log(remaining / goal) / fall);
        ticks.is_normal().then_some(ticks)
    }

    /// Whether the agents' steps flip back and forth without shrinking. Cycles of even length would
    /// hide that from the trend.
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
        let is_rounding = late < 1e3 * ROUNDING * destination::sizes(self.destination.as_ref())[0];
        !is_rounding && early + late > WINDING * distance(&point, x) && late > 0.999 * early
    }
}
