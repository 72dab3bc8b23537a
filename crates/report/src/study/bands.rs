//! A chart of errors over time. Each series is the median over the seeds, drawn as a line, inside a
//! band from the least to the largest error.

use saddlesim_studies::band::BandPoint;

use crate::chart::palette::{Color, INK};
use crate::chart::{Axis, Chart, Mark, Point, Stroke, Symbol};

/// The most such charts in one report.
pub(super) const MAX_CHARTS: usize = 12;

pub(super) struct Bands<'a> {
    /// The name, color and points of each series.
    pub(super) series: Vec<(String, Color, &'a [BandPoint])>,
    /// Makes the time axis from the last tick.
    pub(super) time_axis: fn(u64) -> Axis,
    pub(super) error_label: &'a str,
    /// The error that the runs should reach, and its name in the legend.
    pub(super) target: (f64, &'a str),
    /// Smaller errors are drawn at this value.
    pub(super) floor: f64,
}

impl Bands<'_> {
    pub(super) fn chart(&self) -> Chart {
        let height = |error: f32| f64::from(error).max(self.floor);
        let points = self.series.iter().flat_map(|(.., band)| *band);
        let end = points.clone().map(|point| point.tick).max().unwrap_or(0);
        let errors = points.flat_map(|point| [point.low, point.high].map(height));
        let errors = Axis::logarithmic(self.error_label, errors);
        let mut chart = Chart::new((self.time_axis)(end), errors);
        let curve = |band: &[BandPoint], pick: fn(&BandPoint) -> f32| -> Vec<Point> {
            Vec::from_iter(band.iter().map(|at| (at.tick as f64, height(pick(at)))))
        };
        for &(_, color, band) in &self.series {
            let mut outline = curve(band, |point| point.high);
            outline.extend(curve(band, |point| point.low).into_iter().rev());
            chart.mark(Mark::Area(color, 0.22, outline));
        }
        for (name, color, band) in &self.series {
            let medians = curve(band, |point| point.median);
            chart.series(name, Stroke::solid(*color), &medians);
        }
        let ((target, name), stroke) = (self.target, Stroke::dotted(INK).thin());
        if chart.shows_height(target) {
            chart.horizontal_line(stroke, target);
            chart.add_to_legend(Symbol::Line(stroke), name);
        }
        chart
    }
}
