//! The shape of a table's rows: their number of cells, and the kind of cell in each column.

use std::ops::Range;

use super::row::{Kind, Row, SAMPLE};
use crate::error::{Result, bail};

/// The longest run of consecutive rows that have a number and the same number of cells. Of equally
/// long runs it is the last, since preambles come first.
pub(super) fn longest_run(rows: &[Row]) -> Option<Range<usize>> {
    // A spreadsheet pads a preamble to the table's width, so rows that start with a word must also
    // have equally many filled cells.
    let key = |row: &Row| {
        let filled = is_plain_word(row.label()).then(|| row.filled().count());
        (row.cells.len(), filled, row.has_number())
    };
    let (keys, mut end) = (Vec::from_iter(rows.iter().map(key)), 0);
    let runs = keys.chunk_by(PartialEq::eq).filter_map(|run| {
        end += run.len();
        run[0].2.then(|| end - run.len()..end)
    });
    runs.max_by_key(Range::len)
}

/// Whether the cell holds words, and not an identifier such as `A7` that may stand among numbers.
fn is_plain_word(cell: &str) -> bool {
    Kind::of(cell) == Kind::Word && (cell.contains(' ') || !cell.contains(char::is_numeric))
}

#[derive(Debug)]
pub(super) struct Shape {
    /// The commonest kind in each column, not counting missing cells.
    pub kinds: Vec<Kind>,
    /// The columns of numbers.
    pub numeric: Vec<usize>,
    /// The first column in use. It usually labels the rows, with a date, an index or a name.
    pub first: usize,
}

impl Shape {
    /// The shape of the [`longest_run`], and the index of its first row.
    pub fn of_longest_run(rows: &[Row]) -> Result<(Self, usize)> {
        let Some(Range { start, end }) = longest_run(rows) else {
            bail!("found no column of numbers");
        };
        Ok((Self::of(&rows[start..end], rows[start].cells.len()), start))
    }

    pub fn of(rows: &[Row], width: usize) -> Self {
        let sample = Vec::from_iter(rows.iter().filter(|row| row.has_number()).take(SAMPLE));
        let commonest = |column| {
            let mut counts = [0; 4];
            (sample.iter()).for_each(|row| counts[Kind::of(row.cell(column)) as usize] += 1);
            match counts {
                [0, 0, 0, _] => Kind::Missing,
                [numbers, stamps, words, _] if numbers >= stamps + words => Kind::Number,
                [_, stamps, words, _] if stamps > words => Kind::Stamp,
                _ => Kind::Word,
            }
        };
        let kinds = Vec::from_iter((0..width).map(commonest));
        Self {
            numeric: Vec::from_iter((0..width).filter(|&column| kinds[column] == Kind::Number)),
            first: (kinds.iter().position(|&kind| kind != Kind::Missing)).unwrap_or(0),
            kinds,
        }
    }

    /// How many of the row's cells in the columns of numbers are of this kind.
    pub fn count(&self, row: &Row, kind: Kind) -> usize {
        let is_kind = |column: &&usize| Kind::of(row.cell(**column)) == kind;
        self.numeric.iter().filter(is_kind).count()
    }

    pub fn has_width(&self, row: &Row) -> bool {
        row.cells.len() == self.kinds.len()
    }

    /// Whether the row's first cell is of the same kind as the table's first column.
    pub fn has_usual_label(&self, row: &Row) -> bool {
        Kind::of(row.cell(self.first)) == self.kinds[self.first]
    }

    /// Whether the row starts with a word, although the table's rows start with a number or a date.
    pub fn has_odd_label(&self, row: &Row) -> bool {
        is_plain_word(row.cell(self.first)) && self.kinds[self.first] != Kind::Word
    }

    /// Whether the row starts with a date or a time, as the table's rows do.
    pub fn is_dated(&self, row: &Row) -> bool {
        self.kinds[self.first] == Kind::Stamp && self.has_usual_label(row)
    }

    /// Whether the row is a row of data beyond doubt.
    pub fn fits(&self, row: &Row) -> bool {
        self.has_width(row)
            && self.has_usual_label(row)
            && 2 * self.count(row, Kind::Number) > self.numeric.len()
    }

    /// Whether the row names most columns of numbers, and has no number in any of them.
    pub fn is_header(&self, row: &Row) -> bool {
        // An index column may lack its name, and so may a time of day that a space splits off.
        let is_short = row.cells.len() + 1 == self.kinds.len() && self.has_odd_label(row);
        let is_named = |&&at: &&usize| at == self.first || is_short || !row.cell(at).is_empty();
        let has_names = self.count(row, Kind::Word) > 0
            || self.has_odd_label(row)
            || self.count(row, Kind::Stamp) > 0 && row.cells.len() > 1;
        has_names
            && !self.is_dated(row)
            && self.count(row, Kind::Number) == 0
            && 2 * self.numeric.iter().filter(is_named).count() > self.numeric.len()
    }

    /// Whether the row is a remark, a legend or a header, rather than a damaged row of data. A
    /// blank line above it lowers the evidence needed.
    pub fn is_remark(&self, row: &Row) -> bool {
        let (label, is_alone) = (Kind::of(row.label()), row.is_one_cell());
        let (is_odd, has_width) = (self.has_odd_label(row), self.has_width(row));
        let used = self.kinds.iter().filter(|&&kind| kind != Kind::Missing);
        let is_sparse = is_alone || 2 * row.filled().count() < used.count();
        let is_text = || self.count(row, Kind::Number) == 0;
        match label {
            Kind::Number | Kind::Stamp => false,
            Kind::Word if row.after_gap => is_odd || !has_width || is_sparse || self.is_header(row),
            _ if self.kinds.len() == 1 => false,
            Kind::Missing => is_alone && !has_width,
            Kind::Word if is_alone => is_odd && !has_width || row.label().contains(' '),
            Kind::Word => is_odd && (!has_width || is_text()),
        }
    }
}
