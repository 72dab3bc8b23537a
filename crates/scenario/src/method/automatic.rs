//! Chooses the units and the `"auto"` settings of a method from a cheap guess of the solution.

use std::sync::OnceLock;

use saddlesim_analysis::{TargetPoint, guess_solution, proximal_scales, proximal_scaling};
use saddlesim_methods::{Scales, Settings};
use saddlesim_model::{Problem, ScaledProblem, Scaling};

use super::MethodChoice;

/// The guessed solution of one problem, and the units that follow from it. Each is computed on
/// first use, and shared with the scenarios that are derived from this one.
#[derive(Default)]
pub(crate) struct Guesses {
    solution: OnceLock<(Vec<f64>, Vec<f64>)>,
    scaling: OnceLock<Scaling>,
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

    /// Resolves the settings that are `"auto"`.
    pub fn complete(
        &self,
        choice: &mut MethodChoice,
        problem: &Problem,
        scaled: Option<&ScaledProblem>,
    ) {
        if !choice.has_auto() {
            return;
        }
        let (x, mu) = self.solution(problem);
        let scales = scales_near(problem, scaled, x, mu);
        let (given, declared) = (std::mem::take(&mut choice.values), choice.method.settings());
        choice.values = Settings::complete(given, &declared, &scales, |_, value| value);
        choice.update_target_nu();
    }
}

/// The scales in the method's units, near an (x, μ) in the user's units.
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
