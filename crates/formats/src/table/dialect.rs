//! What separates a table's cells, and its rows split that way.

use super::{Unit, number::Number};
use crate::{InputError, error::quote};

/// How many lines at the top decide the dialect and the layout.
pub(crate) const SAMPLE: usize = 400;

#[derive(Debug, Clone)]
pub(crate) struct Row {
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

    pub fn has_number(&self) -> bool {
        (0..self.cells.len()).any(|column| self.number(column).is_some())
    }
}

pub(crate) fn is_comment(start: &str) -> bool {
    let rule = start.len() > 2 && start.chars().all(|c| "-=:+".contains(c));
    let marks = ["#", "%", "//", "sep=", "```"];
    rule || marks.iter().any(|mark| start.starts_with(mark)) && !is_spreadsheet_error(start)
}

pub(crate) fn is_spreadsheet_error(cell: &str) -> bool {
    [
        "#N/A", "#DIV/0", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!",
    ]
    .iter()
    .any(|error| cell.starts_with(error))
}

pub(crate) fn find_separator(text: &str) -> Result<Option<u8>, InputError> {
    // A tab at the end stays: it may stand before an empty cell.
    let numbered = text
        .lines()
        .map(|line| line.trim_start().trim_end_matches(' '))
        .zip(1..);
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
            .filter(|(line, _)| holds(line, *separator))
            .count();
        2 * holding >= with_digits().count().max(1)
    };
    match b"\t;|,".iter().copied().find(separates) {
        Some(b',') if commas_are_decimal(&lines)? => Ok(None),
        separator => Ok(separator),
    }
}

/// Tabs that only pad another separator, as in `1,\t2`, separate nothing.
fn holds(line: &str, separator: u8) -> bool {
    let unpadded = |(at, _): (usize, &str)| !line[..at].trim_end().ends_with([',', ';', '|']);
    match separator {
        b'\t' => line.match_indices('\t').any(unpadded),
        _ => line.as_bytes().contains(&separator),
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
pub(crate) fn split(text: &str, separator: Option<u8>) -> Vec<Row> {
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
