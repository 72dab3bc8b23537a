//! A chart as data: two axes, marks and a legend. Marks are given in the values of the axes.
//! [`Chart::draw`] turns a chart into SVG with plotters.

mod axis;
mod color_scale;
mod draw;
mod labels;
mod legend;
mod moving;
pub(crate) mod palette;
mod pen;

pub(crate) use axis::{Axis, extent, round_step};
pub(crate) use color_scale::ColorScale;
pub(crate) use draw::Drawing;
pub(crate) use moving::Moving;
use palette::Color;
pub(crate) use pen::DrawError;

/// A point (x, y).
pub(crate) type Point = (f64, f64);

/// The width of a chart in pixels. Scaled to a journal's column, its text is about 8 points high.
pub(crate) const WIDTH: f64 = 440.0;

#[derive(Clone, Debug)]
pub(crate) struct Chart {
    x: Axis,
    y: Axis,
    /// The height of the plotting area in pixels. With `None`, both axes get the same scale.
    pub(crate) height: Option<f64>,
    marks: Vec<Mark>,
    legend: Vec<(Symbol, String)>,
    pub(crate) legend_title: Option<String>,
    /// Names that are written beside points, placed so that they overlap little.
    pub(crate) point_labels: Vec<(Point, String)>,
    /// Dots that the slider adds and moves. Each has a point for each position of the slider.
    pub(crate) tracks: Vec<(Color, Vec<Point>)>,
    /// Shapes that are always drawn and that the slider moves, from the bottom layer up.
    pub(crate) moving: Vec<Moving>,
}

/// Something that is drawn in the plotting area.
#[derive(Clone, Debug)]
pub(crate) enum Mark {
    Line(Stroke, Vec<Point>),
    Arrow(Stroke, Point, Point),
    Dot(Dot, Point),
    /// A polygon with its opacity.
    Area(Color, f64, Vec<Point>),
    /// A filled rectangle between two opposite corners.
    Block(Color, Point, Point),
    /// A heat map. The tiles' texts are drawn only if all of them fit.
    Tiles(Vec<Tile>),
}

#[derive(Clone, Debug)]
pub(crate) struct Tile {
    /// The tile's column and row.
    pub(crate) place: (usize, usize),
    pub(crate) color: Color,
    pub(crate) text: String,
}

/// The style of a line. Lengths are in pixels.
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

/// The sample that is drawn before a name in a legend.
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
            point_labels: Vec::new(),
            tracks: Vec::new(),
            moving: Vec::new(),
        }
    }

    pub(crate) fn mark(&mut self, mark: Mark) {
        self.marks.push(mark);
    }

    pub(crate) fn add_to_legend(&mut self, symbol: Symbol, name: &str) {
        self.legend.push((symbol, name.into()));
    }

    /// Adds a line and its legend entry, unless it has no points. A line that lies wholly above the
    /// chart gets only a legend entry that says so.
    pub(crate) fn series(&mut self, name: &str, stroke: Stroke, points: &[Point]) {
        if points.is_empty() {
            return;
        }
        if points.iter().all(|point| self.y.is_above(point.1)) {
            return self.add_to_legend(Symbol::Line(stroke), &format!("{name} (above the chart)"));
        }
        self.add_to_legend(Symbol::Line(stroke), name);
        self.mark(Mark::Line(stroke, points.into()));
    }

    /// Whether a value lies within the y axis, above its low end.
    pub(crate) fn shows_height(&self, y: f64) -> bool {
        self.y.position(y) > self.y.low && !self.y.is_above(y)
    }

    pub(crate) fn vertical_line(&mut self, stroke: Stroke, x: f64) {
        self.mark(Mark::Line(stroke, vec![(x, -1e300), (x, 1e300)]));
    }

    pub(crate) fn horizontal_line(&mut self, stroke: Stroke, y: f64) {
        self.mark(Mark::Line(stroke, vec![(f64::MIN, y), (f64::MAX, y)]));
    }
}

pub(crate) fn xs(points: &[Point]) -> impl Iterator<Item = f64> + Clone {
    points.iter().map(|point| point.0)
}

pub(crate) fn ys(points: &[Point]) -> impl Iterator<Item = f64> + Clone {
    points.iter().map(|point| point.1)
}
