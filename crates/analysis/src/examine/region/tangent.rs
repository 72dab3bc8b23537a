//! Tests of a Hessian on the tangent space of X: the directions that keep the fixed entries, the
//! simplex sums and the private equalities.

use std::collections::BTreeMap;

use super::{Freedom, Region};
use crate::examine::matrix::definite::{Definiteness, definiteness};
use crate::examine::matrix::sparse::{Entry, add_up, assemble, rows};

/// Negative curvature smaller than this fraction of the diagonal's summands may be rounding error.
pub const TOLERANCE: f64 = 1e-11;
/// Negative curvature smaller than this fraction of the diagonal's summands is ignored.
pub const FINE_TOLERANCE: f64 = 1e-14;
/// The test on a simplex's tangent space uses at most this many of its entries. With more, it can
/// refute convexity but not prove it.
const MAX_SIMPLEX_ENTRIES: usize = 400;

/// Tests whether a Hessian, given as unmerged triplets, is semidefinite on the tangent space of X.
/// Each diagonal triplet is first raised by `tolerance` times its absolute value.
pub fn definiteness_within(
    region: &Region,
    mut entries: Vec<Entry>,
    tolerance: f64,
) -> Definiteness {
    let moves = |i: usize| region.freedom(i) != Freedom::Fixed;
    entries.retain(|entry| moves(entry.0) && moves(entry.1));
    for entry in entries.iter_mut().filter(|entry| entry.0 == entry.1) {
        entry.2 += tolerance * entry.2.abs();
    }
    let entries = assemble(entries);
    match definiteness(&entries) {
        Definiteness::Semidefinite => Definiteness::Semidefinite,
        other if entries.iter().all(|e| region.tie(e.0).is_none()) => other,
        _ => within_equalities(region, &entries, tolerance),
    }
}

/// Tests the reduced Hessian ZᵀHZ, where the columns of Z span the tangent space. In each simplex,
/// one balancing entry is eliminated as minus the sum of the others. For an agent with private
/// equalities, Z is the projector onto their null space.
fn within_equalities(region: &Region, entries: &[Entry], tolerance: f64) -> Definiteness {
    let mut simplices: BTreeMap<usize, Vec<(usize, f64)>> = BTreeMap::new();
    let mut planes = BTreeMap::new();
    for row in rows(entries) {
        if let Some(polyhedron) = region.planes(row[0].0) {
            planes.insert(polyhedron.range.start, polyhedron);
        }
        if let Freedom::InSimplex(simplex) = region.freedom(row[0].0) {
            let diagonal = row.iter().find(|e| e.0 == e.1).map_or(0.0, |e| e.2);
            simplices
                .entry(simplex)
                .or_default()
                .push((row[0].0, diagonal));
        }
    }
    // The rows of Z that differ from the identity's.
    let mut moved_by: BTreeMap<usize, Vec<(usize, f64)>> = BTreeMap::new();
    let mut balancing_entries = BTreeMap::new();
    let mut complete = true;
    for (simplex, mut members) in simplices {
        let is_read = |i: &usize| members.binary_search_by_key(i, |m| m.0).is_ok();
        if let Some(unread) = region.block(members[0].0).find(|i| !is_read(i)) {
            balancing_entries.insert(simplex, unread);
            continue;
        }
        members.sort_by(|a, b| a.1.total_cmp(&b.1));
        for (left_out, _) in members.split_off(members.len().min(MAX_SIMPLEX_ENTRIES)) {
            moved_by.insert(left_out, Vec::new());
            complete = false;
        }
        balancing_entries.insert(simplex, members[0].0);
        moved_by.insert(
            members[0].0,
            members[1..].iter().map(|m| (m.0, -1.0)).collect(),
        );
    }
    for polyhedron in planes.values() {
        let Some(projector) = polyhedron.projector() else {
            return Definiteness::Unknown;
        };
        moved_by.extend(polyhedron.range.clone().zip(projector));
    }
    let mut reduced = Vec::new();
    for &(i, j, h) in entries {
        let (own_row, own_column) = ([(i, 1.0)], [(j, 1.0)]);
        let columns = moved_by.get(&j).map_or(&own_column[..], |moves| moves);
        for &(row, a) in moved_by.get(&i).map_or(&own_row[..], |moves| moves) {
            for &(column, b) in columns {
                let slack = if row == column {
                    tolerance * h.abs()
                } else {
                    0.0
                };
                reduced.push((row, column, a * b * h + slack));
            }
        }
    }
    match definiteness(&assemble(reduced)) {
        Definiteness::Negative(mut direction) => {
            for (i, step) in std::mem::take(&mut direction) {
                match region.planes(i) {
                    Some(_) => direction.extend(moved_by[&i].iter().map(|&(j, p)| (j, p * step))),
                    None => direction.push((i, step)),
                }
                if let Freedom::InSimplex(simplex) = region.freedom(i) {
                    direction.extend(
                        balancing_entries
                            .get(&simplex)
                            .map(|&balancing_entry| (balancing_entry, -step)),
                    );
                }
            }
            add_up(&mut direction);
            Definiteness::Negative(direction)
        }
        Definiteness::Semidefinite if complete => Definiteness::Semidefinite,
        _ => Definiteness::Unknown,
    }
}

/// Multiplies a matrix from the right by orthonormal directions that move only `usable` variables:
/// a unit vector for each free variable, and `(eᵢ − eᵢ₊₁)/√2` for disjoint pairs of adjacent
/// entries in a simplex.
pub fn along_allowed(
    region: &Region,
    entries: Vec<Entry>,
    usable: impl Fn(usize) -> bool,
) -> Vec<Entry> {
    let column = |(i, j, h): Entry| match region.freedom(j) {
        Freedom::Fixed => None,
        Freedom::Free => usable(j).then_some((i, j, h)),
        Freedom::InSimplex(_) => {
            let own = region.block(j);
            let first = j - (j - own.start) % 2;
            let weight = std::f64::consts::FRAC_1_SQRT_2 * if j == first { 1.0 } else { -1.0 };
            (first + 1 < own.end && usable(first) && usable(first + 1)).then_some((
                i,
                first,
                weight * h,
            ))
        }
    };
    assemble(entries.into_iter().filter_map(column).collect())
}
