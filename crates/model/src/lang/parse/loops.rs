//! Parses `for k in 1..N if k != i`. The words `for`, `in` and `if` need not be reserved, because
//! no name is allowed at their positions.

use super::lexer::Token;
use super::{Parser, take};
use crate::lang::error::{LangError, Result};
use crate::lang::syntax::{Expr, ExprKind, Loop};

const USAGE: &str = "write `for k in 1..N`; both ends are included";
const PYTHON_RANGE: &str = "indices count from 1 and both ends are included, so Python's v[k] \
                            for k in range(N) is v[k] for k in 1..N";

impl<'t> Parser<'t> {
    /// If `for` clauses follow, parses them and wraps `expr` in a loop node.
    pub(super) fn repeat(&mut self, expr: &mut Expr<'t>) -> Result<()> {
        if self.token != Token::Name("for") {
            return Ok(());
        }
        let (start, body, loops) = (expr.span, Box::new(take(expr)), self.loops()?);
        self.fill(expr, start, ExprKind::For(body, loops));
        Ok(())
    }

    /// Parses a sequence of `for` clauses, outermost first. After the first, a comma may replace
    /// the word `for`.
    pub(super) fn loops(&mut self) -> Result<Vec<Loop<'t>>> {
        let mut loops = Vec::new();
        while self.token == Token::Name("for")
            || !loops.is_empty() && self.token == Token::Sign(',')
        {
            self.advance()?;
            loops.push(self.one_loop()?);
        }
        Ok(loops)
    }

    fn one_loop(&mut self) -> Result<Loop<'t>> {
        let Token::Name(name) = self.token else {
            return Err(self.expected("a name to count with").with_help(USAGE));
        };
        self.advance()?;
        if !matches!(self.token, Token::Name("in") | Token::Sign('=')) {
            return Err(self.expected("`in`").with_help(USAGE));
        }
        self.advance()?;
        let first = self.sum()?;
        if !self.take_range_sign()? {
            let help = match &first.kind {
                ExprKind::Call(call) if call.name == "range" => PYTHON_RANGE,
                _ => USAGE,
            };
            return Err(LangError::new(first.span, "this is not a range").with_help(help));
        }
        let ends = [first, self.range_end()?];
        let condition = match self.token {
            Token::Name("if") => Some(self.condition()?),
            _ => None,
        };
        Ok(Loop {
            name,
            ends,
            condition,
        })
    }

    pub(super) fn take_range_sign(&mut self) -> Result<bool> {
        let found = matches!(self.token, Token::Through | Token::Sign(':'));
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    pub(super) fn range_end(&mut self) -> Result<Expr<'t>> {
        let last = self.sum()?;
        match self.token {
            Token::Sign(':') => Err(self
                .error("a range has no step")
                .with_help("for every second entry, write [v[2 * k - 1] for k in 1..N]")),
            _ => Ok(last),
        }
    }

    fn condition(&mut self) -> Result<([Expr<'t>; 2], [bool; 3])> {
        self.advance()?;
        let left = self.sum()?;
        let holds_when = match self.token {
            Token::Sign('<') => [true, false, false],
            Token::AtMost => [true, true, false],
            Token::Equal => [false, true, false],
            Token::Unequal => [true, false, true],
            Token::AtLeast => [false, true, true],
            Token::Sign('>') => [false, false, true],
            _ => return Err(self.expected("`<`, `<=`, `==`, `!=`, `>=` or `>`")),
        };
        self.advance()?;
        Ok(([left, self.sum()?], holds_when))
    }
}
