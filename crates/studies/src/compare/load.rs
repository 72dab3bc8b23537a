//! Reads the scenario of a comparison, whose `[method]` may hold the keys of several algorithms.

use std::path::Path;
use std::sync::Arc;

use saddlesim_methods::{Method, built_in};
use saddlesim_runs::error::Result;
use saddlesim_scenario::Scenario;

use super::settings::{Overrides, has_key, parts, split};
use super::{CompareQuestion, regimes};
use crate::load_base;
use crate::sweep::axes;

/// Reads the scenario of a comparison. `in_file` holds the keys of the file's `[method]`. Those
/// that belong only to other algorithms than the file's are moved to the request, and so are the
/// method settings among the overrides.
pub fn load(
    path: &Path,
    in_file: &[(String, String)],
    overrides: &[(String, String)],
    mut request: CompareQuestion,
) -> Result<(Scenario, CompareQuestion)> {
    let (overrides, settings) = split(overrides);
    request.set.extend(settings);

    let methods = built_in();
    let (choice, in_file) = split(in_file);
    let is_chosen =
        |method: &&Arc<dyn Method>| choice.iter().any(|(_, name)| name == method.name());
    let chosen = methods.iter().find(is_chosen).unwrap_or(&methods[0]);
    let (others, own): (Overrides, Overrides) = in_file.into_iter().partition(|(key, _)| {
        let has_it = |method: &Arc<dyn Method>| has_key(&**method, parts(key)[1]);
        !has_it(chosen) && methods.iter().any(has_it)
    });
    let mut overrides = overrides;
    if !others.is_empty() {
        // Remove `[method]`, and then set again the keys that its own algorithm has.
        let removal = vec![("method".into(), String::new())];
        overrides = [removal, choice, own, overrides].concat();
    }
    request.from_file = others;

    let first = regimes::expand(&request.regimes, &axes(&request.vary)?)?.swap_remove(0);
    Ok((load_base(path, &overrides, first.set)?, request))
}
