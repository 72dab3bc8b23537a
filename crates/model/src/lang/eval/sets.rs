//! Evaluates the set constructors `box`, `ball`, `simplex` and `free`.

use super::Scope;
use super::evaluate::mismatch;
use crate::lang::error::{LangError, Result};
use crate::lang::limits::MAX_DIMENSION;
use crate::lang::syntax::{Call, Expr, ExprKind};
use crate::lang::value::Shape;
use crate::{Few, Set, few};

const USAGE: &str =
    "write box(lower, upper), ball(center, radius), simplex(size, total) or free(size)";

impl Scope<'_> {
    /// Reads a set.
    pub fn set(&mut self, expr: &Expr) -> Result<Set> {
        self.begin_expression();
        let ExprKind::Call(call) = &expr.kind else {
            return Err(LangError::new(expr.span, "this is not a set").with_help(USAGE));
        };
        match call.name {
            "box" => self.box_set(call),
            "ball" => self.ball(call),
            "simplex" => self.simplex(call),
            "free" => self.free(call),
            _ => Err(call.unknown("set", &["box", "ball", "simplex", "free"])),
        }
    }

    fn free(&mut self, call: &Call) -> Result<Set> {
        let ([], [size]) = call.bind([], ["size"])?;
        let size = size.map_or(Ok(1), |size| self.size(size))?;
        Ok(Set::free(size))
    }

    /// Evaluates a lower (`sign = −1`) or upper (`sign = 1`) bound of a box. An entry `sign · inf`
    /// means that there is no bound.
    fn bound(&mut self, expr: &Expr, sign: f64) -> Result<Few<f64>> {
        let is_row = |item: &Expr| matches!(item.kind, ExprKind::List(_));
        let (typed_sign, size) = match &expr.kind {
            ExprKind::Number(number) => return Ok(few![*number]),
            ExprKind::Sum(only) if only.len() == 1 => (only[0].0, &only[0].1),
            ExprKind::List(items) if !items.iter().any(is_row) => {
                let mut entries = Few::new();
                for item in items {
                    entries.extend(self.bound(item, sign)?);
                }
                return Ok(entries);
            }
            _ => (1.0, expr),
        };
        match self.is_infinity(size) && typed_sign == sign {
            true => Ok(few![sign * f64::INFINITY]),
            false => self.point(expr),
        }
    }

    fn box_set(&mut self, call: &Call) -> Result<Set> {
        let ([low, high], [size]) = call.bind(["lower", "upper"], ["size"])?;
        let (lower, upper) = (self.bound(low, -1.0)?, self.bound(high, 1.0)?);
        let size = size.map_or(Ok(lower.len().max(upper.len())), |size| self.size(size))?;
        let (lower, upper) = (
            broadcast_to(lower, size, low)?,
            broadcast_to(upper, size, high)?,
        );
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
        let center = broadcast_to(center, size, middle)?.into_vec();
        let radius = self.inner_number(reach)?;
        if radius < 0.0 {
            let message = "this ball is empty: its radius is below 0";
            return Err(LangError::new(reach.span, message));
        }
        if center.iter().any(|c| (c.abs() + radius).is_infinite()) {
            let message = "this ball reaches past the largest number";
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

    fn point(&mut self, expr: &Expr) -> Result<Few<f64>> {
        let constant = self.inner_constant(expr)?;
        let entries = constant.as_vector().ok_or_else(|| {
            LangError::new(expr.span, "expected a number or a vector, found a matrix")
        })?;
        Ok(Few::from_slice(entries))
    }

    pub(super) fn size(&mut self, expr: &Expr) -> Result<usize> {
        let size = self.inner_number(expr)?;
        if size.fract() != 0.0 || !(1.0..=MAX_DIMENSION as f64).contains(&size) {
            let message = format!("a size is a whole number from 1 to {MAX_DIMENSION}, the limit");
            return Err(LangError::new(expr.span, message));
        }
        Ok(size as usize)
    }
}

/// Repeats a single number `size` times. A vector must already have that length.
fn broadcast_to(entries: Few<f64>, size: usize, expr: &Expr) -> Result<Few<f64>> {
    match entries.len() {
        length if length == size => Ok(entries),
        1 => Ok(few![entries[0]; size]),
        length => {
            let [found, wanted] = [length, size].map(Shape::Vector);
            Err(mismatch(expr.span, found, wanted))
        }
    }
}
