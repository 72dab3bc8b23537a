//! The built-in functions `cumsum`, `diff`, `zeros`, `ones` and `length`.

use super::Scope;
use crate::lang::error::{LangError, Result, Span};
use crate::lang::graph::Scalar;
use crate::lang::syntax::{Call, ExprKind};
use crate::lang::value::{Shape, Value};

impl Scope<'_> {
    pub(super) fn cumulative_sum(&mut self, call: &Call, span: Span) -> Result<Value> {
        let ([v], []) = call.bind(["v"], [])?;
        let mut total = Scalar::default();
        let mut entries = self.vector(v)?;
        for entry in &mut entries {
            total.add(1.0, entry);
            total.merge_terms();
            *entry = self.compute(span, |_| total.clone())?;
        }
        Ok(Value::vector(entries))
    }

    pub(super) fn differences(&mut self, call: &Call, span: Span) -> Result<Value> {
        let ([v], []) = call.bind(["v"], [])?;
        let entries = self.vector(v)?;
        if entries.len() < 2 {
            return Err(LangError::new(v.span, "`diff` needs at least 2 entries"));
        }
        let differences = entries.windows(2).map(|pair| {
            let mut difference = pair[1].clone();
            difference.add(-1.0, &pair[0]);
            difference
        });
        self.finish_sum(Value::vector(differences.collect()), span)
    }

    /// Evaluates `zeros` or `ones`. Both `zeros(n)` and MATLAB's `zeros(n, 1)` are vectors.
    pub(super) fn filled(&mut self, call: &Call, number: f64, span: Span) -> Result<Value> {
        let ([rows], [columns]) = call.bind(["size"], ["columns"])?;
        let rows = self.size(rows)?;
        let shape = match columns.map_or(Ok(1), |columns| self.size(columns))? {
            1 => Shape::Vector(rows),
            columns => Shape::Matrix { rows, columns },
        };
        self.budget.spend(shape.len().saturating_mul(2), span)?;
        let entries = vec![number.into(); shape.len()];
        Ok(Value { shape, entries })
    }

    /// The number of entries of a vector, of rows of a matrix, or of members of a family.
    pub(super) fn length(&mut self, call: &Call) -> Result<Value> {
        let ([v], []) = call.bind(["v"], [])?;
        let members = match v.kind {
            ExprKind::Name(name) => self
                .agent_named(name)
                .and_then(|agent| self.agents[agent].members()),
            _ => None,
        };
        let shape = match (members, self.stored_constant(v)?) {
            (Some(members), _) => Shape::Vector(members),
            (_, Some(constant)) => constant.shape,
            _ => self.evaluate(v)?.shape,
        };
        let (Shape::Vector(length) | Shape::Matrix { rows: length, .. }) = shape;
        Ok(Value::scalar(length as f64))
    }
}
