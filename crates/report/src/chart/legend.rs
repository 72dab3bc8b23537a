//! The legend of a chart. It is set in rows above the plotting area, where it hides no data.

use plotters::style::text_anchor::HPos;

use super::palette::{INK, MUTED};
use super::pen::{Drawn, Pen, text_width};
use super::{Chart, Point, Symbol};
use crate::text::truncated;

/// The height of a row in pixels.
const ROW: f64 = 20.0;

pub(super) struct Legend {
    /// The symbol and the name of each entry, after the pixel at the middle of its left edge.
    entries: Vec<(Point, Symbol, String)>,
    title: Option<(Point, String)>,
    pub(super) height: f64,
}

fn symbol_width(symbol: Symbol) -> f64 {
    match symbol {
        Symbol::Line(_) => 18.0,
        Symbol::Dot(_) | Symbol::Patch(..) => 13.0,
    }
}

impl Legend {
    pub(super) fn lay_out(chart: &Chart, left: f64, right: f64) -> Self {
        let (mut x, mut y) = (left, ROW / 2.0 + 2.0);
        let title = chart
            .legend_title
            .as_ref()
            .map(|title| ((x, y), truncated(title, 48)));
        if title.is_some() {
            y += ROW;
        }
        let keys = &chart.legend;
        let mut entries = Vec::new();
        for (symbol, name) in keys {
            let name = truncated(name, 44);
            let width = symbol_width(*symbol) + 5.0 + text_width(&name);
            if x > left && x + width > right {
                (x, y) = (left, y + ROW);
            }
            entries.push(((x, y), *symbol, name));
            x += width + 12.0;
        }
        let height = if keys.is_empty() { 0.0 } else { y + ROW / 2.0 };
        Self {
            entries,
            title,
            height,
        }
    }

    pub(super) fn draw(&self, pen: &Pen) -> Drawn {
        if let Some((at, title)) = &self.title {
            pen.text(title, MUTED, *at, HPos::Left)?;
        }
        for &((x, y), symbol, ref name) in &self.entries {
            let end = x + symbol_width(symbol);
            match symbol {
                Symbol::Line(stroke) => pen.line(stroke, &[(x, y), (end, y)])?,
                Symbol::Dot(dot) => pen.dot(dot, ((x + end) / 2.0, y))?,
                Symbol::Patch(color) => {
                    pen.block(color, (x, y - 6.5), (end, y + 6.5))?;
                }
            }
            pen.text(name, INK, (end + 5.0, y), HPos::Left)?;
        }
        Ok(())
    }
}
