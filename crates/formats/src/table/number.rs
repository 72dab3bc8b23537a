//! A table's cells, and numbers as people and spreadsheets write them.

use super::Unit;

/// What a cell holds.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Cell {
    Number(Number),
    /// Empty, or a word for a lost probe.
    Missing,
    Text,
}

/// A number whose decimal mark may still be open: `1,234`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Number {
    negative: bool,
    /// Digits, points and commas.
    digits: String,
    exponent: i32,
    pub unit: Option<Unit>,
}

/// What one number tells of the decimal mark.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mark {
    /// It has neither point nor comma.
    Absent,
    /// This character is the decimal mark.
    Certain(char),
    /// This character is the decimal mark, or else it groups thousands.
    Open(char),
}

const MISSING: [&str; 24] = [
    "",
    "-",
    "--",
    "–",
    "—",
    "*",
    "?",
    "na",
    "n/a",
    "#n/a",
    "nan",
    "null",
    "none",
    "inf",
    "lost",
    "loss",
    "timeout",
    "time out",
    "timed out",
    "request timed out",
    "dropped",
    "false",
    "timedout",
    "unreachable",
];

impl Cell {
    pub fn parse(cell: &str) -> Self {
        if let Some(number) = Number::parse(cell) {
            return Self::Number(number);
        }
        let word = cell.trim_end_matches('.');
        if MISSING
            .iter()
            .any(|missing| missing.eq_ignore_ascii_case(word))
        {
            Self::Missing
        } else {
            Self::Text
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
        // Nearly every cell of a large table is digits with at most one point.
        let digits = unsigned.bytes().filter(u8::is_ascii_digit).count();
        if digits > 0
            && unsigned.len() == digits + usize::from(unsigned.bytes().any(|byte| byte == b'.'))
        {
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
        // A comma at the end is a separator, and would make `21.412,` thousands.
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
        let well_grouped = match whole.split_once(other_mark(mark)) {
            None => all_digits(whole),
            Some((first, rest)) => {
                (1..=3).contains(&first.len())
                    && all_digits(first)
                    && !first.starts_with('0')
                    && rest
                        .split(other_mark(mark))
                        .all(|group| group.len() == 3 && all_digits(group))
            }
        };
        (well_grouped && all_digits(fraction) && whole.len() + fraction.len() > 0)
            .then_some((whole, fraction))
    }

    pub fn mark(&self) -> Mark {
        match (
            self.digits.chars().find(|c| !c.is_ascii_digit()),
            self.splits_at('.'),
            self.splits_at(','),
        ) {
            (None, ..) => Mark::Absent,
            (Some(mark), Some(_), Some(_)) => Mark::Open(mark),
            (_, Some(_), None) => Mark::Certain('.'),
            (_, None, _) => Mark::Certain(','),
        }
    }

    /// The value times 10^`shift`. Shifting the digits keeps 0.057 s at exactly 57 ms.
    pub fn value(&self, mark: char, shift: i32) -> Option<f64> {
        let exponent = self.exponent + shift;
        let size: f64 = match self.digits.parse() {
            // Nearly every cell is written as Rust reads it.
            Ok(size) if mark == '.' && exponent == 0 => size,
            _ => {
                let (whole, fraction) = self.splits_at(mark)?;
                let whole = whole.replace(other_mark(mark), "");
                format!("0{whole}.{fraction}e{exponent}").parse().ok()?
            }
        };
        Some(if self.negative && size > 0.0 {
            -size
        } else {
            size
        })
    }
}

fn other_mark(mark: char) -> char {
    if mark == '.' { ',' } else { '.' }
}
