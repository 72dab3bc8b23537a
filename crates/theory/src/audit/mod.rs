//! Compares a run with the paper's bounds at the end of each cycle. docs/internals/method.md states
//! the bounds, with their corrections.

mod bounds;
mod minimizer;

use saddlesim_analysis::{Saddle, distance};
use saddlesim_model::TapeScratch;
use serde::{Deserialize, Serialize};

pub use self::bounds::{Bound, Theory};
use self::minimizer::minimize;
use crate::PaperTheory;

/// The budget for checking Lemma 1 in a run: the number of gradients times the size of the problem.
const LEMMA_WORK: u64 = 20_000_000;
/// The most gradients for a small problem, and the fewest that are worth starting with.
const LEMMA_GRADIENTS: (u64, u64) = (50_000, 2_000);

/// The part of an audit that a checkpoint holds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct AuditState {
    /// The bounds at the last cycle.
    pub theory: Theory,
    /// Theorem 1's bound on ‖μ − μ̂‖².
    squared_dual_bound: f64,
    /// `q_p^(d/2)` for the last cycle; 1 before the first.
    contraction: f64,
    dual_error: f64,
    lemma_budget: u64,
}

impl AuditState {
    /// The state of a run that starts with these multipliers.
    pub fn new(audit: &Audit, dual_start: &[f64]) -> Self {
        let problem = &audit.paper.problem;
        let dual_error = distance(dual_start, &audit.saddle.mu);
        let pieces = problem
            .functions()
            .map(|(_, f)| 1 + f.affine.terms.len() + f.products.len() + f.terms.len());
        let gradients = (LEMMA_WORK / (problem.dimension() + pieces.sum::<usize>()) as u64)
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

/// One cycle of a run, in the method's units.
pub struct AuditedCycle<'a> {
    /// Its number, from 0.
    pub cycle: u64,
    /// Its length, p + q + r.
    pub ticks: u64,
    /// The states at its beginning.
    pub start: &'a [f64],
    /// The multipliers that the agents held during it.
    pub held: &'a [f64],
    /// The states at its end.
    pub x: &'a [f64],
    /// The multipliers that arrived at its end.
    pub mu: &'a [f64],
}

/// The numbers in the bounds that stay the same through a run.
pub struct Audit<'a> {
    paper: &'a PaperTheory,
    saddle: &'a Saddle,
    m_g: f64,
    scratch: TapeScratch,
    half_log_q_p: f64,
    q_d: f64,
    /// The largest distance from μ̂ to a point of the dual set.
    dual_reach: f64,
    /// ε‖μ̂‖∞, the violation at x̂.
    violation_floor: f64,
    /// The allowance for rounding and for the error of the reference solution.
    slack: f64,
}

impl<'a> Audit<'a> {
    /// `None` if the saddle point was not sought, since every bound is on a distance from it.
    pub fn new(paper: &'a PaperTheory) -> Option<Self> {
        let (steps, analysis, saddle) = (&paper.steps, &paper.analysis, paper.saddle()?);
        let (alpha, tau, epsilon) = (steps.alpha, steps.tau, steps.epsilon);
        let q_p = 1.0 - alpha * steps.nu * (2.0 - alpha * analysis.constants.c_f);
        let largest = |values: &[f64]| {
            values
                .iter()
                .fold(0.0, |peak: f64, value| peak.max(value.abs()))
        };
        Some(Self {
            paper,
            saddle,
            m_g: analysis.constants.m_g?,
            scratch: TapeScratch::default(),
            half_log_q_p: 0.5 * libm::log(q_p.max(0.0)),
            q_d: (1.0 - tau * epsilon) * (1.0 - tau * epsilon) + tau * tau,
            dual_reach: saddle
                .mu
                .iter()
                .copied()
                .fold(steps.dual_radius, libm::hypot),
            violation_floor: epsilon * largest(&saddle.mu),
            slack: 1e-8 * (1.0 + largest(&saddle.x) + largest(&saddle.mu))
                + saddle.residual / steps.nu.min(epsilon),
        })
    }

    /// Compares a cycle with each bound, and records the results in `state`.
    #[inline]
    pub fn cycle(&mut self, state: &mut AuditState, end: &AuditedCycle) {
        let (steps, constants) = (&self.paper.steps, &self.paper.analysis.constants);
        let (m_g, m_x, tau) = (self.m_g, constants.m_x, steps.tau);
        let contraction = finite(libm::exp(self.half_log_q_p * end.ticks as f64));
        let record = |entry: &mut Option<Bound>, measured, bound, vacuous_from| {
            self.record(entry, end.cycle, measured, bound, vacuous_from);
        };

        // An infinite diameter makes the bounds NaN or infinite, and so vacuous.
        let primal_bound = finite(contraction * m_x + m_g / steps.nu * state.dual_error);
        record(
            &mut state.theory.theorem_2_distance,
            distance(end.x, &self.saddle.x),
            primal_bound,
            m_x,
        );

        if !end.mu.is_empty() {
            let lagged = state.contraction;
            let noise = m_g * m_g * m_x * m_x * lagged * (self.q_d * lagged + 2.0 * tau * tau);
            state.squared_dual_bound = finite(self.q_d * state.squared_dual_bound + noise);
            state.dual_error = finite(distance(end.mu, &self.saddle.mu));
            record(
                &mut state.theory.theorem_1,
                state.dual_error,
                state.squared_dual_bound.sqrt(),
                self.dual_reach,
            );
            self.check_violation(&mut state.theory, end, primal_bound);
        }
        state.contraction = contraction;

        if state.lemma_budget > 0 && (end.cycle == 0 || end.cycle.is_power_of_two()) {
            self.check_lemma(state, end);
        }
    }

    /// The bounds at the end of a run whose last cycle ended at the states `x`.
    pub fn conclude(&mut self, state: &AuditState, x: &[f64]) -> Theory {
        let mut theory = state.theory.clone();
        if let Some(entry) = &mut theory.theorem_2_violation {
            entry.measured = self.paper.problem.max_violation(x, &mut self.scratch);
        }
        theory
    }

    /// Each constraint may be violated by `M_g · primal_bound + ε|μ̂ⱼ|`. While `primal_bound` is
    /// vacuous that cannot fail, so the constraints are not evaluated. [`Audit::conclude`] measures
    /// them once, at the end.
    #[inline]
    fn check_violation(&mut self, theory: &mut Theory, end: &AuditedCycle, primal_bound: f64) {
        let (constants, epsilon) = (&self.paper.analysis.constants, self.paper.steps.epsilon);
        let (m_g, m_x) = (self.m_g, constants.m_x);
        let mut excess = 0.0_f64;
        if primal_bound < finite(m_x) {
            for (g, mu) in self.paper.problem.constraints().iter().zip(&self.saddle.mu) {
                let violation = g
                    .relation
                    .violation(g.function.value(end.x, &mut self.scratch));
                excess = excess.max(violation - epsilon * mu.abs());
            }
        }
        let floor = self.violation_floor;
        let entry = &mut theory.theorem_2_violation;
        self.record(
            entry,
            end.cycle,
            excess + floor,
            m_g * if m_x.is_finite() { primal_bound } else { m_x } + floor,
            m_g * m_x + floor,
        );
    }

    /// Checks Lemma 1. That needs a minimization, so it is done only at cycles 0, 1, 2, 4, 8, … and
    /// within a budget.
    #[cold]
    fn check_lemma(&self, state: &mut AuditState, end: &AuditedCycle) {
        let (contraction, start) = (state.contraction, end.start);
        let accuracy = (1e-2 * contraction.min(1.0) * distance(start, end.x)).max(self.slack);
        let budget = &mut state.lemma_budget;
        let Some(minimizer) = minimize(self.paper, end.x, end.held, accuracy, budget) else {
            return;
        };
        let initial = distance(start, &minimizer);
        // The minimizer's own error counts in the lemma's favor.
        let bound = contraction * (initial + accuracy) + accuracy;
        let vacuous_from = if contraction < 1.0 {
            f64::INFINITY
        } else {
            0.0
        };
        self.record(
            &mut state.theory.lemma_1,
            end.cycle,
            distance(end.x, &minimizer),
            bound,
            vacuous_from,
        );
    }

    /// Records a measurement and its bound. A bound of `vacuous_from` or more is vacuous.
    #[inline]
    fn record(
        &self,
        entry: &mut Option<Bound>,
        cycle: u64,
        measured: f64,
        bound: f64,
        vacuous_from: f64,
    ) {
        let (measured, bound) = (finite(measured), finite(bound));
        let earlier = entry.and_then(|entry| entry.first_failure);
        let first_failure = earlier.or((measured > bound + self.slack).then_some(cycle));
        *entry = Some(Bound {
            cycle,
            measured,
            bound,
            vacuous: bound >= finite(vacuous_from),
            first_failure,
        });
    }
}

/// JSON cannot hold an infinity or a NaN; a bound that overflows becomes the largest float.
#[inline]
fn finite(value: f64) -> f64 {
    if value < f64::MAX { value } else { f64::MAX }
}
