//! Which column of a table holds the latency.

use crate::InputError;
use crate::table::{SAMPLE, Table, Unit, list, names_latency};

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
