//! Units of time, and the words by which a header names a latency.

use std::{fmt, str::FromStr};

use crate::{InputError, error::quote};

const LATENCY_WORDS: [&str; 19] = [
    "delay",
    "laten",
    "rtt",
    "ping",
    "round",
    "owd",
    "response",
    "verzögerung",
    "laufzeit",
    "délai",
    "retard",
    "ritardo",
    "atraso",
    "latên",
    "задержка",
    "延迟",
    "时延",
    "遅延",
    "지연",
];

/// The unit of a table's numbers.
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
        match self {
            Self::Seconds => 3,
            Self::Milliseconds => 0,
            Self::Microseconds => -3,
            Self::Nanoseconds => -6,
        }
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
        let at = words
            .iter()
            .rposition(|word| Self::from_word(word).is_some())?;
        // `us_east` is a place and `m/s` a speed.
        let place = words[at] == "us" && at + 1 < words.len();
        let speed = header.contains("/s") && at > 0 && words[at - 1].len() <= 2;
        Self::from_word(&words[at]).filter(|_| !place && !speed)
    }
}

pub(crate) fn names_latency(header: &str) -> bool {
    words(header)
        .iter()
        .any(|word| LATENCY_WORDS.iter().any(|start| word.starts_with(start)))
}

/// The lower-case words of a header, split at anything but letters and at `camelCase` humps.
pub(crate) fn words(header: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut lower_run = 0;
    for c in header.chars() {
        // One small letter is no hump: `mS` is milliseconds.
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

    fn from_str(word: &str) -> Result<Self, InputError> {
        Self::from_word(word.trim()).ok_or_else(|| {
            InputError::new(format!(
                "{} is not a unit of time; use s, ms, us or ns",
                quote(word)
            ))
        })
    }
}

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Seconds => "s",
            Self::Milliseconds => "ms",
            Self::Microseconds => "us",
            Self::Nanoseconds => "ns",
        })
    }
}
