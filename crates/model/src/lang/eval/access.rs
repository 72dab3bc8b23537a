//! Evaluates names with indices, slices and parts, such as `car[i].p[2:5]`. The cost depends on the
//! number of entries selected, not on the size of the whole value.

use std::borrow::Cow;

use super::Scope;
use super::view::{Axis, Pick, View};
use crate::Few;
use crate::lang::error::{LangError, Result, Span};
use crate::lang::graph::{Atom, Scalar};
use crate::lang::names::{did_you_mean, quoted};
use crate::lang::syntax::{Expr, ExprKind, Selector, Step};
use crate::lang::value::{Constant, Value};

impl<'a> Scope<'a> {
    #[inline(never)]
    pub(super) fn access(&mut self, base: &Expr, steps: &[Step]) -> Result<Value> {
        if let ExprKind::Name(name) = base.kind
            && let Some(agent) = self.agent_named(name)
        {
            let view = self.view_of_states((name, agent), base.span, steps)?;
            return self.gather(&view, 3, base.span, |at| Atom::Variable(at as u32).into());
        }
        if let Some(constant) = self.stored_constant(base)? {
            let view = self.apply_steps(View::whole(constant.shape), steps)?;
            return self.gather(&view, 2, base.span, |at| constant.entries[at].into());
        }
        let mut value = self.evaluate(base)?;
        let view = self.apply_steps(View::whole(value.shape), steps)?;
        self.gather(&view, 0, base.span, |at| {
            std::mem::take(&mut value.entries[at])
        })
    }

    /// The value of `expr` if it is a parameter, a data file or a cached constant. The value is
    /// borrowed where possible, because threads that clone a shared `Arc` contend for its reference
    /// count.
    pub(super) fn stored_constant<'e>(
        &mut self,
        expr: &'e Expr,
    ) -> Result<Option<Cow<'e, Constant>>>
    where
        'a: 'e,
    {
        match &expr.kind {
            ExprKind::Name(name) if self.agent_named(name).is_some() => Ok(None),
            ExprKind::Name(name) => self.named_constant(name, expr.span).map(Some),
            ExprKind::Call(call) if call.name == "csv" => Ok(Some(Cow::Owned(self.csv(call)?))),
            _ => Ok(expr
                .invariant
                .get()
                .map(|constant| Cow::Borrowed(&**constant))),
        }
    }

    pub(super) fn expand(&mut self, constant: &Constant, span: Span) -> Result<Value> {
        self.gather(&View::whole(constant.shape), 2, span, |at| {
            constant.entries[at].into()
        })
    }

    fn gather(
        &mut self,
        view: &View,
        size_each: usize,
        span: Span,
        entry: impl FnMut(usize) -> Scalar,
    ) -> Result<Value> {
        let shape = view.shape();
        self.budget.spend(size_each * shape.len(), span)?;
        let mut entries = Vec::with_capacity(shape.len());
        view.positions()
            .map(entry)
            .for_each(|entry| entries.push(entry));
        Ok(Value { shape, entries })
    }

    /// Resolves an access to an agent's state. For a family, the first index selects members, and
    /// several members form the rows of a matrix.
    fn view_of_states(
        &mut self,
        (name, agent): (&str, usize),
        span: Span,
        mut steps: &[Step],
    ) -> Result<View> {
        let (states, mut selectors) = (&self.agents[agent], &[][..]);
        if states.is_empty() {
            let message = format!("{} has no state until its set is known", quoted(name));
            let help = "a set takes only constants; a bound that reads a state is a constraint";
            return Err(LangError::new(span, message).with_help(help));
        }
        let members = match (states.members(), steps) {
            (None, _) => Pick::One(0),
            (Some(count), [Step::Index(indices), later @ ..]) => {
                (selectors, steps) = (&indices[1..], later);
                let whole = || format!("{}, a family of {count}", quoted(name));
                self.pick(&indices[0], count, &whole)?
            }
            (Some(count), _) => Pick::Slice(0..count),
        };
        let states = &self.agents[agent];
        let mut part = None;
        if let ([], [Step::Part(wanted, at), later @ ..]) = (selectors, steps) {
            part = states.parts.iter().position(|part| part == wanted);
            match part {
                Some(_) => steps = later,
                None if *wanted == "T" => {}
                None => return Err(unknown_part(name, &states.parts, wanted, *at)),
            }
        }
        let (Pick::One(first) | Pick::Slice(std::ops::Range { start: first, .. })) = members;
        let range = states.range(first, part);
        let mut axes = Few::new();
        if let Pick::Slice(members) = members {
            if !states.is_uniform {
                let message = format!("the members of {} differ in size", quoted(name));
                let help = format!("read them one by one, as in sum(sum({name}[k]) for k in 1..N)");
                return Err(LangError::new(span, message).with_help(help));
            }
            axes.push(Axis {
                length: members.len(),
                stride: states.range(0, None).len(),
            });
        }
        let next_axis = axes.len();
        if range.len() > 1 {
            axes.push(Axis {
                length: range.len(),
                stride: 1,
            });
        }
        let mut view = View {
            start: range.start,
            axes,
        };
        self.select(&mut view, next_axis, selectors)?;
        self.apply_steps(view, steps)
    }

    fn apply_steps(&mut self, mut view: View, steps: &[Step]) -> Result<View> {
        for step in steps {
            match step {
                Step::Index(selectors) => self.select(&mut view, 0, selectors)?,
                Step::Transpose => view.transpose(),
                // As in NumPy, `.T` leaves a vector unchanged.
                Step::Part("T", _) => view.axes.reverse(),
                Step::Part(name, span) => {
                    let message = format!("{} has no part {}", view.shape(), quoted(name));
                    let help = "only an agent with `variables` has parts, as in car[i].p[2]";
                    return Err(LangError::new(*span, message).with_help(help));
                }
            }
        }
        Ok(view)
    }

    fn select(&mut self, view: &mut View, mut axis: usize, selectors: &[Selector]) -> Result<()> {
        for selector in selectors {
            let shape = view.shape();
            let pick = self.pick(selector, view.axis(axis).length, &|| shape.to_string())?;
            axis = view.narrow(axis, pick);
        }
        Ok(())
    }

    fn pick(
        &mut self,
        selector: &Selector,
        length: usize,
        whole: &dyn Fn() -> String,
    ) -> Result<Pick> {
        match selector {
            Selector::All => Ok(Pick::Slice(0..length)),
            Selector::One(index) => self.position(index, length, whole).map(Pick::One),
            Selector::Slice(ends) => {
                let first = self.position(&ends[0], length, whole)?;
                let last = self.position(&ends[1], length, whole)?;
                if last < first {
                    let message = format!("the slice {}:{} is empty", first + 1, last + 1);
                    return Err(LangError::new(ends[0].span.to(ends[1].span), message));
                }
                Ok(Pick::Slice(first..last + 1))
            }
        }
    }

    fn position(
        &mut self,
        index: &Expr,
        length: usize,
        whole: &dyn Fn() -> String,
    ) -> Result<usize> {
        let outer = self.last_index.replace(length);
        let position = self.whole(index);
        self.last_index = outer;
        match position? {
            ..1.0 => Err(LangError::new(index.span, "indices count from 1")
                .with_help("the first entry of x is x[1], and the last is x[end]")),
            position if position > length as f64 => {
                let message = format!("index {position} is past the end of {}", whole());
                Err(LangError::new(index.span, message))
            }
            position => Ok(position as usize - 1),
        }
    }
}

fn unknown_part(agent: &str, parts: &[&str], wanted: &str, span: Span) -> LangError {
    let help = match parts {
        [] => "name the parts of its state with `variables`, in place of `set`".to_owned(),
        _ => did_you_mean(wanted, parts.iter().copied())
            .filter(|_| wanted.len() > 1)
            .unwrap_or_else(|| format!("its variables are {}", parts.join(", "))),
    };
    let message = format!("{} has no variable {}", quoted(agent), quoted(wanted));
    LangError::new(span, message).with_help(help)
}
