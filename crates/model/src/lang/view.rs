//! A part of a vector or matrix, described without copying it.

use std::ops::Range;

use super::value::Shape;
use crate::{Few, few};

#[derive(Clone, Copy, Debug)]
pub(super) struct Axis {
    pub length: usize,
    pub stride: usize,
}

/// Any value can be indexed once more, as if it had this axis.
const UNIT: Axis = Axis {
    length: 1,
    stride: 0,
};

/// What an index takes along an axis, counted from 0.
pub(super) enum Pick {
    /// This position, which removes the axis.
    One(usize),
    Slice(Range<usize>),
}

/// Positions among a value's entries: a start and at most two axes.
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

    /// Narrows an axis, and returns the axis that the next index in the same brackets is for.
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

    /// As MATLAB's `'`, with vectors as columns.
    pub fn transpose(&mut self) {
        match self.axes[..] {
            [column] if column.length > 1 => self.axes.insert(0, UNIT),
            [rows, columns] if rows.length == 1 => self.axes = few![columns],
            _ => self.axes.reverse(),
        }
    }

    /// Row after row.
    pub fn positions(&self) -> impl Iterator<Item = usize> {
        let (start, rows, columns) = (self.start, self.axis(0), self.axis(1));
        (0..rows.length).flat_map(move |row| {
            (0..columns.length)
                .map(move |column| start + row * rows.stride + column * columns.stride)
        })
    }
}
