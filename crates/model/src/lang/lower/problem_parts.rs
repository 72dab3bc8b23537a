//! The public methods of [`Scope`] that turn parsed text into costs and constraints.

use std::ops::Range;

use crate::lang::error::{LangError, Result, Span};
use crate::lang::eval::Scope;
use crate::lang::graph::Scalar;
use crate::lang::syntax::{Comparison, Expr};
use crate::lang::value::{Shape, Value};
use crate::{Constraint, Function, Kink, Relation, Row};

/// One scalar entry of a comparison: the function `g` of `g ≤ 0` or `g = 0`, and the two sides,
/// each with the sign that it has in `g`.
type Entry<'v> = (&'v Scalar, [(f64, &'v Scalar); 2]);

impl Scope<'_> {
    /// Reads a smooth cost.
    pub fn function(&mut self, expr: &Expr) -> Result<Function> {
        let cost = self.cost(expr)?;
        self.lower(&cost, expr.span)
    }

    /// Reads the cost of the agent that owns the entries `own` of the flat state. Returns its
    /// smooth part and its kinks.
    pub fn private_cost(
        &mut self,
        expr: &Expr,
        own: Range<usize>,
    ) -> Result<(Function, Vec<Kink>)> {
        let mut cost = self.cost(expr)?;
        let kinks = self.take_kinks(&mut cost)?;
        let smooth = self.lower(&cost, expr.span)?;
        let is_foreign = |variable: &usize| !own.contains(variable);
        let of_kinks = || kinks.iter().flat_map(Kink::variables).find(is_foreign);
        let of_smooth = smooth.all_variables().filter(is_foreign).min();
        match of_smooth.or_else(of_kinks) {
            Some(other) => {
                let remedy = "move that term to problem.shared_cost";
                Err(self.reads_another("cost", [own.start, other], remedy, expr.span))
            }
            None => Ok((smooth, kinks)),
        }
    }

    fn cost(&mut self, expr: &Expr) -> Result<Scalar> {
        self.begin_expression();
        let mut value = self.evaluate(expr)?;
        if value.shape != Shape::SCALAR {
            let message = format!("a cost must be a scalar, but this is {}", value.shape);
            let help = "add up the entries with sum(…), or their squares with sumsq(…)";
            return Err(LangError::new(expr.span, message).with_help(help));
        }
        Ok(value.entries.swap_remove(0))
    }

    /// Reads a coupling constraint, which gives one scalar constraint for each loop iteration and
    /// vector entry, in order. The scope records their [`Sides`](crate::lang::Sides).
    pub fn constraints(&mut self, comparison: &Comparison) -> Result<Vec<Constraint>> {
        let (relation, span) = (comparison.relation, comparison.span);
        self.list_rows(comparison, |scope, (g, sides)| {
            let mut function = scope.lower(g, span)?;
            if relation == Relation::Equal {
                scope.cancel_products(&mut function, span)?;
            }
            scope.keep_smaller_side(sides, span);
            Ok(Constraint { function, relation })
        })
    }

    /// Reads a private constraint of the agent that has the entries `own` of the flat state.
    pub fn private_constraints(
        &mut self,
        comparison: &Comparison,
        own: Range<usize>,
    ) -> Result<Vec<Row>> {
        const REMEDY: &str = "move it to problem.constraints";
        let (relation, span) = (comparison.relation, comparison.span);
        self.list_rows(comparison, |scope, (g, _)| {
            let mut function = scope.lower(g, span)?;
            scope.cancel_products(&mut function, span)?;
            if let Some(other) = function.variables().into_iter().find(|v| !own.contains(v)) {
                return Err(scope.reads_another("constraint", [own.start, other], REMEDY, span));
            }
            if !function.is_affine() {
                let message = "a private constraint must be affine, but this one is curved";
                return Err(LangError::new(span, message).with_help(REMEDY));
            }
            let form = function.affine.renumbered(|variable| variable - own.start);
            Ok(Row { form, relation })
        })
    }

    fn list_rows<T: Send>(
        &mut self,
        comparison: &Comparison,
        row: impl Fn(&mut Scope, Entry) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let [(left_sign, left), (right_sign, right)] = &comparison.sides;
        self.begin_expression();
        self.list_passes(&comparison.loops, |scope, rows| {
            // The order of the graph's nodes decides the order of summation. Starting each
            // iteration with an empty graph gives the same bits as writing the constraints out one
            // by one.
            scope.clear_graph();
            let mut g = Value::scalar(0.0);
            let left = scope.add_to(&mut g, *left_sign, left)?.entries;
            let right = scope.add_to(&mut g, *right_sign, right)?.entries;
            let g = scope.finish_sum(g, comparison.span)?;
            let sides = left.iter().cycle().zip(&right);
            for (g, (left, right)) in g.entries.iter().zip(sides) {
                rows.push(row(scope, (g, [(*left_sign, left), (*right_sign, right)]))?);
            }
            Ok(())
        })
    }

    /// Records the side of a constraint that has fewer terms. A side that cannot be lowered on its
    /// own, such as a kink that the other side cancels, is recorded as 0.
    fn keep_smaller_side(&mut self, [left, right]: [(f64, &Scalar); 2], span: Span) {
        let (sign, side) = if left.1.size() < right.1.size() {
            left
        } else {
            right
        };
        if let Some(number) = side.as_number() {
            return self.sides.push_constant(-sign * number);
        }
        // The sides have a separate budget, so that recording them never makes a problem exceed a
        // limit.
        std::mem::swap(&mut self.budget, &mut self.budget_for_sides);
        self.budget.begin_expression();
        match self.lower(&side.clone().rescaled(|w| -sign * w), span) {
            Ok(function) => self.sides.push_function(function),
            Err(_) => self.sides.push_constant(0.0),
        }
        std::mem::swap(&mut self.budget, &mut self.budget_for_sides);
    }

    fn reads_another(
        &self,
        what: &str,
        variables: [usize; 2],
        remedy: &str,
        span: Span,
    ) -> LangError {
        let [reader, other] = variables.map(|variable| {
            let mut agents = self.agents.iter();
            let owner = agents.find_map(|(name, states)| states.owner(name, variable));
            owner.expect("every entry has an owner")
        });
        let help = match (reader.split_once('['), other.split_once('[')) {
            (Some((family, _)), Some((same, _))) if family == same => {
                format!("its own state is {family}[i]; to read another, {remedy}")
            }
            _ => remedy.to_owned(),
        };
        let message = format!("the private {what} of `{reader}` reads `{other}`");
        LangError::new(span, message).with_help(help)
    }
}
