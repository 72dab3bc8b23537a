//! Tokens to a syntax tree, by recursive descent.

mod brackets;
mod loops;

use super::error::{LangError, Result, Span};
use super::lexer::{Lexer, Token};
use super::limits::{MAX_NESTING, MAX_TOKENS};
use super::names::quoted;
use super::syntax::{Comparison, Expr, ExprKind, Operator};
use crate::Relation;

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
        let mut lexer = Lexer::new(text);
        let (token, span) = lexer.next_token()?;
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
        (self.token, self.span) = self.lexer.next_token()?;
        Ok(())
    }

    fn take(&mut self, sign: char) -> Result<bool> {
        let found = matches!(self.token, Token::Sign(found) if found == sign);
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    /// An expression that reaches from `start` to the last token taken.
    fn since(&self, start: Span, kind: ExprKind<'t>) -> Expr<'t> {
        Expr::new(kind, start.to(self.previous))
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

    /// The sign of the left side in `g`, and the relation.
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

    fn sum(&mut self) -> Result<Expr<'t>> {
        let start = self.span;
        let first = self.product()?;
        if !matches!(self.token, Token::Sign('+' | '-')) {
            return Ok(first);
        }
        let mut summands = Vec::with_capacity(2);
        summands.push((1.0, first));
        while let Token::Sign(sign @ ('+' | '-')) = self.token {
            self.advance()?;
            summands.push((if sign == '+' { 1.0 } else { -1.0 }, self.product()?));
        }
        Ok(self.since(start, ExprKind::Sum(summands)))
    }

    fn product(&mut self) -> Result<Expr<'t>> {
        let start = self.span;
        let first = self.signed()?;
        let mut rest = Vec::new();
        while let Some(operator) = self.operator() {
            self.advance()?;
            rest.push((operator, self.signed()?));
        }
        if rest.is_empty() {
            return Ok(first);
        }
        Ok(self.since(start, ExprKind::Product(Box::new(first), rest)))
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

    /// Every recursion passes through here, so this is where depth is counted.
    fn signed(&mut self) -> Result<Expr<'t>> {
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
        let operand = self.power()?;
        self.depth -= 1;
        Ok(match operand.kind {
            _ if !negative => operand,
            ExprKind::Number(number) => self.since(start, ExprKind::Number(-number)),
            _ => self.since(start, ExprKind::Sum(vec![(-1.0, operand)])),
        })
    }

    fn power(&mut self) -> Result<Expr<'t>> {
        let start = self.span;
        let base = self.accessed()?;
        let dotted = self.token == Token::Dotted('^');
        let exponent = if let Token::Superscript(number) = self.token {
            self.advance()?;
            self.since(self.previous, ExprKind::Number(number))
        } else if dotted || self.token == Token::Sign('^') {
            self.advance()?;
            self.signed()?
        } else {
            return Ok(base);
        };
        Ok(self.since(start, ExprKind::Power(Box::new([base, exponent]), dotted)))
    }
}
