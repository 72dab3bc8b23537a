//! The evaluator, which turns a syntax tree into weighted sums over an expression graph.
//!
//! This file defines [`Scope`], which holds the parameters, agents and local names that an
//! expression can use. The submodules add its methods; the recursion starts in `evaluate`.

mod access;
mod arrays;
mod batches;
mod builtins;
pub(super) mod data;
mod evaluate;
pub(super) mod kinks;
mod loops;
mod products;
mod sets;
pub(super) mod states;
mod view;

use std::borrow::Cow;
use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use foldhash::fast::FixedState;
use indexmap::map::Entry;
use indexmap::{IndexMap, IndexSet};

use super::error::{LangError, Result, Span};
use super::graph::{Atom, ExprGraph};
use super::limits::{Budget, MAX_DIMENSION};
use super::names::{check_name, did_you_mean, quoted};
use super::sides::Sides;
use super::syntax::{Expr, ExprKind};
use super::value::{Constant, Shape};
use data::{DataFiles, UsedFile};
use kinks::KinkSource;
use states::States;

const INFINITY_NAMES: [&str; 4] = ["inf", "Inf", "infinity", "Infinity"];

/// Named constants, and the files that `csv(…)` can read.
#[derive(Clone, Debug, Default)]
pub struct Params {
    values: IndexMap<String, Constant, FixedState>,
    pub(super) files: Option<Arc<dyn DataFiles>>,
}

impl Params {
    /// An empty set of parameters whose expressions can read these files.
    pub fn with_files(files: Arc<dyn DataFiles>) -> Self {
        let (values, files) = (IndexMap::default(), Some(files));
        Self { values, files }
    }

    /// The value of a parameter.
    pub fn get(&self, name: &str) -> Option<&Constant> {
        self.values.get(name)
    }

    /// The names, in the order they were added.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.values.keys().map(String::as_str)
    }
}

/// Local constants: a family member's index, an agent's own parameters, and loop counters. They
/// shadow all other names, and a later entry shadows an earlier one.
pub type Locals = Vec<(Arc<str>, Constant)>;

/// The names that expressions can use, and the evaluator's state. The size limits apply to the
/// total of everything that one scope reads.
#[derive(Debug, Default)]
pub struct Scope<'a> {
    pub(super) params: Cow<'a, Params>,
    pub(super) used_params: IndexSet<usize, FixedState>,
    pub(super) used_built_ins: IndexSet<&'static str, FixedState>,
    pub(super) used_files: BTreeSet<UsedFile>,
    /// Stored in file order, which gives a long list of constraints good memory locality.
    pub(super) agents: Arc<IndexMap<&'a str, States<'a>, FixedState>>,
    /// Whether this is a copy that evaluates a batch speculatively; see `batches`.
    pub(super) is_speculative: bool,
    dimension: usize,
    /// The local constants of the agent being read. An expression that is evaluated more than once
    /// must find the same names here each time, because it caches the parts that read none of them.
    pub locals: Locals,
    /// The lowest index in `locals` that the current expression has read.
    pub(super) outermost_local_read: usize,
    /// The number of iterations of each `for` loop being evaluated, outermost first.
    pub(super) open_loops: Vec<usize>,
    /// What `end` stands for, inside an index.
    pub(super) last_index: Option<usize>,
    pub(super) graph: ExprGraph,
    pub(super) kinks: HashMap<Atom, KinkSource, FixedState>,
    pub(super) sides: Sides,
    pub(super) budget: Budget,
    pub(super) budget_for_sides: Budget,
}

impl<'a> Scope<'a> {
    /// A scope with these parameters and no agents.
    pub fn new(params: &'a Params) -> Self {
        let params = Cow::Borrowed(params);
        Self {
            params,
            ..Self::default()
        }
    }

    /// Adds a parameter, or replaces its value. An error's span refers to `name`.
    pub fn add_param(&mut self, name: &str, value: Constant) -> Result<()> {
        check_name(name)?;
        self.params.to_mut().values.insert(name.to_owned(), value);
        Ok(())
    }

    /// The parameters, with those that were added.
    pub fn into_params(self) -> Params {
        self.params.into_owned()
    }

    /// The sides of the coupling constraints that were read, in order.
    pub fn into_sides(self) -> Sides {
        self.sides
    }

    /// The parameters that expressions have read so far, with their values. Built-in names such as
    /// `pi` are listed with `None`.
    pub fn used_params(&self) -> impl Iterator<Item = (&str, Option<&Constant>)> {
        let indices = self.used_params.iter();
        let entries = indices.filter_map(|&index| self.params.values.get_index(index));
        let params = entries.map(|(name, value)| (name.as_str(), Some(value)));
        params.chain(self.used_built_ins.iter().map(|&name| (name, None)))
    }

    /// The files that `csv(…)` has read so far.
    pub fn used_files(&self) -> &BTreeSet<UsedFile> {
        &self.used_files
    }

    /// Makes room for the names of this many agents and families.
    pub fn reserve(&mut self, names: usize) {
        Arc::make_mut(&mut self.agents).reserve(names);
    }

    /// Declares an agent or a family, with the names of its variables. An error's span refers to
    /// `name`.
    pub fn declare(&mut self, name: &'a str, is_family: bool, parts: Vec<&'a str>) -> Result<()> {
        check_name(name)?;
        let message = if self.params.get(name).is_some() {
            format!("{} is both an agent and a parameter", quoted(name))
        } else if let Entry::Vacant(place) = Arc::make_mut(&mut self.agents).entry(name) {
            place.insert(States::new(is_family, parts, self.dimension));
            return Ok(());
        } else {
            format!("two agents are named {}", quoted(name))
        };
        Err(error_in_name(name, message))
    }

    /// Allocates the next entries of the flat state to the agent declared last, or to the next
    /// member if that is a family. `sizes` has one size for each named variable, or a single size
    /// if there are none. An error's span refers to `name`.
    pub fn add_state(&mut self, name: &str, sizes: &[usize]) -> Result<()> {
        self.dimension += sizes.iter().sum::<usize>();
        if self.dimension > MAX_DIMENSION {
            let message =
                format!("the states have more than {MAX_DIMENSION} entries in all, the limit");
            return Err(error_in_name(name, message));
        }
        self.budget.add_agent();
        self.budget_for_sides.add_agent();
        let last = Arc::make_mut(&mut self.agents).last_mut();
        last.expect("it is declared").1.push(sizes);
        Ok(())
    }

    /// Declares a single agent without variables, and gives it its state.
    pub fn add_agent(&mut self, name: &'a str, dimension: usize) -> Result<()> {
        self.declare(name, false, Vec::new())?;
        self.add_state(name, &[dimension])
    }

    /// Evaluates an expression that reads no state.
    pub fn constant(&mut self, expr: &Expr) -> Result<Constant> {
        self.begin_expression();
        self.inner_constant(expr).map(Cow::into_owned)
    }

    /// Evaluates a scalar expression that reads no state.
    pub fn number(&mut self, expr: &Expr) -> Result<f64> {
        self.begin_expression();
        self.inner_number(expr)
    }

    pub(super) fn begin_expression(&mut self) {
        self.clear_graph();
        self.open_loops.clear();
        self.budget.begin_expression();
    }

    pub(super) fn clear_graph(&mut self) {
        self.graph.clear();
        self.kinks = HashMap::default();
    }

    pub(super) fn inner_constant<'e>(&mut self, expr: &'e Expr) -> Result<Cow<'e, Constant>>
    where
        'a: 'e,
    {
        if let Some(constant) = self.stored_constant(expr)? {
            return Ok(constant);
        }
        let value = self.evaluate(expr)?;
        if !value.is_constant() {
            let message = "this must be a constant, but it reads an agent's state";
            return Err(LangError::new(expr.span, message));
        }
        Ok(Cow::Owned(value.to_constant()))
    }

    pub(super) fn inner_number(&mut self, expr: &Expr) -> Result<f64> {
        if let ExprKind::Number(number) = expr.kind {
            return Ok(number);
        }
        let constant = self.inner_constant(expr)?;
        if constant.shape != Shape::SCALAR {
            let message = format!("expected a number, found {}", constant.shape);
            return Err(LangError::new(expr.span, message));
        }
        Ok(constant.entries[0])
    }

    fn local(&self, name: &str) -> Option<usize> {
        self.locals.iter().rposition(|local| *local.0 == *name)
    }

    pub(super) fn knows(&self, name: &str) -> bool {
        self.agents.contains_key(name)
            || self.params.get(name).is_some()
            || self.local(name).is_some()
    }

    /// The position in `agents` of the agent or family that a name stands for here.
    pub(super) fn agent_named(&self, name: &str) -> Option<usize> {
        self.local(name)
            .is_none()
            .then(|| self.agents.get_index_of(name))?
    }

    pub(super) fn is_infinity(&self, expr: &Expr) -> bool {
        matches!(expr.kind, ExprKind::Name(name) if INFINITY_NAMES.contains(&name) && !self.knows(name))
    }

    pub(super) fn named_constant(&mut self, name: &str, span: Span) -> Result<Cow<'a, Constant>> {
        if let Some(position) = self.local(name) {
            self.outermost_local_read = self.outermost_local_read.min(position);
            return Ok(Cow::Owned(self.locals[position].1.clone()));
        }
        if let Some(index) = self.params.values.get_index_of(name) {
            self.used_params.insert(index);
            return Ok(match &self.params {
                Cow::Borrowed(params) => Cow::Borrowed(&params.values[index]),
                Cow::Owned(params) => Cow::Owned(params.values[index].clone()),
            });
        }
        let (built_in, number) = match (name, self.last_index) {
            ("pi", _) => ("pi", std::f64::consts::PI),
            ("π", _) => ("π", std::f64::consts::PI),
            ("end", Some(length)) => {
                // Family members may differ in size, so an expression that reads `end` must not be
                // cached.
                self.outermost_local_read = 0;
                ("end", length as f64)
            }
            _ => return Err(self.unknown_name(name, span)),
        };
        self.used_built_ins.insert(built_in);
        Ok(Cow::Owned(Constant::number(number)))
    }

    fn unknown_name(&self, name: &str, span: Span) -> LangError {
        if INFINITY_NAMES.contains(&name) || name.eq_ignore_ascii_case("nan") {
            return LangError::new(span, format!("`{name}` is not a finite number"))
                .with_help("only a box takes it, for a missing bound: box(0, inf), box(-inf, 1)");
        }
        let owners = self
            .agents
            .iter()
            .filter(|agent| agent.1.parts.contains(&name));
        let owner = owners
            .map(|(agent, states)| (agent, states.members().map_or("", |_| "[i]")))
            .min();
        let locals = self.locals.iter().map(|local| &*local.0);
        let known = self.params.names().chain(self.agents.keys().copied());
        let help = match (name, owner) {
            (_, Some((agent, member))) => Some(format!("write {agent}{member}.{name}")),
            ("e", _) => Some("write exp(x) for e^x".to_owned()),
            ("i", _) => Some("`i` needs a family's `count`, or `for i in 1..N`".to_owned()),
            _ if name.ends_with('ᵀ') => Some("write a transpose as x'".to_owned()),
            _ => did_you_mean(name, known.chain(locals)),
        };
        let hint = match self.agents.is_empty() {
            true => "this takes numbers and [params]; a parameter can read only those above it",
            false => {
                "names come from [[agents]] and [params]; only an agent knows its own `params`"
            }
        };
        let help = help.unwrap_or_else(|| hint.to_owned());
        LangError::new(span, format!("unknown name {}", quoted(name))).with_help(help)
    }
}

fn error_in_name(name: &str, message: String) -> LangError {
    let (start, end) = (0, name.len());
    LangError::new(Span { start, end }, message)
}
