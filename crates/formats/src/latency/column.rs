//! Reads a table's latency column, settling its decimal mark and unit.

use super::{LatencyLog, Options, Unit, choice, median, status};
use crate::table::{Cell, Numbers, Row, Table, decimal_mark, end_of_data, find};
use crate::{InputError, error::quote};

/// The medians, in a column without a unit, that only milliseconds explain well.
const PLAUSIBLE_MS: std::ops::Range<f64> = 1.0..2000.0;

pub(super) fn read(
    table: &Table,
    options: &Options,
    host: Option<&str>,
) -> Result<LatencyLog, InputError> {
    let mut notes = table.notes.clone();
    let of_powershell = choice::of_powershell(table);
    let column = match (&options.column, of_powershell) {
        (Some(wanted), _) => find(table, wanted.trim())?,
        (None, Some(column)) => column,
        (None, None) => choice::choose(table, &mut notes)?,
    };
    let rows = status::of_host(table, data_rows(table, column, &mut notes)?, host)?;
    let (numbers, mut lost) = collect(table, &rows, column, &mut notes)?;
    let mark = decimal_mark(table, column, &numbers, &mut notes)?;
    if options.column.is_none() {
        let values = numbers
            .iter()
            .filter_map(|(_, number)| number.value(mark, number.unit.map_or(0, Unit::exponent)));
        choice::refuse_time_stamps(table, column, &Vec::from_iter(values))?;
    }
    let known = options
        .unit
        .or((of_powershell == Some(column)).then_some(Unit::Milliseconds));
    let unit = column_unit(table, column, &numbers, mark, known, &mut notes)?;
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
    let zeros = samples_ms.iter().filter(|&&ms| ms == 0.0).count();
    if zeros > 0 && zeros < samples_ms.len() && samples_ms.iter().all(|&ms| ms == 0.0 || ms > 2.0) {
        notes.push(format!("{zeros} sample(s) of 0 lie far below the rest and are played; if they are failed probes, write -1 instead"));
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

/// The rows that hold a probe each.
fn data_rows<'a>(
    table: &'a Table,
    column: usize,
    notes: &mut Vec<String>,
) -> Result<Vec<&'a Row>, InputError> {
    let end = end_of_data(table, notes);
    let mut rows = Vec::new();
    for (index, row) in table.rows[..end].iter().enumerate() {
        // Joined files repeat their header.
        if table
            .header
            .as_ref()
            .is_some_and(|header| header.cells.join(" ") == row.cells.join(" "))
        {
            continue;
        }
        let blank = |cell: &String| cell.is_empty() || cell == "-";
        if index == 0 && table.header.is_some() && table.width > 2 && row.cells.iter().all(blank) {
            notes.push(format!("took line {} for a row of units", row.line));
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
        rows.push(row);
    }
    Ok(rows)
}

/// The column's numbers, and how many probes were lost.
fn collect<'a>(
    table: &Table,
    rows: &[&'a Row],
    column: usize,
    notes: &mut Vec<String>,
) -> Result<(Numbers<'a>, u64), InputError> {
    let failed = status::failed_lines(table, rows, column, notes);
    let (mut numbers, mut lost) = (Vec::new(), 0);
    for &row in rows {
        match Cell::parse(row.cell(column)) {
            _ if failed.contains(&row.line) => lost += 1,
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
