//! Finds the header above a table's rows, and fits its names to the columns.

use super::row::{Kind, Row, is_comment};
use super::shape::Shape;
use super::summary;
use super::unit::{Unit, is_physical_unit};
use crate::error::{Result, bail_at, quote};

/// The shape of the longest run, the header above it, and the index of the table's first row.
pub(super) fn find(rows: &[Row], comments: &[Row]) -> Result<(Shape, Option<Row>, usize)> {
    let (shape, run) = Shape::of_longest_run(rows)?;
    // A block starts after a blank line, with a row of text or after a preamble's last row.
    let is_preamble = |row: &Row| shape.has_odd_label(row) && !summary::is_summary(&shape, row);
    let follows_preamble =
        |at: usize| at > 0 && is_preamble(&rows[at - 1]) && rows[at - 1].has_number();
    let block = (0..=run)
        .rfind(|&at| rows[at].after_gap && (shape.is_remark(&rows[at]) || follows_preamble(at)));
    let top = block.filter(|&at| follows_preamble(at)).unwrap_or(0);
    let first = (block.unwrap_or(0)..run).find(|&at| shape.fits(&rows[at]));
    let mut above = top..first.unwrap_or(run);
    // Damaged and incomplete rows between the header and the first sound row are data.
    let is_data = |row: &Row| match Kind::of(row.label()) {
        Kind::Word => shape.has_width(row) && !shape.has_odd_label(row) && !row.is_one_cell(),
        _ => shape.has_width(row) || shape.has_usual_label(row) && row.cells.len() > 1,
    };
    // Text of another width is a title if it is one cell, or if a blank line follows and it has no unit.
    let is_title = |at: usize| {
        let has_unit = Unit::from_header(&rows[at].cells.join(" ")).is_some();
        !shape.has_width(&rows[at])
            && (rows[at].cells.len() == 1 || rows[at + 1].after_gap && !has_unit)
    };
    let is_header = |&at: &usize| shape.is_header(&rows[at]) && !is_title(at);
    let is_inside = |row: &Row| {
        is_data(row) || shape.has_width(row) && (row.has_number() || !shape.has_odd_label(row))
    };
    let stop = (above.clone()).rfind(|at| is_header(at) || !is_inside(&rows[*at]));
    if let Some(at) = stop.filter(is_header) {
        let header = match &rows[..=at] {
            [.., upper, lower] if belongs_under(&shape, upper, lower) => upper,
            _ => &rows[at],
        };
        // Files that were joined repeat their header, and the table starts under the first.
        let first = rows.iter().position(|row| row.cells == header.cells);
        return Ok((
            shape,
            first.map(|at| rows[at].clone()),
            first.unwrap_or(at) + 1,
        ));
    }
    let start = (above.rfind(|&at| !is_data(&rows[at]))).map_or(top, |at| at + 1);
    // A full row with an odd label, such as `time,40117,40342`, is a header of numbers.
    let is_full = |row: &Row| shape.numeric.iter().all(|&at| !row.cell(at).is_empty());
    let numbers = (rows[top..start].last())
        .filter(|row| shape.has_width(row) && shape.has_odd_label(row) && is_full(row));
    // NumPy and gnuplot put the header in a comment.
    let comment = (comments.iter())
        .rfind(|row| row.line < rows[start].line && !row.label().is_empty())
        .map(|row| uncommented(row, &shape))
        .filter(|row| shape.is_header(row) && (shape.kinds.len() == 1 || shape.has_width(row)));
    Ok((shape, numbers.cloned().or(comment), start))
}

/// Whether `lower`, which could be the header, belongs under the names in `upper`: as their units,
/// or as a damaged first row that looks just like a header.
fn belongs_under(shape: &Shape, upper: &Row, lower: &Row) -> bool {
    let may_be_data = match shape.kinds.len() {
        1 => upper.cells.len() == 1 || lower.has_number(),
        _ => !shape.has_odd_label(lower) && upper.filled().count() == lower.cells.len(),
    };
    let is_units = holds_units(shape, lower) && upper.cells.len() == lower.cells.len();
    upper.line + 1 == lower.line && shape.is_header(upper) && (may_be_data || is_units)
}

fn holds_units(shape: &Shape, row: &Row) -> bool {
    let is_unit = |cell: &String| Kind::of(cell) == Kind::Word && is_physical_unit(cell);
    shape.count(row, Kind::Number) == 0 && !shape.is_dated(row) && row.filled().any(is_unit)
}

/// Removes a first row of units. A unit of time joins its column's name, as in `delay (ms)`.
pub(super) fn take_units(names: &mut Row, rows: &mut Vec<Row>, shape: &Shape) {
    if rows.first().is_some_and(|row| holds_units(shape, row)) {
        let units = rows.remove(0);
        let unit = |at| units.cell(at).trim_matches(['(', ')', '[', ']']);
        let join = |(at, name): (usize, &String)| match unit(at) {
            unit if Unit::from_word(unit).is_some() => format!("{name} ({unit})"),
            _ => name.clone(),
        };
        names.cells = names.cells.iter().enumerate().map(join).collect();
    }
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
    let (own, mut others) = (steps(&names), rows[1..].iter().filter_map(wholes));
    let rises = !own.is_empty() && own.iter().all(|&step| step > 0);
    let is_even = own.len() > 1 && own.iter().all(|&step| step == own[0]);
    let are_years = names.iter().all(|name| (1900..2100).contains(name));
    let is_far_larger = |(&at, &name): (&usize, &i64)| {
        let mut below = rows[1..].iter().filter_map(|row| row.value(at));
        name >= 1000 && below.all(|value| 20.0 * value.abs() < name as f64)
    };
    (rises || names == [0]) && others.clone().next().is_none()
        || rises && (is_even || are_years) && others.all(|row| steps(&row) != own)
        || columns.iter().zip(&names).all(is_far_larger)
}
