//! The values of a varied key.

/// A finite number, as typed or pasted.
pub(super) fn parse(text: &str) -> Option<f64> {
    let number = text.trim().replace('_', "").replace('−', "-").parse().ok();
    number.filter(|number: &f64| number.is_finite())
}

/// A number as an override's value, which reads back to the same bits.
pub(super) fn spell(number: f64) -> String {
    if number.fract() == 0.0 && number.abs() < 1e16 {
        format!("{}", number + 0.0)
    } else {
        format!("{number:?}")
    }
}

/// How values are spread over a range.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Spacing {
    /// In equal ratios, between ends above 0.
    pub(super) logarithmic: bool,
    pub(super) whole: bool,
}

impl Spacing {
    /// The value this share of the way, without the digits that only rounding put there.
    pub(super) fn between(self, from: f64, to: f64, share: f64) -> f64 {
        let blend = |from: f64, to: f64| from * (1.0 - share) + to * share;
        let value = match share {
            0.0 => from,
            1.0 => to,
            _ if self.logarithmic => {
                let (from, to) = (libm::log(from), libm::log(to));
                // Irrational steps are cut short, where the range is wide enough to afford it.
                let digits = if (to - from).abs() > 2.0 { 6 } else { 12 };
                tidy(libm::exp(blend(from, to)), digits)
            }
            _ if blend(from, to).abs() < 1e-14 * from.abs() => 0.0,
            _ => tidy(blend(from, to), 12),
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

fn tidy(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}
