//! A proven lower bound on the curvature of the total cost.

use saddlesim_model::Problem;

use super::Study;
use super::definite::{Definiteness, definiteness};
use super::region::Freedom;
use super::sparse::{Entry, assemble, rows};
use super::tangent::{TOLERANCE, definiteness_within};

/// The bound is sought until `ν + bound` is known to this share.
const PRECISION: f64 = 1e-3;
/// The entries of matrices that all tests together may be given.
const TESTED_ENTRIES: usize = 1_000_000;
/// A test along simplices fills the matrix in, so a larger one is tested in all directions.
const MOST_TRADED_ENTRIES: usize = 500;

/// A number `s ≥ 0` for which `f − (s/2)‖x‖²` is convex on X, given that `f` is.
///
/// The Hessian lies above a constant matrix everywhere on X. The bound is the largest shift found
/// that leaves this matrix semidefinite. A cost given as code counts as flat.
pub fn least_curvature(problem: &Problem, nu: f64) -> f64 {
    let study = Study::new(problem);
    let moves = |&i: &usize| study.region.freedom(i) != Freedom::Fixed;
    let (_, objective) = study.objective().split_off_long_squares(&study.region);
    let mut least = assemble(objective.envelope(|piece, k| piece.bounds.curvature[k].lo));
    least.retain(|entry| moves(&entry.0) && moves(&entry.1));
    let moving = Vec::from_iter((0..problem.dimension()).filter(moves));
    let holds = |shift: f64| {
        let shifts = moving.iter().map(|&i| (i, i, -shift));
        let entries: Vec<_> = least.iter().copied().chain(shifts).collect();
        // The tolerance counts against the matrix, so that rounding cannot pass for curvature.
        let found = if least.len() <= MOST_TRADED_ENTRIES {
            definiteness_within(&study.region, entries, -TOLERANCE)
        } else {
            let lessened = |(i, j, h): Entry| (i, j, h - f64::from(i == j) * TOLERANCE * h.abs());
            definiteness(&assemble(entries.into_iter().map(lessened).collect()))
        };
        matches!(found, Definiteness::Semidefinite)
    };
    // No eigenvalue exceeds the largest sum of a row's magnitudes, nor a free variable's own entry.
    let sums = rows(&least).map(|row| row.iter().map(|entry| entry.2.abs()).sum::<f64>());
    let own = |&i: &usize| {
        let place = least.binary_search_by_key(&(i, i), |entry| (entry.0, entry.1));
        place.map_or(0.0, |place| least[place].2)
    };
    let free = moving
        .iter()
        .filter(|&&i| study.region.freedom(i) == Freedom::Free);
    let mut high = free.map(own).fold(sums.fold(0.0, f64::max), f64::min);
    if !(high > 0.0 && high.is_finite()) {
        return 0.0;
    }
    let (mut low, mut shift) = (0.0, high * (1.0 - 1e-9));
    for _ in 0..(TESTED_ENTRIES / (least.len() + moving.len())).clamp(3, 40) {
        *if holds(shift) { &mut low } else { &mut high } = shift;
        if high - low <= PRECISION * (nu + low) {
            break;
        }
        shift = (nu + low).sqrt() * (nu + high).sqrt() - nu;
    }
    low
}
