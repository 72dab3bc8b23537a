//! Which column of a table holds the latency.

use super::{
    Unit,
    dialect::SAMPLE,
    table::Table,
    unit::{names_latency, words},
};
use crate::{InputError, error::quote};

fn list(table: &Table, columns: impl IntoIterator<Item = usize>) -> String {
    let labels: Vec<String> = columns
        .into_iter()
        .take(30)
        .map(|column| table.label(column))
        .collect();
    labels.join(", ")
}

/// The column the user named: exactly, by number, or apart from case, spacing and unit.
pub(super) fn find(table: &Table, wanted: &str) -> Result<usize, InputError> {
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

/// The one column that can be the latency.
pub(super) fn choose(table: &Table, notes: &mut Vec<String>) -> Result<usize, InputError> {
    let named = |column: usize| names_latency(table.name(column));
    let timed = |column: usize| {
        Unit::from_header(table.name(column)).is_some()
            || table
                .rows
                .iter()
                .find_map(|row| row.number(column))
                .is_some_and(|number| number.unit.is_some())
    };
    let counts = |column: usize| {
        let values: Vec<f64> = (table.rows.iter().take(SAMPLE))
            .filter_map(|row| row.number(column))
            .filter_map(|number| number.value('.', 0).or(number.value(',', 0)))
            .collect();
        values.len() > 2 && values.is_sorted_by(|a, b| a < b)
    };
    let keep = |test: &dyn Fn(usize) -> bool| -> Vec<usize> {
        table
            .numeric
            .iter()
            .copied()
            .filter(|&column| test(column))
            .collect()
    };
    let by_name: Vec<usize> = (0..table.width).filter(|&column| named(column)).collect();
    let candidates = match by_name[..] {
        [column] if table.numeric.contains(&column) || timed(column) => return Ok(column),
        _ if table.width == 1 => return Ok(0),
        [] => keep(&|column| (table.header.is_none() || timed(column)) && !counts(column)),
        _ if keep(&named).len() == 1 => keep(&named),
        _ => keep(&|column| named(column) && timed(column)),
    };
    if let [column] = candidates[..] {
        notes.push(format!(
            "took column {} for the latency; name another column if it is not",
            table.label(column)
        ));
        return Ok(column);
    }
    Err(InputError::at(
        table.header.as_ref().unwrap_or(&table.rows[0]).line,
        format!(
            "which column is the latency? Name it with --column, or column = \"…\" in trace(…). These hold numbers: {}",
            list(table, table.numeric.iter().copied())
        ),
    ))
}
