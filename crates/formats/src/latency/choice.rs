//! Which column of a table holds the latency.

use crate::InputError;
use crate::table::{SAMPLE, Table, Unit, list, names_latency, words};

/// The column of `Test-Connection`'s times, if PowerShell exported the table.
pub(super) fn of_powershell(table: &Table) -> Option<usize> {
    let find = |name: &str| (0..table.width).find(|&column| table.name(column) == name);
    find("BufferSize").and(find("Latency").or(find("ResponseTime")))
}

/// Refuses a column that only rises, unless its name says that it holds delays.
pub(super) fn refuse_time_stamps(
    table: &Table,
    column: usize,
    values: &[f64],
) -> Result<(), InputError> {
    // Measured delays rise this often in a row once in 5,040 tries.
    const RISES: usize = 6;
    let name = table.name(column);
    let rises = values.windows(2).filter(|pair| pair[0] < pair[1]).count();
    if rises < RISES
        || !values.is_sorted()
        || names_latency(name) && !name.to_lowercase().contains("stamp")
    {
        return Ok(());
    }
    Err(InputError::at(
        table.rows[0].line,
        format!(
            "column {} never falls, so it holds time stamps (as a Mahimahi trace does) or a count, and no delays; if they are delays, say so with --column {1}, or column = {1} in trace(…)",
            table.label(column),
            column + 1
        ),
    ))
}

/// The one column that can be the latency.
pub(super) fn choose(table: &Table, notes: &mut Vec<String>) -> Result<usize, InputError> {
    // A column `Ping` or `round` may only number the probes.
    let numbers_rows = |column: usize| {
        let start = table.rows[0].cell(column).parse::<usize>().unwrap_or(2);
        let mut rows = table.rows.iter().take(SAMPLE).zip(start.min(2)..);
        start <= 1
            && table.rows.len() > 2
            && words(table.name(column))
                .iter()
                .all(|word| !names_latency(word) || word == "ping" || word == "round")
            && rows.all(|(row, count)| row.cell(column).parse() == Ok(count))
    };
    let named = |column: usize| names_latency(table.name(column)) && !numbers_rows(column);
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
