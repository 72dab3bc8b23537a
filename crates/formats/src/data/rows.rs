//! Which rows of a table are its data.

use crate::InputError;
use crate::error::quote;
use crate::table::{
    Cell, Row, Table, end_of_data, find_separator, is_comment, is_spreadsheet_error,
};

/// The table with its names, and with all its rows of data and no others.
pub(super) fn settle(text: &str, notes: &mut Vec<String>) -> Result<Table, InputError> {
    let separator = separator(text, notes);
    let table = Table::parse(text, separator)?;
    let mut table = table.ok_or_else(|| InputError::new("found no column of numbers"))?;
    drop_title(&mut table);
    check_top(&table)?;
    take_names_above_units(&mut table);
    notes.append(&mut table.notes);
    drop_footer(&mut table, notes);
    if let Some(header) = &table.header {
        // Joined files repeat their header.
        table.rows.retain(|row| row.cells != header.cells);
    }
    drop_unused_columns(&mut table);
    check_rows(&table, text, notes)?;
    notes.extend(numbered_header(&table));
    Ok(table)
}

/// Where `3,1` could be one number or two, a header of one name says one.
fn separator(text: &str, notes: &mut Vec<String>) -> Option<u8> {
    find_separator(text).unwrap_or_else(|doubt| {
        let line = doubt.line.unwrap_or(1);
        let mut above = text.lines().take(line - 1).map(str::trim);
        if above.any(|line| line.starts_with(char::is_alphabetic)) {
            return None;
        }
        notes.push(format!(
            "line {line}: took the comma to separate two columns; a header line would settle that"
        ));
        Some(b',')
    })
}

pub(super) fn not_a_number(row: &Row, column: usize, label: &str) -> InputError {
    let message = match row.cell(column) {
        "" => format!("the cell in column {label} is empty"),
        cell => format!("{} in column {label} is not a number", quote(cell)),
    };
    InputError::at(row.line, message)
}

/// One filled cell above several columns is a title, not a header.
fn drop_title(table: &mut Table) {
    let is_title = |row: &mut Row| row.cells.iter().skip(1).all(String::is_empty);
    if table.numeric.len() > 1 {
        table.header.take_if(is_title);
    }
}

/// Refuses a damaged first row that passed for a title or a header.
fn check_top(table: &Table) -> Result<(), InputError> {
    let is_damaged = |cell: &str| {
        let unsigned = cell.trim_start_matches(['-', '+', '.']);
        is_spreadsheet_error(cell) || table.width == 1 && unsigned.starts_with(char::is_numeric)
    };
    let suspect = match &table.header {
        Some(header) => Some(header).filter(|header| is_damaged(header.cell(0))),
        None => table.above.last().filter(|row| {
            let is_prose = table.separator.is_none() && row.cells.len() != table.width;
            row.has_number() && (row.number(0).is_some() || !is_prose)
        }),
    };
    let Some(row) = suspect else {
        return Ok(());
    };
    let column = table
        .numeric
        .iter()
        .find(|&&column| row.number(column).is_none());
    Err(match column {
        Some(&column) => not_a_number(row, column, &(column + 1).to_string()),
        None => misfit(row, table),
    })
}

/// Of two full rows of text, the first holds the names. The second holds their units, or else it
/// is a first row of data without a single number, which is then refused.
fn take_names_above_units(table: &mut Table) {
    let is_names = |row: &mut Row| {
        row.cells.len() == table.width && !row.has_number() && !row.cells.contains(&String::new())
    };
    if table.width > 1
        && let Some(second) = &table.header
        && table
            .above
            .last()
            .is_some_and(|row| row.line + 1 == second.line)
        && let Some(names) = table.above.pop_if(is_names)
    {
        table.notes.clear();
        match second.cells.iter().any(|cell| is_unit(cell)) {
            true => {
                table.header = Some(Row {
                    line: second.line,
                    ..names
                })
            }
            false => table
                .rows
                .splice(..0, table.header.replace(names))
                .for_each(drop),
        }
    }
}

fn is_unit(cell: &str) -> bool {
    const UNITS: [&str; 19] = [
        "w", "wh", "va", "var", "v", "hz", "m", "km", "s", "h", "min", "kg", "j", "pu", "p.u.",
        "eur", "usd", "deg", "rad",
    ];
    let lowered = cell.to_lowercase();
    let bare = lowered.strip_prefix(['k', 'm', 'g']).unwrap_or(&lowered);
    let has_sign = cell.starts_with(['(', '[']) || cell.contains(['$', '€', '£', '%', '°', '/']);
    UNITS.contains(&bare)
        || UNITS.contains(&&*lowered)
        || has_sign && !matches!(Cell::parse(cell), Cell::Missing)
}

/// A lone word right under a column of numbers is a damaged row, not a remark.
fn drop_footer(table: &mut Table, notes: &mut Vec<String>) {
    let end = end_of_data(table, notes);
    let is_damaged = |pair: &[Row]| {
        let lone_word = !pair[1].has_number() && !pair[1].cell(0).contains(' ');
        lone_word && pair[1].line == pair[0].line + 1
    };
    if !table
        .rows
        .get(end.saturating_sub(1)..end + 1)
        .is_some_and(|pair| pair.len() == 2 && is_damaged(pair))
    {
        table.rows.truncate(end);
    }
}

/// Spreadsheets export empty columns around a table.
fn drop_unused_columns(table: &mut Table) {
    let rows = || table.header.iter().chain(&table.rows);
    let is_used = |column: &usize| rows().any(|row| !row.cell(*column).is_empty());
    let first = (0..table.width).find(is_used).unwrap_or(0);
    table.width = (0..table.width).rfind(is_used).map_or(0, |last| last + 1) - first;
    table
        .numeric
        .retain_mut(|column| column.checked_sub(first).map(|at| *column = at).is_some());
    for row in table.header.iter_mut().chain(&mut table.rows) {
        row.cells.drain(..first.min(row.cells.len()));
    }
}

fn check_rows(table: &Table, text: &str, notes: &mut Vec<String>) -> Result<(), InputError> {
    let lines = Vec::from_iter(text.lines());
    let mut previous = table.header.as_ref().map(|header| header.line);
    for row in &table.rows {
        let is_long = row
            .cells
            .iter()
            .skip(table.width)
            .any(|cell| !cell.is_empty());
        if is_long || row.cells.len() < table.width && table.separator.is_none() {
            return Err(misfit(row, table));
        }
        // A row of empty cells is dropped before it gets here, and in one column it is a blank line.
        for line in previous.map_or(row.line, |line| line + 1)..row.line {
            let content = lines[line - 1].trim_matches(' ');
            let is_empty = content
                .trim_matches([',', ';', '\t', '|', '"', ' '])
                .is_empty();
            if is_empty && (table.width == 1 || !content.is_empty()) {
                let label = table.label(0);
                let message =
                    format!("the cell in column {label} is empty, like the rest of its row");
                return Err(InputError::at(line, message));
            }
            if is_comment(content) && content.starts_with('#') && notes.len() < 3 {
                notes.push(format!("skipped line {line} as a comment"));
            }
        }
        previous = Some(row.line);
    }
    match table.rows.is_empty() {
        true => Err(InputError::new("found no row of numbers")),
        false => Ok(()),
    }
}

/// A note if the first row looks like the names of the columns: 0, 1, 2 as pandas writes them, or
/// years or hours. It is read as data all the same, since it may be.
fn numbered_header(table: &Table) -> Option<String> {
    let (None, [first, rest @ ..]) = (&table.header, &table.rows[..]) else {
        return None;
    };
    let steps = |row: &Row| {
        let numbers = (0..table.width).map(|column| row.cell(column).parse::<i64>().ok());
        let numbers = numbers.collect::<Option<Vec<_>>>()?;
        Some(Vec::from_iter(
            numbers
                .windows(2)
                .map(|pair| pair[1].saturating_sub(pair[0])),
        ))
    };
    let own = steps(first).filter(|steps| steps.iter().all(|&step| step > 0))?;
    let is_even = own.len() > 1 && own.iter().all(|&step| step == own[0]);
    let is_counted = own == [1] || own.is_empty() && first.cell(0) == "0";
    // Rows like it show that it is one of them.
    let stands_out = match (is_even, is_counted || own.len() > 1) {
        (true, _) => rest.iter().all(|row| steps(row).as_ref() != Some(&own)),
        (_, true) => rest.iter().all(|row| steps(row).is_none()),
        _ => false,
    };
    (stands_out && !rest.is_empty()).then(|| {
        format!(
            "line {}: read as data, though it looks like a header of numbers; if it is one, begin \
             it with #, and if not, put a line of names above it",
            first.line
        )
    })
}

fn misfit(row: &Row, table: &Table) -> InputError {
    let message = format!(
        "{} cells in a table of {} columns; look for a missing value, or a separator inside a cell \
         that has no quotes",
        row.cells.len(),
        table.width
    );
    InputError::at(row.line, message)
}
