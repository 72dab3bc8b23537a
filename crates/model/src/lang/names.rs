//! The rules for names, and helpers that quote a name or suggest a similar one in error messages.

use super::error::{LangError, Result, Span};

const MAX_QUOTED_CHARS: usize = 60;

pub(super) fn starts_name(c: char) -> bool {
    c == '_' || unicode_ident::is_xid_start(c)
}

/// Whether the character may appear in a name after the first position.
#[inline]
pub fn continues_name(c: char) -> bool {
    // Unicode allows the middle dot in identifiers, but in a pasted formula it means
    // multiplication.
    c != '·' && (unicode_ident::is_xid_continue(c) || ('₀'..='₉').contains(&c))
}

/// Refuses a name that is not a valid identifier of the language.
pub fn check_name(name: &str) -> Result<()> {
    let fits = |start, c| match start {
        0 => starts_name(c),
        _ => continues_name(c),
    };
    let span = match name.char_indices().find(|&(start, c)| !fits(start, c)) {
        Some((start, c)) => Span {
            start,
            end: start + c.len_utf8(),
        },
        None if name.is_empty() => Span::default(),
        None => return Ok(()),
    };
    let message = format!("{} cannot be a name in an expression", quoted(name));
    Err(LangError::new(span, message)
        .with_help("a name is a letter of any script or `_`, then letters, digits and `_`"))
}

/// A user's text in backticks, cut short if it is long, with control characters escaped.
pub fn quoted(text: &str) -> String {
    let mut result = String::from('`');
    for (index, c) in text.chars().enumerate() {
        if index == MAX_QUOTED_CHARS {
            result.push('…');
            break;
        } else if c.is_control() {
            result.extend(c.escape_default());
        } else {
            result.push(c);
        }
    }
    result + "`"
}

/// Returns "did you mean `…`?" for the known word with the least edit distance from `word`, if that
/// distance is small.
pub fn did_you_mean<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let length = word.chars().count();
    if length > MAX_QUOTED_CHARS {
        return None;
    }
    let (lowered, reach) = (word.to_lowercase(), (length + 1).div_euclid(3).max(1));
    let (distance, _, nearest) = known
        .into_iter()
        .filter(|other| other.chars().count().abs_diff(length) <= reach)
        .map(|other| {
            let distance = strsim::osa_distance(&lowered, &other.to_lowercase());
            (distance, strsim::osa_distance(word, other), other)
        })
        .min()?;
    (distance <= reach).then(|| format!("did you mean {}?", quoted(nearest)))
}
