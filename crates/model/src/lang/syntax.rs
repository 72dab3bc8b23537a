//! The syntax tree. Sums and products are stored as flat lists, so the tree's depth depends on the
//! nesting of brackets and not on the length of the expression.

use std::sync::OnceLock;

use super::error::{LangError, Result, Span};
use super::names::{did_you_mean, quoted};
use super::value::Constant;
use crate::Relation;

const AXIS_HELP: &str = "sum(M[k] for k in 1..length(M)) adds up the rows of a matrix, and \
                         [sum(M[k]) for k in 1..length(M)] the entries of each row";

/// A node of the syntax tree. It may be evaluated many times, but always in the same scope, because
/// it caches constants.
#[derive(Clone, Debug, PartialEq)]
pub struct Expr<'t> {
    /// The kind of node, with its children.
    pub kind: ExprKind<'t>,
    /// Its position in the text.
    pub span: Span,
    /// The cached value, once that is known to be the same for every family member and loop
    /// iteration.
    pub(super) invariant: OnceLock<Box<Constant>>,
}

impl<'t> Expr<'t> {
    /// A node at this position in the text.
    pub fn new(kind: ExprKind<'t>, span: Span) -> Self {
        let invariant = OnceLock::new();
        Self {
            kind,
            span,
            invariant,
        }
    }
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
    /// The first factor, then the others, each after its operator.
    Product(Box<Expr<'t>>, Vec<(Operator, Expr<'t>)>),
    /// A base and an exponent, and whether the operator was the entrywise `.^`.
    Power(Box<[Expr<'t>; 2]>, bool),
    /// `car[i].p[2:5]`: a value, and the steps that lead to a part of it.
    Access(Box<Expr<'t>>, Vec<Step<'t>>),
    /// `f(a, name = b)`.
    Call(Box<Call<'t>>),
    /// `E for k in 1..N`, which is allowed only as the first item of a list or the first argument
    /// of a call.
    For(Box<Expr<'t>>, Vec<Loop<'t>>),
}

/// A multiplicative operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    /// `*`
    Times,
    /// The `*` of `2.*x`, which can be read as `2. * x` or as `2 .* x`.
    TimesAfterPoint,
    /// `.*`
    EntryTimes,
    /// `@`
    MatrixTimes,
    /// `/`
    Over,
    /// `./`
    EntryOver,
}

/// One postfix operation that selects from a value or transposes it.
#[derive(Clone, Debug, PartialEq)]
pub enum Step<'t> {
    /// `[i, 2:5]`.
    Index(Vec<Selector<'t>>),
    /// `.p`: one of an agent's variables, or else NumPy's `.T`.
    Part(&'t str, Span),
    /// MATLAB's `'`.
    Transpose,
}

/// An index along one axis.
#[derive(Clone, Debug, PartialEq)]
pub enum Selector<'t> {
    /// `k`
    One(Expr<'t>),
    /// `first:last`
    Slice(Box<[Expr<'t>; 2]>),
    /// `:`
    All,
}

/// `for name in first..last if condition`.
#[derive(Clone, Debug, PartialEq)]
pub struct Loop<'t> {
    pub(super) name: &'t str,
    pub(super) ends: [Expr<'t>; 2],
    /// The two sides of the `if` condition, and whether it holds when the left side is less than,
    /// equal to, and greater than the right side.
    pub(super) condition: Option<([Expr<'t>; 2], [bool; 3])>,
}

impl Loop<'_> {
    /// The position of the loop's range in the text.
    pub(super) fn span(&self) -> Span {
        self.ends[0].span.to(self.ends[1].span)
    }
}

/// A constraint such as `left <= right`, optionally followed by `for` loops.
#[derive(Clone, Debug, PartialEq)]
pub struct Comparison<'t> {
    /// Each side with its sign in the `g` of `g ≤ 0` or `g = 0`.
    pub(super) sides: [(f64, Expr<'t>); 2],
    pub(super) relation: Relation,
    pub(super) loops: Vec<Loop<'t>>,
    pub(super) span: Span,
}

/// A function, set or delay model with its arguments.
#[derive(Clone, Debug, PartialEq)]
pub struct Call<'t> {
    /// The name that is called.
    pub name: &'t str,
    /// The position of the name in the text.
    pub name_span: Span,
    /// The arguments without names.
    pub positional: Vec<Expr<'t>>,
    /// The named arguments, each with the position of its name.
    pub named: Vec<(&'t str, Span, Expr<'t>)>,
}

impl<'t> Call<'t> {
    /// Matches the call's arguments to the `required` and `optional` parameter names. Each argument
    /// may be passed by position or by name.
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
                let help = match name {
                    "axis" | "dims" => AXIS_HELP.to_owned(),
                    _ => did_you_mean(name, names()).unwrap_or_else(usage),
                };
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

    /// The arguments of a variadic function. There must be at least one, and none may be named.
    pub(super) fn unnamed_arguments(&self) -> Result<&[Expr<'t>]> {
        if self.positional.is_empty() || !self.named.is_empty() {
            let message = format!("`{}` takes one or more arguments without names", self.name);
            return Err(LangError::new(self.name_span, message));
        }
        Ok(&self.positional)
    }

    /// The error for a call whose name is not in `known`. `kind` says what was expected, such as
    /// "set".
    pub fn unknown(&self, kind: &str, known: &[&str]) -> LangError {
        let help = did_you_mean(self.name, known.iter().copied())
            .unwrap_or_else(|| format!("the {kind}s are {}", known.join(", ")));
        let message = format!("unknown {kind} {}", quoted(self.name));
        LangError::new(self.name_span, message).with_help(help)
    }
}
