//! Which algorithm gets which key of `[method]`.

use std::path::Path;
use std::sync::Arc;

use saddlesim_methods::{Method, built_in};
use saddlesim_model::lang::{did_you_mean, quoted};
use saddlesim_runs::Error;
use saddlesim_runs::error::Result;
use saddlesim_scenario::{Scenario, keys_of_method};

use super::{CompareQuestion, regimes};
use crate::load_base;
use crate::sweep::method_keys;

pub(super) type Overrides = Vec<(String, String)>;

pub(super) fn parts(key: &str) -> Vec<&str> {
    key.split('.').map(str::trim).collect()
}

/// The overrides of the scenario itself, and the algorithms' settings.
pub(super) fn split(overrides: &[(String, String)]) -> (Overrides, Overrides) {
    let is_setting =
        |key: &str| matches!(parts(key)[..], ["method", key, ..] if key != "algorithm");
    overrides
        .iter()
        .cloned()
        .partition(|(key, _)| !is_setting(key))
}

fn has_key(method: &dyn Method, key: &str) -> bool {
    keys_of_method(method).iter().any(|own| own == key)
}

/// One algorithm's settings, as overrides. Those that name it come last, and so prevail.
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

/// Refuses a setting that is for none of these, whether or not they are compared.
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

/// Reads the scenario of a comparison. The settings among the overrides go to the question, as do
/// those in the file that are not its own algorithm's.
pub fn load(
    path: &Path,
    overrides: &[(String, String)],
    mut question: CompareQuestion,
) -> Result<(Scenario, CompareQuestion)> {
    let (overrides, settings) = split(overrides);
    question.set.extend(settings);

    let (methods, in_file) = (built_in(), method_keys(path).unwrap_or_default());
    let (choice, in_file) = split(&in_file);
    let is_chosen =
        |method: &&Arc<dyn Method>| choice.iter().any(|(_, name)| name == method.name());
    let chosen = methods.iter().find(is_chosen).unwrap_or(&methods[0]);
    let (others, own): (Overrides, Overrides) = in_file.into_iter().partition(|(key, _)| {
        let has_it = |method: &Arc<dyn Method>| has_key(&**method, parts(key)[1]);
        !has_it(chosen) && methods.iter().any(has_it)
    });
    let overrides = match others.is_empty() {
        true => overrides,
        // The table is made anew without them.
        false => [
            vec![("method".into(), String::new())],
            choice,
            own,
            overrides,
        ]
        .concat(),
    };
    question.from_file = others;

    let first = regimes::expand(&question.regimes, &regimes::axes(&question)?)?.swap_remove(0);
    Ok((load_base(path, &overrides, first.set)?, question))
}
