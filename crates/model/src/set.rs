//! The closed convex set that holds one agent's state.

use std::ops::Range;
use std::sync::Arc;

use crate::{Affine, Few, Relation, few};

/// A non-empty closed convex set. Only a box's bounds may be infinite.
#[derive(Clone, Debug, PartialEq)]
pub enum Set {
    /// `lower ≤ x ≤ upper`, entry by entry.
    Box {
        /// The least value of each entry, or −∞.
        lower: Few<f64>,
        /// The greatest value of each entry, or ∞.
        upper: Few<f64>,
    },
    /// `‖x − center‖ ≤ radius`.
    Ball {
        /// The center.
        center: Vec<f64>,
        /// The radius, which is at least 0.
        radius: f64,
    },
    /// `x ≥ 0` and `Σ x = total`.
    Simplex {
        /// The number of entries.
        size: usize,
        /// The sum of the entries, which is at least 0.
        total: f64,
    },
    /// A set from [`Set::product`] or [`Set::restricted`] that is not a single box, ball or
    /// simplex.
    Compound(Arc<Compound>),
}

/// A Cartesian product of boxes, balls and simplices, intersected with affine constraints.
#[derive(Debug, PartialEq)]
pub struct Compound {
    pub(crate) factors: Vec<Set>,
    pub(crate) rows: Vec<Row>,
}

/// A private affine constraint of one agent: `form ≤ 0` or `form = 0`.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    /// A function of the set's own entries, which count from 0.
    pub form: Affine,
    /// How it compares with 0.
    pub relation: Relation,
}

impl Set {
    /// The whole space of this dimension.
    pub fn free(size: usize) -> Self {
        Self::Box {
            lower: few![f64::NEG_INFINITY; size],
            upper: few![f64::INFINITY; size],
        }
    }

    /// The Cartesian product of the sets, in this order. Adjacent boxes are merged into one.
    pub fn product(parts: impl IntoIterator<Item = Self>) -> Self {
        let (mut factors, mut rows, mut first) = (Vec::new(), Vec::new(), 0);
        for part in parts {
            rows.extend(part.rows().iter().map(|row| Row {
                form: row.form.renumbered(|entry| first + entry),
                relation: row.relation,
            }));
            first += part.dimension();
            for (_, factor) in part.factors() {
                match (factors.last_mut(), factor) {
                    (Some(Self::Box { lower, upper }), Self::Box { lower: l, upper: u }) => {
                        lower.extend_from_slice(l);
                        upper.extend_from_slice(u);
                    }
                    _ => factors.push(factor.clone()),
                }
            }
        }
        Self::compound(factors, rows)
    }

    pub(crate) fn compound(mut factors: Vec<Self>, rows: Vec<Row>) -> Self {
        match (factors.len(), rows.len()) {
            (1, 0) => factors.remove(0),
            _ => Self::Compound(Arc::new(Compound { factors, rows })),
        }
    }

    /// The boxes, balls and simplices that the set is made of, each with its entries.
    pub fn factors(&self) -> impl Iterator<Item = (Range<usize>, &Self)> {
        let factors = match self {
            Self::Compound(compound) => &compound.factors[..],
            _ => std::slice::from_ref(self),
        };
        factors.iter().scan(0, |end, factor| {
            let start = std::mem::replace(end, *end + factor.dimension());
            Some((start..*end, factor))
        })
    }

    /// The private constraints, except those that became bounds of a box.
    pub fn rows(&self) -> &[Row] {
        match self {
            Self::Compound(compound) => &compound.rows,
            _ => &[],
        }
    }

    /// The number of entries of a point.
    pub fn dimension(&self) -> usize {
        match self {
            Self::Box { lower, .. } => lower.len(),
            Self::Ball { center, .. } => center.len(),
            Self::Simplex { size, .. } => *size,
            Self::Compound(compound) => compound.factors.iter().map(Self::dimension).sum(),
        }
    }

    /// The lower and upper bound of one entry, ignoring [`Set::rows`].
    pub fn entry_range(&self, entry: usize) -> (f64, f64) {
        match self {
            Self::Box { lower, upper } => (lower[entry], upper[entry]),
            Self::Ball { center, radius } => (center[entry] - radius, center[entry] + radius),
            Self::Simplex { size: 1, total } => (*total, *total),
            Self::Simplex { total, .. } => (0.0, *total),
            Self::Compound(_) => {
                let mut factors = self.factors();
                let found = factors.find(|(range, _)| range.contains(&entry));
                let (range, factor) = found.expect("the entry belongs to the set");
                factor.entry_range(entry - range.start)
            }
        }
    }

    /// Whether these entries include one inside a ball and one outside that ball. The solver has no
    /// exact proximal step for a row or kink that reads such entries.
    pub(crate) fn straddles_ball(&self, entries: impl Iterator<Item = usize> + Clone) -> bool {
        self.factors().any(|(range, factor)| {
            matches!(factor, Self::Ball { .. })
                && entries.clone().any(|entry| range.contains(&entry))
                && entries.clone().any(|entry| !range.contains(&entry))
        })
    }
}
