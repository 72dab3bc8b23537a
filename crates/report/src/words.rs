//! Numbers as they are set in print, and text made safe for markup.

pub use saddlesim_formats::numerals::{counted, grouped, number, percent};
pub(crate) use saddlesim_formats::numerals::{power_of_ten, subscript};

/// `cost ($/h)`, or `cost` if there is no unit.
pub(crate) fn with_unit(quantity: &str, unit: &str) -> String {
    if unit.is_empty() {
        quantity.into()
    } else {
        format!("{quantity} ({})", clipped(unit, 20))
    }
}

/// At most this many characters, none of which XML forbids or reorders the text around it.
pub(crate) fn clipped(text: &str, limit: usize) -> String {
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

/// Text for an element or a quoted attribute, of bounded length.
pub(crate) fn escaped(text: &str) -> String {
    clipped(text, LONGEST_TEXT)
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
        assert_eq!(clipped("робот\u{202e}один", 8), "робот\u{fffd}о…");
    }
}
