//! The equality-constrained subproblem of the active-set method: the proximal step when the pieces
//! in the working set, its *members*, hold with equality.
//!
//! The first member of a kink is its *base*. The base supplies the kink's slope, and each other
//! member of that kink is constrained to equal it. The factorization depends only on the list of
//! members, so it can be cached without changing any result.

use std::ops::Range;

use super::basis::Basis;
use super::error::{FEASIBILITY_TOLERANCE, ProxError};
use super::pieces::{Pieces, Role, floor_at};

/// An equation holds if its residual is at most this fraction of the magnitude of its terms.
const RESIDUAL_TOLERANCE: f64 = 1e-14;
/// The limit on steps of iterative refinement. For a point far from the set, each gains about
/// fifteen digits.
const MAX_CORRECTIONS: usize = 24;

/// `constant + Σ terms = 0`.
#[derive(Clone, Debug)]
struct Equation {
    /// The position in the working set of the member that gives this equation, and of its kink's
    /// base if it is a kink piece.
    member: usize,
    base: Option<usize>,
    /// The indices of the same two in the list of pieces. They identify the equation across working
    /// sets.
    key: (usize, Option<usize>),
    terms: Range<usize>,
    constant: f64,
}

/// The factored equations of one working set.
#[derive(Clone, Debug, Default)]
pub(super) struct Subproblem {
    members: Option<Vec<usize>>,
    /// The position in the working set of each kink's base.
    bases: Vec<usize>,
    /// The sum of the bases' slopes.
    slope: Vec<f64>,
    terms: Vec<(usize, f64)>,
    /// Equations that fix a single entry. That entry is eliminated from the factorization.
    pins: Vec<Equation>,
    /// The remaining equations: the linearly independent ones, and those that depend on them.
    rows: Vec<Equation>,
    dependent: Vec<Equation>,
    /// The number of leading rows whose multipliers are not computed. These are equalities, whose
    /// sign does not matter. It is 0 if there are pins, whose multipliers depend on all others.
    leading_equalities: usize,
    /// `(entry, value)` for each row that reads a single entry.
    single_entry_rows: Vec<(usize, f64)>,
    /// The entries that no pin fixes.
    unpinned: Vec<usize>,
    basis: Basis,
    /// The key of each equation that was pushed to the basis, and whether it was independent. A
    /// common prefix of the next working set is not factored again.
    offered: Vec<((usize, Option<usize>), bool)>,
    unfactored: Vec<Equation>,
    is_pinned: Vec<bool>,
    force: Vec<f64>,
    change: Vec<f64>,
    residuals: Vec<f64>,
}

impl Subproblem {
    /// Sets up and factors the subproblem for these members, unless it is already prepared. Without
    /// `may_pin` no entry is eliminated, so a change of the later members never invalidates the
    /// factorization of the earlier ones.
    #[inline]
    pub fn prepare(&mut self, pieces: &Pieces, members: &[usize], may_pin: bool) {
        if self.members.as_deref() != Some(members) {
            let kept = self.members.get_or_insert_default();
            kept.clear();
            kept.extend(members);
            self.write_equations(pieces, members, may_pin);
            self.factor();
            let is_equality = |row: &&Equation| row.key.0 < pieces.inequalities.start;
            self.leading_equalities = match self.pins.is_empty() {
                true => self.rows.iter().take_while(is_equality).count(),
                false => 0,
            };
        }
    }

    fn write_equations(&mut self, pieces: &Pieces, members: &[usize], may_pin: bool) {
        reset(&mut self.bases, pieces.kinks.len(), usize::MAX);
        reset(&mut self.slope, pieces.size(), 0.0);
        reset(&mut self.is_pinned, pieces.size(), false);
        self.terms.clear();
        self.pins.clear();
        let terms_of = |index: usize, sign: f64| {
            let piece = &pieces.list[index];
            let terms = pieces.forms[piece.form]
                .iter()
                .filter(|_| piece.scale != 0.0);
            terms.map(move |&(i, a)| (i, sign * piece.scale * a))
        };
        for (member, &index) in members.iter().enumerate() {
            let base = match pieces.list[index].role {
                Role::Kink(k) if self.bases[k] == usize::MAX => {
                    self.bases[k] = member;
                    terms_of(index, 1.0).for_each(|(i, a)| self.slope[i] += a);
                    continue;
                }
                Role::Kink(k) => Some(self.bases[k]),
                _ => None,
            };
            let (start, mut constant) = (self.terms.len(), pieces.list[index].constant);
            self.terms.extend(terms_of(index, 1.0));
            if let Some(base) = base {
                self.terms.extend(terms_of(members[base], -1.0));
                constant -= pieces.list[members[base]].constant;
            }
            if let [(i, a), (j, b)] = self.terms[start..]
                && i == j
            {
                self.terms.truncate(start);
                self.terms.push((i, a + b));
            }
            let equation = Equation {
                member,
                base,
                key: (index, base.map(|base| members[base])),
                terms: start..self.terms.len(),
                constant,
            };
            match self.terms[start..] {
                [(i, a)] if may_pin && a != 0.0 && !self.is_pinned[i] => {
                    self.is_pinned[i] = true;
                    self.pins.push(equation);
                }
                _ => self.unfactored.push(equation),
            }
        }
    }

    fn factor(&mut self) {
        let unpinned = (0..self.is_pinned.len()).filter(|&i| !self.is_pinned[i]);
        if !unpinned.clone().eq(self.unpinned.iter().copied()) {
            self.unpinned.clear();
            self.unpinned.extend(unpinned);
            self.offered.clear();
        }
        let pairs = self.offered.iter().zip(&self.unfactored);
        let kept = pairs.take_while(|(old, new)| old.0 == new.key).count();
        self.offered.truncate(kept);
        let taken = self.offered.iter().filter(|offer| offer.1).count();
        self.basis.truncate(taken, self.unpinned.len());
        self.rows.clear();
        self.dependent.clear();
        self.change.resize(self.unpinned.len(), 0.0);
        for (position, equation) in self.unfactored.drain(..).enumerate() {
            if position >= kept {
                reset(&mut self.force, self.is_pinned.len(), 0.0);
                for &(i, a) in &self.terms[equation.terms.clone()] {
                    self.force[i] += a;
                }
                for (entry, &i) in self.change.iter_mut().zip(&self.unpinned) {
                    *entry = self.force[i];
                }
                let is_taken = self.basis.push(&self.change);
                self.offered.push((equation.key, is_taken));
            }
            match self.offered[position].1 {
                true => self.rows.push(equation),
                false => self.dependent.push(equation),
            }
        }
        self.force.resize(self.is_pinned.len(), 0.0);
        self.residuals.resize(self.rows.len(), 0.0);
        self.single_entry_rows.clear();
        for row in self.rows.iter().filter(|row| row.terms.len() == 1) {
            let (i, a) = self.terms[row.terms.start];
            self.single_entry_rows.push((i, -row.constant / a + 0.0));
        }
    }

    /// The positions, in increasing order, of the members whose equations are linearly dependent on
    /// the others.
    pub fn dependent(&self) -> impl DoubleEndedIterator<Item = usize> {
        self.dependent.iter().map(|equation| equation.member)
    }

    /// Solves the subproblem for `point`. Writes the result into `x`, and the sign-constrained
    /// multipliers into `multipliers`. Entries smaller than `floor` are at the level of rounding.
    pub fn solve(
        &mut self,
        (point, step, floor): (&[f64], f64, f64),
        x: &mut [f64],
        multipliers: &mut Vec<f64>,
    ) -> Result<(), ProxError> {
        for (x, (point, slope)) in x.iter_mut().zip(point.iter().zip(&self.slope)) {
            *x = point - step * slope;
        }
        self.force.copy_from_slice(x);
        for pin in &self.pins {
            let (i, a) = self.terms[pin.terms.start];
            x[i] = -pin.constant / a + 0.0;
            self.force[i] -= x[i];
        }
        reset(multipliers, self.members.as_ref().map_or(0, Vec::len), 0.0);
        // The first correction is always made, even if the residuals are within the tolerance.
        // Otherwise a small violation would never be removed.
        for count in 1..=if self.rows.is_empty() {
            0
        } else {
            MAX_CORRECTIONS
        } {
            for (row, residual) in self.rows.iter().zip(&mut self.residuals) {
                let terms = self.terms[row.terms.clone()].iter();
                *residual = terms.fold(row.constant, |sum, &(i, a)| sum + a * x[i]);
            }
            self.cancel_residuals(self.leading_equalities, multipliers);
            for (&i, change) in self.unpinned.iter().zip(&self.change) {
                x[i] += change;
            }
            let is_last = count == MAX_CORRECTIONS;
            if self.holds(
                x,
                floor_at(x, floor),
                if is_last {
                    FEASIBILITY_TOLERANCE
                } else {
                    RESIDUAL_TOLERANCE
                },
            ) {
                break;
            } else if is_last {
                return Err(ProxError::Unsettled);
            }
        }
        // An entry at a bound or breakpoint is set to exactly that value.
        self.single_entry_rows
            .iter()
            .for_each(|&(i, value)| x[i] = value);
        self.complete_multipliers(step, multipliers);
        Ok(())
    }

    /// Whether the residual of every row is at most `allowed` times the magnitude of its terms.
    #[inline]
    fn holds(&self, x: &[f64], floor: f64, allowed: f64) -> bool {
        self.rows.iter().all(|row| {
            let (mut sum, mut size) = (row.constant, row.constant.abs());
            for &(i, a) in &self.terms[row.terms.clone()] {
                sum += a * x[i];
                size += a.abs() * (x[i].abs() + floor);
            }
            sum.abs() <= allowed * size
        })
    }

    /// Writes a direction in which the multipliers can change without changing the solution. At
    /// least one member must be linearly dependent.
    pub fn null_direction(&mut self, direction: &mut Vec<f64>) {
        let extra = self.dependent[0].clone();
        self.force.fill(0.0);
        for &(i, a) in &self.terms[extra.terms] {
            self.force[i] += a;
        }
        for (row, residual) in self.rows.iter().zip(&mut self.residuals) {
            let terms = self.terms[row.terms.clone()].iter();
            let unpinned = terms.filter(|term| !self.is_pinned[term.0]);
            *residual = unpinned.map(|&(i, a)| a * self.force[i]).sum();
        }
        reset(direction, self.members.as_ref().map_or(0, Vec::len), 0.0);
        self.cancel_residuals(0, direction);
        self.complete_multipliers(0.0, direction);
        direction[extra.member] = -1.0;
        if let Some(base) = extra.base {
            direction[base] += 1.0;
        }
    }

    #[inline]
    fn cancel_residuals(&mut self, first: usize, multipliers: &mut [f64]) {
        self.basis
            .cancel(&mut self.residuals, first, &mut self.change);
        for (row, multiplier) in self.rows[first..].iter().zip(&self.residuals[first..]) {
            multipliers[row.member] += multiplier;
        }
    }

    /// Computes the remaining multipliers from those of the rows. Each pin's follows from
    /// stationarity in its entry, and each base's from the condition that a kink's multipliers sum
    /// to `total`.
    fn complete_multipliers(&mut self, total: f64, multipliers: &mut [f64]) {
        if !self.pins.is_empty() {
            for row in &self.rows {
                for &(i, a) in &self.terms[row.terms.clone()] {
                    self.force[i] -= multipliers[row.member] * a;
                }
            }
        }
        for pin in &self.pins {
            let (i, a) = self.terms[pin.terms.start];
            multipliers[pin.member] = self.force[i] / a;
        }
        self.bases
            .iter()
            .for_each(|&base| multipliers[base] = total);
        for equations in [&self.pins[..], &self.rows[self.leading_equalities..]] {
            for equation in equations {
                if let Some(base) = equation.base {
                    multipliers[base] -= multipliers[equation.member];
                }
            }
        }
    }
}

fn reset<T: Clone>(list: &mut Vec<T>, length: usize, value: T) {
    list.clear();
    list.resize(length, value);
}
