//! A table's dialect and layout: what separates its cells, and which rows are title, header and data.

use std::collections::BTreeMap;

use super::{
    Unit,
    number::{Cell, Number},
};
use crate::{InputError, error::quote};

/// How many lines at the top decide the dialect and the layout.
pub(super) const SAMPLE: usize = 400;

#[derive(Debug, Clone)]
pub(super) struct Row {
    pub line: usize,
    pub cells: Vec<String>,
}

impl Row {
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    pub fn number(&self, column: usize) -> Option<Number> {
        Number::parse(self.cell(column))
    }

    pub fn first_filled(&self) -> &str {
        self.cells
            .iter()
            .find(|cell| !cell.is_empty())
            .map_or("", String::as_str)
    }

    fn has_number(&self) -> bool {
        (0..self.cells.len()).any(|column| self.number(column).is_some())
    }
}

#[derive(Debug)]
pub(super) struct Table {
    /// `None` for runs of spaces.
    pub separator: Option<u8>,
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
    pub fn parse(text: &str) -> Result<Self, InputError> {
        let separator = find_separator(text)?;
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
        let first_data = rows
            .iter()
            .position(is_data)
            .ok_or_else(|| InputError::new("found neither ping replies nor a column of numbers"))?;
        let is_header = |row: &Row| {
            let cells = || numeric.iter().map(|&column| Cell::parse(row.cell(column)));
            cells().any(|cell| cell == Cell::Text)
                && !cells().any(|cell| matches!(cell, Cell::Number(_)))
        };
        // Damaged or empty rows under the header are data; a title of another shape is not.
        let start = match rows[..first_data].iter().rposition(is_header) {
            Some(header) => header + 1,
            None => rows[..first_data]
                .iter()
                .rposition(|row| row.cells.len() != width || Cell::parse(row.cell(0)) == Cell::Text)
                .map_or(0, |title| title + 1),
        };
        let mut above: Vec<Row> = rows.drain(..start).collect();
        let mut header = take_header(&mut above, width, is_header);
        if header.is_none() {
            let last_comment = comments.iter().rfind(|comment| comment.line < rows[0].line);
            header = last_comment
                .map(uncomment)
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
        Ok(Self {
            separator,
            width: header.as_ref().map_or(width, |header| header.cells.len()),
            header,
            rows,
            numeric,
            open_ended: !text.ends_with('\n'),
            notes: notes.into_iter().collect(),
        })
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

fn is_comment(start: &str) -> bool {
    let rule = start.len() > 2 && start.chars().all(|c| "-=:+".contains(c));
    rule || start.starts_with("sep=")
        || start.starts_with("```")
        || (start.starts_with(['#', '%']) || start.starts_with("//")) && !start.starts_with("#N/A")
}

/// NumPy and gnuplot put the header in a comment.
fn uncomment(row: &Row) -> Row {
    let mut row = row.clone();
    row.cells[0] = row.cells[0]
        .trim_start_matches(['#', '%', '/', ' '])
        .to_owned();
    if row.cells[0].is_empty() && row.cells.len() > 1 {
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

fn find_separator(text: &str) -> Result<Option<u8>, InputError> {
    let numbered = text.lines().map(str::trim).zip(1..);
    let lines: Vec<(&str, usize)> = numbered
        .filter(|(line, _)| !line.is_empty() && !is_comment(line))
        .take(SAMPLE)
        .collect();
    let with_digits = || {
        lines
            .iter()
            .filter(|(line, _)| line.contains(|c: char| c.is_ascii_digit()))
    };
    let separates = |separator: &u8| {
        let holding = with_digits()
            .filter(|(line, _)| line.as_bytes().contains(separator))
            .count();
        2 * holding >= with_digits().count().max(1)
    };
    match b"\t;|,".iter().copied().find(separates) {
        Some(b',') if commas_are_decimal(&lines)? => Ok(None),
        separator => Ok(separator),
    }
}

/// Whether `12,5` is one number, not two cells.
fn commas_are_decimal(lines: &[(&str, usize)]) -> Result<bool, InputError> {
    let starts_with_digit =
        |(line, _): &(&str, usize)| line.starts_with(|c: char| c.is_ascii_digit());
    let start = lines.iter().position(starts_with_digit).unwrap_or(0);
    let data = &lines[start..];
    let inside_number =
        |word: &str| Number::parse(word).is_some() && !word.ends_with(',') && !word.contains('.');
    let mut with_commas = data
        .iter()
        .flat_map(|(line, _)| line.split_whitespace())
        .filter(|word| word.contains(','));
    let header = start.checked_sub(1).map(|at| lines[at].0);
    if !with_commas.all(inside_number) || header.is_some_and(|header| header.contains(',')) {
        return Ok(false);
    }
    let before_comma: Option<Vec<u64>> = data
        .iter()
        .map(|(line, _)| line.split_once(',')?.0.parse().ok())
        .collect();
    let Some(before_comma) = before_comma else {
        return Ok(true);
    };
    let counts_rows = before_comma[0] <= 1
        && before_comma
            .windows(2)
            .all(|pair| pair[0].checked_add(1) == Some(pair[1]));
    let ascending = before_comma.len() >= 8 && before_comma.is_sorted_by(|a, b| a < b);
    let spaced = data.iter().all(|(line, _)| line.contains(' '));
    match (header, before_comma.len() > 2 && counts_rows || ascending) {
        (Some(_), false) => Ok(true),
        (None, true) => Ok(false),
        _ if spaced || before_comma.iter().all(|&whole| whole == 0) => Ok(true),
        _ => Err(InputError::at(
            data[0].1,
            format!(
                "{} is one number with a decimal comma, or two columns; add a header line with a name for each column, or use a decimal point",
                quote(data[0].0)
            ),
        )),
    }
}

/// The rows that are not blank.
fn split(text: &str, separator: Option<u8>) -> Vec<Row> {
    let mut rows = match separator {
        Some(separator) => split_delimited(text, separator),
        None => text
            .lines()
            .zip(1..)
            .map(|(text, line)| Row {
                line,
                cells: split_spaced(text),
            })
            .collect(),
    };
    rows.retain(|row| row.cells.iter().any(|cell| !cell.is_empty()));
    rows
}

fn split_delimited(text: &str, separator: u8) -> Vec<Row> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    // Text in memory, with any number of cells to a row, leaves the reader no way to fail.
    let records = reader.records().map_while(Result::ok);
    records
        .map(|record| {
            let (line, byte) = record
                .position()
                .map_or((1, 0), |at| (at.line() as usize, at.byte() as usize));
            let blank_lines = text.as_bytes()[byte..]
                .iter()
                .take_while(|&&byte| byte == b'\n')
                .count();
            Row {
                line: line + blank_lines,
                cells: record.iter().map(clean).collect(),
            }
        })
        .collect()
}

/// Splits at spaces, but keeps a unit with the word before it: `delay (ms)`, `12 ms`.
fn split_spaced(line: &str) -> Vec<String> {
    let mut cells: Vec<String> = Vec::new();
    let mut in_quotes = false;
    for word in line.split_ascii_whitespace() {
        match cells.last_mut() {
            Some(last)
                if in_quotes
                    || word.starts_with(['(', '['])
                    || Unit::from_word(word).is_some() && Number::parse(last).is_some() =>
            {
                last.push(' ');
                last.push_str(word);
            }
            _ => cells.push(word.to_owned()),
        }
        in_quotes ^= word.matches('"').count() % 2 == 1;
    }
    cells.iter().map(|cell| clean(cell)).collect()
}

fn clean(cell: &str) -> String {
    cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '"' | '\u{200b}'))
        .to_owned()
}
