//! The compact convex set that holds one agent's state.

use crate::projection::{clamp, project_onto_ball, project_onto_simplex};

/// A non-empty compact convex set. Every number in it is finite.
#[derive(Clone, Debug, PartialEq)]
pub enum Set {
    /// `lower ≤ x ≤ upper`, entry by entry.
    Box {
        /// The least value of each entry.
        lower: Vec<f64>,
        /// The greatest value of each entry.
        upper: Vec<f64>,
    },
    /// `‖x − center‖ ≤ radius`.
    Ball {
        /// The middle.
        center: Vec<f64>,
        /// At least 0.
        radius: f64,
    },
    /// `x ≥ 0` and `Σ x = total`.
    Simplex {
        /// The number of entries.
        size: usize,
        /// At least 0.
        total: f64,
    },
}

impl Set {
    /// The number of entries of a point.
    pub fn dimension(&self) -> usize {
        match self {
            Self::Box { lower, .. } => lower.len(),
            Self::Ball { center, .. } => center.len(),
            Self::Simplex { size, .. } => *size,
        }
    }

    /// Moves `point` to the nearest point of the set.
    pub fn project(&self, point: &mut [f64]) {
        match self {
            Self::Box { lower, upper } => {
                for (value, (lower, upper)) in point.iter_mut().zip(lower.iter().zip(upper)) {
                    *value = clamp(*value, *lower, *upper);
                }
            }
            Self::Ball { center, radius } => project_onto_ball(point, center, *radius),
            Self::Simplex { total, .. } => project_onto_simplex(point, *total),
        }
    }

    /// The point of the set nearest 0: an agent's default start.
    pub fn nearest_to_origin(&self) -> Vec<f64> {
        let mut point = vec![0.0; self.dimension()];
        self.project(&mut point);
        point
    }

    /// The least and the greatest value that one entry takes on the set.
    pub fn entry_range(&self, entry: usize) -> (f64, f64) {
        match self {
            Self::Box { lower, upper } => (lower[entry], upper[entry]),
            Self::Ball { center, radius } => (center[entry] - radius, center[entry] + radius),
            Self::Simplex { size: 1, total } => (*total, *total),
            Self::Simplex { total, .. } => (0.0, *total),
        }
    }
}
