//! Items that are parsed once, and then evaluated for each member of a family.

use std::sync::OnceLock;

use saddlesim_model::lang::{self, Comparison, Constant, Expr, ExprKind, LangError, Scope, Span};

use super::error::Mistake;
use super::{Item, Value};

/// An item with its syntax tree.
pub(crate) struct Formula<'a, T> {
    pub item: &'a Item,
    syntax: T,
}

impl<T> Formula<'_, T> {
    pub fn read<R>(&self, read: impl FnOnce(&T) -> Result<R, LangError>) -> Result<R, Mistake> {
        read(&self.syntax).map_err(|error| Mistake::inside(self.item, error))
    }
}

impl Item {
    /// Parses the item as an expression. A number counts as one.
    pub fn formula(&self) -> Result<Formula<'_, Expr<'_>>, Mistake> {
        let number = |number| Expr::new(ExprKind::Number(number), Span::default());
        let syntax = match &self.value {
            Value::Text(text) => lang::parse(text).map_err(|error| Mistake::inside(self, error))?,
            Value::Whole(_) | Value::Number(_) => number(self.number(&mut Scope::default())?),
            _ => return Err(self.expected("an expression in quotes")),
        };
        Ok(Formula { item: self, syntax })
    }

    pub fn comparison(&self) -> Result<Formula<'_, Comparison<'_>>, Mistake> {
        let text = self
            .as_text()
            .ok_or_else(|| self.expected("a comparison in quotes"))?;
        let syntax = lang::parse_comparison(text).map_err(|error| Mistake::inside(self, error))?;
        Ok(Formula { item: self, syntax })
    }
}

/// A number, vector or matrix, written in TOML or as an expression.
pub(crate) struct StatedConstant<'a> {
    pub item: &'a Item,
    formula: Option<Formula<'a, Expr<'a>>>,
    /// The value, if it holds no expression and so is the same for every member.
    literal: OnceLock<Constant>,
}

impl<'a> StatedConstant<'a> {
    pub fn new(item: &'a Item) -> Result<Self, Mistake> {
        let formula = item.as_text().map(|_| item.formula()).transpose()?;
        let literal = OnceLock::new();
        Ok(Self {
            item,
            formula,
            literal,
        })
    }

    pub fn value(&self, scope: &mut Scope) -> Result<Constant, Mistake> {
        if let Some(formula) = &self.formula {
            return formula.read(|expr| scope.constant(expr));
        }
        if let Some(known) = self.literal.get() {
            return Ok(known.clone());
        }
        let value = in_toml(self.item, scope)?;
        if !self.item.any_text(&|_| true) {
            self.literal.get_or_init(|| value.clone());
        }
        Ok(value)
    }
}

fn in_toml(item: &Item, scope: &mut Scope) -> Result<Constant, Mistake> {
    let is_row = |row: &Item| matches!(row.value, Value::Array(_));
    let constant = if item.list().iter().any(is_row) {
        let mut rows: Vec<Vec<f64>> = Vec::new();
        for row in item.list() {
            rows.push(row.numbers(scope)?);
            let (first, this) = (rows[0].len(), rows[rows.len() - 1].len());
            if this != first {
                return Err(row.mistake(format!(
                    "this row has length {this}, but the first has {first}"
                )));
            }
        }
        Constant::matrix(&rows)
    } else {
        Constant::vector(&item.numbers(scope)?)
    };
    constant.ok_or_else(|| item.mistake("this list cannot be empty"))
}
