//! Evaluates `csv(…)`. This crate reads no file itself: it asks the [`DataFiles`] of the parameters.

use std::fmt::Debug;

use super::Scope;
use crate::lang::error::{LangError, Result, Span};
use crate::lang::parse::lexer::{Lexer, Token};
use crate::lang::parse::parse;
use crate::lang::syntax::{Call, Expr, ExprKind};
use crate::lang::value::Constant;

/// The widest padding in `{i:03}`.
const MAX_WIDTH: usize = 20;

/// The options that `csv(…)` and `trace(…)` share, named as in pandas.
pub const TABLE_OPTIONS: [&str; 9] = [
    "header",
    "skiprows",
    "nrows",
    "skipfooter",
    "sep",
    "decimal",
    "thousands",
    "na_values",
    "fillna",
];

/// The arguments of one call of `csv(…)`, other than the file.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct TableRequest {
    /// Each column as text, and whether it was given in quotes. No columns stand for all.
    pub columns: Vec<(String, bool)>,
    /// The name and value of each of the [`TABLE_OPTIONS`] that was given.
    pub options: Vec<(&'static str, String)>,
}

/// A file that a call of `csv(…)` has read.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct UsedFile {
    /// The file's name in the call, with its `{i}` filled in.
    pub name: String,
    /// What that call skipped or assumed.
    pub warnings: Vec<String>,
}

/// The tables that `csv(…)` can read.
pub trait DataFiles: Debug + Send + Sync {
    /// The numbers that a call asks for, and warnings about them. An error is a message.
    fn read(
        &self,
        file: &str,
        request: &TableRequest,
    ) -> std::result::Result<(Constant, Vec<String>), String>;
}

impl Scope<'_> {
    pub(super) fn csv(&mut self, call: &Call) -> Result<Constant> {
        let names: [_; 1 + TABLE_OPTIONS.len()] =
            std::array::from_fn(|at| at.checked_sub(1).map_or("column", |at| TABLE_OPTIONS[at]));
        let ([file], [column, options @ ..]) = call.bind(["file"], names)?;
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
            columns.push((scope.column(item)?, matches!(item.kind, ExprKind::Text(_))));
            Ok(())
        })?;
        if let Some(column) = column.filter(|_| columns.is_empty()) {
            return Err(super::evaluate::no_entries(column.span));
        }
        let mut request = TableRequest {
            columns,
            options: Vec::new(),
        };
        for (name, value) in TABLE_OPTIONS.into_iter().zip(options) {
            if let Some(value) = value {
                request.options.push((name, self.option_text(value)?));
            }
        }
        let files = self.params.files.as_ref().filter(|_| !self.is_speculative);
        let files = files.ok_or_else(|| LangError::new(file.span, "no files can be read here"))?;
        let read = files.read(&path, &request);
        let (data, warnings) = read.map_err(|cause| LangError::new(file.span, cause))?;
        self.used_files.insert(UsedFile {
            name: path,
            warnings,
        });
        Ok(data)
    }

    /// Evaluates the value of one of the [`TABLE_OPTIONS`] to text. A list becomes `[a,b]`.
    pub fn table_option(&mut self, expr: &Expr) -> Result<String> {
        self.begin_expression();
        self.option_text(expr)
    }

    fn option_text(&mut self, expr: &Expr) -> Result<String> {
        match &expr.kind {
            ExprKind::Text(text) => Ok((*text).to_owned()),
            ExprKind::Name(name @ ("None" | "none")) if !self.knows(name) => Ok((*name).to_owned()),
            ExprKind::List(items) => {
                let mut texts = Vec::new();
                self.for_each_item(items, &mut |scope, item| {
                    texts.push(scope.option_text(item)?);
                    Ok(())
                })?;
                Ok(format!("[{}]", texts.join(",")))
            }
            _ => Ok(self.inner_number(expr)?.to_string()),
        }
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

    /// Replaces each `{i}` or `{i:03}` in the pattern by its value, and each `{{` by a brace.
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
    /// The file's name as it was typed.
    pub name: &'t str,
    /// The position of the name, including its quotes.
    pub span: Span,
}

/// Finds each quoted text that is a call's first argument or its `file` argument, from left to right.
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
