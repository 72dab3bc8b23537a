//! A table's cells, and numbers as people and spreadsheets write them.

use super::unit::Unit;

/// What a cell holds.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Cell {
    Number(Number),
    /// Nothing, or a marker for a missing value such as `NaN`.
    Empty,
    /// A word that tools write for a lost probe, such as `timeout`.
    Failure,
    Text,
}

/// A number as it was written. Its value depends on the column's decimal mark, as for `1,234`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Number {
    negative: bool,
    /// Digits, points and commas.
    digits: String,
    exponent: i32,
    pub unit: Option<Unit>,
}

impl Cell {
    pub fn parse(cell: &str) -> Self {
        const EMPTY: &str = "|-|--|–|—|*|?|na|n/a|n/e|#n/a|nan|null|none";
        const FAILURES: &str = "inf|lost|loss|timeout|time out|timed out|timedout|request timed out|dropped|false|unreachable";
        let word = cell.trim_end_matches('.');
        let is_in = |list: &str| list.split('|').any(|item| item.eq_ignore_ascii_case(word));
        match Number::parse(cell) {
            Some(number) => Self::Number(number),
            None if cell.starts_with(|c: char| c.is_ascii_digit()) => Self::Text,
            None if is_in(EMPTY) => Self::Empty,
            None if is_in(FAILURES) => Self::Failure,
            None => Self::Text,
        }
    }
}

impl Number {
    pub fn parse(cell: &str) -> Option<Self> {
        // Spreadsheets keep a number as text with a leading apostrophe or `="…"`.
        let cell = cell.trim_start_matches(['\'', '=']).trim_matches('"');
        let unsigned = cell.strip_prefix(['-', '−', '+']).unwrap_or(cell);
        let negative = cell.starts_with(['-', '−']);
        let plain = |digits| Self {
            negative,
            digits,
            exponent: 0,
            unit: None,
        };
        if is_plain(unsigned) {
            return Some(plain(unsigned.to_owned()));
        }
        let bare = unsigned.trim_end_matches(char::is_alphabetic);
        let unit = match &unsigned[bare.len()..] {
            "" => None,
            word => Some(Unit::from_word(word)?),
        };
        let (mantissa, exponent) = match bare.trim_end().split_once(['e', 'E']) {
            Some((mantissa, exponent)) => (mantissa, exponent.parse::<i16>().ok()?.into()),
            None => (bare.trim_end(), 0),
        };
        let mut groups = mantissa.split([' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’']);
        let mut digits = groups.next()?.to_owned();
        for group in groups {
            let three_digits = group.bytes().take_while(u8::is_ascii_digit).count() == 3;
            if !three_digits || digits.contains(['.', ',']) {
                return None;
            }
            digits.push_str(group);
        }
        // A trailing comma is a separator. As a decimal mark it would turn `21.412,` into 21412.
        if digits.ends_with(',') {
            return None;
        }
        let number = Self {
            exponent,
            unit,
            ..plain(digits)
        };
        (number.splits_at('.').is_some() || number.splits_at(',').is_some()).then_some(number)
    }

    /// The whole and fractional digits, if the number is well formed with this decimal mark.
    fn splits_at(&self, mark: char) -> Option<(&str, &str)> {
        let (whole, fraction) = self.digits.split_once(mark).unwrap_or((&self.digits, ""));
        let all_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
        let is_group = |group: &str| group.len() == 3 && all_digits(group);
        let well_grouped = match whole.split_once(other_mark(mark)) {
            None => all_digits(whole),
            Some((first, rest)) => {
                (1..=3).contains(&first.len())
                    && all_digits(first)
                    && !first.starts_with('0')
                    && rest.split(other_mark(mark)).all(is_group)
            }
        };
        (well_grouped && all_digits(fraction) && whole.len() + fraction.len() > 0)
            .then_some((whole, fraction))
    }

    /// The first point or comma, which is the decimal mark or groups thousands.
    pub fn mark(&self) -> Option<char> {
        self.digits.chars().find(|c| !c.is_ascii_digit())
    }

    /// The decimal mark, if the number is well formed with only one of the two.
    pub fn certain_mark(&self) -> Option<char> {
        let is_ruled_out = |&mark: &char| self.splits_at(mark).is_none();
        ['.', ','].into_iter().find(is_ruled_out).map(other_mark)
    }

    /// The value times 10^`shift`. Scaling before parsing makes 0.057 s exactly 57 ms.
    pub fn value(&self, mark: char, shift: i32) -> Option<f64> {
        let exponent = self.exponent + shift;
        let size: f64 = match self.digits.parse() {
            // Fast path for a number in Rust's own syntax.
            Ok(size) if mark == '.' && exponent == 0 => size,
            _ => {
                let (whole, fraction) = self.splits_at(mark)?;
                let whole = whole.replace(other_mark(mark), "");
                format!("0{whole}.{fraction}e{exponent}").parse().ok()?
            }
        };
        let is_negative = self.negative && size > 0.0;
        Some(if is_negative { -size } else { size })
    }
}

/// Whether the text is digits with at most one point. It is the commonest cell, so it has fast paths.
pub(super) fn is_plain(text: &str) -> bool {
    let digits = text.bytes().filter(u8::is_ascii_digit).count();
    digits > 0 && text.len() == digits + usize::from(text.bytes().any(|byte| byte == b'.'))
}

fn other_mark(mark: char) -> char {
    if mark == '.' { ',' } else { '.' }
}
