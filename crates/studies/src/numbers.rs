//! Parses, formats and spaces the numeric values of a varied key.

/// Parses a finite number, allowing underscores and the Unicode minus sign.
pub(super) fn parse(text: &str) -> Option<f64> {
    let number = text.trim().replace('_', "").replace('−', "-").parse().ok();
    number.filter(|number: &f64| number.is_finite())
}

/// Formats a number so that it reads back to the same value.
pub(super) fn exact_text(number: f64) -> String {
    if number.fract() == 0.0 && number.abs() < 1e16 {
        format!("{}", number + 0.0)
    } else {
        format!("{number:?}")
    }
}

/// How values are spread over a range.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Spacing {
    /// Equal ratios rather than equal differences. Both ends must be above 0.
    pub(super) logarithmic: bool,
    pub(super) whole: bool,
}

impl Spacing {
    /// The value at the fraction `share` of the way from `from` to `to`, rounded to at most 12
    /// digits to remove floating-point noise.
    pub(super) fn between(self, from: f64, to: f64, share: f64) -> f64 {
        let blend = |from: f64, to: f64| from * (1.0 - share) + to * share;
        let value = match share {
            0.0 => from,
            1.0 => to,
            _ if self.logarithmic => {
                let (from, to) = (libm::log(from), libm::log(to));
                // Six digits still keep the values apart if the range is wide.
                let digits = if (to - from).abs() > 2.0 { 6 } else { 12 };
                round_to_digits(libm::exp(blend(from, to)), digits)
            }
            _ if blend(from, to).abs() < 1e-14 * from.abs() => 0.0,
            _ => round_to_digits(blend(from, to), 12),
        };
        if self.whole { value.round() } else { value }
    }

    /// At most `count` different values, both ends among them.
    pub(super) fn spread(self, from: f64, to: f64, count: usize) -> Vec<f64> {
        let at = |index| self.between(from, to, index as f64 / (count - 1).max(1) as f64);
        let mut values: Vec<f64> = (0..count).map(at).collect();
        values.dedup();
        values
    }
}

/// Rounds to this many significant digits.
pub(super) fn round_to_digits(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}
