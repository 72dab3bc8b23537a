//! Errors in a scenario, and how they are shown with their place in the file.

use std::fmt;
use std::sync::Arc;

use saddlesim_model::lang::{LangError, Span, did_you_mean, quoted};

use super::snippet;
use super::source::Source;
use super::{Entry, Item, Origin, Value};

const MAX_PLACES_SHOWN: usize = 5;

/// A mistake in a scenario or an override.
///
/// Its `Display` is the whole diagnostic in plain text: the cause, `file:line:column`, the line
/// itself, and what to write instead.
#[derive(Clone, PartialEq, Eq, thiserror::Error)]
#[error("{diagnostic}")]
pub struct ScenarioError {
    diagnostic: String,
}

impl ScenarioError {
    pub(crate) fn plain(diagnostic: String) -> Self {
        Self { diagnostic }
    }
}

// `unwrap` and a `main` that returns an error print this, so it must be readable too.
impl fmt::Debug for ScenarioError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.diagnostic)
    }
}

/// An error with its places, before [`Mistake::render`] adds the excerpts from the file.
#[derive(Debug)]
pub(crate) struct Mistake {
    message: String,
    help: Option<String>,
    marks: Vec<Mark>,
}

/// One place that an error points at.
#[derive(Debug)]
struct Mark {
    origin: Origin,
    /// The string value at that place, and the span within it that is at fault.
    within: Option<(Arc<str>, Span)>,
}

impl Mistake {
    pub fn new(origin: &Origin, message: impl Into<String>) -> Self {
        Self::unplaced(message).also_at(origin)
    }

    pub fn unplaced(message: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            help: None,
            marks: Vec::new(),
        }
    }

    /// An error in the expression that `item` holds.
    pub fn inside(item: &Item, error: LangError) -> Self {
        let within = match &item.value {
            Value::Text(text) => Some((Arc::clone(text), error.span)),
            _ => None,
        };
        let origin = item.origin.clone();
        Self {
            message: error.message,
            help: error.help,
            marks: vec![Mark { origin, within }],
        }
    }

    /// An error in the name that is an entry's key.
    pub fn in_key(entry: &Entry, error: LangError) -> Self {
        let mistake = Self::new(&entry.key_origin, error.message);
        Self {
            help: error.help,
            ..mistake
        }
    }

    /// Names the agent that the mistake is about, unless its message does.
    pub fn about(mut self, agent: &str) -> Self {
        let name = format!("`{agent}`");
        if !self.message.contains(&name) {
            self.message = format!("in {name}: {}", self.message);
        }
        self
    }

    pub fn also_at(mut self, origin: &Origin) -> Self {
        if *origin != Origin::Nowhere {
            let (origin, within) = (origin.clone(), None);
            self.marks.push(Mark { origin, within });
        }
        self
    }

    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    pub fn render(mut self, source: &Source) -> ScenarioError {
        self.marks.dedup_by(|a, b| a.origin == b.origin);
        let mut lines = vec![self.message];
        let shown = self.marks.iter().take(MAX_PLACES_SHOWN);
        lines.extend(shown.map(|mark| mark.render(source)));
        match self.marks.len() {
            0 => lines.push(format!(" --> {}", source.name)),
            1..=MAX_PLACES_SHOWN => {}
            count => lines.push(format!("and {} more places", count - MAX_PLACES_SHOWN)),
        }
        lines.extend(self.help.map(|help| format!("help: {help}")));
        ScenarioError::plain(lines.join("\n"))
    }
}

impl Mark {
    fn render(&self, source: &Source) -> String {
        match (&self.origin, &self.within) {
            (&Origin::File { start, end }, within) => {
                let mut range = start as usize..end as usize;
                if let Some((_, span)) = within {
                    let literal = &source.text[range.clone()];
                    let place = |offset| range.start + snippet::offset_in_literal(literal, offset);
                    range = place(span.start)..place(span.end);
                }
                snippet::point_at(&source.name, &source.text, range)
            }
            (Origin::Override(setting), None) => format!(" --> --set {}", snippet::clip(setting)),
            (Origin::Override(setting), Some((text, span))) => {
                let excerpt = snippet::underline(text, span.start..span.end, "");
                format!(" --> --set {}\n{excerpt}", snippet::clip(setting))
            }
            (Origin::Nowhere, _) => format!(" --> {}", source.name),
        }
    }
}

pub(crate) fn unknown_agent<'a>(
    name: &str,
    known: impl Iterator<Item = &'a str>,
    origin: &Origin,
) -> Mistake {
    let help = did_you_mean(name, known)
        .unwrap_or_else(|| "use a `name` from the [[agents]] tables".to_owned());
    Mistake::new(origin, format!("there is no agent named {}", quoted(name))).with_help(help)
}
