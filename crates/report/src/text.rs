//! Formats numbers and units, and makes untrusted text safe for HTML and SVG.

pub(crate) use saddlesim_formats::numerals::{
    counted, grouped, number, percent, power_of_ten, subscript,
};

/// The most characters of a unit that are shown.
const LONGEST_UNIT: usize = 20;

/// A value with this many significant digits and its unit, which may be empty: `3.5 m`.
pub(crate) fn quantity(value: f64, digits: usize, unit: &str) -> String {
    let text = format!(
        "{} {}",
        number(value, digits),
        truncated(unit, LONGEST_UNIT)
    );
    text.trim_end().into()
}

/// An axis label such as `cost ($/h)`, or just `cost` if the unit is empty.
pub(crate) fn with_unit(quantity: &str, unit: &str) -> String {
    if unit.is_empty() {
        quantity.into()
    } else {
        format!("{quantity} ({})", truncated(unit, LONGEST_UNIT))
    }
}

/// Shortens text to `limit` characters with an ellipsis. It also replaces the characters that XML
/// forbids, and those that change the direction of the text around them.
pub(crate) fn truncated(text: &str, limit: usize) -> String {
    let visible = |character| match character {
        '\n' | '\r' | '\t' => ' ',
        '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}' => '\u{fffd}',
        _ if char::is_control(character) => '\u{fffd}',
        _ => character,
    };
    let characters = text.chars().map(visible);
    if text.chars().nth(limit).is_some() {
        characters.take(limit - 1).chain(['…']).collect()
    } else {
        characters.collect()
    }
}

/// The most characters of one text on a page.
pub(crate) const LONGEST_TEXT: usize = 4200;

/// Escapes text for an element or a quoted attribute, and shortens it to [`LONGEST_TEXT`].
pub(crate) fn escaped(text: &str) -> String {
    truncated(text, LONGEST_TEXT)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_cannot_leave_its_element() {
        assert_eq!(escaped("</a \"&\0>"), "&lt;/a &quot;&amp;\u{fffd}&gt;");
        assert_eq!(truncated("робот\u{202e}один", 8), "робот\u{fffd}о…");
    }
}
