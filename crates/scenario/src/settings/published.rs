//! Reads `[published]`: the figures that a publication reports for the scenario's experiment.

use saddlesim_model::lang::Scope;

use crate::document::Item;
use crate::document::error::Mistake;
use crate::document::keys::{self, PUBLISHED_COUNTS, PUBLISHED_ERRORS};
use crate::document::values::Bounds::NonNegative;
use crate::document::values::MAX_TICK;

const DEFAULT_TOLERANCE: f64 = 0.05;

/// The table `[published]`.
#[derive(Clone, Debug, PartialEq)]
pub struct Publication {
    /// Where the figures were published.
    pub source: String,
    /// The [`experiment_hash`](crate::Scenario::experiment_hash) of the published experiment.
    pub experiment: Option<String>,
    /// The fraction of a published figure by which a run may miss it.
    pub tolerance: f64,
    /// Each figure's name, which is a field of a run's outcome, and its published value.
    pub figures: Vec<(&'static str, f64)>,
}

impl Publication {
    /// Whether the figure of this name is an error, so that a smaller value is a better one.
    pub fn is_error(name: &str) -> bool {
        PUBLISHED_ERRORS.contains(&name)
    }
}

pub(crate) fn read(table: &Item, scope: &mut Scope) -> Result<Publication, Mistake> {
    table.check_keys(&keys::PUBLISHED)?;
    let source = source(table.require("source", &keys::PUBLISHED)?)?;
    let mut figures = Vec::new();
    for &name in PUBLISHED_COUNTS {
        let count = table.optional(name, |item| item.whole(0, MAX_TICK, scope))?;
        figures.extend(count.map(|count| (name, count as f64)));
    }
    let counts = figures.len();
    let objective = table.optional("objective", |item| item.number(scope))?;
    figures.extend(objective.map(|objective| ("objective", objective)));
    for &name in PUBLISHED_ERRORS {
        let error = table.bounded(name, NonNegative, scope)?;
        figures.extend(error.map(|error| (name, error)));
    }
    // Counts alone would let a run with a poor answer pass as reproduced.
    if figures.len() == counts {
        let help = format!("give one of objective, {}", PUBLISHED_ERRORS.join(", "));
        let mistake = table.mistake("[published] has no figure that measures the answer");
        return Err(mistake.with_help(help));
    }
    let tolerance = table.optional("tolerance", |item| match item.number(scope)? {
        fraction if (0.0..1.0).contains(&fraction) => Ok(fraction),
        _ => Err(item.mistake("`tolerance` must be at least 0 and below 1, such as 0.05 for 5%")),
    })?;
    Ok(Publication {
        source,
        experiment: table.optional("experiment", hash)?,
        tolerance: tolerance.unwrap_or(DEFAULT_TOLERANCE),
        figures,
    })
}

fn source(item: &Item) -> Result<String, Mistake> {
    let text = item.text()?;
    if text.trim().is_empty() || text.contains(char::is_control) {
        return Err(item.mistake("`source` must be one line of text that names the publication"));
    }
    Ok(text.into())
}

fn hash(item: &Item) -> Result<String, Mistake> {
    let text = item.text()?;
    if text.len() != 16 || !text.chars().all(|digit| digit.is_ascii_hexdigit()) {
        let mistake = item.mistake("`experiment` must be a hash of 16 hexadecimal digits");
        return Err(mistake.with_help("run the scenario without this key, and it prints the hash"));
    }
    Ok(text.to_ascii_lowercase())
}
