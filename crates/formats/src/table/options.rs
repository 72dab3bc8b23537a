//! The options with which a user overrules the table reader. They follow pandas' `read_csv`.

use std::collections::BTreeSet;

use super::row::SPACES;
use crate::error::{InputError, Result, bail, quote};

/// How to read a table. The reader works out whatever is not set.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct TableOptions {
    pub(crate) header: Header,
    /// `skiprows = n`: the first n lines of the file are not data.
    pub(crate) skip_top: usize,
    /// `skiprows = […]`: the lines to ignore, counted from 0.
    pub(crate) skip_lines: BTreeSet<usize>,
    pub(crate) nrows: Option<usize>,
    pub(crate) skipfooter: Option<usize>,
    pub(crate) sep: Option<u8>,
    pub(crate) decimal: Option<char>,
    pub(crate) thousands: Option<char>,
    pub(crate) na_values: Vec<String>,
    pub(crate) fillna: Option<Fill>,
}

/// Which line is the header.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) enum Header {
    #[default]
    Inferred,
    Absent,
    /// The line with this index among the non-blank lines after `skip_top`.
    At(usize),
}

/// What an empty cell means.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Fill {
    Value(f64),
    /// It repeats the value above it.
    Forward,
    /// Its row is left out.
    Drop,
}

impl TableOptions {
    /// Sets the option `name` from the text of its value. A list is written `[a, b]`.
    ///
    /// # Errors
    ///
    /// The option is unknown, or cannot have this value.
    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let expected =
            |what| InputError::new(format!("`{name}` must be {what}, not {}", quote(value)));
        let count =
            |text: &str| (text.trim().parse()).map_err(|_| expected("a whole number from 0"));
        let list = value.strip_prefix('[').and_then(|v| v.strip_suffix(']'));
        let items = || list.map_or(vec![value], |list| list.split(',').collect());
        match (name, value) {
            ("header", "None" | "none") => self.header = Header::Absent,
            ("header", _) => self.header = Header::At(count(value)?),
            ("skiprows", _) if list.is_none() => self.skip_top = count(value)?,
            ("skiprows", _) => {
                self.skip_lines = items().into_iter().map(count).collect::<Result<_, _>>()?
            }
            ("nrows", _) => self.nrows = Some(count(value)?),
            ("skipfooter", _) => self.skipfooter = Some(count(value)?),
            ("sep", "\\t" | "\t") => self.sep = Some(b'\t'),
            ("sep", "\\s+" | " ") => self.sep = Some(SPACES),
            ("sep", _) if value.len() == 1 && value != "\"" => self.sep = value.bytes().next(),
            ("sep", _) => return Err(expected(r#"one ASCII character, "\t" or "\s+""#)),
            ("decimal", "." | ",") => self.decimal = value.chars().next(),
            ("decimal", _) => return Err(expected(r#""." or ",""#)),
            ("thousands", "." | "," | " " | "'") => self.thousands = value.chars().next(),
            ("thousands", _) => return Err(expected(r#"".", ",", " " or "'""#)),
            ("na_values", _) => self.na_values = items().iter().map(|v| v.trim().into()).collect(),
            ("fillna", "ffill") => self.fillna = Some(Fill::Forward),
            ("fillna", "drop") => self.fillna = Some(Fill::Drop),
            ("fillna", _) => match value.parse::<f64>() {
                Ok(number) if number.is_finite() => self.fillna = Some(Fill::Value(number)),
                _ => return Err(expected(r#"a number, "ffill" or "drop""#)),
            },
            _ => bail!("unknown option {}", quote(name)),
        }
        match self.decimal.is_some() && self.decimal == self.thousands {
            true => bail!("`decimal` and `thousands` must differ"),
            false => Ok(()),
        }
    }

    /// Whether `skipfooter = 0` says that every row is data, even one like `Subtotal` or `#1`.
    pub(crate) fn keeps_every_row(&self) -> bool {
        self.skipfooter == Some(0)
    }

    /// The decimal mark that `decimal` states or `thousands` implies.
    pub(crate) fn decimal_mark(&self) -> Option<char> {
        self.decimal.or(match self.thousands {
            Some('.') => Some(','),
            Some(',') => Some('.'),
            _ => None,
        })
    }
}
