//! Reads a table's latency column, settling its decimal mark and unit.

use super::{LatencyLog, Options, Unit, choice::choose, median};
use crate::table::{Cell, Numbers, Table, decimal_mark, end_of_data, find};
use crate::{InputError, error::quote};

/// The medians, in a column without a unit, that only milliseconds explain well.
const PLAUSIBLE_MS: std::ops::Range<f64> = 1.0..2000.0;

pub(super) fn read(table: &Table, options: &Options) -> Result<LatencyLog, InputError> {
    let mut notes = table.notes.clone();
    let column = match &options.column {
        Some(wanted) => find(table, wanted.trim())?,
        None => choose(table, &mut notes)?,
    };
    let (numbers, mut lost) = collect(table, column, &mut notes)?;
    let mark = decimal_mark(table, column, &numbers, &mut notes)?;
    let unit = column_unit(table, column, &numbers, mark, options.unit, &mut notes)?;
    let mut samples_ms = Vec::with_capacity(numbers.len());
    for (row, number) in &numbers {
        let refuse =
            |why: &str| InputError::at(row.line, format!("{} {why}", quote(row.cell(column))));
        match number.value(mark, number.unit.unwrap_or(unit).exponent()) {
            None => {
                return Err(refuse(
                    "has another decimal mark than the rest of its column; use one throughout",
                ));
            }
            Some(_) if number.value(mark, 0) == Some(-1.0) => lost += 1,
            Some(ms) if ms < 0.0 => {
                return Err(refuse(
                    "is negative, which no delay is; for a lost probe write -1 or leave the cell empty",
                ));
            }
            Some(ms) if !ms.is_finite() => return Err(refuse("is too large for a delay")),
            Some(ms) => samples_ms.push(ms),
        }
    }
    let comma = if mark == ',' {
        ", with decimal commas"
    } else {
        ""
    };
    let format = format!(
        "{}, column {}, in {unit}{comma}",
        table.dialect(),
        table.label(column)
    );
    Ok(LatencyLog {
        samples_ms,
        lost,
        format,
        notes,
    })
}

/// The column's numbers, and how many of its cells mark a lost probe.
fn collect<'a>(
    table: &'a Table,
    column: usize,
    notes: &mut Vec<String>,
) -> Result<(Numbers<'a>, u64), InputError> {
    let end = end_of_data(table, notes);
    let (mut numbers, mut lost) = (Vec::new(), 0);
    for (index, row) in table.rows[..end].iter().enumerate() {
        // Joined files repeat their header.
        if table
            .header
            .as_ref()
            .is_some_and(|header| header.cells.join(" ") == row.cells.join(" "))
        {
            continue;
        }
        let short = row.cells.len() < table.width;
        if short
            && table.open_ended
            && index + 1 == table.rows.len()
            && row.cells.len() <= column + 1
        {
            notes.push(format!("skipped line {}, which is cut short", row.line));
            continue;
        }
        let long = row
            .cells
            .iter()
            .skip(table.width)
            .any(|cell| !cell.is_empty());
        let shifted =
            short && table.separator.is_none() && row.cells.len() > column && index + 1 < end;
        if long || shifted {
            return Err(InputError::at(
                row.line,
                format!(
                    "{} cells in a table of {} columns; look for a missing value, or a separator inside a cell that has no quotes",
                    row.cells.len(),
                    table.width
                ),
            ));
        }
        match Cell::parse(row.cell(column)) {
            Cell::Number(number) => numbers.push((row, number)),
            Cell::Missing => lost += 1,
            Cell::Text => {
                return Err(InputError::at(
                    row.line,
                    format!(
                        "{} in column {} is not a number; for a lost probe write `lost` or leave the cell empty",
                        quote(row.cell(column)),
                        table.label(column)
                    ),
                ));
            }
        }
    }
    Ok((numbers, lost))
}

/// The unit of the cells that do not carry their own.
fn column_unit(
    table: &Table,
    column: usize,
    numbers: &Numbers,
    mark: char,
    given: Option<Unit>,
    notes: &mut Vec<String>,
) -> Result<Unit, InputError> {
    const FIX: &str =
        "give it with --unit, or unit = \"…\" in trace(…), or in the header as `delay (ms)`";
    let in_header = Unit::from_header(table.name(column));
    if let (Some(given), Some(in_header)) = (given, in_header)
        && given != in_header
    {
        notes.push(format!(
            "read column {} in {given}, as asked, though its name says {in_header}",
            table.label(column)
        ));
    }
    if let Some(unit) = given.or(in_header) {
        return Ok(unit);
    }
    let bare: Vec<f64> = (numbers.iter().filter(|(_, number)| number.unit.is_none()))
        .filter_map(|(_, number)| number.value(mark, 0))
        .filter(|&value| value >= 0.0)
        .collect();
    let Some(typical) = median(&bare) else {
        return Ok(numbers
            .iter()
            .find_map(|(_, number)| number.unit)
            .unwrap_or(Unit::Milliseconds));
    };
    let other_units = numbers
        .iter()
        .any(|(_, number)| number.unit.is_some_and(|unit| unit != Unit::Milliseconds));
    if PLAUSIBLE_MS.contains(&typical) && !other_units {
        notes.push(format!(
            "the file names no unit, so milliseconds are assumed; for another, {FIX}"
        ));
        return Ok(Unit::Milliseconds);
    }
    let rival = if typical < PLAUSIBLE_MS.end {
        "seconds"
    } else {
        "microseconds"
    };
    Err(InputError::at(
        numbers[0].0.line,
        format!(
            "the unit is not stated, and values near {typical} may be {rival} or milliseconds; {FIX}"
        ),
    ))
}
