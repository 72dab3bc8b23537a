//! A chart as data: two axes, marks and a legend. plotters draws it.

mod axis;
mod draw;
mod legend;
mod moving;
pub(crate) mod palette;
mod pen;
mod shades;
mod tags;

pub(crate) use axis::{Axis, extent, round_step};
pub(crate) use draw::Drawing;
pub(crate) use moving::Moving;
use palette::Color;
pub use pen::DrawError;
pub(crate) use shades::Shades;

/// An x and a y.
pub type Point = (f64, f64);

/// In pixels. At the width of a journal's column, a chart's text is about 8 points.
pub(crate) const WIDTH: f64 = 440.0;

#[derive(Clone, Debug)]
pub(crate) struct Chart {
    x: Axis,
    y: Axis,
    /// Of the plotting area, in pixels; `None` for one scale on both axes.
    pub(crate) height: Option<f64>,
    marks: Vec<Mark>,
    legend: Vec<(Symbol, String)>,
    pub(crate) legend_title: Option<String>,
    /// Names beside points, placed so that they do not collide.
    pub(crate) tags: Vec<(Point, String)>,
    /// The dots that a slider moves: a point for each of its steps.
    pub(crate) tracks: Vec<(Color, Vec<Point>)>,
    /// What else it moves, from the bottom up.
    pub(crate) moving: Vec<Moving>,
}

#[derive(Clone, Debug)]
pub(crate) enum Mark {
    Line(Stroke, Vec<Point>),
    Arrow(Stroke, Point, Point),
    Dot(Dot, Point),
    /// A polygon with its opacity.
    Area(Color, f64, Vec<Point>),
    /// Between two corners.
    Block(Color, Point, Point),
    /// A heat map. Its texts show only if all of them fit.
    Tiles(Vec<Tile>),
}

#[derive(Clone, Debug)]
pub(crate) struct Tile {
    /// Its column and row.
    pub(crate) place: (usize, usize),
    pub(crate) color: Color,
    pub(crate) text: String,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Stroke {
    color: Color,
    width: f64,
    /// The lengths of a dash and a gap.
    dash: Option<(f64, f64)>,
}

impl Stroke {
    pub(crate) fn solid(color: Color) -> Self {
        Self {
            color,
            width: 1.75,
            dash: None,
        }
    }

    pub(crate) fn dashed(color: Color) -> Self {
        Self {
            dash: Some((6.0, 4.0)),
            ..Self::solid(color).thin()
        }
    }

    pub(crate) fn dotted(color: Color) -> Self {
        Self {
            dash: Some((2.0, 3.0)),
            ..Self::solid(color)
        }
    }

    pub(crate) fn thick(self) -> Self {
        Self { width: 5.0, ..self }
    }

    pub(crate) fn thin(self) -> Self {
        Self { width: 1.1, ..self }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Shape {
    Disc,
    Ring,
    Cross,
    Asterisk,
    Diamond,
}

/// A shape, its color and its radius in pixels.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dot(pub(crate) Shape, pub(crate) Color, pub(crate) f64);

/// What stands before a name in a legend.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Symbol {
    Line(Stroke),
    Dot(Dot),
    Patch(Color),
}

impl Chart {
    pub(crate) fn new(x: Axis, y: Axis) -> Self {
        Self {
            x,
            y,
            height: Some(220.0),
            marks: Vec::new(),
            legend: Vec::new(),
            legend_title: None,
            tags: Vec::new(),
            tracks: Vec::new(),
            moving: Vec::new(),
        }
    }

    pub(crate) fn mark(&mut self, mark: Mark) {
        self.marks.push(mark);
    }

    pub(crate) fn key(&mut self, symbol: Symbol, name: &str) {
        self.legend.push((symbol, name.into()));
    }

    /// A line with its entry in the legend, unless it has no points.
    pub(crate) fn series(&mut self, name: &str, stroke: Stroke, points: &[Point]) {
        if points.is_empty() {
            return;
        }
        if points.iter().all(|point| self.y.is_past(point.1)) {
            return self.key(Symbol::Line(stroke), &format!("{name} (above the chart)"));
        }
        self.key(Symbol::Line(stroke), name);
        self.mark(Mark::Line(stroke, points.into()));
    }

    pub(crate) fn shows_height(&self, y: f64) -> bool {
        self.y.place(y) > self.y.low && !self.y.is_past(y)
    }

    /// A line up the chart.
    pub(crate) fn upright(&mut self, stroke: Stroke, x: f64) {
        self.mark(Mark::Line(stroke, vec![(x, -1e300), (x, 1e300)]));
    }

    /// A line across the chart at one height.
    pub(crate) fn level(&mut self, stroke: Stroke, y: f64) {
        self.mark(Mark::Line(stroke, vec![(f64::MIN, y), (f64::MAX, y)]));
    }
}

pub(crate) fn xs(points: &[Point]) -> impl Iterator<Item = f64> + Clone {
    points.iter().map(|point| point.0)
}

pub(crate) fn ys(points: &[Point]) -> impl Iterator<Item = f64> + Clone {
    points.iter().map(|point| point.1)
}
