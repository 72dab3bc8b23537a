//! Parses operands: numbers, names, calls and lists, with the indices and `.part` suffixes that
//! follow them.

use super::lexer::Token;
use super::{Parser, placeholder, take};
use crate::lang::error::{LangError, Result, Span};
use crate::lang::hints::{MODULES, check_module_call, method_call};
use crate::lang::syntax::{Call, Expr, ExprKind, Selector, Step};

impl<'t> Parser<'t> {
    pub(super) fn postfix(&mut self, expr: &mut Expr<'t>) -> Result<()> {
        let start = self.span;
        self.primary(expr)?;
        let mut steps = Vec::new();
        while let Token::Sign(sign @ ('[' | '.' | '\'')) = self.token {
            let operand = start.to(self.previous);
            self.advance()?;
            steps.push(match sign {
                '[' => {
                    Step::Index(self.items(|parser, selectors| {
                        parser.selector().map(|one| selectors.push(one))
                    })?)
                }
                '.' => self.part(operand)?,
                _ => Step::Transpose,
            });
        }
        if steps.is_empty() {
            return Ok(());
        }
        let base = Box::new(take(expr));
        self.fill(expr, start, ExprKind::Access(base, steps));
        Ok(())
    }

    fn part(&mut self, operand: Span) -> Result<Step<'t>> {
        let (Token::Name(name), span) = (self.token, self.span) else {
            return Err(self.expected("the name of a variable after `.`"));
        };
        self.advance()?;
        match self.token {
            Token::Sign('(') => Err(method_call(
                &self.text[operand.start..operand.end],
                name,
                span,
            )),
            _ => Ok(Step::Part(name, span)),
        }
    }

    fn selector(&mut self) -> Result<Selector<'t>> {
        let at_end = |parser: &Self| matches!(parser.token, Token::Sign(',' | ']'));
        // Open-ended slices are refused. Python's `v[1:]` drops the first entry, but with indices
        // that count from 1 it would silently keep it.
        let open_ended = |span| {
            LangError::new(span, "a slice needs both ends, and counts from 1")
                .with_help("Python's v[1:] is v[2:end], and its v[:-1] is v[1:end - 1]")
        };
        if self.take(':')? {
            return match at_end(self) {
                true => Ok(Selector::All),
                false => Err(open_ended(self.previous)),
            };
        }
        let first = self.sum()?;
        if !self.take_range_sign()? {
            return Ok(Selector::One(first));
        }
        if at_end(self) {
            return Err(open_ended(self.previous));
        }
        Ok(Selector::Slice(Box::new([first, self.range_end()?])))
    }

    fn primary(&mut self, expr: &mut Expr<'t>) -> Result<()> {
        let (token, start) = (self.token, self.span);
        if token != Token::End {
            self.advance()?;
        }
        let kind = match token {
            Token::Number(number) => ExprKind::Number(number),
            Token::Text(text) => ExprKind::Text(text),
            Token::Name(name) if self.take('(')? => ExprKind::Call(self.call(name, start)?),
            Token::Name(name) if self.token == Token::Sign('.') && MODULES.contains(&name) => {
                self.in_module(name)?
            }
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
        self.fill(expr, start, kind);
        Ok(())
    }

    /// Parses a name with a Python module prefix, such as `np.sum(…)`, `np.linalg.norm(…)` or
    /// `np.pi`. If no call or known constant follows, `name` is an ordinary name.
    fn in_module(&mut self, name: &'t str) -> Result<ExprKind<'t>> {
        let mut ahead = self.lexer.clone();
        let mut next = || ahead.next_token().map_or(Token::End, |found| found.0);
        let (member, after, tokens) = match (next(), next()) {
            (Token::Name("linalg" | "special"), Token::Sign('.')) => (next(), next(), 4),
            (member, after) => (member, after, 2),
        };
        let (Token::Name(member), Token::Sign('(')) = (member, after) else {
            let kind = match member {
                Token::Name("pi") => ExprKind::Number(std::f64::consts::PI),
                Token::Name("inf") => ExprKind::Name("inf"),
                _ => return Ok(ExprKind::Name(name)),
            };
            return (0..tokens).try_for_each(|_| self.advance()).map(|()| kind);
        };
        (0..tokens).try_for_each(|_| self.advance())?;
        let span = self.previous;
        self.advance()?;
        let call = self.call(member, span)?;
        check_module_call(&call)?;
        Ok(ExprKind::Call(call))
    }

    fn close(&mut self, closing: char, opening: Span, expected: &str) -> Result<()> {
        match self.token {
            Token::Sign(sign) if sign == closing => self.advance(),
            Token::End => Err(LangError::new(opening, "this bracket is never closed")),
            _ => Err(self.expected(expected)),
        }
    }

    /// Parses the comma-separated items after a `[`, up to the `]`. There must be at least one.
    fn items<T>(
        &mut self,
        mut item: impl FnMut(&mut Self, &mut Vec<T>) -> Result<()>,
    ) -> Result<Vec<T>> {
        let opening = self.previous;
        if self.token == Token::Sign(']') {
            return Err(self.error("there is nothing between these brackets"));
        }
        let mut items = Vec::with_capacity(2);
        item(self, &mut items)?;
        while self.take(',')? && self.token != Token::Sign(']') {
            item(self, &mut items)?;
        }
        self.close(']', opening, "`,` or `]`")?;
        Ok(items)
    }

    fn list(&mut self) -> Result<Vec<Expr<'t>>> {
        self.items(|parser, items| {
            parser.sum_into(items.push_mut(placeholder()))?;
            match &mut items[..] {
                [first] => parser.repeat(first),
                _ => Ok(()),
            }
        })
    }

    /// Parses the arguments after `name(`, up to the `)`.
    fn call(&mut self, name: &'t str, name_span: Span) -> Result<Box<Call<'t>>> {
        let opening = self.previous;
        let mut call = Box::new(Call {
            name,
            name_span,
            positional: Vec::new(),
            named: Vec::new(),
        });
        while !matches!(self.token, Token::Sign(')') | Token::End) {
            let is_first = call.positional.is_empty();
            let argument = call.positional.push_mut(placeholder());
            self.sum_into(argument)?;
            match argument.kind {
                ExprKind::Name(key) if self.take('=')? => {
                    call.named.push((key, argument.span, self.sum()?));
                    call.positional.pop();
                }
                _ if !call.named.is_empty() => {
                    let message = "an argument without a name cannot follow one with a name";
                    return Err(LangError::new(argument.span, message));
                }
                _ if is_first => self.repeat(argument)?,
                _ => {}
            }
            if !self.take(',')? {
                break;
            }
        }
        self.close(')', opening, "`,` or `)`")?;
        Ok(call)
    }
}
