//! Reads a latency log from one column of a table.

use super::log::{LatencyLog, Options, median};
use super::{choice, hosts::is_address, status};
use crate::error::{Result, bail, bail_at};
use crate::table::{Cell, Cells, Fill, Row, SAMPLE, SPACES, Sheet, Table, Unit, words};

pub(super) fn read(text: &str, options: &Options) -> Result<LatencyLog> {
    let table = &find_table(text, options)?;
    let mut notes = table.notes.clone();
    let of_powershell = choice::of_powershell(table);
    let column = match (&options.column, of_powershell) {
        (Some(wanted), _) => position(table, wanted)?,
        (None, Some(column)) => column,
        (None, None) => choice::choose(table, &mut notes)?,
    };
    let label = table.label(column);
    if choice::names_other_quantity(table.name(column)) {
        notes.push(format!(
            "column {label} is played as asked, but names no delay"
        ));
    }
    let host = options.host.as_deref();
    let rows = status::of_host(table, probe_rows(table, column, text, &mut notes), host)?;
    let cells = probe_cells(table, column, &rows, &mut notes)?;
    let (mark, doubt) = cells.decimal_mark()?;
    if options.column.is_none() {
        choice::refuse_time_stamps(&cells, mark)?;
    }
    let known = (options.unit).or((of_powershell == Some(column)).then_some(Unit::Milliseconds));
    let unit = column_unit(&cells, mark, known, &mut notes)?;
    // Tools print milliseconds with three decimals, and no link takes thousands of them every time.
    let is_all_marked = cells.numbers().all(|number| number.mark().is_some());
    if !(is_all_marked && mark == '.' && table.separator != b';' && unit.exponent() >= 0) {
        notes.extend(doubt);
    }
    let values = cells.values(mark, |own| own.unwrap_or(unit).exponent())?;
    let row_with = |ms: f64| rows[values.iter().position(|&own| own == Some(ms)).unwrap_or(0)];
    let samples_ms = Vec::from_iter(values.iter().flatten().copied());
    let is_invalid = |ms: &&f64| !(0.0..f64::INFINITY).contains(*ms);
    if let Some(&ms) = samples_ms.iter().find(is_invalid) {
        let fault = "gives a negative delay; if it marks a lost probe, list it in na_values";
        return Err(table.bad_cell(row_with(ms), column, fault));
    }
    let zeros = samples_ms.iter().filter(|&&ms| ms == 0.0).count();
    let others = samples_ms.iter().copied().filter(|&ms| ms != 0.0);
    if zeros > 0 && others.reduce(f64::min) > Some(2.0) {
        notes.push(format!("{zeros} sample(s) of 0 lie far below the rest and are played; if they are failed probes, give na_values = 0"));
    }
    let (kind, is_dropped) = (kind(table), table.options.fillna == Some(Fill::Drop));
    let missing = values.len() - samples_ms.len();
    let comma = (mark == ',').then_some(", with decimal commas");
    let mut log = LatencyLog {
        lost: if is_dropped { 0 } else { missing as u64 },
        samples_ms,
        format: format!("{kind}, column {label}, in {unit}{}", comma.unwrap_or("")),
        notes,
    };
    log.notes.extend(log.outlier().map(|(ms, note)| {
        let (line, cell) = (row_with(ms).line, row_with(ms).cell(column));
        format!("line {line}: {note}; if it marks a failed probe, give na_values = \"{cell}\"")
    }));
    Ok(log)
}

/// The table that has the column asked for, or else the file's main table.
fn find_table(text: &str, options: &Options) -> Result<Table> {
    let sheet = Sheet::new(text, &options.table);
    let main = sheet.table();
    let table = main.as_ref().ok();
    let is_delay = |table: &Table, at| choice::names_delay(table.name(at));
    let is_named = table.is_some_and(|table| table.numeric.iter().any(|&at| is_delay(table, at)));
    let is_told = options.column.is_some() || options.table.sep.is_some();
    // A tool such as traceroute starts with a sentence that names an address and fits no columns.
    let has_address = |cell: &String| cell.split([' ', '(', ')']).any(is_address);
    let is_banner =
        |row: &Row| words(&row.cells.join(" ")).len() > 2 && row.filled().any(has_address);
    let is_log = is_prose(&sheet) || table.is_none() && sheet.rows.first().is_some_and(is_banner);
    if !sheet.rows.iter().any(Row::has_number) || !is_named && !is_told && is_log {
        bail!(
            "this is the log of an unknown tool or an unknown ping format, not a table of numbers; to bring it as a table, write a header line such as `rtt_ms` and under it one delay to a line, with `lost` for a lost probe"
        );
    }
    if let Some(doubt) = &sheet.doubt {
        return Err(doubt.clone());
    }
    let header = match (&options.column, table) {
        (Some(name), Some(table)) if position(table, name).is_ok() => None,
        (Some(name), _) => sheet.header_with(name.trim(), table),
        // A title of as many cells may have been taken for the header.
        (None, Some(table)) if !is_named => (table.rows.first())
            .filter(|row| !row.has_number() && row.filled().any(|cell| choice::names_delay(cell))),
        _ => None,
    };
    match header {
        Some(header) => sheet.table_under(header),
        None => main,
    }
}

/// Whether a program's messages, with several words or `key=value` pairs, far outnumber the rows of data.
fn is_prose(sheet: &Sheet) -> bool {
    let (mut messages, mut data) = (0, 0);
    for row in sheet.rows.iter().take(SAMPLE) {
        let line = row.cells.join(" ");
        let is_text = sheet.separator == SPACES || row.is_one_cell();
        let words = if is_text { words(&line).len() } else { 0 };
        messages += usize::from(words > 2 || is_text && line.contains('='));
        data += usize::from(words < 2 && row.has_number());
    }
    messages > 2 * data
}

/// The column with this number from 1, or with this name.
fn position(table: &Table, wanted: &str) -> Result<usize> {
    match wanted.trim().parse::<usize>() {
        Ok(number) if (1..=table.width).contains(&number) => Ok(number - 1),
        _ => table.find(wanted),
    }
}

fn kind(table: &Table) -> &'static str {
    match table.separator {
        b',' => "comma-separated table",
        b';' => "semicolon-separated table",
        b'\t' => "tab-separated table",
        b'|' => "bar-separated table",
        SPACES if table.width == 1 => "list",
        SPACES => "space-separated table",
        _ => "table",
    }
}

/// The rows that hold a probe each. That leaves out empty rows, dashes in place of units, and a
/// last line that was cut while it was written.
fn probe_rows<'a>(
    table: &'a Table,
    column: usize,
    text: &str,
    notes: &mut Vec<String>,
) -> Vec<&'a Row> {
    let mut rows = Vec::from_iter(table.rows.iter().filter(|row| !row.label().is_empty()));
    let is_dashes = |row: &&Row| table.width > 2 && row.filled().all(|cell| cell == "-");
    if table.header.is_some() && rows.first().is_some_and(is_dashes) {
        let line = rows.remove(0).line;
        notes.push(format!("took line {line} for a row of units"));
    }
    let line = text.split('\n').count();
    let sound = match table.separator {
        SPACES => table.width,
        _ => table.width.min(column + 2),
    };
    let is_cut = |row: &mut &Row| row.line == line && row.cells.len() < sound;
    if rows.pop_if(is_cut).is_some() {
        notes.push(format!("skipped line {line}, which is cut short"));
    }
    rows
}

/// The number in each row, or none for a lost probe.
fn probe_cells<'a>(
    table: &'a Table,
    column: usize,
    rows: &[&'a Row],
    notes: &mut Vec<String>,
) -> Result<Cells<'a>> {
    const IS_TEXT: &str = "is not a number; if it marks a lost probe, list it in na_values";
    let failed = status::failed_lines(table, rows, column, notes);
    let cell = |&row: &&'a Row| match table.cell(row, column)? {
        _ if failed.contains(&row.line) => Ok((row, None)),
        Cell::Number(number) if number.value('.', 0) != Some(-1.0) => Ok((row, Some(number))),
        Cell::Text => Err(table.bad_cell(row, column, IS_TEXT)),
        _ => Ok((row, None)),
    };
    Ok(Cells {
        table,
        column,
        cells: rows.iter().map(cell).collect::<Result<_>>()?,
    })
}

/// The unit of the cells that do not carry their own.
fn column_unit(
    cells: &Cells,
    mark: char,
    given: Option<Unit>,
    notes: &mut Vec<String>,
) -> Result<Unit> {
    const FIX: &str =
        "give it with --unit, or unit = \"…\" in trace(…), or in the header as `delay (ms)`";
    let label = cells.table.label(cells.column);
    let in_header = Unit::from_header(cells.table.name(cells.column));
    if let Some((given, named)) = given.zip(in_header).filter(|(given, named)| given != named) {
        notes.push(format!(
            "read column {label} in {given}, as asked, though its name says {named}"
        ));
    }
    let mut units = cells.numbers().filter_map(|number| number.unit);
    let bare = cells.numbers().filter(|number| number.unit.is_none());
    let bare = bare.filter_map(|number| number.value(mark, 0).filter(|&value| value >= 0.0));
    let (None, Some(typical)) = (given.or(in_header), median(&Vec::from_iter(bare))) else {
        let unit = given.or(in_header).or(units.next());
        return Ok(unit.unwrap_or(Unit::Milliseconds));
    };
    let rival = match typical {
        1.0..2000.0 if units.all(|unit| unit == Unit::Milliseconds) => {
            notes.push(format!(
                "the file names no unit, so milliseconds are assumed; for another, {FIX}"
            ));
            return Ok(Unit::Milliseconds);
        }
        ..2000.0 => "seconds",
        _ => "microseconds",
    };
    bail_at!(
        cells.cells[0].0.line,
        "the unit is not stated, and values near {typical} may be {rival} or milliseconds; {FIX}"
    )
}
