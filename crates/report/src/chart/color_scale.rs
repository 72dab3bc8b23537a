//! A discrete logarithmic color scale, for values that span many decades.

use super::palette::{Color, ramp};
use super::{Chart, Symbol, extent};
use crate::text::number;

const SHADES: usize = 6;
/// The scale spans at most this many decades. Smaller values share the first shade.
const DECADES: f64 = 18.0;

/// The upper end of each shade. The ends are spaced in equal ratios and rounded up to two digits.
pub(crate) struct ColorScale(Vec<f64>);

impl ColorScale {
    pub(crate) fn covering(values: impl Iterator<Item = f64>) -> Self {
        let Some((low, high)) = extent(values.map(libm::log10)) else {
            return Self(vec![0.0]);
        };
        let low = low.max(high - DECADES);
        let edge = |index: usize| {
            let exponent = low + (high - low) * index as f64 / SHADES as f64;
            let exponent = exponent.clamp(-300.0, 308.0);
            let unit = libm::exp10(exponent.floor() - 1.0);
            (libm::exp10(exponent) / unit * (1.0 + 1e-9)).ceil() * unit
        };
        let mut edges: Vec<_> = (1..=SHADES).map(edge).collect();
        edges.dedup();
        Self(edges)
    }

    pub(crate) fn color(&self, value: f64) -> Color {
        let index = self.0.partition_point(|&edge| edge < value);
        ramp(index as f64 / (self.0.len().max(2) - 1) as f64)
    }

    pub(crate) fn add_legend(&self, chart: &mut Chart, quantity: &str) {
        chart.legend_title = Some(quantity.into());
        for &edge in &self.0 {
            chart.add_to_legend(
                Symbol::Patch(self.color(edge)),
                &format!("≤ {}", number(edge, 2)),
            );
        }
    }
}
