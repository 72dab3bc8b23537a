//! Judges how a run was going when it ended.

use saddlesim_engine::Ending;

use super::evaluator::distance;
use super::trend::WINDING;
use super::{Monitor, Residuals};
use crate::Verdict;

/// What counts as converged when the scenario sets no tolerance.
const DEFAULT_TOLERANCE: f64 = 1e-6;
/// A run that moves less than this share of its residual is getting nowhere.
const FROZEN: f64 = 1e-6;
/// The steps that are tried from the final point, to see whether α overshoots.
const TRIAL_STEPS: usize = 8;

impl Monitor<'_> {
    pub(super) fn verdict(&mut self, ending: &Ending, residuals: Residuals) -> Verdict {
        let tolerance = self
            .simulation
            .scenario
            .tolerance
            .unwrap_or(DEFAULT_TOLERANCE);
        let needs_cloud = !ending.mu.is_empty();
        let settled = residuals.primal < tolerance;
        if needs_cloud && ending.dual_updates == 0 {
            let lost = ending.traffic.upload.dropped + ending.traffic.dual.dropped > 0;
            return if settled || lost {
                Verdict::Stalled
            } else {
                Verdict::Converging
            };
        }
        if settled && residuals.dual < tolerance {
            return Verdict::Converged;
        }
        let silence = ending.ticks - self.memory.last_tick;
        let unusual = silence / 10 > self.memory.longest_cycle && silence > ending.ticks / 20;
        if needs_cloud && (unusual || silence > ending.ticks / 2) {
            return Verdict::Stalled;
        }
        // Swings this small are rounding, short of a tolerance that floats cannot reach.
        let residual = residuals.primal.max(residuals.dual);
        let noise = residual < 1e-11;
        let swinging = self.memory.trend.keeps_swinging(&ending.x, &ending.mu)
            || (!settled && self.overshoots(&ending.x, &ending.mu));
        match (swinging, noise) {
            (true, false) => Verdict::Oscillating,
            (true, true) => Verdict::Stalled,
            (false, _) if self.memory.trend.is_frozen(FROZEN * residual.min(1.0)) => {
                Verdict::Stalled
            }
            (false, _) => Verdict::Converging,
        }
    }

    /// Whether the agents' steps flip back and forth without shrinking. Cycles of even length would
    /// hide that from the trend.
    fn overshoots(&mut self, x: &[f64], mu: &[f64]) -> bool {
        let steps = self.simulation.steps;
        // Below its limit, α gives a contraction.
        let trusted = self.simulation.scenario.pinned == Default::default();
        if trusted && steps.alpha < self.simulation.analysis.constants.alpha_limit() {
            return false;
        }
        let mut point = x.to_vec();
        let lengths = [(); TRIAL_STEPS].map(|()| {
            let next = self.evaluator.primal_step(&point, mu, steps.alpha);
            let length = distance(next, &point);
            point.copy_from_slice(next);
            length
        });
        let (early, late) = lengths.split_at(TRIAL_STEPS / 2);
        let (early, late) = (early.iter().sum::<f64>(), late.iter().sum::<f64>());
        early + late > WINDING * distance(&point, x) && late > 0.9 * early
    }
}
