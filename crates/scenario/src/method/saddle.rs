//! The keys `nu`, `epsilon`, `alpha` and `tau`, which every method has that seeks the saddle point.

use saddlesim_model::lang::{self, Params, Scope, quoted};
use saddlesim_theory::{SaddleSettings, StepRule};

use crate::document::Item;
use crate::document::error::Mistake;
use crate::document::values::Bounds::Positive;

pub(super) const KEYS: [&str; 4] = ["nu", "epsilon", "alpha", "tau"];
/// The default of ν and of ε.
pub(super) const DEFAULT_REGULARIZATION: f64 = 0.1;

pub(super) fn read(
    method: &Item,
    params: &Params,
    scope: &mut Scope,
) -> Result<SaddleSettings, Mistake> {
    let nu = method.bounded("nu", Positive, scope)?;
    let epsilon = method.bounded("epsilon", Positive, scope)?;
    Ok(SaddleSettings {
        nu: nu.unwrap_or(DEFAULT_REGULARIZATION),
        epsilon: epsilon.unwrap_or(DEFAULT_REGULARIZATION),
        alpha: step_rule(method, "alpha", params, scope)?,
        tau: step_rule(method, "tau", params, scope)?,
    })
}

fn step_rule(
    method: &Item,
    key: &str,
    params: &Params,
    scope: &mut Scope,
) -> Result<StepRule, Mistake> {
    let item = method.at(key);
    match item.as_text() {
        Some("auto") => Ok(StepRule::Auto),
        Some("paper") => Ok(StepRule::Paper),
        Some("safe") if params.get("safe").is_none() => match key {
            "tau" => Ok(StepRule::Safe),
            _ => Err(item
                .mistake("only tau can be \"safe\"")
                .with_help("\"auto\" is a safe alpha")),
        },
        Some(word) if lang::check_name(word).is_ok() && params.get(word).is_none() => {
            let mistake = item.mistake(format!("unknown step size {}", quoted(word)));
            Err(mistake.with_help("write \"auto\", \"paper\" or a number, or \"safe\" for tau"))
        }
        _ => {
            let size = method.bounded(key, Positive, scope)?;
            Ok(size.map_or(StepRule::Auto, StepRule::Fixed))
        }
    }
}
