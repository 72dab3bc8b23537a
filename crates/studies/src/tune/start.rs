//! What analysis alone can choose: the units, the regularization, and first step sizes.

use std::collections::BTreeMap;

use saddlesim_analysis::{BALANCED_NU, Stiffness, with_saddle_solver};
use saddlesim_methods::SettingKind;
use saddlesim_runs::Simulation;
use saddlesim_runs::accuracy::{Accuracy, AccuracyMeter};
use saddlesim_runs::error::Result;
use saddlesim_scenario::Scenario;

use super::units::{self, rounded};
use crate::numbers::spell;
use crate::workers::Workers;

/// The share of the accuracy that ν may use up. The rest is for stopping early.
const NU_SHARE: f64 = 0.4;
/// The share for ε. It only adds to the violation, so it gets next to none.
const EPSILON_SHARE: f64 = 0.02;
/// Past this, ν outweighs all curvature, and a larger one gains nothing.
const LARGEST_NU: f64 = 30.0;
const REGULARIZATION_TRIES: usize = 10;

pub(super) struct Start {
    /// In the new units, with the `fixed` settings.
    pub simulation: Simulation,
    /// The settings that the search leaves alone.
    pub fixed: BTreeMap<String, f64>,
    /// Those that it varies, each with its first value.
    pub varied: Vec<(String, f64)>,
}

pub(super) fn overrides(settings: &[(String, f64)]) -> Vec<(String, String)> {
    let key = |(name, value): &(String, f64)| (format!("method.{name}"), spell(*value));
    settings.iter().map(key).collect()
}

/// Starts from a scenario without `[scaling]`.
pub(super) fn prepare(scenario: &Scenario, accuracy: f64, workers: &Workers) -> Result<Start> {
    let unscaled = Simulation::new(scenario)?;
    let meter = AccuracyMeter::of(&unscaled);
    let allowance = accuracy * meter.cost_size();
    let scaled = scenario.with_all(&units::choose(&unscaled, allowance))?;
    // The values in the scenario were for other units, so the defaults are the better guess.
    let declared = scenario.method.method.settings().into_iter();
    let declared = declared.filter(|setting| setting.kind == SettingKind::Positive);
    let mut varied = Vec::from_iter(declared.map(|setting| (setting.name, setting.default)));
    let (Some(units), true) = (&scaled.scaled, scenario.method.seeks_saddle()) else {
        let simulation = Simulation::new(&scaled)?;
        return Ok(Start {
            simulation,
            fixed: BTreeMap::new(),
            varied,
        });
    };

    // ε lowers the cost by about ε‖μ‖².
    let mu = units.scaled_multipliers(&unscaled.analysis.optimum.mu);
    let squares: f64 = mu.iter().map(|mu| mu * mu).sum();
    let epsilon = (EPSILON_SHARE * allowance / (units.scaling.cost * squares)).min(1e-3);
    let fixed = with_saddle_solver(&units.problem, scenario.allow_nonconvex, |saddle| {
        regularize(epsilon, accuracy, |nu, epsilon| {
            workers.check_uninterrupted()?;
            Ok(meter.measure(&Vec::from_iter(units.states(0, &saddle(nu, epsilon)))))
        })
    });
    let (nu, epsilon) =
        fixed.map_err(|refusal| scaled.error_at(&refusal.places, refusal.message))??;
    let fixed = [("nu".into(), nu), ("epsilon".into(), epsilon)];
    let simulation = Simulation::new(&scaled.with_all(&overrides(&fixed))?)?;
    let saddle = &simulation.analysis.saddle;
    let stiffness = Stiffness::at(&simulation.plan.problem, &saddle.x, &saddle.mu, nu);
    varied.push(("alpha".into(), 1.0 / stiffness.primal));
    if !saddle.mu.is_empty() {
        // The lag of one cycle puts the limit near 1/stiffness.
        varied.push(("tau".into(), 0.5 / stiffness.dual.max(1e-3)));
    }
    let fixed = fixed.into();
    Ok(Start {
        simulation,
        fixed,
        varied,
    })
}

/// About the largest ν whose saddle point is well within the accuracy, and its ε.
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
