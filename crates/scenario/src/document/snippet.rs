//! Finds a place in a text, and formats an excerpt that points at it.

use std::ops::Range;

use unicode_width::UnicodeWidthStr;

/// The most characters that an excerpt shows before a place, and from it on.
const CHARACTERS_BEFORE: usize = 40;
const CHARACTERS_AFTER: usize = 70;

/// `file:line:column`, and that line with the place marked.
pub fn point_at(name: &str, text: &str, range: Range<usize>) -> String {
    let (line, column) = line_and_column(text, range.start);
    let excerpt = underline(text, range, &line.to_string());
    format!(" --> {name}:{line}:{column}\n{excerpt}")
}

/// The line and column of an offset, both from 1. Columns count characters.
pub(crate) fn line_and_column(text: &str, offset: usize) -> (usize, usize) {
    let before = &text[..text.floor_char_boundary(offset)];
    let line = before.bytes().filter(|&byte| byte == b'\n').count() + 1;
    (line, last_line(before).chars().count() + 1)
}

fn last_line(text: &str) -> &str {
    text.rsplit('\n').next().unwrap_or_default()
}

/// The line on which `range` starts, clipped around it, with carets below.
pub(crate) fn underline(text: &str, range: Range<usize>, label: &str) -> String {
    let (before, rest) = text.split_at(text.floor_char_boundary(range.start));
    let (before, rest) = (last_line(before), rest.lines().next().unwrap_or_default());
    let lead = match before.char_indices().nth_back(CHARACTERS_BEFORE) {
        Some((cut, _)) if cut > 0 => format!("…{}", printable(&before[cut..])),
        _ => printable(before),
    };
    let marked = clip(&rest[..rest.floor_char_boundary(range.len())]);
    let (gutter, indent) = (" ".repeat(label.len()), " ".repeat(lead.width()));
    let carets = "^".repeat(marked.width().max(1));
    format!(
        "{label} | {lead}{}\n{gutter} | {indent}{carets}",
        clip(rest)
    )
}

/// Shortens a text to fit one line of a terminal.
pub(crate) fn clip(text: &str) -> String {
    match text.char_indices().nth(CHARACTERS_AFTER) {
        Some((cut, _)) => printable(&text[..cut]) + "…",
        None => printable(text),
    }
}

fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// Maps a byte offset in a string's value to the offset in its TOML literal, with quotes and
/// escapes.
pub(crate) fn offset_in_literal(literal: &str, offset: usize) -> usize {
    let multiline = literal.starts_with("\"\"\"") || literal.starts_with("'''");
    let mut position = match multiline {
        true => 3 + usize::from(literal[3..].starts_with('\n')),
        false => 1,
    };
    if literal.starts_with('\'') {
        return position + offset;
    }
    let mut decoded = 0;
    loop {
        let (written, meant) = next_piece(&literal[position..]);
        if written == 0 || decoded + meant > offset {
            return position;
        }
        position += written;
        decoded += meant;
    }
}

/// The length of the character or escape that starts `rest`, as written and as decoded.
fn next_piece(rest: &str) -> (usize, usize) {
    let Some(escape) = rest.strip_prefix('\\') else {
        let length = rest.chars().next().map_or(0, char::len_utf8);
        return (length, length);
    };
    let digits = match escape.as_bytes().first() {
        Some(b'x') => 2,
        Some(b'u') => 4,
        Some(b'U') => 8,
        Some(b' ' | b'\t' | b'\n') => return (rest.len() - escape.trim_ascii_start().len(), 0),
        _ => return (2, 1),
    };
    let code = u32::from_str_radix(&escape[1..=digits], 16).ok();
    let meant = code.and_then(char::from_u32).map_or(1, char::len_utf8);
    (2 + digits, meant)
}
