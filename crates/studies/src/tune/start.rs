//! Chooses the starting point of the search by analysis: the units, the regularization weights ν
//! and ε, and the initial step sizes.

use std::collections::BTreeMap;

use saddlesim_analysis::{BALANCED_NU, Stiffness, with_saddle_solver};
use saddlesim_methods::{Scales, Setting, SettingKind, Settings};
use saddlesim_runs::SolvedSimulation;
use saddlesim_runs::accuracy::{Accuracy, AccuracyMeter};
use saddlesim_runs::error::Result;
use saddlesim_scenario::{Scenario, error_at, scales_near};

use super::units::{self, rounded};
use crate::numbers::exact_text;
use crate::options::StudyOptions;

/// The fraction of the accuracy that the bias from ν may use. The rest is left for the error of
/// stopping early.
const NU_SHARE: f64 = 0.4;
/// The fraction of the accuracy for ε. It is small, because ε only adds to the violation.
const EPSILON_SHARE: f64 = 0.02;
/// Past this, ν outweighs all curvature, and a larger one gains nothing.
const LARGEST_NU: f64 = 30.0;
const REGULARIZATION_TRIES: usize = 10;

pub(super) struct Start {
    /// In the new units, with the `fixed` settings.
    pub simulation: SolvedSimulation,
    /// The settings that the search leaves alone.
    pub fixed: BTreeMap<String, f64>,
    /// The settings that the search varies.
    pub varied: Vec<Setting>,
    /// The problem's scales at the optimum, which the `"auto"` rules of the settings use.
    scales: Scales,
}

impl Start {
    /// Multiplies each varied setting's rule or default by its factor. A rule sees the multiplied
    /// values of the settings before it, so a dependent setting moves with them.
    pub fn settings(&self, factors: &[f64]) -> Vec<(String, f64)> {
        let index = |name: &str| self.varied.iter().position(|setting| setting.name == name);
        let mut others = self.simulation.scenario.method.values.clone();
        others.retain(|name, _| index(name).is_none());
        let values = Settings::complete(others, &self.varied, &self.scales, |name, value| {
            rounded(value * index(name).map_or(1.0, |index| factors[index]))
        });
        let value = |setting: &Setting| (setting.name.clone(), values[&setting.name]);
        self.varied.iter().map(value).collect()
    }
}

pub(super) fn overrides(settings: &[(String, f64)]) -> Vec<(String, String)> {
    let key = |(name, value): &(String, f64)| (format!("method.{name}"), exact_text(*value));
    settings.iter().map(key).collect()
}

/// The scenario must have no `[scaling]`.
pub(super) fn prepare(scenario: &Scenario, accuracy: f64, options: &StudyOptions) -> Result<Start> {
    let before = SolvedSimulation::new(scenario)?;
    let (meter, optimum) = (AccuracyMeter::of(&before), &before.solutions().optimum);
    let allowance = accuracy * meter.cost_size();
    let scaled = scenario.with_all(&units::choose(&before, allowance))?;
    let method = &scenario.method;
    let fixed = match (&scaled.scaled, method.target.nu()) {
        (Some(units), Some(_)) => {
            // ε lowers the cost by about ε‖μ‖².
            let mu = units.scaled_multipliers(&optimum.mu);
            let squares: f64 = mu.iter().map(|mu| mu * mu).sum();
            let epsilon = (EPSILON_SHARE * allowance / (units.scaling.cost * squares)).min(1e-3);
            let found = with_saddle_solver(&units.problem, scenario.allow_nonconvex, |saddle| {
                regularize(epsilon, accuracy, |nu, epsilon| {
                    options.check_uninterrupted()?;
                    Ok(meter.measure(&Vec::from_iter(units.states(0, &saddle(nu, epsilon)))))
                })
            });
            let (nu, epsilon) =
                found.map_err(|refusal| error_at(&scaled, &refusal.places, refusal.message))??;
            let epsilon = method.saddle_settings.map(|_| ("epsilon".into(), epsilon));
            Vec::from_iter([("nu".into(), nu)].into_iter().chain(epsilon))
        }
        _ => Vec::new(),
    };
    let simulation = SolvedSimulation::new(&scaled.with_all(&overrides(&fixed))?)?;
    let (values, mut fixed) = (fixed, BTreeMap::new());
    fixed.extend(values);
    // The values in the scenario were for other units, so the rules and defaults are the better guess.
    let mut varied = method.method.settings();
    varied.retain(|setting| {
        setting.kind == SettingKind::Positive && !fixed.contains_key(&setting.name)
    });
    if let (Some(steps), Some(references)) = (simulation.steps, &simulation.analysis.references) {
        let saddle = references.target();
        let stiffness = Stiffness::at(&simulation.plan.problem, saddle.x, saddle.mu, steps.nu);
        let mut add = |name, first| varied.push(Setting::new(name, SettingKind::Positive, first));
        add("alpha", 1.0 / stiffness.primal);
        if !saddle.mu.is_empty() {
            // With a lag of one cycle, the stability limit is near 1/stiffness.
            add("tau", 0.5 / stiffness.dual.max(1e-3));
        }
    }
    Ok(Start {
        scales: scales_near(&scaled, &optimum.x, &optimum.mu),
        simulation,
        fixed,
        varied,
    })
}

/// Finds roughly the largest ν whose saddle point is well within the accuracy, and an ε to match.
fn regularize(
    mut epsilon: f64,
    accuracy: f64,
    cost_of: impl Fn(f64, f64) -> Result<Accuracy>,
) -> Result<(f64, f64)> {
    let (mut nu, mut best, mut too_large) = (BALANCED_NU, None, f64::INFINITY);
    for _ in 0..REGULARIZATION_TRIES {
        (nu, epsilon) = (rounded(nu), rounded(epsilon));
        let cost = cost_of(nu, epsilon)?;
        let (gap, violation) = (
            cost.objective_gap.abs() / accuracy,
            cost.relative_violation / accuracy,
        );
        if gap > 1.25 * NU_SHARE {
            too_large = nu;
        } else if violation <= 10.0 * EPSILON_SHARE {
            best = Some((nu, epsilon));
        }
        if violation > 3.0 * EPSILON_SHARE {
            epsilon *= (EPSILON_SHARE / violation).max(1e-4);
        }
        // The gap grows like a power of ν between 1 and 2.
        nu = (nu * libm::pow(NU_SHARE / gap, 0.6).clamp(0.01, 10.0)).min(LARGEST_NU);
        if let Some((fitting, _)) = best {
            if too_large.is_finite() && !(1.1 * fitting..0.9 * too_large).contains(&nu) {
                nu = (fitting * too_large).sqrt();
            }
            if nu < 1.2 * fitting {
                break;
            }
        }
    }
    Ok(best.unwrap_or((rounded(nu), rounded(epsilon))))
}
