//! `box`, `ball` and `simplex`.

use super::error::{LangError, Result};
use super::evaluate::mismatch;
use super::limits::MAX_DIMENSION;
use super::parser::parse;
use super::scope::{INFINITY_NAMES, Scope};
use super::syntax::{Call, Expr, ExprKind};
use super::value::Shape;
use crate::Set;

const USAGE: &str = "write box(lower, upper), ball(center, radius) or simplex(size, total)";

impl Scope<'_> {
    /// Reads a set.
    pub fn set(&mut self, text: &str) -> Result<Set> {
        self.begin_expression();
        let set = parse(text).and_then(|expr| match &expr.kind {
            ExprKind::Call(call) => match call.name {
                "box" => self.box_set(call),
                "ball" => self.ball(call),
                "simplex" => self.simplex(call),
                _ => Err(call.unknown("set", &["box", "ball", "simplex"])),
            },
            _ => Err(LangError::new(expr.span, "this is not a set").with_help(USAGE)),
        });
        set.map_err(|error| {
            let culprit = &text[error.span.start..error.span.end];
            let infinite = culprit == "∞"
                || INFINITY_NAMES.contains(&culprit)
                || culprit.parse() == Ok(f64::INFINITY);
            if infinite && !self.knows(culprit) {
                LangError::new(
                    error.span,
                    "this set is unbounded, and sets must be bounded",
                )
                .with_help("choose finite bounds that hold the solution; tight ones run faster")
            } else {
                error
            }
        })
    }

    fn box_set(&mut self, call: &Call) -> Result<Set> {
        let ([low, high], [size]) = call.bind(["lower", "upper"], ["size"])?;
        let (lower, upper) = (self.point(low)?, self.point(high)?);
        let size = size.map_or(Ok(lower.len().max(upper.len())), |size| self.size(size))?;
        let (lower, upper) = (stretch(lower, size, low)?, stretch(upper, size, high)?);
        if let Some(i) = (0..size).find(|&i| lower[i] > upper[i]) {
            let entry = match size {
                1 => String::new(),
                _ => format!(" in entry {}", i + 1),
            };
            let message = format!(
                "this box is empty: the lower bound {} is above the upper bound {}{entry}",
                lower[i], upper[i]
            );
            return Err(LangError::new(low.span, message));
        }
        Ok(Set::Box { lower, upper })
    }

    fn ball(&mut self, call: &Call) -> Result<Set> {
        let ([middle, reach], [size]) = call.bind(["center", "radius"], ["size"])?;
        let center = self.point(middle)?;
        let size = size.map_or(Ok(center.len()), |size| self.size(size))?;
        let center = stretch(center, size, middle)?;
        let radius = self.inner_number(reach)?;
        if radius < 0.0 {
            let message = "this ball is empty: its radius is below 0";
            return Err(LangError::new(reach.span, message));
        }
        if center.iter().any(|c| (c.abs() + radius).is_infinite()) {
            let message = "this ball reaches past the largest number, and sets must be bounded";
            return Err(LangError::new(reach.span, message));
        }
        Ok(Set::Ball { center, radius })
    }

    fn simplex(&mut self, call: &Call) -> Result<Set> {
        let ([size], [sum]) = call.bind(["size"], ["total"])?;
        let size = self.size(size)?;
        let total = sum.map_or(Ok(1.0), |sum| self.inner_number(sum))?;
        if let Some(sum) = sum.filter(|_| total < 0.0) {
            let message = "this simplex is empty: its total is below 0";
            return Err(LangError::new(sum.span, message));
        }
        Ok(Set::Simplex { size, total })
    }

    fn point(&mut self, expr: &Expr) -> Result<Vec<f64>> {
        let constant = self.inner_constant(expr)?;
        let entries = constant.as_vector().ok_or_else(|| {
            LangError::new(expr.span, "expected a number or a vector, found a matrix")
        })?;
        Ok(entries.to_vec())
    }

    fn size(&mut self, expr: &Expr) -> Result<usize> {
        let size = self.inner_number(expr)?;
        if size.fract() != 0.0 || !(1.0..=MAX_DIMENSION as f64).contains(&size) {
            let message = format!("a size is a whole number from 1 to {MAX_DIMENSION}, the limit");
            return Err(LangError::new(expr.span, message));
        }
        Ok(size as usize)
    }
}

/// A number stands for every entry.
fn stretch(entries: Vec<f64>, size: usize, expr: &Expr) -> Result<Vec<f64>> {
    match entries.len() {
        length if length == size => Ok(entries),
        1 => Ok(vec![entries[0]; size]),
        length => {
            let [found, wanted] = [length, size].map(Shape::Vector);
            Err(mismatch(expr.span, found, wanted))
        }
    }
}
