//! Units of time, and how units appear in a table's header.

use std::{fmt, str::FromStr};

use crate::error::{InputError, Result, bail, quote};

/// A unit of time. Each is a thousandth of the one before it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unit {
    /// `s`
    Seconds,
    /// `ms`
    Milliseconds,
    /// `us` or `µs`
    Microseconds,
    /// `ns`
    Nanoseconds,
}

impl Unit {
    /// The power of ten that turns this unit into milliseconds.
    pub(crate) fn exponent(self) -> i32 {
        3 - 3 * self as i32
    }

    pub(crate) fn from_word(word: &str) -> Option<Self> {
        Some(match word.to_lowercase().as_str() {
            "s" | "sec" | "secs" | "second" | "seconds" | "sek" | "sekunden" | "secondes"
            | "segundos" | "с" | "сек" | "秒" => Self::Seconds,
            "ms" | "msec" | "msecs" | "milli" | "millis" | "millisecond" | "milliseconds"
            | "millisekunden" | "millisecondes" | "milisegundos" | "мс" | "毫秒" | "ミリ秒" => {
                Self::Milliseconds
            }
            "us" | "µs" | "μs" | "usec" | "usecs" | "µsec" | "μsec" | "micro" | "micros"
            | "microsecond" | "microseconds" | "мкс" | "微秒" => Self::Microseconds,
            "ns" | "nsec" | "nsecs" | "nano" | "nanos" | "nanosecond" | "nanoseconds" => {
                Self::Nanoseconds
            }
            _ => return None,
        })
    }

    /// The unit in a header such as `delay(ms)`, `rtt_us` or `latencySeconds`.
    pub(crate) fn from_header(header: &str) -> Option<Self> {
        let words = words(header);
        let at = (words.iter()).rposition(|word| Self::from_word(word).is_some())?;
        // `us_east` is a place and `m/s` a speed.
        let place = words[at] == "us" && at + 1 < words.len();
        let speed = header.contains("/s") && at > 0 && words[at - 1].len() <= 2;
        Self::from_word(&words[at]).filter(|_| !place && !speed)
    }
}

/// Whether a cell under a header holds the unit of its column, such as `kW`, `[m/s]` or `ms`.
pub(super) fn is_physical_unit(cell: &str) -> bool {
    const UNITS: &str = "w wh va var v hz m km h min kg j pu p.u. eur usd deg rad";
    let unprefixed = cell.strip_prefix(['k', 'K', 'm', 'M', 'G']).unwrap_or(cell);
    let has_sign = cell.starts_with(['(', '[']) || cell.contains(['$', '€', '£', '%', '°', '/']);
    let is_name = cell.contains(" (") || cell.contains(" [");
    let is_price = cell.ends_with(|c: char| c.is_ascii_digit()) && !cell.contains('/');
    let is_known = is_listed(UNITS, cell) || is_listed(UNITS, unprefixed);
    is_known || Unit::from_word(cell).is_some() || has_sign && !is_name && !is_price
}

/// Whether `word` is in a list of words separated by spaces, ignoring ASCII case.
pub(crate) fn is_listed(list: &str, word: &str) -> bool {
    list.split(' ').any(|item| item.eq_ignore_ascii_case(word))
}

/// The letters and digits of a name, in lower case.
pub(crate) fn squeezed(name: &str) -> String {
    (name.to_lowercase()).replace(|c: char| !c.is_alphanumeric(), "")
}

/// The lower-case words of a header, split at anything but letters and at the capitals of `camelCase`.
pub(crate) fn words(header: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut lower_run = 0;
    for c in header.chars() {
        // A capital after a single small letter starts no word: `mS` is milliseconds.
        if c.is_uppercase() && lower_run > 1 {
            spaced.push(' ');
        }
        lower_run = if c.is_lowercase() { lower_run + 1 } else { 0 };
        spaced.push(if c.is_alphabetic() { c } else { ' ' });
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

impl FromStr for Unit {
    type Err = InputError;

    fn from_str(word: &str) -> Result<Self> {
        match Self::from_word(word.trim()) {
            Some(unit) => Ok(unit),
            None => bail!("{} is not a unit of time; use s, ms, us or ns", quote(word)),
        }
    }
}

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["s", "ms", "us", "ns"][*self as usize])
    }
}
