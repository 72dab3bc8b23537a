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
    /// The slots of one row: a constant, and then its summands.
    pub(super) width: usize,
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
        match (finish, self.width) {
            (true, 2) => self.compute_rows(2, operands, true, probe, next),
            (true, 3) => self.compute_rows(3, operands, true, probe, next),
            (true, 4) => self.compute_rows(4, operands, true, probe, next),
            (true, 5) => self.compute_rows(5, operands, true, probe, next),
            (true, 6) => self.compute_rows(6, operands, true, probe, next),
            (true, 7) => self.compute_rows(7, operands, true, probe, next),
            (true, 8) => self.compute_rows(8, operands, true, probe, next),
            (_, width) => self.compute_rows(width, operands, finish, probe, next),
        }
    }

    #[inline(always)]
    fn compute_rows<L: Lanes>(
        &self,
        width: usize,
        operands: Operands<L>,
        finish: bool,
        probe: &mut L,
        next: &mut [L],
    ) {
        let mut coefficients = &operands.coefficients[self.slots.clone()];
        let mut columns = &operands.columns[self.slots.clone()];
        for member in &self.members {
            let mut sum = coefficients[0];
            for (coefficient, &column) in coefficients[1..width].iter().zip(&columns[1..width]) {
                sum = sum.plus_product(*coefficient, operands.view[column as usize]);
            }
            (coefficients, columns) = (&coefficients[width..], &columns[width..]);
            if finish {
                member.finish(sum, probe, next);
            } else {
                next[member.row] = sum;
            }
        }
    }
}
