//! The units and the settings of a method that leaves some to `"auto"`. No solution is sought.

use std::sync::{Arc, OnceLock};

use saddlesim_analysis::{TargetPoint, guess_solution, proximal_scales, proximal_scaling};
use saddlesim_methods::{Scales, Settings};
use saddlesim_model::{Problem, ScaledProblem, Scaling};

use super::MethodChoice;

/// What is guessed of one problem. Each part is worked out on first use, and kept for the scenarios
/// that are derived from this one.
#[derive(Default)]
pub(crate) struct Guesses {
    solution: OnceLock<(Vec<f64>, Vec<f64>)>,
    scaling: OnceLock<Scaling>,
    /// For the first units that they were asked for, by the problem's key in those.
    scales: OnceLock<(u64, Scales)>,
}

impl Guesses {
    fn solution(&self, problem: &Problem) -> &(Vec<f64>, Vec<f64>) {
        self.solution.get_or_init(|| guess_solution(problem))
    }

    /// The units that a method chooses for itself where the scenario has no `[scaling]`.
    pub fn scaling(&self, problem: &Problem, choice: &MethodChoice) -> Option<Scaling> {
        let choose = || {
            let (x, mu) = self.solution(problem);
            proximal_scaling(problem, x, mu)
        };
        (choice.has_auto() && choice.target == TargetPoint::Optimum)
            .then(|| self.scaling.get_or_init(choose).clone())
    }

    /// Works out the settings that are `"auto"`.
    pub fn complete(
        &self,
        choice: &mut MethodChoice,
        problem: &Problem,
        scaled: Option<&Arc<ScaledProblem>>,
        key: impl FnOnce() -> u64,
    ) {
        if !choice.has_auto() {
            return;
        }
        let key = key();
        let measure = || {
            let (x, mu) = self.solution(problem);
            scales_near(problem, scaled.map(|scaled| &**scaled), x, mu)
        };
        let scales = match self.scales.get_or_init(|| (key, measure())) {
            &(first, scales) if first == key => scales,
            _ => measure(),
        };
        let (given, declared) = (std::mem::take(&mut choice.values), choice.method.settings());
        choice.values = Settings::complete(given, &declared, &scales, |_, value| value);
    }
}

pub(crate) fn scales_near(
    problem: &Problem,
    scaled: Option<&ScaledProblem>,
    x: &[f64],
    mu: &[f64],
) -> Scales {
    let sizes = match scaled {
        None => proximal_scales(problem, x, mu),
        Some(scaled) => {
            let Scaling { origin, states, .. } = &scaled.scaling;
            let z = Vec::from_iter((0..x.len()).map(|i| (x[i] - origin[i]) / states[i]));
            proximal_scales(&scaled.problem, &z, &scaled.scaled_multipliers(mu))
        }
    };
    Scales::new(sizes, problem.agents().len())
}
