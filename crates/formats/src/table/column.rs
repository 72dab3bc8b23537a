//! One column of a table: finding it, where it ends, and its decimal mark.

use super::{
    Unit,
    dialect::{Row, SAMPLE},
    layout::Table,
    number::{Mark, Number},
    unit::words,
};
use crate::{InputError, error::quote};

const SUMMARY_WORDS: [&str; 11] = [
    "total", "sum", "average", "avg", "mean", "median", "min", "max", "minimum", "maximum", "summe",
];

pub(crate) type Numbers<'a> = Vec<(&'a Row, Number)>;

pub(crate) fn list(table: &Table, columns: impl IntoIterator<Item = usize>) -> String {
    let labels: Vec<String> = columns
        .into_iter()
        .take(30)
        .map(|column| table.label(column))
        .collect();
    labels.join(", ")
}

/// The column the user named: exactly, by number, or apart from case, spacing and unit.
pub(crate) fn find(table: &Table, wanted: &str) -> Result<usize, InputError> {
    let squeeze = |name: &str| {
        name.to_lowercase()
            .replace(|c: char| !c.is_alphanumeric(), "")
    };
    let without_unit = |name: &str| {
        let mut words = words(name);
        words.pop_if(|word| Unit::from_word(word).is_some());
        words.concat()
    };
    let tests: [&dyn Fn(usize) -> bool; 4] = [
        &|column| table.name(column) == wanted,
        &|column| wanted.parse() == Ok(column + 1),
        &|column| squeeze(table.name(column)) == squeeze(wanted),
        &|column| without_unit(table.name(column)) == squeeze(wanted),
    ];
    for test in tests {
        let matches: Vec<usize> = (0..table.width).filter(|&column| test(column)).collect();
        match matches[..] {
            [] => {}
            [column] => return Ok(column),
            [first, second, ..] => {
                return Err(InputError::new(format!(
                    "columns {} and {} both match {}; give the column by its number",
                    first + 1,
                    second + 1,
                    quote(wanted)
                )));
            }
        }
    }
    let known = match table.header {
        Some(_) => format!("the columns are {}", list(table, 0..table.width)),
        None => format!(
            "the table has no header, so give a number from 1 to {}",
            table.width
        ),
    };
    Err(InputError::new(format!(
        "there is no column {}; {known}",
        quote(wanted)
    )))
}

/// The number of rows above the summaries and remarks at the bottom.
pub(crate) fn end_of_data(table: &Table, notes: &mut Vec<String>) -> usize {
    let is_footer = |row: &Row| {
        let label = row.first_filled().trim_end_matches(':');
        let alone = row.cells.iter().skip(1).all(String::is_empty);
        let remark = table.width > 1 && alone && label.starts_with(char::is_alphabetic);
        remark
            || SUMMARY_WORDS
                .iter()
                .any(|word| word.eq_ignore_ascii_case(label))
    };
    let end = table
        .rows
        .iter()
        .rposition(|row| !is_footer(row))
        .map_or(table.rows.len(), |last| last + 1);
    if let Some(footer) = table.rows.get(end) {
        notes.push(format!(
            "skipped the summary or remark from line {}",
            footer.line
        ));
    }
    end
}

pub(crate) fn decimal_mark(
    table: &Table,
    column: usize,
    numbers: &Numbers,
    notes: &mut Vec<String>,
) -> Result<char, InputError> {
    let certain = |number: &Number| match number.mark() {
        Mark::Certain(mark) => Some(mark),
        _ => None,
    };
    if let Some(mark) = numbers.iter().find_map(|(_, number)| certain(number)) {
        return Ok(mark);
    }
    let Some((row, open)) = numbers
        .iter()
        .find_map(|(row, number)| match number.mark() {
            Mark::Open(mark) => Some((row, mark)),
            _ => None,
        })
    else {
        return Ok('.');
    };
    // Where most cells are whole numbers, the few with three digits after a mark may well be thousands.
    let marked = numbers
        .iter()
        .filter(|(_, number)| number.mark() == Mark::Open(open))
        .count();
    let mostly_marked = 2 * marked >= numbers.len();
    let large_unmarked = numbers
        .iter()
        .any(|(_, number)| number.mark() == Mark::Absent && number.value('.', 0) >= Some(1000.0));
    let elsewhere = (table.rows.iter().take(SAMPLE))
        .flat_map(|row| table.numeric.iter().filter_map(|&other| row.number(other)))
        .find_map(|number| certain(&number));
    let cell = quote(row.cell(column));
    match (open, elsewhere) {
        (_, Some(mark)) if mark == open || !mostly_marked => Ok(mark),
        ('.', None) if mostly_marked || large_unmarked || table.separator == Some(b',') => Ok('.'),
        (',', None) if mostly_marked && table.separator != Some(b',') => {
            if table.separator != Some(b';') {
                notes.push(format!(
                    "line {}: read the comma in {cell} as a decimal comma",
                    row.line
                ));
            }
            Ok(',')
        }
        _ => Err(InputError::at(
            row.line,
            format!(
                "the `{open}` in {cell} is a decimal mark, or groups thousands; write the column without thousands separators, or with a fourth decimal"
            ),
        )),
    }
}
