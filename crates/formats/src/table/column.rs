//! A table's columns: finding one by name, and turning its cells into numbers.

use super::layout::Table;
use super::number::{Cell, Number};
use super::options::Fill;
use super::row::{Row, SAMPLE, SPACES};
use super::unit::Unit;
use crate::error::{InputError, Result, bail, bail_at, quote};

impl Table {
    pub fn name(&self, column: usize) -> &str {
        (self.header.as_ref()).map_or("", |header| header.cell(column))
    }

    /// A column as a message calls it: by its name, or else by its number.
    pub fn label(&self, column: usize) -> String {
        match self.name(column) {
            "" => format!("{}", column + 1),
            name => quote(name),
        }
    }

    pub fn labels(&self, columns: impl IntoIterator<Item = usize>) -> String {
        Vec::from_iter(columns.into_iter().take(30).map(|at| self.label(at))).join(", ")
    }

    /// The one column whose name matches `wanted`.
    pub fn find(&self, wanted: &str) -> Result<usize> {
        let found = (self.header.as_ref()).map(|header| header.columns_named(wanted.trim()));
        let (wanted, width) = (quote(wanted), self.width);
        let advice = match found.as_deref() {
            Some(&[column]) => return Ok(column),
            Some([_, ..]) => bail!("several columns match {wanted}; give the column by its number"),
            Some(_) => format!("the columns are {}", self.labels(0..width)),
            None => format!("the table has no header, so give a number from 1 to {width}"),
        };
        bail!("there is no column {wanted}; {advice}")
    }

    /// The cell in `column`, or `Empty` if `na_values` lists it. It is an error if the row's cells
    /// may have shifted.
    pub fn cell(&self, row: &Row, column: usize) -> Result<Cell> {
        let (cells, width) = (row.cells.len(), self.width);
        let is_long = (width..cells).any(|at| !row.cell(at).is_empty());
        if is_long || self.separator == SPACES && column < cells && cells < width {
            bail_at!(
                row.line,
                "{cells} cells in a table of {width} columns; look for a missing value or a separator inside a cell without quotes, or choose the rows with skiprows and nrows"
            );
        }
        let mark = self.options.decimal_mark().unwrap_or('.');
        let equals = |listed| row.number(column).and_then(|own| own.value(mark, 0)) == Some(listed);
        let is_listed = |text: &String| text == row.cell(column) || text.parse().is_ok_and(equals);
        let is_empty = self.options.na_values.iter().any(is_listed);
        Ok(Cell::parse(if is_empty { "" } else { row.cell(column) }))
    }

    /// An error about one cell. `fault` completes the sentence.
    pub fn bad_cell(&self, row: &Row, column: usize, fault: &str) -> InputError {
        let cell = match row.cell(column) {
            "" => "the cell".to_owned(),
            cell => quote(cell),
        };
        let label = self.label(column);
        InputError::at(row.line, format!("{cell} in column {label} {fault}"))
    }
}

/// The cells of one column, each a number or missing.
pub(crate) struct Cells<'a> {
    pub table: &'a Table,
    pub column: usize,
    pub cells: Vec<(&'a Row, Option<Number>)>,
}

impl Cells<'_> {
    pub fn numbers(&self) -> impl Iterator<Item = &Number> {
        self.cells.iter().filter_map(|(_, number)| number.as_ref())
    }

    /// The value of each cell, after `fillna`. `shift` gives the power of ten by which to scale a
    /// cell with that unit.
    pub fn values(
        &self,
        mark: char,
        shift: impl Fn(Option<Unit>) -> i32,
    ) -> Result<Vec<Option<f64>>> {
        let mut values: Vec<Option<f64>> = Vec::with_capacity(self.cells.len());
        for (row, number) in &self.cells {
            let refuse = |fault| Err(self.table.bad_cell(row, self.column, fault));
            let value = number.as_ref().map(|own| own.value(mark, shift(own.unit)));
            values.push(match (value, self.table.options.fillna) {
                (Some(Some(value)), _) if value.is_finite() => Some(value),
                (Some(Some(_)), _) => return refuse("is too large"),
                (Some(None), _) => return refuse("has another decimal mark than its column"),
                (None, Some(Fill::Value(value))) => Some(value * libm::exp10(shift(None).into())),
                (None, Some(Fill::Forward)) => values.last().copied().flatten(),
                (None, _) => None,
            });
        }
        Ok(values)
    }

    /// The column's decimal mark, and a note if that mark may group thousands instead.
    pub fn decimal_mark(&self) -> Result<(char, Option<String>)> {
        let (table, separator) = (self.table, self.table.separator);
        let certain = || self.numbers().find_map(Number::certain_mark);
        let known = table.options.decimal_mark().or_else(certain);
        let mut ambiguous =
            (self.cells.iter()).filter_map(|(row, number)| Some((row, number.as_ref()?.mark()?)));
        let (None, Some((row, mark))) = (known, ambiguous.next()) else {
            return Ok((known.unwrap_or('.'), None));
        };
        // Every number with a mark is now like `2.806`, with three digits after it.
        let (marked, all) = (1 + ambiguous.count(), self.numbers().count());
        let is_ungrouped = |own: &Number| own.mark().is_none() && own.value('.', 0) >= Some(1e3);
        let elsewhere = (table.rows.iter().take(SAMPLE))
            .flat_map(|row| table.numeric.iter().filter_map(|&other| row.number(other)))
            .find_map(|number| number.certain_mark());
        let fault = format!(
            "has a `{mark}` that may be a decimal mark or group thousands; decimal = \"{mark}\" or thousands = \"{mark}\" settles it"
        );
        let doubt = table.bad_cell(row, self.column, &fault);
        match (mark, elsewhere) {
            (_, Some(other)) if other == mark || 2 * marked < all => Ok((other, None)),
            ('.', None) if separator == b',' || self.numbers().any(is_ungrouped) => {
                Ok((mark, None))
            }
            (',', None) if separator == b';' && marked == all => Ok((mark, None)),
            (_, None) if separator != b',' && 2 * marked >= all => {
                Ok((mark, Some(format!("{doubt}. It is read as a decimal mark"))))
            }
            _ => Err(doubt),
        }
    }
}
