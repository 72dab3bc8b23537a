//! A table's layout: which rows are title, header and data.

use std::collections::BTreeMap;

use super::{
    Unit,
    dialect::{Row, SAMPLE, is_comment, is_spreadsheet_error, split},
    number::Cell,
    unit::names_latency,
};
use crate::{InputError, error::quote};

#[derive(Debug)]
pub(crate) struct Table {
    /// `None` for runs of spaces.
    pub separator: Option<u8>,
    /// The rows that were skipped as titles.
    pub above: Vec<Row>,
    pub header: Option<Row>,
    pub rows: Vec<Row>,
    pub width: usize,
    /// The columns that hold mostly numbers.
    pub numeric: Vec<usize>,
    /// Whether the last line lacks its line end, and so may be cut short.
    pub open_ended: bool,
    pub notes: Vec<String>,
}

impl Table {
    /// `None` if no column holds numbers.
    pub fn parse(text: &str, separator: Option<u8>) -> Result<Option<Self>, InputError> {
        let (comments, mut rows): (Vec<Row>, Vec<Row>) = split(text, separator)
            .into_iter()
            .partition(|row| is_comment(row.first_filled()));
        let (width, numeric) = shape(&rows);
        let is_data = |row: &Row| {
            let cells = || numeric.iter().map(|&column| Cell::parse(row.cell(column)));
            (row.cells.len() == width || separator.is_some() && row.cells.len() > 1)
                && cells().any(|cell| matches!(cell, Cell::Number(_)))
                && cells().all(|cell| cell != Cell::Text)
        };
        let Some(first_data) = rows.iter().position(is_data) else {
            return Ok(None);
        };
        let is_header = |row: &Row| {
            let cells = || numeric.iter().map(|&column| Cell::parse(row.cell(column)));
            cells().any(|cell| cell == Cell::Text)
                && !cells().any(|cell| matches!(cell, Cell::Number(_)))
        };
        // Damaged or empty rows under the header are data; a title of another shape is not.
        let start = match find_header(&rows[..first_data], is_header) {
            Some(header) => header + 1,
            None => rows[..first_data]
                .iter()
                .rposition(|row| row.cells.len() != width || Cell::parse(row.cell(0)) == Cell::Text)
                .map_or(0, |title| title + 1),
        };
        let mut above: Vec<Row> = rows.drain(..start).collect();
        let mut header = take_header(&mut above, width, is_header);
        if header.is_none() && separator.is_none() {
            header = take_header_over_dates(&mut above, &rows[0]);
        }
        if header.is_none() {
            let last_comment = comments.iter().rfind(|comment| comment.line < rows[0].line);
            header = last_comment
                .map(|comment| uncomment(comment, width))
                .filter(|row| is_header(row) && (width == 1 || row.cells.len() == width));
        }
        if let (Some(header), None) = (&mut header, separator) {
            fit_spaced_header(header, text, width)?;
        }
        let notes = above.first().map(|title| {
            format!(
                "skipped {} line(s) above the table, from line {}",
                above.len(),
                title.line
            )
        });
        Ok(Some(Self {
            separator,
            width: header.as_ref().map_or(width, |header| header.cells.len()),
            header,
            rows,
            numeric,
            open_ended: !text.ends_with('\n'),
            notes: notes.into_iter().collect(),
            above,
        }))
    }

    pub fn name(&self, column: usize) -> &str {
        self.header
            .as_ref()
            .map_or("", |header| header.cell(column))
    }

    /// A column for a message: its name, or else its number.
    pub fn label(&self, column: usize) -> String {
        match self.name(column) {
            "" => format!("{}", column + 1),
            name => quote(name),
        }
    }

    pub fn dialect(&self) -> &'static str {
        match self.separator {
            Some(b',') => "comma-separated table",
            Some(b';') => "semicolon-separated table",
            Some(b'\t') => "tab-separated table",
            Some(_) => "bar-separated table",
            None if self.width == 1 => "list",
            None => "space-separated table",
        }
    }
}

/// The last row that can be the header, passing over a damaged first value such as `about 12`.
fn find_header(rows: &[Row], is_header: impl Fn(&Row) -> bool + Copy) -> Option<usize> {
    let last = rows.iter().rposition(is_header)?;
    let is_explicit = |row: &Row| {
        row.cells
            .iter()
            .any(|cell| names_latency(cell) || Unit::from_header(cell).is_some())
    };
    let is_value = |cell: &String| cell.starts_with(char::is_numeric) || is_spreadsheet_error(cell);
    let damaged = !is_explicit(&rows[last]) && rows[last].cells.iter().any(is_value);
    let earlier = rows[..last]
        .iter()
        .rposition(|row| is_header(row) && is_explicit(row));
    earlier.filter(|_| damaged).or(Some(last))
}

/// NumPy and gnuplot put the header in a comment.
fn uncomment(row: &Row, width: usize) -> Row {
    let mut row = row.clone();
    row.cells[0] = row.cells[0]
        .trim_start_matches(['#', '%', '/', ' '])
        .to_owned();
    if row.cells[0].is_empty() && row.cells.len() > width {
        row.cells.remove(0);
    }
    row
}

/// The row just above the data. A row of units joins the names above it.
fn take_header(
    above: &mut Vec<Row>,
    width: usize,
    is_header: impl Fn(&Row) -> bool,
) -> Option<Row> {
    let last = above.pop_if(|row| is_header(row) && (row.cells.len() > 1 || width == 1))?;
    let bare = |cell: &str| cell.trim_matches(['(', ')', '[', ']']).to_owned();
    let only_units = last
        .cells
        .iter()
        .any(|cell| Unit::from_word(&bare(cell)).is_some())
        && last
            .cells
            .iter()
            .all(|cell| bare(cell).chars().count() <= 4);
    let Some(mut names) = above.pop_if(|row| only_units && row.cells.len() == last.cells.len())
    else {
        return Some(last);
    };
    for (name, unit) in names.cells.iter_mut().zip(&last.cells) {
        if !unit.is_empty() {
            *name = format!("{name} ({})", bare(unit));
        }
    }
    Some(names)
}

/// A header that is one name short, because a space splits the date from the time of day.
fn take_header_over_dates(above: &mut Vec<Row>, first: &Row) -> Option<Row> {
    let time = first
        .cells
        .iter()
        .position(|cell| cell.contains(':'))
        .filter(|&at| at > 0)?;
    let mut header = above.pop_if(|row| row.cells.len() + 1 == first.cells.len())?;
    header.cells.insert(time, String::new());
    Some(header)
}

/// Names with spaces in them can be told apart only where wider gaps separate the columns.
fn fit_spaced_header(header: &mut Row, text: &str, width: usize) -> Result<(), InputError> {
    if width == 1 {
        header.cells = vec![header.cells.join(" ")];
    } else if header.cells.len() != width {
        let line = text.lines().nth(header.line - 1).unwrap_or_default();
        let names: Vec<&str> = line
            .split("  ")
            .map(str::trim)
            .filter(|name| !name.is_empty())
            .collect();
        if names.len() != width {
            return Err(InputError::at(
                header.line,
                format!(
                    "{} words stand above {width} columns; give each column a one-word name, or start the line with # if it is a title",
                    header.cells.len()
                ),
            ));
        }
        header.cells = names.into_iter().map(str::to_owned).collect();
    }
    Ok(())
}

/// The commonest width of the rows with numbers, and the columns in which numbers outnumber text.
fn shape(rows: &[Row]) -> (usize, Vec<usize>) {
    let sample: Vec<&Row> = rows
        .iter()
        .filter(|row| row.has_number())
        .take(SAMPLE)
        .collect();
    let mut widths = BTreeMap::new();
    for row in &sample {
        *widths.entry(row.cells.len()).or_insert(0) += 1;
    }
    let width = widths
        .into_iter()
        .max_by_key(|&(_, count)| count)
        .map_or(0, |(width, _)| width);
    let is_numeric = |&column: &usize| {
        let cells = || sample.iter().map(|row| Cell::parse(row.cell(column)));
        let numbers = cells()
            .filter(|cell| matches!(cell, Cell::Number(_)))
            .count();
        numbers > 0 && numbers >= cells().filter(|cell| *cell == Cell::Text).count()
    };
    (width, (0..width).filter(is_numeric).collect())
}
