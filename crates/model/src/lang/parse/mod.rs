//! A recursive-descent parser from text to the syntax tree.

pub(super) mod lexer;
mod loops;
mod operands;

use super::error::{LangError, Result, Span};
use super::limits::{MAX_NESTING, MAX_TOKENS};
use super::names::quoted;
use super::syntax::{Comparison, Expr, ExprKind, Operator};
use crate::Relation;
use lexer::{Lexer, Token};

/// Parses an expression without a comparison.
pub fn parse(text: &str) -> Result<Expr<'_>> {
    let mut parser = Parser::new(text)?;
    let expr = parser.sum()?;
    if parser.at_comparison() {
        return Err(parser
            .error("a comparison cannot stand here")
            .with_help("comparisons belong in problem.constraints"));
    }
    parser.finish(expr)
}

/// Parses a constraint.
pub fn parse_comparison(text: &str) -> Result<Comparison<'_>> {
    let mut parser = Parser::new(text)?;
    let left = parser.sum()?;
    let (sign, relation) = parser.comparison(left.span)?;
    let right = parser.sum()?;
    if parser.at_comparison() {
        return Err(parser
            .error("a constraint has only one comparison")
            .with_help("write `a <= x <= b` as two constraints, \"a <= x\" and \"x <= b\""));
    }
    let span = left.span.to(right.span);
    let loops = parser.loops()?;
    parser.finish(Comparison {
        sides: [(sign, left), (-sign, right)],
        relation,
        loops,
        span,
    })
}

struct Parser<'t> {
    text: &'t str,
    lexer: Lexer<'t>,
    token: Token<'t>,
    span: Span,
    previous: Span,
    depth: usize,
    tokens: usize,
}

impl<'t> Parser<'t> {
    fn new(text: &'t str) -> Result<Self> {
        let (mut lexer, mut token) = (Lexer::new(text), Token::End);
        let span = lexer.read(&mut token)?;
        if token == Token::End {
            return Err(LangError::new(span, "the expression is empty"));
        }
        Ok(Self {
            text,
            lexer,
            token,
            span,
            previous: span,
            depth: 0,
            tokens: 1,
        })
    }

    fn advance(&mut self) -> Result<()> {
        self.tokens += 1;
        if self.tokens > MAX_TOKENS {
            return Err(self.error(format!(
                "the expression has more than {MAX_TOKENS} numbers, names and signs, the limit"
            )));
        }
        self.previous = self.span;
        self.span = self.lexer.read(&mut self.token)?;
        Ok(())
    }

    fn take(&mut self, sign: char) -> Result<bool> {
        let found = matches!(self.token, Token::Sign(found) if found == sign);
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    /// Overwrites a placeholder with a node that spans from `start` to the last token consumed.
    #[inline(always)]
    fn fill(&self, placeholder: &mut Expr<'t>, start: Span, kind: ExprKind<'t>) {
        // A placeholder owns no memory, so its destructor can be skipped.
        std::mem::forget(std::mem::replace(&mut placeholder.kind, kind));
        placeholder.span = start.to(self.previous);
    }

    fn error(&self, message: impl Into<String>) -> LangError {
        LangError::new(self.span, message)
    }

    fn expected(&self, what: &str) -> LangError {
        let found = match self.token {
            Token::End => "the end of the expression".to_owned(),
            _ => quoted(&self.text[self.span.start..self.span.end]),
        };
        let error = self.error(format!("expected {what}, found {found}"));
        match self.token {
            Token::Name("for") => error
                .with_help("write sum(E for k in 1..N), [E for k in 1..N] or A <= B for k in 1..N"),
            Token::Sign(':') | Token::Through => {
                error.with_help("write v[1:5] for a slice, and [k for k in 1..5] for the numbers")
            }
            Token::Number(_) => error.with_help("to multiply, write `*`; in a list, write `,`"),
            Token::Name(_) | Token::Sign('(') => error.with_help("to multiply, write `*`"),
            _ => error,
        }
    }

    fn finish<T>(&self, parsed: T) -> Result<T> {
        match self.token {
            Token::End => Ok(parsed),
            Token::Sign(c @ (')' | ']')) => Err(self.error(format!("this `{c}` closes nothing"))),
            Token::Sign(',') => Err(self
                .expected("an operator")
                .with_help("write decimals with a point, and vectors in [ ]")),
            _ => Err(self.expected("an operator")),
        }
    }

    fn at_comparison(&self) -> bool {
        matches!(
            self.token,
            Token::AtMost | Token::AtLeast | Token::Equal | Token::Sign('<' | '>' | '=')
        )
    }

    /// Consumes a comparison operator. Returns the sign that the left side has in the `g` of
    /// `g ≤ 0` or `g = 0`, and the relation.
    fn comparison(&mut self, left: Span) -> Result<(f64, Relation)> {
        let found = match self.token {
            Token::AtMost => (1.0, Relation::AtMost),
            Token::AtLeast => (-1.0, Relation::AtMost),
            Token::Equal => (1.0, Relation::Equal),
            Token::Sign(c @ ('<' | '>')) => {
                let error = self.error("a strict inequality has no closed feasible set");
                return Err(error.with_help(format!("write `{c}=`")));
            }
            Token::Sign('=') | Token::Unequal => {
                let error = self.error("a constraint cannot compare with this sign");
                return Err(error.with_help("write `==`, `<=` or `>=`"));
            }
            Token::End => {
                let error = LangError::new(left, "this constraint compares nothing");
                return Err(error.with_help("add `<=`, `>=` or `==` and a right-hand side"));
            }
            _ => return Err(self.expected("an operator or a comparison")),
        };
        self.advance()?;
        Ok(found)
    }

    #[inline(always)]
    fn sum(&mut self) -> Result<Expr<'t>> {
        let mut expr = placeholder();
        self.sum_into(&mut expr).map(|()| expr)
    }

    /// Parses a sum into `expr`. This function and those it calls write into a [`placeholder`] that
    /// the caller has already put in its final location, because returning each operand by value
    /// through every precedence level would dominate the parsing time.
    fn sum_into(&mut self, expr: &mut Expr<'t>) -> Result<()> {
        let start = self.span;
        self.product(expr)?;
        if !matches!(self.token, Token::Sign('+' | '-')) {
            return Ok(());
        }
        let mut summands = Vec::with_capacity(2);
        summands.push((1.0, take(expr)));
        while let Token::Sign(sign @ ('+' | '-')) = self.token {
            self.advance()?;
            let sign = if sign == '+' { 1.0 } else { -1.0 };
            self.product(&mut summands.push_mut((sign, placeholder())).1)?;
        }
        self.fill(expr, start, ExprKind::Sum(summands));
        Ok(())
    }

    fn product(&mut self, expr: &mut Expr<'t>) -> Result<()> {
        let start = self.span;
        self.unary(expr)?;
        let mut rest = Vec::new();
        while let Some(operator) = self.operator() {
            self.advance()?;
            self.unary(&mut rest.push_mut((operator, placeholder())).1)?;
        }
        if rest.is_empty() {
            return Ok(());
        }
        let first = Box::new(take(expr));
        self.fill(expr, start, ExprKind::Product(first, rest));
        Ok(())
    }

    fn operator(&self) -> Option<Operator> {
        let after_point = || self.text[..self.span.start].ends_with('.');
        Some(match self.token {
            Token::Sign('/') if after_point() => Operator::EntryOver,
            Token::Sign('*') if after_point() => Operator::TimesAfterPoint,
            Token::Sign('*') => Operator::Times,
            Token::Sign('/') => Operator::Over,
            Token::Sign('@') => Operator::MatrixTimes,
            Token::Dotted('*') => Operator::EntryTimes,
            Token::Dotted('/') => Operator::EntryOver,
            _ => return None,
        })
    }

    /// Parses leading signs and a power. Every recursion of the parser passes through here, so this
    /// is where the nesting depth is checked.
    fn unary(&mut self, expr: &mut Expr<'t>) -> Result<()> {
        if self.depth > MAX_NESTING {
            let message = format!("the nesting is deeper than {MAX_NESTING} levels, the limit");
            return Err(self.error(message).with_help("a sum needs no brackets"));
        }
        let start = self.span;
        let mut negative = false;
        while let Token::Sign(sign @ ('+' | '-')) = self.token {
            negative ^= sign == '-';
            self.advance()?;
        }
        self.depth += 1;
        self.power(expr)?;
        self.depth -= 1;
        match &mut expr.kind {
            _ if !negative => return Ok(()),
            ExprKind::Number(number) => *number = -*number,
            _ => expr.kind = ExprKind::Sum(vec![(-1.0, take(expr))]),
        }
        expr.span = start.to(self.previous);
        Ok(())
    }

    fn power(&mut self, expr: &mut Expr<'t>) -> Result<()> {
        let start = self.span;
        self.postfix(expr)?;
        if !matches!(
            self.token,
            Token::Superscript(_) | Token::Dotted('^') | Token::Sign('^')
        ) {
            return Ok(());
        }
        let (sign, mut operands) = (self.token, Box::new([take(expr), placeholder()]));
        self.advance()?;
        match sign {
            Token::Superscript(number) => {
                self.fill(&mut operands[1], self.previous, ExprKind::Number(number));
            }
            _ => self.unary(&mut operands[1])?,
        }
        let dotted = sign == Token::Dotted('^');
        self.fill(expr, start, ExprKind::Power(operands, dotted));
        Ok(())
    }
}

#[inline(always)]
fn placeholder<'t>() -> Expr<'t> {
    Expr::new(ExprKind::Number(0.0), Span::default())
}

fn take<'t>(expr: &mut Expr<'t>) -> Expr<'t> {
    std::mem::replace(expr, placeholder())
}
