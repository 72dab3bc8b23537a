//! A proven lower bound on the strong convexity modulus of the total cost.

use saddlesim_model::Problem;

use crate::examine::Examiner;
use crate::examine::matrix::definite::{Definiteness, definiteness};
use crate::examine::matrix::sparse::{Entry, assemble, rows};
use crate::examine::region::Freedom;
use crate::examine::region::tangent::{TOLERANCE, definiteness_within};

/// The bisection stops when `ν + bound` is known to this relative accuracy.
const PRECISION: f64 = 1e-3;
/// The total number of matrix entries that the bisection may test.
const TESTED_ENTRIES: usize = 1_000_000;
/// Restricting a matrix to the tangent space of simplices fills it in. A matrix with more entries
/// than this is tested on the whole space instead, which is conservative.
const MAX_SIMPLEX_TEST_ENTRIES: usize = 500;

/// A number `s ≥ 0` for which `f − (s/2)‖x‖²` is convex on X, given that `f` is convex.
///
/// A constant matrix M satisfies `M ⪯ ∇²f` everywhere on X. Bisection finds the largest s for which
/// `M − s·I` is semidefinite. A cost given as code contributes no curvature.
pub fn least_curvature(problem: &Problem, nu: f64) -> f64 {
    let examiner = Examiner::new(problem);
    let moves = |&i: &usize| examiner.region.freedom(i) != Freedom::Fixed;
    let (_, objective) = examiner
        .objective()
        .split_off_long_squares(&examiner.region);
    let mut least = assemble(objective.envelope(|piece, k| piece.bounds.curvature[k].lo));
    least.retain(|entry| moves(&entry.0) && moves(&entry.1));
    let moving = Vec::from_iter((0..problem.dimension()).filter(moves));
    let holds = |shift: f64| {
        let shifts = moving.iter().map(|&i| (i, i, -shift));
        let entries: Vec<_> = least.iter().copied().chain(shifts).collect();
        // The tolerance is subtracted from the diagonal, so that rounding error is never mistaken
        // for curvature.
        let found = if least.len() <= MAX_SIMPLEX_TEST_ENTRIES {
            definiteness_within(&examiner.region, entries, -TOLERANCE)
        } else {
            let lessened = |(i, j, h): Entry| (i, j, h - f64::from(i == j) * TOLERANCE * h.abs());
            definiteness(&assemble(entries.into_iter().map(lessened).collect()))
        };
        matches!(found, Definiteness::Semidefinite)
    };
    // The least eigenvalue is at most the largest absolute row sum, and at most the diagonal entry
    // of any free variable.
    let sums = rows(&least).map(|row| row.iter().map(|entry| entry.2.abs()).sum::<f64>());
    let own = |&i: &usize| {
        let place = least.binary_search_by_key(&(i, i), |entry| (entry.0, entry.1));
        place.map_or(0.0, |place| least[place].2)
    };
    let free = moving
        .iter()
        .filter(|&&i| examiner.region.freedom(i) == Freedom::Free);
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
