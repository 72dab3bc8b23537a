//! Operands: names, calls and lists, and the indices and parts that follow them.

use super::Parser;
use crate::lang::error::{LangError, Result, Span};
use crate::lang::habits::{MODULES, check_module_call, method_call};
use crate::lang::lexer::Token;
use crate::lang::syntax::{Call, Expr, ExprKind, Selector, Step};

impl<'t> Parser<'t> {
    pub(super) fn accessed(&mut self) -> Result<Expr<'t>> {
        let start = self.span;
        let base = self.primary()?;
        let mut steps = Vec::new();
        while let Token::Sign(sign @ ('[' | '.' | '\'')) = self.token {
            let operand = start.to(self.previous);
            self.advance()?;
            steps.push(match sign {
                '[' => Step::Index(self.items(Self::selector)?),
                '.' => self.part(operand)?,
                _ => Step::Transpose,
            });
        }
        if steps.is_empty() {
            return Ok(base);
        }
        Ok(self.since(start, ExprKind::Access(Box::new(base), steps)))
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
        // Python's `v[1:]` drops the first entry, which counting from 1 would keep.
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

    fn primary(&mut self) -> Result<Expr<'t>> {
        let (token, start) = (self.token, self.span);
        if token != Token::End {
            self.advance()?;
        }
        let kind = match token {
            Token::Number(number) => ExprKind::Number(number),
            Token::Text(text) => ExprKind::Text(text),
            Token::Name(name) if self.take('(')? => ExprKind::Call(self.call(name, start)?),
            Token::Name(name) => self.name(name)?,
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

    /// A plain name, or what a Python module holds: `np.sum(…)`, `np.linalg.norm(…)`, `np.pi`.
    fn name(&mut self, name: &'t str) -> Result<ExprKind<'t>> {
        if self.token != Token::Sign('.') || !MODULES.contains(&name) {
            return Ok(ExprKind::Name(name));
        }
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

    /// What follows a `[`: at least one item.
    fn items<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let opening = self.previous;
        if self.token == Token::Sign(']') {
            return Err(self.error("there is nothing between these brackets"));
        }
        let mut items = Vec::with_capacity(2);
        items.push(item(self)?);
        while self.take(',')? && self.token != Token::Sign(']') {
            items.push(item(self)?);
        }
        self.close(']', opening, "`,` or `]`")?;
        Ok(items)
    }

    fn list(&mut self) -> Result<Vec<Expr<'t>>> {
        let mut is_first = true;
        self.items(|parser| {
            let item = parser.sum()?;
            match std::mem::take(&mut is_first) {
                true => parser.repeated(item),
                false => Ok(item),
            }
        })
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
                _ if !call.named.is_empty() => {
                    let message = "an argument without a name cannot follow one with a name";
                    return Err(LangError::new(argument.span, message));
                }
                _ if call.positional.is_empty() => call.positional.push(self.repeated(argument)?),
                _ => call.positional.push(argument),
            }
            if !self.take(',')? {
                break;
            }
        }
        self.close(')', opening, "`,` or `)`")?;
        Ok(call)
    }
}
