//! Routes the overrides `method.KEY` and `method.ALGORITHM.KEY` to the algorithms that they are
//! for.

use std::sync::Arc;

use saddlesim_methods::Method;
use saddlesim_model::lang::{did_you_mean, quoted};
use saddlesim_runs::Error;
use saddlesim_runs::error::Result;
use saddlesim_scenario::keys_of_method;

pub(super) type Overrides = Vec<(String, String)>;

pub(super) fn parts(key: &str) -> Vec<&str> {
    key.split('.').map(str::trim).collect()
}

/// Splits overrides into those of the scenario itself and those of the algorithms' settings.
pub(super) fn split(overrides: &[(String, String)]) -> (Overrides, Overrides) {
    let is_setting =
        |key: &str| matches!(parts(key)[..], ["method", key, ..] if key != "algorithm");
    overrides
        .iter()
        .cloned()
        .partition(|(key, _)| !is_setting(key))
}

pub(super) fn has_key(method: &dyn Method, key: &str) -> bool {
    keys_of_method(method).iter().any(|own| own == key)
}

/// The overrides that apply to one algorithm. Those that name it come last, so they take
/// precedence.
pub(super) fn of(method: &dyn Method, settings: &[(String, String)]) -> Overrides {
    let (mut shared, mut own) = (Vec::new(), Vec::new());
    for (key, value) in settings {
        match parts(key)[1..] {
            [name, ref rest @ ..] if name == method.name() && !rest.is_empty() => {
                own.push((format!("method.{}", rest.join(".")), value.clone()));
            }
            [name, ..] if has_key(method, name) => shared.push((key.clone(), value.clone())),
            _ => {}
        }
    }
    [shared, own].concat()
}

/// Refuses a setting that no known algorithm has. The algorithm need not be among the compared
/// ones.
pub(super) fn check(settings: &[(String, String)], known: &[Arc<dyn Method>]) -> Result<()> {
    for setting in settings {
        let (key, path) = (&setting.0, parts(&setting.0));
        if path[2..] == ["algorithm"] {
            return Err(Error::input(format!("{} cannot be set", quoted(key))));
        }
        let gets_it =
            |method: &Arc<dyn Method>| !of(&**method, std::slice::from_ref(setting)).is_empty();
        if known.iter().any(gets_it) {
            continue;
        }
        let names = Vec::from_iter(known.iter().flat_map(|method| match path.len() {
            2 => keys_of_method(&**method),
            _ => vec![method.name().into()],
        }));
        let help = did_you_mean(path[1], names.iter().map(String::as_str)).unwrap_or_else(|| {
            "write method.KEY for each algorithm that has it, or method.ALGORITHM.KEY".into()
        });
        return Err(Error::input(format!(
            "no algorithm has the key {}\nhelp: {help}",
            quoted(key)
        )));
    }
    Ok(())
}
