//! The syntax tree. Sums and products are lists, so its depth is the nesting, never the length.

use super::error::{LangError, Result, Span};
use super::names::{did_you_mean, quoted};

/// A piece of an expression.
#[derive(Clone, Debug, PartialEq)]
pub struct Expr<'t> {
    /// What it is.
    pub kind: ExprKind<'t>,
    /// Where it stands.
    pub span: Span,
}

/// The kinds of expression.
#[derive(Clone, Debug, PartialEq)]
pub enum ExprKind<'t> {
    /// A finite number.
    Number(f64),
    /// An agent, a parameter or `pi`.
    Name(&'t str),
    /// Text in quotes.
    Text(&'t str),
    /// `[a, b]`.
    List(Vec<Expr<'t>>),
    /// Summands, each with the sign 1 or −1.
    Sum(Vec<(f64, Expr<'t>)>),
    /// The first factor, then the others, each after `*` or `/`.
    Product(Box<Expr<'t>>, Vec<(char, Expr<'t>)>),
    /// A base and an exponent.
    Power(Box<[Expr<'t>; 2]>),
    /// `a[i, j]`, or equally `a[i][j]`.
    Index(Box<Expr<'t>>, Vec<Expr<'t>>),
    /// `f(a, name = b)`.
    Call(Box<Call<'t>>),
}

/// A function, set or delay model with its arguments.
#[derive(Clone, Debug, PartialEq)]
pub struct Call<'t> {
    /// What is called.
    pub name: &'t str,
    /// Where the name stands.
    pub name_span: Span,
    /// The arguments without names.
    pub positional: Vec<Expr<'t>>,
    /// The arguments with names, and where each name stands.
    pub named: Vec<(&'t str, Span, Expr<'t>)>,
}

impl<'t> Call<'t> {
    /// The arguments in the order of the given names, each passed by position or by name.
    pub fn bind<const R: usize, const O: usize>(
        &self,
        required: [&str; R],
        optional: [&str; O],
    ) -> Result<([&Expr<'t>; R], [Option<&Expr<'t>>; O])> {
        let names = || required.iter().chain(&optional).copied();
        let usage = || {
            let names: Vec<&str> = names().collect();
            format!("write {}({})", self.name, names.join(", "))
        };
        if let Some(extra) = self.positional.get(R + O) {
            let message = format!("too many arguments for `{}`", self.name);
            return Err(LangError::new(extra.span, message).with_help(usage()));
        }
        for (index, &(name, span, _)) in self.named.iter().enumerate() {
            let Some(slot) = names().position(|known| known == name) else {
                let message = format!("`{}` has no argument {}", self.name, quoted(name));
                let help = did_you_mean(name, names()).unwrap_or_else(usage);
                return Err(LangError::new(span, message).with_help(help));
            };
            if slot < self.positional.len() || self.named[..index].iter().any(|a| a.0 == name) {
                return Err(LangError::new(span, format!("`{name}` is given twice")));
            }
        }
        let find = |slot: usize, name: &str| {
            let by_name = || self.named.iter().find(|a| a.0 == name).map(|a| &a.2);
            self.positional.get(slot).or_else(by_name)
        };
        let found: [_; R] = std::array::from_fn(|slot| find(slot, required[slot]));
        if let Some(slot) = found.iter().position(Option::is_none) {
            let message = format!("`{}` needs the argument `{}`", self.name, required[slot]);
            return Err(LangError::new(self.name_span, message).with_help(usage()));
        }
        Ok((
            found.map(|argument| argument.expect("none is missing")),
            std::array::from_fn(|slot| find(R + slot, optional[slot])),
        ))
    }

    /// The error for a call of something that is not among the `known` ones of its `kind`.
    pub fn unknown(&self, kind: &str, known: &[&str]) -> LangError {
        let help = did_you_mean(self.name, known.iter().copied())
            .unwrap_or_else(|| format!("the {kind}s are {}", known.join(", ")));
        let message = format!("unknown {kind} {}", quoted(self.name));
        LangError::new(self.name_span, message).with_help(help)
    }
}
