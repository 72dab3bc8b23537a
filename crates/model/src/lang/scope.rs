//! The names that expressions can use, and the way in for every kind of text.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;

use foldhash::fast::FixedState;
use indexmap::{IndexMap, IndexSet};

use super::error::{LangError, Result, Span};
use super::graph::{Atom, Graph, Scalar};
use super::limits::{Budget, MAX_DIMENSION};
use super::names::{check_name, did_you_mean, quoted};
use super::parser::{parse, parse_constraint};
use super::syntax::Expr;
use super::value::{Constant, Shape, Value};
use crate::{Constraint, Function, Relation};

pub(super) const INFINITY_NAMES: [&str; 4] = ["inf", "Inf", "infinity", "Infinity"];

/// Named constants.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Params(IndexMap<String, Constant, FixedState>);

impl Params {
    /// The value of a parameter.
    pub fn get(&self, name: &str) -> Option<&Constant> {
        self.0.get(name)
    }

    /// The names, in the order they were added.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }
}

/// Parameters and agents by name. The limits on size apply to all that one scope reads.
#[derive(Debug)]
pub struct Scope<'a> {
    params: Cow<'a, Params>,
    used_params: IndexSet<usize, FixedState>,
    used_pi: IndexSet<&'static str, FixedState>,
    agents: HashMap<&'a str, Range<usize>, FixedState>,
    dimension: usize,
    pub(super) graph: Graph,
    /// Each `norm` and `abs` of a variable in the current expression.
    pub(super) kinks: Vec<(Atom, &'static str, Span)>,
    pub(super) budget: Budget,
}

impl<'a> Scope<'a> {
    /// A scope with these parameters and no agents.
    pub fn new(params: &'a Params) -> Self {
        Self {
            params: Cow::Borrowed(params),
            used_params: IndexSet::default(),
            used_pi: IndexSet::default(),
            agents: HashMap::default(),
            dimension: 0,
            graph: Graph::default(),
            kinks: Vec::new(),
            budget: Budget::default(),
        }
    }

    /// Adds a parameter, or replaces its value. An error's span lies in `name`.
    pub fn add_param(&mut self, name: &str, value: Constant) -> Result<()> {
        check_name(name)?;
        self.params.to_mut().0.insert(name.to_owned(), value);
        Ok(())
    }

    /// The parameters, with those that were added.
    pub fn into_params(self) -> Params {
        self.params.into_owned()
    }

    /// The parameters that expressions have read so far, and with `None`, the built-in `pi`.
    pub fn used_params(&self) -> impl Iterator<Item = (&str, Option<&Constant>)> {
        let indices = self.used_params.iter();
        let entries = indices.filter_map(|&index| self.params.0.get_index(index));
        let params = entries.map(|(name, value)| (name.as_str(), Some(value)));
        params.chain(self.used_pi.iter().map(|&name| (name, None)))
    }

    /// Gives an agent the next `dimension` entries of the flat state. An error's span lies in `name`.
    pub fn add_agent(&mut self, name: &'a str, dimension: usize) -> Result<()> {
        check_name(name)?;
        let end = self.dimension + dimension;
        let message = if self.params.get(name).is_some() {
            format!("{} is both an agent and a parameter", quoted(name))
        } else if end > MAX_DIMENSION {
            format!("the states have more than {MAX_DIMENSION} entries in all, the limit")
        } else if self.agents.contains_key(name) {
            format!("two agents are named {}", quoted(name))
        } else {
            self.agents.insert(name, self.dimension..end);
            self.dimension = end;
            return Ok(());
        };
        let (start, end) = (0, name.len());
        Err(LangError::new(Span { start, end }, message))
    }

    /// Reads a cost.
    pub fn function(&mut self, text: &str) -> Result<Function> {
        let expr = parse(text)?;
        self.begin_expression();
        let value = self.evaluate(&expr)?;
        if value.shape != Shape::SCALAR {
            let message = format!("a cost must be a scalar, but this is {}", value.shape);
            let help = "add up the entries with sum(…), or their squares with sumsq(…)";
            return Err(LangError::new(expr.span, message).with_help(help));
        }
        self.lower(&value.entries[0], expr.span)
    }

    /// Reads a comparison: one constraint for each entry, in order.
    pub fn constraints(&mut self, text: &str) -> Result<Vec<Constraint>> {
        let (expr, relation) = parse_constraint(text)?;
        self.begin_expression();
        let entries = self.vector(&expr)?;
        let mut constraints = Vec::with_capacity(entries.len());
        for entry in entries {
            let mut function = self.lower(&entry, expr.span)?;
            if relation == Relation::Equal {
                self.cancel_products(&mut function, expr.span)?;
            }
            constraints.push(Constraint { function, relation });
        }
        Ok(constraints)
    }

    /// Evaluates an expression that reads no state.
    pub fn constant(&mut self, expr: &Expr) -> Result<Constant> {
        self.begin_expression();
        self.inner_constant(expr)
    }

    /// Evaluates a scalar expression that reads no state.
    pub fn number(&mut self, expr: &Expr) -> Result<f64> {
        self.begin_expression();
        self.inner_number(expr)
    }

    pub(super) fn begin_expression(&mut self) {
        self.graph.clear();
        self.kinks.clear();
        self.budget.begin_expression();
    }

    pub(super) fn inner_constant(&mut self, expr: &Expr) -> Result<Constant> {
        let value = self.constant_value(expr)?;
        Ok(Constant {
            shape: value.shape,
            entries: value.entries.iter().map(|entry| entry.constant).collect(),
        })
    }

    pub(super) fn inner_number(&mut self, expr: &Expr) -> Result<f64> {
        let value = self.constant_value(expr)?;
        if value.shape != Shape::SCALAR {
            let message = format!("expected a number, found {}", value.shape);
            return Err(LangError::new(expr.span, message));
        }
        Ok(value.entries[0].constant)
    }

    fn constant_value(&mut self, expr: &Expr) -> Result<Value> {
        let value = self.evaluate(expr)?;
        if !value.is_constant() {
            let message = "this must be a constant, but it reads an agent's state";
            return Err(LangError::new(expr.span, message));
        }
        Ok(value)
    }

    pub(super) fn knows(&self, name: &str) -> bool {
        self.agents.contains_key(name) || self.params.get(name).is_some()
    }

    /// The indexed part of a name's value, at a cost that does not grow with the rest of it.
    pub(super) fn read(&mut self, name: &str, indices: &[Expr], span: Span) -> Result<Value> {
        if let Some(range) = self.agents.get(name).cloned() {
            let (start, shape) = self.select(Shape::Vector(range.len()), indices)?;
            self.budget.spend(3 * shape.len(), span)?;
            let variables = (range.start + start..).take(shape.len());
            let entries = variables.map(|index| Atom::Variable(index as u32).into());
            return Ok(Value::vector(entries.collect()));
        }
        let constant = match self.params.0.get_full(name) {
            Some((index, _, constant)) => {
                self.used_params.insert(index);
                constant.clone()
            }
            None => {
                let pi = ["pi", "π"].into_iter().find(|&pi| pi == name);
                self.used_pi
                    .insert(pi.ok_or_else(|| self.unknown_name(name, span))?);
                Constant {
                    shape: Shape::SCALAR,
                    entries: [std::f64::consts::PI].into(),
                }
            }
        };
        let (start, shape) = self.select(constant.shape, indices)?;
        self.budget.spend(2 * shape.len(), span)?;
        let numbers = constant.entries[start..][..shape.len()].iter();
        let entries = numbers.map(|&number| Scalar::from(number)).collect();
        Ok(Value { shape, entries })
    }

    fn unknown_name(&self, name: &str, span: Span) -> LangError {
        if INFINITY_NAMES.contains(&name) || name.eq_ignore_ascii_case("nan") {
            return LangError::new(span, format!("`{name}` is not a finite number"));
        }
        let params = self.params.names();
        let help = match name {
            "e" => Some("write exp(x) for e^x".to_owned()),
            _ => did_you_mean(name, params.chain(self.agents.keys().copied())),
        };
        let hint = match self.agents.is_empty() {
            true => "this takes numbers and [params]; a parameter can read only those above it",
            false => "names come from [[agents]] and [params]",
        };
        let help = help.unwrap_or_else(|| hint.to_owned());
        LangError::new(span, format!("unknown name {}", quoted(name))).with_help(help)
    }
}
