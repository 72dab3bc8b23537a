//! Formats numbers for the terminal, and parses counts and tick ranges from flags.

use std::ops::Range;

pub(crate) use saddlesim_formats::numerals::{counted, grouped, percent};

/// A value to this many significant digits, with an exponent if it is very large or small.
pub(crate) fn rounded(value: f64, digits: usize) -> String {
    let scientific = format!("{value:.*e}", digits - 1);
    let short: f64 = scientific.parse().unwrap_or(value);
    if short == 0.0 {
        "0".into()
    } else if (1e-4..1e9).contains(&short.abs()) {
        short.to_string()
    } else {
        format!("{short:e}")
    }
}

/// The first few entries of a vector.
pub(crate) fn abridged(values: &[f64]) -> String {
    const SHOWN: usize = 6;
    let shown: Vec<String> = values
        .iter()
        .take(SHOWN)
        .map(|&value| rounded(value, 6))
        .collect();
    match values.len().saturating_sub(SHOWN) {
        0 => format!("[{}]", shown.join(", ")),
        more => format!("[{}, … {} more]", shown.join(", "), grouped(more as u64)),
    }
}

/// A whole number, which may be typed as `250000`, `250_000` or `2.5e5`. It is read digit by digit,
/// since a float would round a large one.
pub(crate) fn parse_count(text: &str) -> Result<u64, String> {
    let not_whole = || "expected a whole number of at least 0".to_owned();
    let text = text.trim().replace('_', "");
    let text = text.strip_prefix('+').unwrap_or(&text);
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = [whole, fraction].concat();
    let exponent: i32 = exponent.parse().map_err(|_| not_whole())?;
    if digits.is_empty() || !digits.bytes().all(|digit| digit.is_ascii_digit()) {
        return Err(not_whole());
    }
    let significant = digits.trim_end_matches('0');
    if significant.is_empty() {
        return Ok(0);
    }
    let zeros = i64::from(exponent) + whole.len() as i64 - significant.len() as i64;
    let zeros = u32::try_from(zeros).map_err(|_| not_whole())?;
    let count = || {
        10_u64
            .checked_pow(zeros)?
            .checked_mul(significant.parse().ok()?)
    };
    count().ok_or_else(|| format!("it is too large; no count is above {}", u64::MAX))
}

/// `FROM..TO` with both ends included and either left out, or one tick.
pub(crate) fn parse_ticks(text: &str) -> Result<Range<u64>, String> {
    let (from, to) = text.split_once("..").unwrap_or((text, text));
    let end = |text: &str, default| {
        if text.is_empty() {
            Ok(default)
        } else {
            parse_count(text)
        }
    };
    let (from, to) = (end(from, 0)?, end(to.trim_start_matches('='), u64::MAX)?);
    if from > to {
        return Err(format!("{from} is after {to}"));
    }
    Ok(from..to.saturating_add(1))
}
