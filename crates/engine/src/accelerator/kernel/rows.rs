//! The linear part of the step. Rows of equal length are stored and computed together, so that the
//! loop over a row is unrolled and no branch depends on a row.

use std::ops::Range;

use saddlesim_model::clamp;

use super::lane::Lanes;

/// A row's place in the state, and its box.
#[derive(Clone, Copy, Debug)]
pub(super) struct Member {
    pub(super) row: usize,
    pub(super) lower: f64,
    pub(super) upper: f64,
}

impl Member {
    /// Puts a finished sum in the box.
    #[inline(always)]
    pub(super) fn finish<P: Lanes>(&self, sum: P) -> P {
        let raised = sum.zip(P::splat(self.lower), |sum, lower| {
            clamp(sum, lower, f64::INFINITY)
        });
        raised.zip(P::splat(self.upper), |sum, upper| {
            clamp(sum, f64::NEG_INFINITY, upper)
        })
    }
}

#[derive(Debug)]
pub(super) struct Group {
    /// The rows that share their summands' coefficients: 1, or 2 for twins. Their slots are their
    /// constants and then those.
    pub(super) span: usize,
    pub(super) summands: usize,
    pub(super) slots: Range<usize>,
    /// A row to which more is added has no bounds here.
    pub(super) members: Vec<Member>,
}

/// The arrays that a group reads.
#[derive(Clone, Copy)]
pub(super) struct Operands<'a, L> {
    pub(super) coefficients: &'a [L],
    pub(super) columns: &'a [u32],
    pub(super) view: &'a [L],
    /// Whether the sums are added to the probe.
    pub(super) are_watched: bool,
}

impl Group {
    /// Writes each row's sum into `next`: finished with `finish`, and else as it is. It takes
    /// the lanes in parts of type `P`.
    #[inline(always)]
    pub(super) fn compute<L: Lanes, P: Lanes>(
        &self,
        operands: Operands<L>,
        finish: bool,
        probe: &mut P,
        next: &mut [L],
    ) {
        match self.span {
            1 => self.compute_spans::<L, P, 1>(operands, finish, probe, next),
            _ => self.compute_spans::<L, P, 2>(operands, finish, probe, next),
        }
    }

    #[inline(always)]
    fn compute_spans<L: Lanes, P: Lanes, const SPAN: usize>(
        &self,
        operands: Operands<L>,
        finish: bool,
        probe: &mut P,
        next: &mut [L],
    ) {
        // The unrolled copies are most of the crate's compile time, and change no bit.
        match (finish && !cfg!(debug_assertions), self.summands) {
            (true, 1) => self.compute_rows::<L, P, SPAN, 1>(operands, true, probe, next),
            (true, 2) => self.compute_rows::<L, P, SPAN, 2>(operands, true, probe, next),
            (true, 3) => self.compute_rows::<L, P, SPAN, 3>(operands, true, probe, next),
            (true, 4) => self.compute_rows::<L, P, SPAN, 4>(operands, true, probe, next),
            (true, 5) => self.compute_rows::<L, P, SPAN, 5>(operands, true, probe, next),
            (true, 6) => self.compute_rows::<L, P, SPAN, 6>(operands, true, probe, next),
            _ => self.compute_rows::<L, P, SPAN, 0>(operands, finish, probe, next),
        }
    }

    /// `KNOWN` is the number of summands, or 0 for any.
    #[inline(always)]
    fn compute_rows<L: Lanes, P: Lanes, const SPAN: usize, const KNOWN: usize>(
        &self,
        operands: Operands<L>,
        finish: bool,
        probe: &mut P,
        next: &mut [L],
    ) {
        let width = SPAN + if KNOWN > 0 { KNOWN } else { self.summands };
        let coefficients = operands.coefficients[self.slots.clone()].chunks_exact(width);
        let columns = operands.columns[self.slots.clone()].chunks_exact(width);
        let states_at = |column: u32| &operands.view[column as usize..column as usize + SPAN];
        let members = self.members.as_chunks::<SPAN>().0.iter().copied();
        for ((members, own), columns) in members.zip(coefficients).zip(columns) {
            // Looked up once for all parts.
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
                if operands.are_watched {
                    sums.iter().for_each(|&sum| *probe = probe.plus(sum));
                }
                for row in 0..SPAN {
                    let value = if finish {
                        members[row].finish(sums[row])
                    } else {
                        sums[row]
                    };
                    next[row].set_part(part, value);
                }
            }
        }
    }
}
