//! Recognizes rows that sum up a table, such as `Totals` or `Average`, and so finds where data ends.
//!
//! There are three signs of such a row: a summary word in its label, a first cell unlike those
//! above, and a value that is the sum of its column. Two signs remove the row. One gets a note.

use super::row::{Kind, Row};
use super::shape::Shape;
use super::unit::{is_listed, words};
use crate::error::quote;

const TOTALS: &str =
    "total totals subtotal sum summe gesamt totale totaal totalt summa somme 合计 итого";
const STATISTICS: &str = "average avg mean median min max minimum maximum p50 p90 p95 p99";
/// These words may also name a row of data, so they count only beside another sign.
const HINTS: &str = "annual year yearly overall all std stdev stddev sd deviation variance count \
                     percentile peak jitter loss mittelwert durchschnitt moyenne";

fn label_has(row: &Row, list: &str) -> bool {
    words(row.label()).iter().any(|word| is_listed(list, word))
}

fn has_summary_word(row: &Row) -> bool {
    label_has(row, TOTALS) || label_has(row, STATISTICS) || label_has(row, HINTS)
}

fn has_unusual_label(shape: &Shape, row: &Row) -> bool {
    shape.has_odd_label(row) || row.cell(shape.first).is_empty()
}

/// Whether the row is a summary wherever it stands, like a subtotal between dated rows.
pub(super) fn is_summary(shape: &Shape, row: &Row) -> bool {
    has_unusual_label(shape, row) && has_summary_word(row) && row.has_number()
}

/// Whether the last row holds, to 0.1%, the sum of at least three nonzero values above it.
fn ends_with_sum(shape: &Shape, rows: &[Row]) -> bool {
    let adds_up = |column: usize, mark: char| {
        let value = |row: &Row| row.number(column)?.value(mark, 0).filter(|&v| v != 0.0);
        let (last, above) = rows.split_last()?;
        let (total, terms) = (value(last)?, Vec::from_iter(above.iter().filter_map(value)));
        Some(terms.len() > 2 && (terms.iter().sum::<f64>() - total).abs() <= 1e-3 * total.abs())
    };
    // One match among many columns would be chance, so a quarter of them must add up.
    let columns = shape.numeric.iter().rev().take(12);
    let is_sum = |&&at: &&usize| [adds_up(at, '.'), adds_up(at, ',')].contains(&Some(true));
    columns.clone().filter(is_sum).count() >= columns.len().div_ceil(4).max(1)
}

/// The number of rows of data in `rows`, which start at the top of the table.
pub(super) fn end_of_data(shape: &Shape, rows: &[Row]) -> usize {
    let starts_other_block =
        |row: &Row| row.after_gap && shape.is_remark(row) && !is_summary(shape, row);
    let limit = (1..rows.len()).find(|&at| starts_other_block(&rows[at]));
    let rows = &rows[..limit.unwrap_or(rows.len())];
    // A word that the first row has too, as in `Year 1`, is no sign.
    let has_word = |row: &Row| has_summary_word(row) && !has_summary_word(&rows[0]);
    let is_named = |row: &Row| {
        [TOTALS, STATISTICS]
            .iter()
            .any(|list| is_listed(list, row.label().trim_end_matches(':')))
    };
    let last_data =
        (rows.iter()).rposition(|row| shape.fits(row) && !has_word(row) && !is_named(row));
    let tail = last_data.map_or(1, |last| last + 1);
    let ends_data = |&at: &usize| {
        let row = &rows[at];
        let signs = usize::from(has_word(row)) + usize::from(has_unusual_label(shape, row));
        // A sum takes a pass over the table, so it is tried for the first few rows only.
        let is_sum = || at < tail + 3 && ends_with_sum(shape, &rows[..=at]);
        shape.is_remark(row) || is_named(row) || signs == 2 || signs == 1 && is_sum()
    };
    (tail..rows.len()).find(ends_data).unwrap_or(rows.len())
}

/// A note on a row that is read as data although it shows one sign of a summary. To save time,
/// a very long table is not summed for this.
pub(super) fn doubt(shape: &Shape, rows: &[Row], has_header: bool) -> Option<String> {
    let is_apart = |row: &Row| row.after_gap && row.line > rows[0].line || label_has(row, TOTALS);
    let is_odd = |row: &&Row| {
        shape.has_odd_label(row) || Kind::of(row.label()) == Kind::Word && is_apart(row)
    };
    // An odd first row without a header is itself a possible header, which has its own note.
    let odd = Vec::from_iter(rows[usize::from(!has_header)..].iter().filter(is_odd));
    let first_odd = odd.first().copied().filter(|_| 2 * odd.len() <= rows.len());
    let is_sum = || rows.len() <= 200_000 && ends_with_sum(shape, rows);
    let is_unlabelled = |row: &Row| row.cell(shape.first).is_empty() && row.has_number();
    let row = first_odd.or_else(|| rows.last().filter(|row| is_unlabelled(row) || is_sum()))?;
    let (line, label, index, count) = (row.line, quote(row.label()), row.line - 1, rows.len());
    Some(format!(
        "line {line}: the row {label} is read as data, but may be a total or a remark; skiprows = [{index}] leaves it out, and nrows = {count} confirms it"
    ))
}
