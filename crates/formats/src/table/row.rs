//! Splits text into rows of cells, and classifies each cell.

use std::sync::Arc;

use super::number::{Cell, Number, is_plain};
use super::unit::{Unit, squeezed, words};

/// The number of rows from which the separator and the kinds of the columns are inferred.
pub(crate) const SAMPLE: usize = 400;
/// The separator that stands for any run of spaces and tabs.
pub(crate) const SPACES: u8 = b' ';

/// What a cell holds, as far as the layout of a table depends on it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Number,
    /// Text that starts with a digit, such as a date, a time or an address.
    Stamp,
    /// Any other text.
    Word,
    /// Nothing, a marker such as `NaN`, or a spreadsheet's error value.
    Missing,
}

impl Kind {
    pub fn of(cell: &str) -> Self {
        if is_plain(cell.strip_prefix('-').unwrap_or(cell)) {
            return Self::Number;
        }
        match Cell::parse(cell) {
            Cell::Number(_) => Self::Number,
            Cell::Text if starts_with_digit(cell) => Self::Stamp,
            Cell::Text if !is_spreadsheet_error(cell) => Self::Word,
            _ => Self::Missing,
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Row {
    /// The line on which the row starts, from 1.
    pub line: usize,
    pub cells: Arc<[String]>,
    /// Whether the row follows a blank line or a row of empty cells.
    pub after_gap: bool,
}

impl Row {
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    pub fn number(&self, column: usize) -> Option<Number> {
        Number::parse(self.cell(column))
    }

    pub fn filled(&self) -> impl Iterator<Item = &String> {
        self.cells.iter().filter(|cell| !cell.is_empty())
    }

    /// The first cell that is not empty.
    pub fn label(&self) -> &str {
        self.filled().next().map_or("", String::as_str)
    }

    pub fn has_number(&self) -> bool {
        self.filled().any(|cell| Kind::of(cell) == Kind::Number)
    }

    /// The number in a cell, with a decimal point if that is well formed and else with a comma.
    pub fn value(&self, column: usize) -> Option<f64> {
        let number = self.number(column)?;
        number.value('.', 0).or_else(|| number.value(',', 0))
    }

    pub fn is_one_cell(&self) -> bool {
        self.filled().nth(1).is_none()
    }

    /// Whether one of `rows`, which are in the file's order, is on this row's line.
    pub fn is_among(&self, rows: &[Row]) -> bool {
        (rows.binary_search_by_key(&self.line, |row| row.line)).is_ok()
    }

    /// The cells that equal `wanted`. Failing that, those that differ from it only in case and
    /// punctuation, or also by a unit at their end.
    pub fn columns_named(&self, wanted: &str) -> Vec<usize> {
        let without_unit = |name: &str| {
            let mut words = words(name);
            words.pop_if(|word| Unit::from_word(word).is_some())?;
            Some(words.concat())
        };
        let key = Some(squeezed(wanted)).filter(|name| !name.is_empty());
        type Normalize<'a> = dyn Fn(&str) -> Option<String> + 'a;
        let forms: [&Normalize; 4] = [
            &|name| key.clone().filter(|_| name == wanted),
            &|name| Some(squeezed(name)),
            &without_unit,
            &|name| Some(squeezed(name.rsplit_once(['(', '['])?.0)),
        ];
        let mut matches = forms.iter().map(|form| {
            let is_match = |&at: &usize| key.is_some() && form(self.cell(at)) == key;
            Vec::from_iter((0..self.cells.len()).filter(is_match))
        });
        matches.find(|found| !found.is_empty()).unwrap_or_default()
    }
}

/// Whether the text starts with a digit, possibly after a sign or a point.
pub(super) fn starts_with_digit(text: &str) -> bool {
    (text.trim_start_matches(['-', '−', '+', '.'])).starts_with(|c: char| c.is_ascii_digit())
}

/// Whether a label is like `#1`, which may number a row as well as start a comment.
pub(super) fn is_numbered(label: &str) -> bool {
    label.strip_prefix('#').is_some_and(starts_with_digit)
}

/// Whether a line that starts with this text is a comment or a horizontal rule.
pub(super) fn is_comment(start: &str) -> bool {
    let rule = start.len() > 2 && start.chars().all(|c| "-=:+".contains(c));
    let marks = ["#", "%", "//", "sep=", "```"];
    rule || marks.iter().any(|mark| start.starts_with(mark)) && !is_spreadsheet_error(start)
}

fn is_spreadsheet_error(cell: &str) -> bool {
    let errors = "#N/A #DIV/0 #VALUE! #REF! #NUM! #NAME? #NULL!";
    cell.starts_with('#') && errors.split(' ').any(|error| cell.starts_with(error))
}

/// Splits the text into rows. A blank line gives a row without cells.
pub(super) fn split(text: &str, separator: u8) -> Vec<Row> {
    let mut rows: Vec<Row> = Vec::new();
    let mut push = |line, cells| {
        let after_gap = rows.last().is_some_and(|row| row.label().is_empty());
        rows.push(Row {
            line,
            cells,
            after_gap,
        });
    };
    if separator == SPACES {
        (text.lines().zip(1..)).for_each(|(text, line)| push(line, split_at_spaces(text)));
        return rows;
    }
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    // A flexible reader of valid text in memory cannot fail.
    for record in reader.records().map_while(Result::ok) {
        let position = record.position().expect("a record that was read has one");
        // The reader skips blank lines, and gives the position of the first of them.
        let (line, rest) = (position.line() as usize, &text[position.byte() as usize..]);
        let start = line + rest.len() - rest.trim_start_matches('\n').len();
        (line..start).for_each(|blank| push(blank, Arc::default()));
        push(
            start,
            (0..record.len()).map(|at| clean(&record[at])).collect(),
        );
    }
    rows
}

/// Splits at spaces outside quotes. A unit stays with the word before it: `delay (ms)`, `12 ms`.
fn split_at_spaces(line: &str) -> Arc<[String]> {
    let mut cells: Vec<String> = Vec::new();
    let mut in_quotes = false;
    for word in line.split_ascii_whitespace() {
        let is_unit_of =
            |last: &str| Unit::from_word(word).is_some() && Number::parse(last).is_some();
        match cells.last_mut() {
            Some(last) if in_quotes || word.starts_with(['(', '[']) || is_unit_of(last) => {
                last.extend([" ", word])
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
