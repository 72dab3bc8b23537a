//! Evaluates the affine part of the step. Rows with the same number of summands are stored and
//! computed as a group, so that the loop over the summands can be unrolled and no branch depends on
//! the row.

use std::ops::Range;

use saddlesim_model::clamp;

use super::lane::Lanes;

/// A row's index in the state, and its bounds.
#[derive(Clone, Copy, Debug)]
pub(super) struct BoundedRow {
    pub(super) row: usize,
    pub(super) lower: f64,
    pub(super) upper: f64,
}

impl BoundedRow {
    /// Clamps a value to the row's bounds.
    #[inline(always)]
    pub(super) fn clamped<P: Lanes>(&self, sum: P) -> P {
        let raised = sum.zip(P::splat(self.lower), |sum, lower| {
            clamp(sum, lower, f64::INFINITY)
        });
        raised.zip(P::splat(self.upper), |sum, upper| {
            clamp(sum, f64::NEG_INFINITY, upper)
        })
    }
}

/// Rows that have the same `span` and the same number of summands.
#[derive(Debug)]
pub(super) struct Group {
    /// The number of consecutive rows that share the coefficients of their summands: 1, or 2 for a
    /// row and its twin. The slots of such a span are its constants, followed by those
    /// coefficients.
    pub(super) span: usize,
    pub(super) summands: usize,
    pub(super) slots: Range<usize>,
    /// The rows of the group. A row to which other terms are added later has infinite bounds here.
    pub(super) members: Vec<BoundedRow>,
}

/// The arrays that a group reads.
#[derive(Clone, Copy)]
pub(super) struct Operands<'a, L> {
    pub(super) coefficients: &'a [L],
    pub(super) columns: &'a [u32],
    pub(super) view: &'a [L],
    /// Whether each sum is also added to `finite_check`, so that an overflow is noticed.
    pub(super) checks_overflow: bool,
}

impl Group {
    /// Writes each row's sum into `next`, clamped to its bounds if `clamps` is set. It processes
    /// `P::WIDTH` lanes at a time.
    #[inline(always)]
    pub(super) fn compute<L: Lanes, P: Lanes>(
        &self,
        operands: Operands<L>,
        clamps: bool,
        finite_check: &mut P,
        next: &mut [L],
    ) {
        match self.span {
            1 => self.compute_spans::<L, P, 1>(operands, clamps, finite_check, next),
            _ => self.compute_spans::<L, P, 2>(operands, clamps, finite_check, next),
        }
    }

    #[inline(always)]
    fn compute_spans<L: Lanes, P: Lanes, const SPAN: usize>(
        &self,
        operands: Operands<L>,
        clamps: bool,
        finite_check: &mut P,
        next: &mut [L],
    ) {
        // A debug build skips the unrolled versions. They give the same bits, and take most of the
        // crate's compile time.
        match (clamps && !cfg!(debug_assertions), self.summands) {
            (true, 1) => self.compute_rows::<L, P, SPAN, 1>(operands, true, finite_check, next),
            (true, 2) => self.compute_rows::<L, P, SPAN, 2>(operands, true, finite_check, next),
            (true, 3) => self.compute_rows::<L, P, SPAN, 3>(operands, true, finite_check, next),
            (true, 4) => self.compute_rows::<L, P, SPAN, 4>(operands, true, finite_check, next),
            (true, 5) => self.compute_rows::<L, P, SPAN, 5>(operands, true, finite_check, next),
            (true, 6) => self.compute_rows::<L, P, SPAN, 6>(operands, true, finite_check, next),
            _ => self.compute_rows::<L, P, SPAN, 0>(operands, clamps, finite_check, next),
        }
    }

    /// `KNOWN` is the number of summands if it is known at compile time, and 0 otherwise.
    #[inline(always)]
    fn compute_rows<L: Lanes, P: Lanes, const SPAN: usize, const KNOWN: usize>(
        &self,
        operands: Operands<L>,
        clamps: bool,
        finite_check: &mut P,
        next: &mut [L],
    ) {
        let width = SPAN + if KNOWN > 0 { KNOWN } else { self.summands };
        let coefficients = operands.coefficients[self.slots.clone()].chunks_exact(width);
        let columns = operands.columns[self.slots.clone()].chunks_exact(width);
        let states_at = |column: u32| &operands.view[column as usize..column as usize + SPAN];
        let members = self.members.as_chunks::<SPAN>().0.iter().copied();
        for ((members, own), columns) in members.zip(coefficients).zip(columns) {
            // The states are looked up once here, and not again for each part of the lanes.
            let mut known = [&operands.view[..0]; KNOWN];
            for k in 0..KNOWN {
                known[k] = states_at(columns[SPAN + k]);
            }
            let next = &mut next[members[0].row..members[0].row + SPAN];
            for part in 0..L::WIDTH / P::WIDTH {
                let mut sums = [own[0].part::<P>(part); SPAN];
                sums[SPAN - 1] = own[SPAN - 1].part(part);
                for k in 0..width - SPAN {
                    let states = if KNOWN > 0 {
                        known[k]
                    } else {
                        states_at(columns[SPAN + k])
                    };
                    let coefficient = own[SPAN + k].part(part);
                    for row in 0..SPAN {
                        sums[row] = sums[row].plus_product(coefficient, states[row].part(part));
                    }
                }
                if operands.checks_overflow {
                    sums.iter()
                        .for_each(|&sum| *finite_check = finite_check.plus(sum));
                }
                for row in 0..SPAN {
                    let value = if clamps {
                        members[row].clamped(sums[row])
                    } else {
                        sums[row]
                    };
                    next[row].set_part(part, value);
                }
            }
        }
    }
}
