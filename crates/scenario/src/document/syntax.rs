//! Parses TOML text into the document tree, within limits on its size and depth.

use std::ops::Range;
use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};
use toml_parser::lexer::TokenKind;

use super::error::Mistake;
use super::{Entry, Item, Origin, Value};

/// The deepest nesting of TOML arrays and inline tables.
const MAX_DEPTH: usize = 12;

/// The most tokens in a file. Tables and arrays count as several, by the memory they take.
const MAX_TOKENS: usize = 25_000_000;
const TOKENS_PER_TABLE: usize = 20;
const TOKENS_PER_ARRAY: usize = 4;

pub(crate) fn parse_document(text: &str) -> Result<Item, Mistake> {
    check_size(text, &in_file)?;
    let table = DeTable::parse(text).map_err(|error| syntax_error(&error, text))?;
    Ok(Item {
        value: convert_table(table.get_ref(), &in_file, 0)?,
        origin: Origin::Nowhere,
    })
}

/// Parses an override's value as TOML. If that fails, the value is the text as a string.
pub(crate) fn parse_value(text: &str, origin: &Origin) -> Item {
    let locate = |_| origin.clone();
    let parsed = check_size(text, &locate).ok();
    let parsed = parsed.and_then(|()| DeValue::parse(text).ok());
    let whole = parsed.filter(|value| value.span() == (0..text.len()));
    let item = whole.and_then(|value| convert(&value, &locate, 0).ok());
    item.unwrap_or_else(|| Item {
        value: Value::Text(text.into()),
        origin: origin.clone(),
    })
}

type Locate<'a> = &'a dyn Fn(Range<usize>) -> Origin;

fn in_file(span: Range<usize>) -> Origin {
    // The limit on a file's size keeps offsets within 32 bits.
    let (start, end) = (span.start as u32, span.end as u32);
    Origin::File { start, end }
}

/// Refuses text whose tree would be too large or too deep, before the parser allocates it.
fn check_size(text: &str, locate: Locate) -> Result<(), Mistake> {
    let (mut size, mut depth) = (0, 0_usize);
    let mut previous = [TokenKind::Newline; 2];
    for token in toml_parser::Source::new(text).lex() {
        let (kind, span) = (token.kind(), token.span().start()..token.span().end());
        let opens_table = match kind {
            TokenKind::LeftCurlyBracket => true,
            TokenKind::LeftSquareBracket => depth == 0,
            // A decimal point has a digit after it and no other point just before.
            TokenKind::Dot => {
                previous[0] == TokenKind::Dot
                    || !text[span.end..].starts_with(|c: char| c.is_ascii_digit())
            }
            _ => false,
        };
        size += match kind {
            _ if opens_table => TOKENS_PER_TABLE,
            TokenKind::LeftSquareBracket => TOKENS_PER_ARRAY,
            _ => 1,
        };
        match kind {
            TokenKind::LeftCurlyBracket | TokenKind::LeftSquareBracket => depth += 1,
            TokenKind::RightCurlyBracket | TokenKind::RightSquareBracket => {
                depth = depth.saturating_sub(1);
            }
            _ => {}
        }
        if depth > MAX_DEPTH {
            return Err(too_deep(&locate(span)));
        }
        if size > MAX_TOKENS {
            let message = format!("the file has more than {MAX_TOKENS} TOML tokens, the limit");
            return Err(Mistake::new(&locate(span), message));
        }
        previous = [previous[1], kind];
    }
    Ok(())
}

fn too_deep(origin: &Origin) -> Mistake {
    let message = format!("arrays and tables nest deeper than {MAX_DEPTH} levels, the limit");
    Mistake::new(origin, message).with_help("is a closing bracket missing above?")
}

fn syntax_error(error: &toml::de::Error, text: &str) -> Mistake {
    let message = format!("this is not valid TOML: {}", error.message().trim_end());
    let Some(span) = error.span() else {
        return Mistake::new(&Origin::Nowhere, message);
    };
    let mistake = Mistake::new(&in_file(span.clone()), message);
    match syntax_help(text, span.start) {
        Some(help) => mistake.with_help(help),
        None => mistake,
    }
}

/// Advice for a common cause of a TOML error at this offset, such as typographic quotes or
/// backslashes.
pub fn syntax_help(text: &str, offset: usize) -> Option<&'static str> {
    let (before, after) = text.split_at(text.floor_char_boundary(offset));
    let before = before.rsplit('\n').next().unwrap_or_default();
    let after = after.lines().next().unwrap_or_default();
    let has = |signs: &[char]| before.contains(signs) || after.contains(signs);
    if has(&['“', '”', '„', '‘', '’']) {
        Some("TOML needs straight quotes: \"")
    } else if after.starts_with(['−', '–']) {
        Some("outside quotes, a minus sign must be a plain -")
    } else if has(&['\u{a0}', '\u{202f}']) {
        Some("this line has a non-breaking space; outside quotes, use a plain one")
    } else if before.starts_with("[network") && (before[1..].contains('[') || after.contains('[')) {
        Some("a member's name needs quotes here: [network.agents.\"ev[3]\"]")
    } else if before.ends_with("(\"") {
        Some("a string with quotes inside goes in single quotes: 'csv(\"data.csv\")'")
    } else if before.contains('\\') {
        Some("write a path with /, or put the whole string in single quotes")
    } else {
        None
    }
}

fn convert(value: &Spanned<DeValue>, locate: Locate, depth: usize) -> Result<Item, Mistake> {
    let origin = locate(value.span());
    if depth > MAX_DEPTH {
        return Err(too_deep(&origin));
    }
    let decimal = |digits: &str| match digits.parse() {
        Ok(number) => Ok(Value::Number(number)),
        Err(_) => Err(Mistake::new(&origin, "this is not a number")),
    };
    let value = match value.get_ref() {
        DeValue::Boolean(flag) => Value::Bool(*flag),
        DeValue::String(text) => Value::Text((**text).into()),
        DeValue::Float(number) => decimal(number.as_str())?,
        DeValue::Integer(number) => match u64::from_str_radix(number.as_str(), number.radix()) {
            Ok(whole) => Value::Whole(whole),
            Err(_) => decimal(&number.to_string())?,
        },
        DeValue::Datetime(_) => return Err(Mistake::new(&origin, "no key takes a date or a time")),
        DeValue::Array(items) => {
            let mut converted = Vec::with_capacity(items.len());
            for item in items.iter() {
                converted.push(convert(item, locate, depth + 1)?);
            }
            Value::Array(Arc::new(converted))
        }
        DeValue::Table(table) => convert_table(table, locate, depth + 1)?,
    };
    Ok(Item { value, origin })
}

/// Converts a table. The parser's tree is only borrowed: freeing it piecewise would scatter the new
/// tree in memory.
fn convert_table(table: &DeTable, locate: Locate, depth: usize) -> Result<Value, Mistake> {
    let mut pairs = Vec::from_iter(table.iter());
    pairs.sort_by_key(|(key, _)| key.span().start);
    let mut entries = Vec::with_capacity(pairs.len());
    for (key, value) in pairs {
        entries.push(Entry {
            key_origin: locate(key.span()),
            key: (**key.get_ref()).into(),
            item: convert(value, locate, depth)?,
        });
    }
    Ok(Value::Table(Arc::new(entries)))
}
