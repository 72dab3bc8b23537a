//! The numbers that `csv(…)` reads from a table.
//!
//! A skipped cell would shift all later entries of a vector. So every cell that is read must be a
//! number, unless the user says what an empty cell means.

use std::collections::HashMap;

use crate::error::{Result, bail};
pub use crate::table::TableOptions;
use crate::table::{Cell, Cells, Fill, Sheet, Table};

/// A column as the user gives it.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Column {
    /// A name from the header. If no column has this name, it may be a position.
    Name(String),
    /// A position from 1, not counting empty columns left of the table. Past the last column, it
    /// may be a name.
    Position(String),
}

/// Some columns of a table.
#[derive(Debug, Clone, PartialEq)]
pub struct Numbers {
    /// The finite numbers of each column. There is at least one column and one row.
    pub columns: Vec<Vec<f64>>,
    /// Whether the table has a header.
    pub has_header: bool,
    /// What was skipped or assumed. Show these to the user.
    pub notes: Vec<String>,
}

/// A file split into rows, from which columns can be read many times.
#[derive(Debug)]
pub struct DataFile {
    sheet: Sheet,
    /// The table that is read unless it lacks a column.
    main: Result<IndexedTable>,
    /// The other tables found so far, by the line of their header.
    others: HashMap<usize, Result<IndexedTable>>,
}

impl DataFile {
    /// Splits decoded text into rows, and finds its main table.
    pub fn new(text: &str, options: &TableOptions) -> Self {
        let sheet = Sheet::new(text, options);
        Self {
            main: sheet.table().map(IndexedTable::new),
            others: HashMap::new(),
            sheet,
        }
    }

    /// Reads these columns of the table that has them, or all columns if none is given.
    ///
    /// # Errors
    ///
    /// No table has the columns, or one of their cells is not a number.
    pub fn read(&mut self, wanted: &[Column]) -> Result<Numbers> {
        let main = self.main.as_ref().ok();
        let header = wanted.iter().find_map(|column| match column {
            Column::Name(name) if main.is_none_or(|main| main.position(column).is_err()) => {
                self.sheet.header_with(name, main.map(|main| &main.table))
            }
            _ => None,
        });
        let table = match header {
            Some(header) => (self.others.entry(header.line))
                .or_insert_with(|| self.sheet.table_under(header).map(IndexedTable::new)),
            None => &self.main,
        };
        let mut numbers = table.as_ref().map_err(Clone::clone)?.read(wanted)?;
        (numbers.notes).extend(self.sheet.doubt.iter().map(ToString::to_string));
        Ok(numbers)
    }
}

/// A table with an index of its columns, so that a wide one is not searched for each of them.
#[derive(Debug)]
struct IndexedTable {
    table: Table,
    /// The columns that are not empty throughout. Spreadsheets export empty ones around a table.
    used: Vec<usize>,
    /// The column with each name, or `None` if several have it.
    by_name: HashMap<String, Option<usize>>,
}

impl IndexedTable {
    fn new(table: Table) -> Self {
        let rows = || table.header.iter().chain(&table.rows);
        let used = (0..table.width).filter(|&at| rows().any(|row| !row.cell(at).is_empty()));
        let (used, mut by_name) = (Vec::from_iter(used), HashMap::new());
        for &at in &used {
            let entry = by_name.entry(table.name(at).to_owned());
            entry.and_modify(|only| *only = None).or_insert(Some(at));
        }
        Self {
            table,
            used,
            by_name,
        }
    }

    fn span(&self) -> std::ops::RangeInclusive<usize> {
        *self.used.first().unwrap_or(&0)..=*self.used.last().unwrap_or(&0)
    }

    fn position(&self, column: &Column) -> Result<usize> {
        let (Column::Name(text) | Column::Position(text)) = column;
        let named = self.by_name.get(text).copied().flatten();
        let counted = (text.parse::<usize>().ok()).and_then(|n| self.span().nth(n.checked_sub(1)?));
        let found = match column {
            Column::Name(_) => named.or(counted),
            Column::Position(_) => counted.or(named),
        };
        found.map_or_else(|| self.table.find(text), Ok)
    }

    fn read(&self, wanted: &[Column]) -> Result<Numbers> {
        let (table, mut notes) = (&self.table, self.table.notes.clone());
        let positions = match wanted {
            [] if table.header.is_some() => self.used.clone(),
            [] => self.span().collect(),
            _ => (wanted.iter().map(|column| self.position(column))).collect::<Result<_, _>>()?,
        };
        let columns = positions.iter().map(|&at| values(table, at, &mut notes));
        let columns = columns.collect::<Result<Vec<_>, _>>()?;
        // Only `fillna = "drop"` leaves gaps.
        let is_complete = |row: &usize| columns.iter().all(|column| column[*row].is_some());
        let complete = Vec::from_iter((0..table.rows.len()).filter(is_complete));
        if complete.is_empty() || columns.is_empty() {
            bail!("every row has an empty cell");
        }
        let kept =
            |column: &Vec<Option<f64>>| complete.iter().filter_map(|&row| column[row]).collect();
        Ok(Numbers {
            columns: columns.iter().map(kept).collect(),
            has_header: table.header.is_some(),
            notes,
        })
    }
}

/// The value in each row of a column, or `None` for a row to drop.
fn values(table: &Table, column: usize, notes: &mut Vec<String>) -> Result<Vec<Option<f64>>> {
    const ROWS: &str = "or choose other rows with skiprows and nrows";
    let (fill, mut cells) = (table.options.fillna, Vec::with_capacity(table.rows.len()));
    for row in &table.rows {
        let refuse = |fault: &str| Err(table.bad_cell(row, column, &format!("{fault}, {ROWS}")));
        cells.push(match table.cell(row, column)? {
            Cell::Number(number) if number.unit.is_none() => (row, Some(number)),
            Cell::Empty if fill == Some(Fill::Forward) && cells.is_empty() => {
                return refuse("has no value above it; give fillna a number");
            }
            Cell::Empty if fill.is_some() => (row, None),
            Cell::Empty => return refuse(r#"is empty; give fillna = 0, "ffill" or "drop""#),
            _ => return refuse("is not a number; list it in na_values if it means an empty cell"),
        });
    }
    let cells = Cells {
        table,
        column,
        cells,
    };
    let (mark, note) = cells.decimal_mark()?;
    notes.extend(note);
    cells.values(mark, |_| 0)
}
