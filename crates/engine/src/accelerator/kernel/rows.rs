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
    /// Adds a finished sum to `probe`, and writes it into the box.
    #[inline(always)]
    pub(super) fn finish<L: Lanes>(&self, sum: L, probe: &mut L, next: &mut [L]) {
        *probe = probe.zip(sum, |probe, sum| probe + sum);
        let raised = sum.zip(L::splat(self.lower), |sum, lower| {
            clamp(sum, lower, f64::INFINITY)
        });
        next[self.row] = raised.zip(L::splat(self.upper), |sum, upper| {
            clamp(sum, f64::NEG_INFINITY, upper)
        });
    }
}

#[derive(Debug)]
pub(super) struct Group {
    /// The rows that share their summands' coefficients: 1, or 2 for twins. Their slots are their
    /// constants and then those.
    pub(super) span: usize,
    pub(super) summands: usize,
    /// Whether nothing more is added to these rows.
    pub(super) complete: bool,
    pub(super) slots: Range<usize>,
    pub(super) members: Vec<Member>,
}

/// The arrays that a group reads.
#[derive(Clone, Copy)]
pub(super) struct Operands<'a, L> {
    pub(super) coefficients: &'a [L],
    pub(super) columns: &'a [u32],
    pub(super) view: &'a [L],
}

impl Group {
    /// Writes each row's sum into `next`: finished with `finish`, and else as it is.
    #[inline(always)]
    pub(super) fn compute<L: Lanes>(
        &self,
        operands: Operands<L>,
        finish: bool,
        probe: &mut L,
        next: &mut [L],
    ) {
        match self.span {
            1 => self.compute_spans::<L, 1>(operands, finish, probe, next),
            _ => self.compute_spans::<L, 2>(operands, finish, probe, next),
        }
    }

    #[inline(always)]
    fn compute_spans<L: Lanes, const SPAN: usize>(
        &self,
        operands: Operands<L>,
        finish: bool,
        probe: &mut L,
        next: &mut [L],
    ) {
        // The unrolled copies are most of the crate's compile time, and change no bit.
        match (finish && !cfg!(debug_assertions), self.summands) {
            (true, 1) => self.compute_rows::<L, SPAN>(1, operands, true, probe, next),
            (true, 2) => self.compute_rows::<L, SPAN>(2, operands, true, probe, next),
            (true, 3) => self.compute_rows::<L, SPAN>(3, operands, true, probe, next),
            (true, 4) => self.compute_rows::<L, SPAN>(4, operands, true, probe, next),
            (true, 5) => self.compute_rows::<L, SPAN>(5, operands, true, probe, next),
            (true, 6) => self.compute_rows::<L, SPAN>(6, operands, true, probe, next),
            (_, summands) => self.compute_rows::<L, SPAN>(summands, operands, finish, probe, next),
        }
    }

    #[inline(always)]
    fn compute_rows<L: Lanes, const SPAN: usize>(
        &self,
        summands: usize,
        operands: Operands<L>,
        finish: bool,
        probe: &mut L,
        next: &mut [L],
    ) {
        let width = SPAN + summands;
        let mut coefficients = &operands.coefficients[self.slots.clone()];
        let mut columns = &operands.columns[self.slots.clone()];
        for members in self.members.as_chunks::<SPAN>().0 {
            let mut sums = [coefficients[0]; SPAN];
            sums[SPAN - 1] = coefficients[SPAN - 1];
            for (coefficient, &column) in
                coefficients[SPAN..width].iter().zip(&columns[SPAN..width])
            {
                let states = &operands.view[column as usize..column as usize + SPAN];
                for (sum, state) in sums.iter_mut().zip(states) {
                    *sum = sum.plus_product(*coefficient, *state);
                }
            }
            (coefficients, columns) = (&coefficients[width..], &columns[width..]);
            for (member, sum) in members.iter().zip(&sums) {
                if finish {
                    member.finish(*sum, probe, next);
                } else {
                    next[member.row] = *sum;
                }
            }
        }
    }
}
