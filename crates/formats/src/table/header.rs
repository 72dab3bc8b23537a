//! Finds the header above a table's rows, and fits its names to the columns.

use std::ops::Range;

use super::row::{Kind, Row, is_comment};
use super::shape::Shape;
use super::summary;
use super::unit::{Unit, is_physical_unit};
use crate::error::{Result, bail_at, quote};

/// The shape of the longest run, the header above it, and the index of the table's first row.
pub(super) fn find(rows: &[Row], comments: &[Row]) -> Result<(Shape, Option<Row>, usize)> {
    let (shape, run_start) = Shape::of_longest_run(rows)?;
    let above = rows_above_data(&shape, rows, run_start);
    if let Some(at) = header_among(&shape, rows, above.clone()) {
        // Files that were joined repeat their header, and the table starts under the first copy.
        let mut copies = (0..=at).filter(|&copy| rows[copy].cells == rows[at].cells);
        let first = copies.clone().rfind(|&copy| restarts(&shape, rows, copy));
        let first = first.or(copies.next()).unwrap_or(at);
        return Ok((shape, Some(rows[first].clone()), first + 1));
    }
    let last_text = above.clone().rfind(|&at| !may_be_data(&shape, &rows[at]));
    let start = last_text.map_or(above.start, |at| at + 1);
    // A full row with an odd label, such as `time,40117,40342`, is a header of numbers.
    let is_full = |row: &Row| shape.numeric.iter().all(|&at| !row.cell(at).is_empty());
    let numbers = (rows[above.start..start].last())
        .filter(|row| shape.has_width(row) && shape.has_odd_label(row) && is_full(row));
    // NumPy and gnuplot put the header in a comment.
    let comment = (comments.iter())
        .rfind(|row| row.line < rows[start].line && !row.label().is_empty())
        .map(|row| uncommented(row, &shape))
        .filter(|row| shape.is_header(row) && (shape.kinds.len() == 1 || shape.has_width(row)));
    Ok((shape, numbers.cloned().or(comment), start))
}

/// The rows that may hold the header: those after any preamble and before the first sound row.
fn rows_above_data(shape: &Shape, rows: &[Row], run_start: usize) -> Range<usize> {
    // A preamble has rows such as `Latitude,48.1`, and a blank line ends it.
    let is_preamble = |row: &Row| {
        shape.has_odd_label(row) && row.has_number() && !summary::is_summary(shape, row)
    };
    let follows_preamble = |at: usize| at > 0 && is_preamble(&rows[at - 1]);
    let starts_block =
        |&at: &usize| rows[at].after_gap && (shape.is_remark(&rows[at]) || follows_preamble(at));
    let block_start = (0..=run_start).rfind(starts_block).unwrap_or(0);
    let first_sound = (block_start..run_start).find(|&at| shape.fits(&rows[at]));
    let after_preamble = Some(block_start).filter(|&at| follows_preamble(at));
    after_preamble.unwrap_or(0)..first_sound.unwrap_or(run_start)
}

/// Whether a row above the first sound one may be a damaged or incomplete row of data.
fn may_be_data(shape: &Shape, row: &Row) -> bool {
    match Kind::of(row.label()) {
        Kind::Word => shape.has_width(row) && !shape.has_odd_label(row) && !row.is_one_cell(),
        _ => shape.has_width(row) || shape.has_usual_label(row) && row.cells.len() > 1,
    }
}

/// Whether text is a title: it has another width than the table, and is one cell or stands above
/// a blank line without naming a unit.
fn is_title(shape: &Shape, row: &Row, next: &Row) -> bool {
    let has_unit = Unit::from_header(&row.cells.join(" ")).is_some();
    !shape.has_width(row) && (row.cells.len() == 1 || next.after_gap && !has_unit)
}

/// The index of the header. The search goes upwards, past rows that may belong to the table.
fn header_among(shape: &Shape, rows: &[Row], above: Range<usize>) -> Option<usize> {
    for at in above.rev() {
        let row = &rows[at];
        if shape.is_header(row) && !is_title(shape, row, &rows[at + 1]) {
            return Some(at - usize::from(at > 0 && belongs_under(shape, &rows[at - 1], row)));
        }
        let is_like_data = shape.has_width(row) && (row.has_number() || !shape.has_odd_label(row));
        if !is_like_data && !may_be_data(shape, row) {
            break;
        }
    }
    None
}

/// Whether the repeated header at `at` starts another table: it follows a blank line, and the
/// dates under it do not continue those above it.
pub(super) fn restarts(shape: &Shape, rows: &[Row], at: usize) -> bool {
    let goes_back = |(above, below): (&Row, &Row)| {
        shape.is_dated(above) && shape.is_dated(below) && below.label() <= above.label()
    };
    rows[at].after_gap && (rows[..at].last().zip(rows.get(at + 1))).is_some_and(goes_back)
}

/// Whether `lower`, which could be the header, belongs under the names in `upper`: as their units,
/// or as a damaged first row that looks just like a header.
fn belongs_under(shape: &Shape, upper: &Row, lower: &Row) -> bool {
    let is_damaged = match shape.kinds.len() {
        1 => upper.cells.len() == 1 || lower.has_number(),
        _ => !shape.has_odd_label(lower) && upper.filled().count() == lower.cells.len(),
    };
    let is_units = holds_units(shape, lower) && upper.cells.len() == lower.cells.len();
    upper.line + 1 == lower.line && shape.is_header(upper) && (is_damaged || is_units)
}

fn holds_units(shape: &Shape, row: &Row) -> bool {
    let is_unit = |cell: &String| Kind::of(cell) == Kind::Word && is_physical_unit(cell);
    shape.count(row, Kind::Number) == 0 && !shape.is_dated(row) && row.filled().any(is_unit)
}

/// Removes a first row of units, and returns its line. A unit of time joins its column's name, as
/// in `delay (ms)`.
pub(super) fn take_units(names: &mut Row, rows: &mut Vec<Row>, shape: &Shape) -> Option<usize> {
    rows.first().filter(|row| holds_units(shape, row))?;
    let units = rows.remove(0);
    let unit = |at| units.cell(at).trim_matches(['(', ')', '[', ']']);
    let join = |(at, name): (usize, &String)| match unit(at) {
        unit if Unit::from_word(unit).is_some() => format!("{name} ({unit})"),
        _ => name.clone(),
    };
    names.cells = names.cells.iter().enumerate().map(join).collect();
    Some(units.line)
}

pub(super) fn uncommented(row: &Row, shape: &Shape) -> Row {
    let mut cells = row.cells.to_vec();
    if is_comment(row.cell(0)) {
        cells[0] = cells[0].trim_start_matches(['#', '%', '/', ' ']).to_owned();
        cells.drain(..usize::from(cells[0].is_empty() && cells.len() > shape.kinds.len()));
    }
    let cells = cells.into();
    Row { cells, ..*row }
}

/// Gives the header of a space-separated table one name for each column. `text` is the whole file.
pub(super) fn regroup_words(header: &mut Row, text: &str, shape: &Shape) -> Result<()> {
    let (width, line, mut words) = (shape.kinds.len(), header.line, header.cells.to_vec());
    // Names with spaces in them can be told apart where wider gaps separate the columns.
    let parts = text.lines().nth(line - 1).unwrap_or_default().split("  ");
    let names = Vec::from_iter(parts.map(str::trim).filter(|name| !name.is_empty()));
    // One name may stand above both a date and a time of day.
    match (1..width).find(|&at| shape.kinds[at] == Kind::Stamp) {
        _ if words.len() == width => {}
        _ if width == 1 => words = vec![words.join(" ")],
        _ if names.len() == width => words = names.into_iter().map(str::to_owned).collect(),
        Some(time) if words.len() + 1 == width => words.insert(time, String::new()),
        _ => bail_at!(
            line,
            "{} words stand above {width} columns; give each column a one-word name, or skip the line with skiprows = {line}",
            words.len()
        ),
    }
    header.cells = words.into();
    Ok(())
}

/// A note if a table's first line may be a header or data, and an error if it can be neither.
pub(super) fn doubt(shape: &Shape, header: Option<&Row>, rows: &[Row]) -> Result<Option<String>> {
    let row = header.unwrap_or(&rows[0]);
    let (line, has_numbers) = (row.line, shape.count(row, Kind::Number) > 0);
    let skip = (line > 1).then(|| format!("with skiprows = {}, ", line - 1));
    let skip = skip.unwrap_or_default();
    let fix = format!("{skip}header = 0 makes the line a header, and header = None data");
    let is_text = |&&at: &&usize| {
        Kind::of(row.cell(at)) == Kind::Word && (at != shape.first || header.is_some())
    };
    let is_fraction = |cell: &String| Kind::of(cell) == Kind::Number && cell.contains(['.', ',']);
    if let Some(&at) = (shape.numeric.iter()).find(is_text)
        && has_numbers
        && (header.is_none() || row.filled().any(is_fraction))
    {
        let (cell, column) = (quote(row.cell(at)), at + 1);
        bail_at!(line, "{cell} in column {column} is not a number; {fix}");
    }
    let reading = match header {
        Some(_) if has_numbers => "read as the header, though it holds numbers",
        None if looks_like_names(shape, rows) => "read as data, but may be a header",
        _ => return Ok(None),
    };
    Ok(Some(format!("line {line}: {reading}; {fix}")))
}

/// Whether a line such as `#0,1,2` above these rows is their header, and not the row before them.
pub(super) fn is_commented_header(shape: &Shape, comment: &Row, rows: &[Row]) -> bool {
    let all = [&[uncommented(comment, shape)], rows].concat();
    let next_label = all[0].value(shape.first).map(|label| label + 1.0);
    looks_like_names(shape, &all) && all[1].value(shape.first) != next_label
}

/// Whether the first row holds whole numbers that stand out from the rows below, as the names
/// `0,1,2`, years or node numbers would.
fn looks_like_names(shape: &Shape, rows: &[Row]) -> bool {
    let mut columns = shape.numeric.clone();
    columns.retain(|&at| !rows[0].cell(at).is_empty());
    let wholes = |row: &Row| -> Option<Vec<i64>> {
        let whole = |&at: &usize| row.cell(at).parse::<i32>().ok().map(i64::from);
        columns.iter().map(whole).collect()
    };
    let Some(names) = wholes(&rows[0]).filter(|names| !names.is_empty() && rows.len() > 1) else {
        return false;
    };
    let steps = |values: &[i64]| Vec::from_iter(values.windows(2).map(|pair| pair[1] - pair[0]));
    let (name_steps, mut whole_rows) = (steps(&names), rows[1..].iter().filter_map(wholes));
    let rises = !name_steps.is_empty() && name_steps.iter().all(|&step| step > 0);
    let is_even = name_steps.len() > 1 && name_steps.iter().all(|&step| step == name_steps[0]);
    let are_years = names.iter().all(|name| (1900..2100).contains(name));
    let is_far_larger = |(&at, &name): (&usize, &i64)| {
        let mut below = rows[1..].iter().filter_map(|row| row.value(at));
        name >= 1000 && below.all(|value| 20.0 * value.abs() < name as f64)
    };
    // `1,2,5` stands above rows that all have a fraction.
    let is_only_whole_row = (rises || names == [0]) && whole_rows.clone().next().is_none();
    // `0,1,2` or `2020,2025` stands above rows of which none rises by the same steps.
    let is_only_series =
        rises && (is_even || are_years) && whole_rows.all(|row| steps(&row) != name_steps);
    // `40117,40342` stands above values that are under a twentieth of these.
    let are_identifiers = columns.iter().zip(&names).all(is_far_larger);
    is_only_whole_row || is_only_series || are_identifiers
}
