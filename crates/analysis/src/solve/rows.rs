//! Sparse vectors, stored one after another.

use std::ops::Range;

/// The rows of a sparse matrix. Amounts added to one entry of the open row are summed.
#[derive(Debug)]
pub(super) struct Rows {
    starts: Vec<usize>,
    entries: Vec<(usize, f64)>,
    /// Where each column was last stored; stale unless that entry is in the open row.
    slots: Vec<usize>,
}

impl Rows {
    pub fn new(columns: usize) -> Self {
        Self {
            starts: vec![0],
            entries: Vec::new(),
            slots: vec![0; columns],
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
        let slot = self.slots[column];
        let open_from = self.starts[self.len()];
        match self.entries.get_mut(slot) {
            Some(entry) if slot >= open_from && entry.0 == column => entry.1 += amount,
            _ => {
                self.slots[column] = self.entries.len();
                self.entries.push((column, amount));
            }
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
