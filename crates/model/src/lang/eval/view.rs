//! A strided view of a vector or matrix, which describes a selection without copying it.

use std::ops::Range;

use crate::lang::value::Shape;
use crate::{Few, few};

#[derive(Clone, Copy, Debug)]
pub(super) struct Axis {
    pub length: usize,
    pub stride: usize,
}

/// An implicit trailing axis of length 1, which lets `x[1]` index a scalar and `v[k, 1]` a vector.
const UNIT: Axis = Axis {
    length: 1,
    stride: 0,
};

/// The positions that an index selects along an axis, counted from 0.
pub(super) enum Pick {
    /// A single position. Selecting it removes the axis.
    One(usize),
    Slice(Range<usize>),
}

/// A selection from a value's entries: an offset and at most two strided axes.
#[derive(Debug)]
pub(super) struct View {
    pub start: usize,
    pub axes: Few<Axis>,
}

impl View {
    pub fn whole(shape: Shape) -> Self {
        let axis = |length, stride| Axis { length, stride };
        let axes = match shape {
            Shape::Vector(length) => few![axis(length, 1)],
            Shape::Matrix { rows, columns } => few![axis(rows, columns), axis(columns, 1)],
        };
        Self { start: 0, axes }
    }

    pub fn axis(&self, index: usize) -> Axis {
        self.axes.get(index).copied().unwrap_or(UNIT)
    }

    pub fn shape(&self) -> Shape {
        match self.axes[..] {
            [rows, columns] => Shape::Matrix {
                rows: rows.length,
                columns: columns.length,
            },
            _ => Shape::Vector(self.axis(0).length),
        }
    }

    /// Applies `pick` to axis `index`. Returns the axis that the next index in the same brackets
    /// applies to.
    pub fn narrow(&mut self, index: usize, pick: Pick) -> usize {
        let Some(axis) = self.axes.get_mut(index) else {
            return index;
        };
        match pick {
            Pick::One(position) => {
                self.start += position * axis.stride;
                self.axes.remove(index);
                index
            }
            Pick::Slice(range) => {
                self.start += range.start * axis.stride;
                axis.length = range.len();
                index + 1
            }
        }
    }

    /// Transposes like MATLAB's `'`, where a vector is a column.
    pub fn transpose(&mut self) {
        match self.axes[..] {
            [column] if column.length > 1 => self.axes.insert(0, UNIT),
            [rows, columns] if rows.length == 1 => self.axes = few![columns],
            _ => self.axes.reverse(),
        }
    }

    /// The positions of the selected entries, in row-major order.
    pub fn positions(&self) -> impl Iterator<Item = usize> {
        let (start, rows, columns) = (self.start, self.axis(0), self.axis(1));
        (0..rows.length).flat_map(move |row| {
            (0..columns.length)
                .map(move |column| start + row * rows.stride + column * columns.stride)
        })
    }
}
