//! A sparse matrix in compressed-row form that is built one row at a time.

use std::ops::Range;

/// A column is found by linear search in an open row of at most this length, and through `slots` in
/// a longer one.
const SHORT: usize = 8;

/// The rows of a sparse matrix. The last row is *open*: values added to the same column of it are
/// summed.
#[derive(Debug)]
pub(crate) struct Rows {
    starts: Vec<usize>,
    entries: Vec<(usize, f64)>,
    /// For each column, its position in the last long row that contained it. It may be stale, so it
    /// is checked before use.
    slots: Vec<usize>,
}

impl Rows {
    pub fn new() -> Self {
        Self {
            starts: vec![0],
            entries: Vec::new(),
            slots: Vec::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn entry_count(&self) -> usize {
        self.entries.len()
    }

    pub fn truncate(&mut self, rows: usize) {
        self.starts.truncate(rows + 1);
        self.entries.truncate(self.starts[rows]);
    }

    /// Adds to an entry of the open row.
    pub fn add(&mut self, column: usize, amount: f64) {
        let open_from = self.starts[self.len()];
        let open = &mut self.entries[open_from..];
        let found = match open.len() {
            ..=SHORT => open.iter_mut().find(|entry| entry.0 == column),
            _ => (self.slots.get(column))
                .and_then(|slot| open.get_mut(*slot))
                .filter(|entry| entry.0 == column),
        };
        if let Some(entry) = found {
            return entry.1 += amount;
        }
        self.entries.push((column, amount));
        let open = &self.entries[open_from..];
        let unlisted = match open.len() - 1 {
            ..SHORT => return,
            SHORT => 0,
            last => last,
        };
        for (slot, &(column, _)) in open.iter().enumerate().skip(unlisted) {
            if self.slots.len() <= column {
                self.slots.resize(column + 1, 0);
            }
            self.slots[column] = slot;
        }
    }

    /// Adds a multiple of a closed row to the open one.
    pub fn add_row(&mut self, row: usize, factor: f64) {
        for position in self.span(row) {
            let (column, value) = self.entries[position];
            self.add(column, factor * value);
        }
    }

    /// Closes the open row and returns it.
    pub fn close(&mut self) -> &[(usize, f64)] {
        self.starts.push(self.entries.len());
        self.row(self.len() - 1)
    }

    pub fn row(&self, row: usize) -> &[(usize, f64)] {
        &self.entries[self.span(row)]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[(usize, f64)]> {
        let spans = self.starts.windows(2);
        spans.map(|span| &self.entries[span[0]..span[1]])
    }

    fn span(&self, row: usize) -> Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn amounts_for_one_column_add_up_in_rows_of_any_length() {
        let mut rows = Rows::new();
        for length in (1..2 * SHORT).chain((1..2 * SHORT).rev()) {
            let columns = || (0..length).map(|k| 7 * (k + length) % 31);
            for column in columns() {
                rows.add(column, 1.0);
                rows.add(7 * length % 31, 0.5);
            }
            columns().for_each(|column| rows.add(column, 2.0));
            let mut expected = Vec::from_iter(columns().map(|column| (column, 3.0)));
            expected[0].1 += 0.5 * length as f64;
            assert_eq!(rows.close(), expected);
        }
    }
}
