//! `csv(…)`. The files themselves come from whoever made the parameters.

use std::fmt::Debug;

use super::Scope;
use crate::lang::error::{LangError, Result, Span};
use crate::lang::parse::lexer::{Lexer, Token};
use crate::lang::parse::parse;
use crate::lang::syntax::{Call, Expr, ExprKind};
use crate::lang::value::Constant;

/// The widest padding in `{i:03}`.
const MAX_WIDTH: usize = 20;

/// The tables that `csv(…)` can read.
pub trait DataFiles: Debug + Send + Sync {
    /// The numbers in these columns of a file, each given by name or number, or else in all.
    fn read(&self, file: &str, columns: &[String]) -> std::result::Result<Constant, String>;
}

impl Scope<'_> {
    pub(super) fn csv(&mut self, call: &Call) -> Result<Constant> {
        let ([file], [column]) = call.bind(["file"], ["column"])?;
        let ExprKind::Text(pattern) = file.kind else {
            return Err(
                LangError::new(file.span, "expected a file's name in quotes")
                    .with_help("in TOML, write 'csv(\"data.csv\")'"),
            );
        };
        let path = self.fill_in(pattern, file.span)?;
        let listed = match column.map(|column| &column.kind) {
            Some(ExprKind::List(items)) => items,
            _ => column.map_or(&[][..], std::slice::from_ref),
        };
        let mut columns = Vec::new();
        self.for_each_item(listed, &mut |scope, item| {
            columns.push(scope.column(item)?);
            Ok(())
        })?;
        if let Some(column) = column.filter(|_| columns.is_empty()) {
            return Err(super::evaluate::no_entries(column.span));
        }
        let files = self.params.files.as_ref().filter(|_| !self.is_speculative);
        let files = files.ok_or_else(|| LangError::new(file.span, "no files can be read here"))?;
        let data = files.read(&path, &columns);
        self.used_files.insert(path);
        data.map_err(|cause| LangError::new(file.span, cause))
    }

    fn column(&mut self, expr: &Expr) -> Result<String> {
        match expr.kind {
            ExprKind::Text(pattern) => self.fill_in(pattern, expr.span),
            ExprKind::Name(name) if !self.knows(name) => {
                Err(LangError::new(expr.span, "a column's name goes in quotes"))
            }
            _ => Ok(self.whole(expr)?.to_string()),
        }
    }

    /// Puts a whole number in place of each `{i}` or `{i:03}`. `{{` is a brace.
    fn fill_in(&mut self, pattern: &str, span: Span) -> Result<String> {
        let (mut filled, mut rest) = (String::new(), pattern);
        while let Some((before, after)) = rest.split_once('{') {
            filled += before;
            if let Some((field, later)) = after.split_once('}').filter(|_| !after.starts_with('{'))
            {
                filled += &self.field(field).map_err(|error| {
                    LangError::new(span, error.message)
                        .with_help("{i} stands for a member's number, and {{ for a brace")
                })?;
                rest = later;
            } else {
                filled.push('{');
                rest = after.strip_prefix('{').unwrap_or(after);
            }
        }
        Ok(filled + rest)
    }

    fn field(&mut self, field: &str) -> Result<String> {
        let padded = field.rsplit_once(":0").and_then(|(number, width)| {
            let width = width.trim_end_matches('d').parse().ok()?;
            (width <= MAX_WIDTH).then_some((number, width))
        });
        let (number, width) = padded.unwrap_or((field, 0));
        Ok(format!("{:0width$}", self.whole(&parse(number)?)?))
    }
}

/// A file that an expression names.
#[derive(Clone, Copy, Debug)]
pub struct FileName<'t> {
    /// The function that reads it, such as `csv`.
    pub function: &'t str,
    /// The name as typed.
    pub name: &'t str,
    /// Where it stands, with its quotes.
    pub span: Span,
}

/// The texts that calls take as their first argument or as `file`, from left to right.
pub fn file_names(text: &str) -> Vec<FileName<'_>> {
    let mut lexer = Lexer::new(text);
    let (mut names, mut open_calls) = (Vec::new(), Vec::new());
    let mut previous = [Token::End; 2];
    while let Ok((token, span)) = lexer.next_token() {
        match (previous, token) {
            (_, Token::End) => break,
            ([_, Token::Name(function)], Token::Sign('(')) => open_calls.push(function),
            // Plain brackets around an argument change nothing.
            (_, Token::Sign('(')) => open_calls.push(""),
            (_, Token::Sign(')')) => drop(open_calls.pop()),
            (
                [_, Token::Sign('(')] | [Token::Name("file"), Token::Sign('=')],
                Token::Text(name),
            ) => {
                let function = open_calls.iter().rfind(|function| !function.is_empty());
                names.extend(function.map(|function| FileName {
                    function,
                    name,
                    span,
                }));
            }
            _ => {}
        }
        previous = [previous[1], token];
    }
    names
}
