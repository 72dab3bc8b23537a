//! An axis of a chart: its range, its ticks and their labels.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use crate::text::{number, power_of_ten};

/// The most decades on a logarithmic axis: the 16 digits of an `f64`, and room for a bound above.
const DECADES: f64 = 22.0;

const TIME: &str = "time (ticks)";

/// `low`, `high` and the ticks are positions. The position of a value is the value itself on a
/// linear axis, and its log₁₀ on a logarithmic one.
#[derive(Clone, Debug)]
pub(crate) struct Axis {
    pub(super) label: String,
    logarithmic: bool,
    pub(super) low: f64,
    pub(super) high: f64,
    pub(super) ticks: Vec<(f64, String)>,
    /// Whether a grid line is drawn at each tick.
    pub(super) grid: bool,
}

/// The least and greatest of the finite values.
pub(crate) fn extent(values: impl IntoIterator<Item = f64>) -> Option<(f64, f64)> {
    let finite = values.into_iter().filter(|value| value.is_finite());
    let pairs = finite.map(|value| (value, value));
    pairs.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

/// The smallest number of the form 1, 2 or 5 times 10ⁿ that is at least `least`.
pub(crate) fn round_step(least: f64) -> f64 {
    let power = libm::exp10(libm::log10(least).floor());
    let mut steps = [1.0, 2.0, 5.0].into_iter().map(|factor| factor * power);
    steps.find(|&step| step >= least).unwrap_or(10.0 * power)
}

/// The multiples of `step` from `low` to `high`.
fn multiples(step: f64, low: f64, high: f64) -> impl Iterator<Item = f64> {
    let (first, last) = ((low / step - 1e-9).ceil(), (high / step + 1e-9).floor());
    (first as i64..=last as i64).map(move |index| index as f64 * step)
}

impl Axis {
    /// A linear axis with the given ticks and no grid.
    pub(crate) fn labelled(label: &str, low: f64, high: f64, ticks: Vec<(f64, String)>) -> Self {
        Self {
            label: label.into(),
            logarithmic: false,
            low,
            high,
            ticks,
            grid: false,
        }
    }

    /// An axis with one name at each of the positions 0, 1, 2 and so on.
    pub(crate) fn categories(label: &str, names: impl Iterator<Item = String>) -> Self {
        let ticks: Vec<_> = (0..).map(f64::from).zip(names).collect();
        Self::labelled(label, -0.5, ticks.len().max(1) as f64 - 0.5, ticks)
    }

    /// A linear axis from exactly `low` to `high`, with ticks at least `least_step` apart.
    pub(crate) fn between(label: &str, low: f64, high: f64, least_step: f64) -> Self {
        let step = round_step(((high - low) / 6.5).max(least_step));
        let ticks = multiples(step, low, high).map(|value| (value, number(value, 9)));
        Self {
            grid: true,
            ..Self::labelled(label, low, high, ticks.collect())
        }
    }

    /// A linear axis from 0 with whole-numbered ticks, for times and counts.
    pub(crate) fn from_zero(label: &str, high: f64) -> Self {
        Self::between(label, 0.0, high.max(1.0), 1.0)
    }

    pub(crate) fn time(ticks: u64) -> Self {
        Self::from_zero(TIME, ticks as f64)
    }

    /// A time axis for quantities that move most at the start. It is logarithmic unless the run is
    /// short.
    pub(crate) fn log_time(ticks: u64) -> Self {
        match ticks {
            ..100 => Self::time(ticks),
            _ => Self::logarithmic(TIME, [0.0, 1.0, ticks as f64]),
        }
    }

    /// A linear axis that covers the values with a small margin.
    pub(crate) fn linear(label: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let bounded = values.into_iter().map(|value| value.clamp(-1e300, 1e300));
        let (low, high) = extent(bounded).unwrap_or((0.0, 1.0));
        let size = low.abs().max(high.abs());
        let margin = match (high - low) * 0.06 {
            _ if size < 1e-290 => 1.0,
            0.0 => size * 0.1,
            margin => margin.max(size * 1e-6),
        };
        Self::between(label, low - margin, high + margin, 0.0)
    }

    /// A logarithmic axis that covers the values. Zeros, and values more than [`DECADES`] decades
    /// below the top, are drawn at the low end, which is then labelled `0` or `≤`.
    pub(crate) fn logarithmic(label: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let values: Vec<f64> = values.into_iter().collect();
        let Some((least, greatest)) = extent(values.iter().map(|&value| libm::log10(value))) else {
            return Self::between(label, 0.0, 1.0, 0.0);
        };
        let margin = ((greatest - least).min(DECADES) * 0.04).max(0.05);
        let (mut low, mut high) = (least - margin, greatest + margin);
        if high - low < 1.0 {
            (low, high) = ((low + high - 1.0) / 2.0, (low + high + 1.0) / 2.0);
        }
        let is_cut = high - low > DECADES;
        low = low.max(high - DECADES);
        let step = ((high - low) / 7.0).ceil();
        let mut ticks = logarithmic_ticks(low, high, step);
        let has_zero = values.iter().any(|&value| value <= 0.0);
        if is_cut {
            low = ticks[0].0;
            ticks[0].1.insert(0, '≤');
        } else if has_zero {
            low -= (high - low) * 0.1;
            ticks.insert(0, (low, "0".into()));
        }
        Self {
            logarithmic: true,
            grid: true,
            ..Self::labelled(label, low, high, ticks)
        }
    }

    /// The position of a value. It may lie above the high end.
    pub(super) fn position(&self, value: f64) -> f64 {
        if self.logarithmic {
            libm::log10(value).max(self.low)
        } else {
            value
        }
    }

    /// Whether a value lies above the high end.
    pub(crate) fn is_above(&self, value: f64) -> bool {
        self.position(value) > self.high
    }

    /// Keeps every n-th tick, with the least n at which the labels do not overlap. `length` is that
    /// of the axis and `size` gives that of a label, both in pixels.
    pub(super) fn fitted(mut self, length: f64, size: impl Fn(&str) -> f64) -> Self {
        let scale = length / (self.high - self.low);
        let is_clear = |a: &(f64, String), b: &(f64, String)| {
            (b.0 - a.0).abs() * scale >= (size(&a.1) + size(&b.1)) / 2.0
        };
        let every = |stride| self.ticks.iter().step_by(stride);
        let fits = |&stride: &usize| every(stride).is_sorted_by(|a, b| is_clear(a, b));
        let stride = (1..=self.ticks.len()).find(fits).unwrap_or(1);
        self.ticks = every(stride).cloned().collect();
        self
    }
}

/// A tick every `step` decades, or at 1, 2 and 5 times 10ⁿ if the axis is short.
fn logarithmic_ticks(low: f64, high: f64, step: f64) -> Vec<(f64, String)> {
    if high - low < 2.2 {
        let decades = multiples(1.0, low - 1.0, high).map(libm::exp10);
        let values = decades.flat_map(|decade| [decade, 2.0 * decade, 5.0 * decade]);
        let ticks = values.map(|value| (libm::log10(value), number(value, 1)));
        return ticks
            .filter(|tick| (low..=high).contains(&tick.0))
            .collect();
    }
    let label = |exponent: f64| match exponent as i32 {
        0 => "1".into(),
        1 => "10".into(),
        exponent => power_of_ten(exponent),
    };
    multiples(step, low, high)
        .map(|at| (at, label(at)))
        .collect()
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, position: &f64, (from, to): (i32, i32)) -> i32 {
        let share = ((position - self.low) / (self.high - self.low)).clamp(0.0, 1.0);
        from + (share * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() {
            return Vec::new();
        }
        self.ticks.iter().map(|tick| tick.0).collect()
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, position: &f64) -> String {
        let tick = self.ticks.iter().find(|tick| tick.0 == *position);
        tick.map(|tick| tick.1.clone()).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis) -> Vec<&str> {
        axis.ticks.iter().map(|tick| tick.1.as_str()).collect()
    }

    #[test]
    fn zero_has_its_own_place_on_a_logarithmic_axis() {
        let axis = Axis::logarithmic("", [1.0, 1e-3, 0.0]);
        assert_eq!(labels(&axis), ["0", "10⁻³", "10⁻²", "10⁻¹", "1"]);
        assert_eq!(axis.position(0.0), axis.low);
        let axis = Axis::logarithmic("", [1.0, 1e-300, 0.0]);
        assert_eq!(labels(&axis)[0], "≤10⁻²⁰");
    }

    #[test]
    fn any_values_give_a_usable_axis() {
        let odd = [0.0, 5e-324, 1e-300, -1.0, 1.0, 1.0 + f64::EPSILON];
        let odd = odd.into_iter().chain([f64::MAX, f64::MIN, f64::NAN]);
        for pair in odd.clone().flat_map(|a| odd.clone().map(move |b| [a, b])) {
            for axis in [Axis::linear("", pair), Axis::logarithmic("", pair)] {
                let span = axis.high - axis.low;
                assert!(span > 0.0 && span.is_finite(), "{pair:?}: {axis:?}");
                assert!((1..=10).contains(&axis.ticks.len()), "{pair:?}: {axis:?}");
            }
        }
    }
}
