//! Reads the scenario of a comparison, whose `[method]` may hold the keys of several algorithms.

use std::path::Path;
use std::sync::Arc;

use saddlesim_methods::{Method, built_in};
use saddlesim_runs::error::Result;
use saddlesim_scenario::Scenario;

use super::settings::{Overrides, has_key, parts, split};
use super::{CompareQuestion, regimes};
use crate::load_base;

/// Reads the scenario of a comparison. The settings among the overrides go to the question, as do
/// those of `in_file`, the keys of the file's `[method]`, that are not its own algorithm's.
pub fn load(
    path: &Path,
    in_file: &[(String, String)],
    overrides: &[(String, String)],
    mut question: CompareQuestion,
) -> Result<(Scenario, CompareQuestion)> {
    let (overrides, settings) = split(overrides);
    question.set.extend(settings);

    let methods = built_in();
    let (choice, in_file) = split(in_file);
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
