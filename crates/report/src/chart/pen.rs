//! Draws lines, dots and text on a plotters drawing area.

use std::io;

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use unicode_width::UnicodeWidthChar;

use super::palette::Color as Ink;
use super::{Dot, Point, Shape, Stroke, extent, xs, ys};

/// The SVG units in a pixel. plotters takes whole coordinates only, so finer units keep lines
/// smooth.
pub(super) const UNITS: f64 = 10.0;
/// The font size in pixels.
pub(super) const FONT_SIZE: f64 = 14.0;
/// The length in pixels from which a dashed line is drawn as a shaded range.
const LONGEST_DASHED: f64 = 1400.0;
const FONT: &str = "Helvetica,Arial,sans-serif";

/// An error from plotters.
#[derive(Debug, thiserror::Error)]
#[error("cannot draw a chart: {0}")]
pub(crate) struct DrawError(#[from] DrawingAreaErrorKind<io::Error>);

pub(super) type Drawn = Result<(), DrawError>;

/// Converts pixels to SVG units.
pub(super) fn units(pixels: f64) -> i32 {
    (pixels * UNITS).round() as i32
}

fn in_units((x, y): Point) -> (i32, i32) {
    (units(x), units(y))
}

/// Estimates the width of a text in pixels. The exact width depends on the reader's fonts.
pub(super) fn text_width(text: &str) -> f64 {
    let ems = |character: char| match character {
        'f' | 'i' | 'j' | 'l' | 'r' | 't' | ' ' | '\'' | '(' | ')' | ',' | '-' | '.' => 0.34,
        '²' | '³' | '¹' | '⁰'..='₉' => 0.42,
        'm' | 'w' | '%' | '…' => 0.9,
        _ if character.is_uppercase() => 0.75,
        _ => 0.59 * character.width().unwrap_or(0) as f64,
    };
    text.chars().map(ems).sum::<f64>() * FONT_SIZE
}

pub(super) fn font(color: Ink) -> TextStyle<'static> {
    // The SVG backend divides sizes by 1.24.
    (FONT, FONT_SIZE * UNITS * 1.24).into_font().color(&color)
}

/// A drawing area whose methods take coordinates in pixels from the top left corner.
pub(super) struct Pen<'a>(pub(super) DrawingArea<SVGBackend<'a>, Shift>);

impl Pen<'_> {
    pub(super) fn line(&self, stroke: Stroke, points: &[Point]) -> Drawn {
        let length: f64 = points
            .windows(2)
            .map(|pair| distance(pair[0], pair[1]))
            .sum();
        if stroke.dash.is_none() || length < LONGEST_DASHED {
            return self.path(stroke, points);
        }
        // A line this long oscillates quickly. Its dashes would merge and hide the other lines, so
        // the range that it covers is shaded instead.
        let mut edges = [Vec::new(), Vec::new()];
        for column in points.chunk_by(|a, b| (a.0 / 6.0).floor() == (b.0 / 6.0).floor()) {
            let (top, bottom) = extent(ys(column)).unwrap_or_default();
            let x = xs(column).sum::<f64>() / column.len() as f64;
            edges[0].push((x, top));
            edges[1].push((x, bottom));
        }
        edges[1].reverse();
        self.area(stroke.color, 0.22, &edges.concat())?;
        edges.iter().try_for_each(|edge| self.path(stroke, edge))
    }

    fn path(&self, stroke: Stroke, points: &[Point]) -> Drawn {
        let mut corners: Vec<_> = points.iter().copied().map(in_units).collect();
        corners.dedup();
        let style = stroke.color.stroke_width(units(stroke.width) as u32);
        match (stroke.dash, corners.len()) {
            (_, 0) => {}
            (_, 1) => self.dot(
                Dot(Shape::Disc, stroke.color, stroke.width + 0.75),
                points[0],
            )?,
            (Some((dash, gap)), _) => {
                self.0.draw(&DashedPathElement::new(
                    corners,
                    units(dash),
                    units(gap),
                    style,
                ))?;
            }
            (None, _) => self.0.draw(&PathElement::new(corners, style))?,
        }
        Ok(())
    }

    pub(super) fn arrow(&self, stroke: Stroke, from: Point, to: Point) -> Drawn {
        self.line(stroke, &[from, to])?;
        let length = distance(from, to).max(1e-9);
        let (dx, dy) = ((to.0 - from.0) / length, (to.1 - from.1) / length);
        let barb = |side: f64| (to.0 - 7.0 * dx + side * dy, to.1 - 7.0 * dy - side * dx);
        self.area(stroke.color, 1.0, &[to, barb(2.75), barb(-2.75)])
    }

    pub(super) fn area(&self, color: Ink, opacity: f64, corners: &[Point]) -> Drawn {
        let points: Vec<_> = corners.iter().copied().map(in_units).collect();
        Ok(self.0.draw(&Polygon::new(points, color.mix(opacity)))?)
    }

    pub(super) fn block(&self, color: Ink, a: Point, b: Point) -> Drawn {
        let style = color.filled();
        Ok(self
            .0
            .draw(&Rectangle::new([in_units(a), in_units(b)], style))?)
    }

    pub(super) fn dot(&self, Dot(shape, color, radius): Dot, (x, y): Point) -> Drawn {
        let (center, size) = (in_units((x, y)), units(radius));
        let outline = color.stroke_width(units((radius / 2.5).min(1.5)) as u32);
        match shape {
            Shape::Disc => self.0.draw(&Circle::new(center, size, color.filled()))?,
            Shape::Ring => self.0.draw(&Circle::new(center, size, outline))?,
            Shape::Cross => self.0.draw(&Cross::new(center, size, outline))?,
            Shape::Asterisk => {
                for (across, up) in [(0.0, 1.0), (0.866, 0.5), (0.866, -0.5)] {
                    let ends =
                        [-radius, radius].map(|end| in_units((x + end * across, y + end * up)));
                    self.0.draw(&PathElement::new(
                        ends,
                        color.stroke_width(units(1.1) as u32),
                    ))?;
                }
            }
            Shape::Diamond => {
                let corners = [(0, 1), (1, 0), (0, -1), (-1, 0), (0, 1)];
                let corners = corners.map(|(dx, dy)| (center.0 + dx * size, center.1 + dy * size));
                self.0.draw(&PathElement::new(corners, outline))?;
            }
        }
        Ok(())
    }

    /// Draws text that is centered vertically on `at`.
    pub(super) fn text(&self, text: &str, color: Ink, at: Point, anchor: HPos) -> Drawn {
        let style = font(color).pos(Pos::new(anchor, VPos::Center));
        Ok(self.0.draw_text(text, &style, in_units(at))?)
    }
}

fn distance(a: Point, b: Point) -> f64 {
    libm::hypot(b.0 - a.0, b.1 - a.1)
}
