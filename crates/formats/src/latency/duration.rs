//! Parses durations that are written with their units: `12.5 ms`, `812µs`, `1m2.5s`, `12ms304us`.

use crate::table::Unit;

/// Splits after the digits and `marks` that `text` starts with.
pub(super) fn leading_digits<'a>(text: &'a str, marks: &[char]) -> (&'a str, &'a str) {
    let end = text.find(|c: char| !c.is_ascii_digit() && !marks.contains(&c));
    text.split_at(end.unwrap_or(text.len()))
}

/// The duration that `text` starts with, in milliseconds.
pub(super) fn leading_duration(text: &str) -> Option<f64> {
    let (mut parts, mut rest) = (Vec::new(), text);
    loop {
        let (digits, after) = leading_digits(rest, &['.', ',']);
        let (digits, after) = (digits.replace(',', "."), after.trim_start());
        rest = after.trim_start_matches(char::is_alphabetic);
        let more = rest.starts_with(|c: char| c.is_ascii_digit());
        let (factor, exponent) = match &after[..after.len() - rest.len()] {
            "m" if more => (60.0, 3),
            word => (1.0, Unit::from_word(word)?.exponent()),
        };
        parts.push(factor * format!("{digits}e{exponent}").parse::<f64>().ok()?);
        if !more {
            break;
        }
    }
    let ms = match parts[..] {
        [ms] => ms,
        // The parts are added as whole nanoseconds, which is exact.
        _ => parts.iter().map(|ms| (ms * 1e6).round()).sum::<f64>() / 1e6,
    };
    ms.is_finite().then_some(ms)
}
