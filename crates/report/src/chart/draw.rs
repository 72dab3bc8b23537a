//! Lays a chart out and draws it as SVG.

use plotters::coord::ranged1d::Ranged;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::legend::Legend;
use super::palette::{self, BACKGROUND, FAINT, GRID, INK, MUTED, legible_on};
use super::pen::{DrawError, Drawn, FONT_SIZE, Pen, UNITS, font, text_width, units};
use super::{Axis, Chart, Mark, Point, Tile, labels};
use crate::text::{escaped, truncated};

/// A chart that has been drawn at one width.
pub(crate) struct Drawing {
    size: Point,
    elements: String,
    /// The color code and the points of each of the chart's tracks, in SVG units.
    pub(crate) tracks: Vec<(String, Vec<(i32, i32)>)>,
    /// For each moving shape, the values of its SVG attributes at each position of the slider.
    pub(crate) moving: Vec<serde_json::Value>,
}

impl Drawing {
    /// A complete SVG document, which can also be embedded in an HTML page.
    pub(crate) fn svg(&self, title: &str) -> String {
        let (width, height) = (self.size.0.round(), self.size.1.round());
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {} {}\" role=\"img\" stroke-linejoin=\"round\">\n\
             <title>{}</title>\n{}</svg>\n",
            units(width),
            units(height),
            escaped(title),
            self.elements
        )
    }
}

/// The axes and the edges of the plotting area, in pixels.
struct PlotArea {
    x: Axis,
    y: Axis,
    left: f64,
    top: f64,
    right: f64,
    bottom: f64,
}

fn widest_tick(axis: &Axis) -> f64 {
    let widths = axis.ticks.iter().map(|tick| text_width(&tick.1));
    widths.fold(0.0, f64::max)
}

impl PlotArea {
    /// The pixel at a position on the axes.
    fn pixel(&self, (x, y): Point) -> Point {
        let along = |axis: &Axis, position, from, to| {
            f64::from(axis.map(&position, (units(from), units(to)))) / UNITS
        };
        (
            along(&self.x, x, self.left, self.right),
            along(&self.y, y, self.bottom, self.top),
        )
    }

    fn position(&self, (x, y): Point) -> Point {
        (self.x.position(x), self.y.position(y))
    }

    /// The pixel of a point that is given in the values of the axes.
    fn locate(&self, point: Point) -> Point {
        self.pixel(self.position(point))
    }

    /// The pieces of a line that lie below the top edge, in pixels.
    fn clip(&self, points: &[Point]) -> Vec<Vec<Point>> {
        let top = self.y.high;
        let mut pieces = vec![Vec::new()];
        let mut previous: Option<Point> = None;
        for position in points.iter().map(|&point| self.position(point)) {
            let crossed = previous.filter(|before| (before.1 > top) != (position.1 > top));
            let crossing =
                crossed.map(|(x, y)| (x + (position.0 - x) * (top - y) / (position.1 - y), top));
            let shown = crossing
                .into_iter()
                .chain((position.1 <= top).then_some(position));
            if let Some(piece) = pieces.last_mut() {
                piece.extend(shown.map(|position| self.pixel(position)));
            }
            if crossing.is_some() && position.1 > top {
                pieces.push(Vec::new());
            }
            previous = Some(position);
        }
        pieces
    }

    fn draw_axes(&self, pen: &Pen, size: Point) -> Drawn {
        let mut chart = ChartBuilder::on(&pen.0)
            .margin_top(units(self.top))
            .margin_right(units(size.0 - self.right))
            .margin_left(units(5.0))
            .margin_bottom(units(2.0))
            .y_label_area_size(units(self.left - 5.0))
            .x_label_area_size(units(size.1 - self.bottom - 2.0))
            .build_cartesian_2d(self.x.clone(), self.y.clone())?;
        let mut mesh = chart.configure_mesh();
        if !self.x.grid {
            mesh.disable_x_mesh();
        }
        if !self.y.grid {
            mesh.disable_y_mesh();
        }
        let edge = if self.x.grid {
            FAINT.to_rgba()
        } else {
            TRANSPARENT
        };
        Ok(mesh
            .set_all_tick_mark_size(units(3.5))
            .bold_line_style(GRID.stroke_width(UNITS as u32))
            .axis_style(edge.stroke_width(UNITS as u32))
            .label_style(font(MUTED))
            .axis_desc_style(font(INK))
            .x_desc(truncated(&self.x.label, 48))
            .y_desc(truncated(
                &self.y.label,
                ((self.bottom - self.top + 30.0) / 7.0) as usize,
            ))
            .draw()?)
    }

    fn draw_mark(&self, pen: &Pen, mark: &Mark) -> Drawn {
        match *mark {
            Mark::Line(stroke, ref points) => {
                let pieces = self.clip(points);
                pieces.iter().try_for_each(|piece| pen.line(stroke, piece))
            }
            Mark::Arrow(stroke, from, to) => pen.arrow(stroke, self.locate(from), self.locate(to)),
            Mark::Dot(dot, at) => pen.dot(dot, self.locate(at)),
            Mark::Area(color, opacity, ref corners) => {
                let corners: Vec<_> = corners.iter().map(|&corner| self.locate(corner)).collect();
                pen.area(color, opacity, &corners)
            }
            Mark::Block(color, a, b) => pen.block(color, self.locate(a), self.locate(b)),
            Mark::Tiles(ref tiles) => self.draw_tiles(pen, tiles),
        }
    }

    fn draw_tiles(&self, pen: &Pen, tiles: &[Tile]) -> Drawn {
        let (first, second) = (self.pixel((-0.5, -0.5)), self.pixel((0.5, 0.5)));
        let (width, height) = (second.0 - first.0, first.1 - second.1);
        let texts_fit =
            FONT_SIZE < height && tiles.iter().all(|tile| text_width(&tile.text) < width);
        for Tile { place, color, text } in tiles {
            let (x, y) = self.pixel((place.0 as f64, place.1 as f64));
            let (across, up) = (width / 2.0 - 0.5, height / 2.0 - 0.5);
            pen.block(*color, (x - across, y - up), (x + across, y + up))?;
            if texts_fit && !text.is_empty() {
                pen.text(text, legible_on(*color), (x, y), HPos::Center)?;
            }
        }
        Ok(())
    }

    fn draw_point_labels(&self, pen: &Pen, chart: &Chart) -> Drawn {
        let located = |(at, name): &(Point, String)| (self.locate(*at), truncated(name, 12));
        let labels: Vec<_> = chart.point_labels.iter().map(located).collect();
        let tracks = chart.tracks.iter().flat_map(|track| &track.1);
        let tracks: Vec<_> = tracks.map(|&point| self.locate(point)).collect();
        let middles = labels::place(
            &labels,
            &tracks,
            (self.left, self.top),
            (self.right, self.bottom),
        );
        let mut placed = labels.iter().zip(middles);
        placed.try_for_each(|(label, middle)| pen.text(&label.1, INK, middle, HPos::Center))
    }
}

impl Chart {
    /// Returns the plotting area, the legend, and the size of the whole chart in pixels.
    fn lay_out(&self, width: f64) -> (PlotArea, Legend, Point) {
        let label_room = |axis: &Axis| if axis.label.is_empty() { 4.0 } else { 24.0 };
        let left = (label_room(&self.y) + widest_tick(&self.y) + 12.0).round();
        let last_tick = self.x.ticks.last().filter(|_| self.x.grid);
        let overhang = last_tick.map_or(0.0, |tick| text_width(&tick.1) / 2.0);
        let right = (width - overhang.max(10.0) - 2.0).round();
        let legend = Legend::lay_out(self, left.min(60.0), width);
        let top = legend.height + 10.0;
        let aspect = (self.y.high - self.y.low) / (self.x.high - self.x.low);
        let height = self.height.unwrap_or((right - left) * aspect).round();
        let tick_room = if self.x.ticks.is_empty() { 0.0 } else { 24.0 };
        let size = (width, top + height + tick_room + label_room(&self.x));
        let (x, y) = (self.x.clone(), self.y.clone());
        let area = PlotArea {
            x: x.fitted(right - left, |label| text_width(label) + 6.0),
            y: y.fitted(height, |_| FONT_SIZE + 1.0),
            left,
            top,
            right,
            bottom: top + height,
        };
        (area, legend, size)
    }

    pub(crate) fn draw(&self, width: f64) -> Result<Drawing, DrawError> {
        let (area, legend, size) = self.lay_out(width);
        let mut document = String::new();
        {
            let canvas = (units(size.0) as u32, units(size.1) as u32);
            let pen = Pen(SVGBackend::with_string(&mut document, canvas).into_drawing_area());
            pen.0.fill(&BACKGROUND)?;
            area.draw_axes(&pen, size)?;
            for mark in &self.marks {
                area.draw_mark(&pen, mark)?;
            }
            area.draw_point_labels(&pen, self)?;
            legend.draw(&pen)?;
            pen.0.present()?;
        }
        // The root element from plotters is dropped, because it would show each SVG unit as a
        // pixel. `Drawing::svg` writes one with the right scale.
        let elements = document.split_once('\n').map_or("", |parts| parts.1);
        let elements = elements.trim_end().trim_end_matches("</svg>");
        let track = |(color, points): &(_, Vec<Point>)| {
            let pixels = points.iter().map(|&point| area.locate(point));
            let points = pixels.map(|(x, y)| (units(x), units(y)));
            (palette::code(*color), points.collect())
        };
        let scale = (area.right - area.left) / (self.x.high - self.x.low);
        let shapes = self.moving.iter();
        let (shapes, moving): (String, _) = shapes
            .map(|shape| shape.draw(|point| area.locate(point), scale))
            .unzip();
        Ok(Drawing {
            moving,
            size,
            elements: elements.replace(" opacity=\"1\"", "") + &shapes,
            tracks: self.tracks.iter().map(track).collect(),
        })
    }
}
