//! A table of a problem's data.
//!
//! A latency log may lack values. Here a cell that is skipped would shift all later ones, so every
//! cell that is read must be a number.

mod rows;

use std::collections::HashMap;

use crate::InputError;
use crate::error::quote;
use crate::table::{Number, Row, Table, decimal_mark, find};
use rows::not_a_number;

/// A table whose layout is settled. Its columns are converted when they are asked for.
#[derive(Debug)]
pub struct DataTable {
    table: Table,
    /// The names that only one column has, so that a wide table is not searched for each.
    positions: HashMap<String, usize>,
    /// What was assumed or left out. Show these to the user.
    pub notes: Vec<String>,
}

impl DataTable {
    /// Finds the separator, the header and the rows of data in decoded text.
    ///
    /// # Errors
    ///
    /// The text holds no numbers, or a row does not fit the table.
    pub fn parse(text: &str) -> Result<Self, InputError> {
        let mut notes = Vec::new();
        let table = rows::settle(text, &mut notes)?;
        let mut positions = HashMap::new();
        for column in 0..table.width {
            let known = positions.entry(table.name(column).to_owned());
            known
                .and_modify(|only| *only = None)
                .or_insert(Some(column));
        }
        let unique = positions
            .into_iter()
            .filter_map(|(name, only)| Some((name, only?)));
        Ok(Self {
            table,
            positions: unique.collect(),
            notes,
        })
    }

    /// The positions of all columns.
    ///
    /// # Errors
    ///
    /// What passed for the name of a single column is a damaged first value, under the real name.
    pub fn all(&self) -> Result<Vec<usize>, InputError> {
        let table = &self.table;
        if let (1, Some(above), Some(first)) = (table.width, table.above.last(), &table.header)
            && above.line + 1 == first.line
            && (!above.cell(0).contains(' ') && above.cells.len() == 1
                || first
                    .cell(0)
                    .split(' ')
                    .any(|word| Number::parse(word).is_some()))
        {
            return Err(not_a_number(first, 0, &quote(above.cell(0))));
        }
        Ok((0..table.width).collect())
    }

    /// Whether the columns have names.
    pub fn has_header(&self) -> bool {
        self.table.header.is_some()
    }

    /// The position, from 0, of the column with this name, or with this number from 1.
    ///
    /// # Errors
    ///
    /// No column matches, or several do.
    pub fn find(&self, wanted: &str) -> Result<usize, InputError> {
        let table = &self.table;
        let numbered = wanted
            .parse()
            .ok()
            .filter(|n| (1..=table.width).contains(n));
        if let Some(column) = self
            .positions
            .get(wanted)
            .copied()
            .or(numbered.map(|n| n - 1))
        {
            return Ok(column);
        }
        find(table, wanted.trim()).map_err(|error| match (table.above.last(), &table.header) {
            // What passed for the header is a damaged first value.
            (Some(names), Some(first)) if names.cells == [wanted] => {
                not_a_number(first, 0, &quote(wanted))
            }
            _ => error,
        })
    }

    /// A column's numbers, all finite. What had to be assumed is added to `notes`.
    ///
    /// # Errors
    ///
    /// A cell is empty or not a number.
    pub fn column(&self, column: usize, notes: &mut Vec<String>) -> Result<Vec<f64>, InputError> {
        let table = &self.table;
        let refuse = |row| not_a_number(row, column, &table.label(column));
        let mut numbers = Vec::with_capacity(table.rows.len());
        for row in &table.rows {
            let number = row.number(column).filter(|number| number.unit.is_none());
            numbers.push((row, number.ok_or_else(|| refuse(row))?));
        }
        let mark = decimal_mark(table, column, &numbers, notes)?;
        let value = |(row, number): &(&Row, Number)| {
            let fault = match number.value(mark, 0) {
                Some(value) if value.is_finite() => return Ok(value),
                Some(_) => "is too large",
                None => "has another decimal mark than the rest; use one throughout",
            };
            let (cell, label) = (quote(row.cell(column)), table.label(column));
            Err(InputError::at(
                row.line,
                format!("{cell} in column {label} {fault}"),
            ))
        };
        numbers.iter().map(value).collect()
    }
}
