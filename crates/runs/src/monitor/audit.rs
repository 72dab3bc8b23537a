//! Sets the paper's bounds, as corrected in docs/internals/method.md, beside the run, cycle by cycle.

use saddlesim_engine::CycleEnd;
use serde::{Deserialize, Serialize};

use super::evaluator::Evaluator;
use super::minimizer::minimize;
use crate::distance::distance;
use crate::{Bound, Simulation, Theory};

/// The gradients that Lemma 1 may cost in a run, times the size of the problem.
const LEMMA_WORK: u64 = 20_000_000;
/// The most gradients for a small problem, and the fewest that are worth starting with.
const LEMMA_GRADIENTS: (u64, u64) = (50_000, 2_000);

/// The part of an audit that a checkpoint holds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Ledger {
    pub(super) theory: Theory,
    /// Theorem 1's bound on ‖μ − μ̂‖².
    squared_dual_bound: f64,
    /// `q_p^(d/2)` for the last cycle; 1 before the first.
    contraction: f64,
    dual_error: f64,
    lemma_budget: u64,
}

impl Ledger {
    pub(super) fn new(simulation: &Simulation) -> Self {
        let plan = &simulation.plan;
        let dual_error = distance(&plan.dual_start, &simulation.analysis.saddle.mu);
        let pieces = plan
            .problem
            .functions()
            .map(|(_, f)| 1 + f.affine.terms.len() + f.products.len() + f.terms.len());
        let gradients = (LEMMA_WORK / (plan.problem.dimension() + pieces.sum::<usize>()) as u64)
            .min(LEMMA_GRADIENTS.0);
        Self {
            theory: Theory::default(),
            squared_dual_bound: finite(dual_error * dual_error),
            contraction: 1.0,
            dual_error: finite(dual_error),
            lemma_budget: if gradients < LEMMA_GRADIENTS.1 {
                0
            } else {
                gradients
            },
        }
    }
}

/// The numbers in the bounds that stay the same through a run.
pub(super) struct Audit<'a> {
    simulation: &'a Simulation,
    half_log_q_p: f64,
    q_d: f64,
    /// The farthest that a point of the dual set lies from μ̂.
    dual_reach: f64,
    /// ε‖μ̂‖∞, the violation at x̂.
    violation_floor: f64,
    /// What rounding and the reference's own error may add to a measurement.
    slack: f64,
}

impl<'a> Audit<'a> {
    pub(super) fn new(simulation: &'a Simulation) -> Self {
        let (steps, analysis) = (&simulation.steps, &simulation.analysis);
        let (alpha, tau, epsilon) = (steps.alpha, steps.dual_step.tau, steps.dual_step.epsilon);
        let q_p = 1.0 - alpha * steps.nu * (2.0 - alpha * analysis.constants.c_f);
        let largest = |values: &[f64]| {
            values
                .iter()
                .fold(0.0, |peak: f64, value| peak.max(value.abs()))
        };
        let saddle = &analysis.saddle;
        Self {
            simulation,
            half_log_q_p: 0.5 * libm::log(q_p.max(0.0)),
            q_d: (1.0 - tau * epsilon) * (1.0 - tau * epsilon) + tau * tau,
            dual_reach: saddle
                .mu
                .iter()
                .copied()
                .fold(steps.dual_step.radius, libm::hypot),
            violation_floor: epsilon * largest(&saddle.mu),
            slack: 1e-8 * (1.0 + largest(&saddle.x) + largest(&saddle.mu))
                + saddle.residual / steps.nu.min(epsilon),
        }
    }

    /// Checks a cycle that began at `start` with the multipliers `held`.
    #[inline]
    pub(super) fn cycle(
        &self,
        ledger: &mut Ledger,
        evaluator: &mut Evaluator,
        end: &CycleEnd,
        start: &[f64],
        held: &[f64],
    ) {
        let (steps, analysis) = (&self.simulation.steps, &self.simulation.analysis);
        let (m_g, m_x, tau) = (
            analysis.constants.m_g,
            analysis.constants.m_x,
            steps.dual_step.tau,
        );
        let contraction = finite(libm::exp(
            self.half_log_q_p * (end.p + end.q + end.r) as f64,
        ));
        let enter = |entry: &mut Option<Bound>, measured, bound, trivial| {
            self.enter(entry, end.cycle, measured, bound, trivial);
        };

        // An infinite diameter makes the bounds NaN or infinite, and so vacuous.
        let primal_bound = finite(contraction * m_x + m_g / steps.nu * ledger.dual_error);
        enter(
            &mut ledger.theory.theorem_2_distance,
            distance(end.x, &analysis.saddle.x),
            primal_bound,
            m_x,
        );

        if !end.mu.is_empty() {
            let lagged = ledger.contraction;
            let noise = m_g * m_g * m_x * m_x * lagged * (self.q_d * lagged + 2.0 * tau * tau);
            ledger.squared_dual_bound = finite(self.q_d * ledger.squared_dual_bound + noise);
            ledger.dual_error = finite(distance(end.mu, &analysis.saddle.mu));
            enter(
                &mut ledger.theory.theorem_1,
                ledger.dual_error,
                ledger.squared_dual_bound.sqrt(),
                self.dual_reach,
            );
            self.check_violation(&mut ledger.theory, evaluator, end, primal_bound);
        }
        ledger.contraction = contraction;

        if ledger.lemma_budget > 0 && (end.cycle == 0 || end.cycle.is_power_of_two()) {
            self.check_lemma(ledger, evaluator, end, start, held);
        }
    }

    /// Each constraint may be violated by `M_g · primal_bound + ε|μ̂ⱼ|`. While `primal_bound` is
    /// vacuous that cannot fail, so the constraints are left for [`Monitor::conclude`] to measure.
    ///
    /// [`Monitor::conclude`]: super::Monitor::conclude
    #[inline]
    fn check_violation(
        &self,
        theory: &mut Theory,
        evaluator: &mut Evaluator,
        end: &CycleEnd,
        primal_bound: f64,
    ) {
        let (analysis, epsilon) = (
            &self.simulation.analysis,
            self.simulation.steps.dual_step.epsilon,
        );
        let (m_g, m_x) = (analysis.constants.m_g, analysis.constants.m_x);
        let mut excess = 0.0_f64;
        if primal_bound < finite(m_x) {
            for (violation, mu) in evaluator.violations(end.x).zip(&analysis.saddle.mu) {
                excess = excess.max(violation - epsilon * mu.abs());
            }
        }
        let floor = self.violation_floor;
        let entry = &mut theory.theorem_2_violation;
        self.enter(
            entry,
            end.cycle,
            excess + floor,
            m_g * if m_x.is_finite() { primal_bound } else { m_x } + floor,
            m_g * m_x + floor,
        );
    }

    /// Needs a minimization, so it is done only at cycles 0, 1, 2, 4, 8, … and within a budget.
    #[cold]
    fn check_lemma(
        &self,
        ledger: &mut Ledger,
        evaluator: &mut Evaluator,
        end: &CycleEnd,
        start: &[f64],
        held: &[f64],
    ) {
        let contraction = ledger.contraction;
        let accuracy = (1e-2 * contraction.min(1.0) * distance(start, end.x)).max(self.slack);
        let lipschitz = self.simulation.analysis.constants.c_f;
        let Some(minimizer) = minimize(
            evaluator,
            end.x,
            held,
            lipschitz,
            accuracy,
            &mut ledger.lemma_budget,
        ) else {
            return;
        };
        let initial = distance(start, &minimizer);
        // The minimizer's own error counts in the lemma's favor.
        let bound = contraction * (initial + accuracy) + accuracy;
        let trivial = if contraction < 1.0 {
            f64::INFINITY
        } else {
            0.0
        };
        self.enter(
            &mut ledger.theory.lemma_1,
            end.cycle,
            distance(end.x, &minimizer),
            bound,
            trivial,
        );
    }

    /// Notes a measurement. A bound of `trivial` or more is vacuous.
    #[inline]
    fn enter(
        &self,
        entry: &mut Option<Bound>,
        cycle: u64,
        measured: f64,
        bound: f64,
        trivial: f64,
    ) {
        let (measured, bound) = (finite(measured), finite(bound));
        let earlier = entry.and_then(|entry| entry.first_failure);
        let first_failure = earlier.or((measured > bound + self.slack).then_some(cycle));
        *entry = Some(Bound {
            cycle,
            measured,
            bound,
            vacuous: bound >= finite(trivial),
            first_failure,
        });
    }
}

/// JSON cannot hold an infinity or a NaN; a bound that overflows becomes the largest float.
#[inline]
fn finite(value: f64) -> f64 {
    if value < f64::MAX { value } else { f64::MAX }
}
