//! Tokens to a syntax tree, by recursive descent.

use super::error::{LangError, Result, Span};
use super::lexer::{Lexer, Token};
use super::limits::{MAX_NESTING, MAX_TOKENS};
use super::names::quoted;
use super::syntax::{Call, Expr, ExprKind};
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

/// Parses a comparison into the `g` of `g ≤ 0` or `g = 0`.
pub(super) fn parse_constraint(text: &str) -> Result<(Expr<'_>, Relation)> {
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
    let kind = ExprKind::Sum(vec![(sign, left), (-sign, right)]);
    Ok((parser.finish(Expr { kind, span })?, relation))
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
        let found = self.token == Token::Sign(sign);
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    /// An expression that reaches from `start` to the last token taken.
    fn since(&self, start: Span, kind: ExprKind<'t>) -> Expr<'t> {
        let span = start.to(self.previous);
        Expr { kind, span }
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
            Token::Name(_) | Token::Sign('(') => error.with_help("to multiply, write `*`"),
            _ => error,
        }
    }

    fn finish(&self, expr: Expr<'t>) -> Result<Expr<'t>> {
        match self.token {
            Token::End => Ok(expr),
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
            Token::Sign('=') => {
                let error = self.error("`=` is not a comparison");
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
        let mut summands = vec![(1.0, first)];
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
        while let Token::Sign(operator @ ('*' | '/')) = self.token {
            self.advance()?;
            rest.push((operator, self.signed()?));
        }
        if rest.is_empty() {
            return Ok(first);
        }
        Ok(self.since(start, ExprKind::Product(Box::new(first), rest)))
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
        let base = self.indexed()?;
        let exponent = if let Token::Superscript(number) = self.token {
            self.advance()?;
            self.since(self.previous, ExprKind::Number(number))
        } else if self.take('^')? {
            self.signed()?
        } else {
            return Ok(base);
        };
        Ok(self.since(start, ExprKind::Power(Box::new([base, exponent]))))
    }

    fn indexed(&mut self) -> Result<Expr<'t>> {
        let start = self.span;
        let base = self.primary()?;
        let mut indices = Vec::new();
        while self.take('[')? {
            indices.extend(self.list()?);
        }
        if indices.is_empty() {
            return Ok(base);
        }
        Ok(self.since(start, ExprKind::Index(Box::new(base), indices)))
    }

    fn primary(&mut self) -> Result<Expr<'t>> {
        let (token, start) = (self.token, self.span);
        if token != Token::End {
            self.advance()?;
        }
        let kind = match token {
            Token::Number(number) => ExprKind::Number(number),
            Token::Text(text) => ExprKind::Text(text),
            Token::Name(name) if self.take('(')? => ExprKind::Call(self.call(name, start)?),
            Token::Name(name) => ExprKind::Name(name),
            Token::Sign('[') => ExprKind::List(self.list()?),
            Token::Sign('(') => {
                let inner = self.sum()?;
                self.close(')', start, "an operator or `)`")?;
                inner.kind
            }
            _ => {
                (self.token, self.span) = (token, start);
                return Err(self.expected("a number, a name or a bracket"));
            }
        };
        Ok(self.since(start, kind))
    }

    fn close(&mut self, closing: char, opening: Span, expected: &str) -> Result<()> {
        match self.token {
            Token::Sign(sign) if sign == closing => self.advance(),
            Token::End => Err(LangError::new(opening, "this bracket is never closed")),
            _ => Err(self.expected(expected)),
        }
    }

    /// What follows a `[`: at least one item.
    fn list(&mut self) -> Result<Vec<Expr<'t>>> {
        let opening = self.previous;
        if self.token == Token::Sign(']') {
            return Err(self.error("there is nothing between these brackets"));
        }
        let mut items = vec![self.sum()?];
        while self.take(',')? && self.token != Token::Sign(']') {
            items.push(self.sum()?);
        }
        self.close(']', opening, "`,` or `]`")?;
        Ok(items)
    }

    /// What follows `name(`.
    fn call(&mut self, name: &'t str, name_span: Span) -> Result<Box<Call<'t>>> {
        let opening = self.previous;
        let mut call = Box::new(Call {
            name,
            name_span,
            positional: Vec::new(),
            named: Vec::new(),
        });
        while !matches!(self.token, Token::Sign(')') | Token::End) {
            let argument = self.sum()?;
            match argument.kind {
                ExprKind::Name(key) if self.take('=')? => {
                    call.named.push((key, argument.span, self.sum()?));
                }
                _ if call.named.is_empty() => call.positional.push(argument),
                _ => {
                    let message = "an argument without a name cannot follow one with a name";
                    return Err(LangError::new(argument.span, message));
                }
            }
            if !self.take(',')? {
                break;
            }
        }
        self.close(')', opening, "`,` or `)`")?;
        Ok(call)
    }
}
