//! Scalars, vectors and matrices. A vector of one entry is a scalar.

use std::fmt;
use std::sync::Arc;

use super::graph::Scalar;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    Vector(usize),
    Matrix { rows: usize, columns: usize },
}

impl Shape {
    pub const SCALAR: Self = Self::Vector(1);

    pub fn len(self) -> usize {
        match self {
            Self::Vector(length) => length,
            Self::Matrix { rows, columns } => rows * columns,
        }
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::SCALAR => write!(f, "a scalar"),
            Self::Vector(length) => write!(f, "a vector of {length} entries"),
            Self::Matrix { rows, columns } => write!(f, "a {rows}×{columns} matrix"),
        }
    }
}

/// The value of an expression; a matrix is stored row after row. Never empty.
#[derive(Clone, Debug)]
pub(super) struct Value {
    pub shape: Shape,
    pub entries: Vec<Scalar>,
}

impl Value {
    pub fn vector(entries: Vec<Scalar>) -> Self {
        let shape = Shape::Vector(entries.len());
        Self { shape, entries }
    }

    pub fn scalar(scalar: impl Into<Scalar>) -> Self {
        Self::vector(vec![scalar.into()])
    }

    pub fn size(&self) -> usize {
        self.entries.iter().map(Scalar::size).sum()
    }

    /// The constant parts of the entries.
    pub fn to_constant(&self) -> Constant {
        Constant {
            shape: self.shape,
            entries: self.entries.iter().map(|entry| entry.constant).collect(),
        }
    }

    pub fn is_constant(&self) -> bool {
        self.entries.iter().all(|entry| entry.terms.is_empty())
    }
}

/// A number, vector or matrix that depends on no state. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Constant {
    pub(super) shape: Shape,
    pub(super) entries: Arc<[f64]>,
}

impl PartialEq for Constant {
    fn eq(&self, other: &Self) -> bool {
        let shared = Arc::ptr_eq(&self.entries, &other.entries);
        self.shape == other.shape && (shared || self.entries == other.entries)
    }
}

impl Constant {
    /// A single number, which must be finite.
    pub fn number(number: f64) -> Self {
        let (shape, entries) = (Shape::SCALAR, [number].into());
        Self { shape, entries }
    }

    /// A vector, or a number if there is one entry. `None` if it is empty or not finite.
    pub fn vector(entries: &[f64]) -> Option<Self> {
        Self::new(Shape::Vector(entries.len()), entries)
    }

    /// A matrix. `None` if it is empty or not finite, or its rows differ in length.
    pub fn matrix(rows: &[Vec<f64>]) -> Option<Self> {
        let columns = rows.first()?.len();
        let even = rows.iter().all(|row| row.len() == columns);
        let shape = Shape::Matrix {
            rows: rows.len(),
            columns,
        };
        Self::new(shape, &rows.concat()).filter(|_| even)
    }

    fn new(shape: Shape, entries: &[f64]) -> Option<Self> {
        let valid = !entries.is_empty() && entries.iter().all(|entry| entry.is_finite());
        let entries = entries.into();
        valid.then_some(Self { shape, entries })
    }

    /// The entries of a vector or a number; `None` for a matrix.
    pub fn as_vector(&self) -> Option<&[f64]> {
        matches!(self.shape, Shape::Vector(_)).then_some(&self.entries)
    }

    /// The rows of a matrix. A vector or a number is one row.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        let (Shape::Vector(columns) | Shape::Matrix { columns, .. }) = self.shape;
        self.entries.chunks(columns)
    }
}
