//! The step when chosen pieces, the members, hold with equality.
//!
//! A kink's first member is its base: it gives the kink's slope, and the other members must equal
//! it. Everything kept here is a function of the members alone.

use std::ops::Range;

use super::basis::Basis;
use super::error::{FORGIVEN, ProxError};
use super::pieces::{Pieces, Role, floor_at};

/// An equation holds if it misses by at most this share of its numbers.
const TIGHT: f64 = 1e-14;
/// Each correction gains about fifteen digits on a distant point.
const MAX_CORRECTIONS: usize = 24;

/// `constant + Σ terms = 0`.
#[derive(Clone, Debug)]
struct Equation {
    /// Its member's position, and that of its base if it has one.
    member: usize,
    base: Option<usize>,
    /// The same two as pieces.
    key: (usize, Option<usize>),
    terms: Range<usize>,
    constant: f64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Face {
    members: Option<Vec<usize>>,
    /// The position of each kink's base.
    bases: Vec<usize>,
    /// The sum of the bases' slopes.
    slope: Vec<f64>,
    terms: Vec<(usize, f64)>,
    /// Equations on one entry, which is taken out of the rest.
    pins: Vec<Equation>,
    /// The other independent equations, and those that follow from the rest.
    rows: Vec<Equation>,
    dependent: Vec<Equation>,
    /// The leading rows whose multipliers a step does not need: equalities, unless there are pins.
    unweighed: usize,
    /// The entries that a row holds alone, with their values.
    held: Vec<(usize, f64)>,
    /// The entries without a pin.
    loose: Vec<usize>,
    basis: Basis,
    /// Each row that the basis was offered, and whether it was taken.
    offered: Vec<((usize, Option<usize>), bool)>,
    waiting: Vec<Equation>,
    is_pinned: Vec<bool>,
    force: Vec<f64>,
    change: Vec<f64>,
    residuals: Vec<f64>,
}

impl Face {
    /// Takes these members. Without `may_pin` every equation is a row, so that a change of the
    /// later members leaves the work on the earlier ones standing.
    #[inline]
    pub fn prepare(&mut self, pieces: &Pieces, members: &[usize], may_pin: bool) {
        if self.members.as_deref() != Some(members) {
            let kept = self.members.get_or_insert_default();
            kept.clear();
            kept.extend(members);
            self.write_equations(pieces, members, may_pin);
            self.factor();
            let is_equality = |row: &&Equation| row.key.0 < pieces.limits.start;
            self.unweighed = match self.pins.is_empty() {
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
                _ => self.waiting.push(equation),
            }
        }
    }

    fn factor(&mut self) {
        let loose = (0..self.is_pinned.len()).filter(|&i| !self.is_pinned[i]);
        if !loose.clone().eq(self.loose.iter().copied()) {
            self.loose.clear();
            self.loose.extend(loose);
            self.offered.clear();
        }
        let pairs = self.offered.iter().zip(&self.waiting);
        let kept = pairs.take_while(|(old, new)| old.0 == new.key).count();
        self.offered.truncate(kept);
        let taken = self.offered.iter().filter(|offer| offer.1).count();
        self.basis.truncate(taken, self.loose.len());
        self.rows.clear();
        self.dependent.clear();
        self.change.resize(self.loose.len(), 0.0);
        for (position, equation) in self.waiting.drain(..).enumerate() {
            if position >= kept {
                reset(&mut self.force, self.is_pinned.len(), 0.0);
                for &(i, a) in &self.terms[equation.terms.clone()] {
                    self.force[i] += a;
                }
                for (entry, &i) in self.change.iter_mut().zip(&self.loose) {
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
        self.held.clear();
        for row in self.rows.iter().filter(|row| row.terms.len() == 1) {
            let (i, a) = self.terms[row.terms.start];
            self.held.push((i, -row.constant / a + 0.0));
        }
    }

    /// The positions, in order, of the members whose equations follow from the others'.
    pub fn dependent(&self) -> impl DoubleEndedIterator<Item = usize> {
        self.dependent.iter().map(|equation| equation.member)
    }

    /// Writes the step from `point` into `x`, and the multipliers that have a sign into `weights`.
    /// Sizes below `floor` count as rounding.
    pub fn solve(
        &mut self,
        (point, step, floor): (&[f64], f64, f64),
        x: &mut [f64],
        weights: &mut Vec<f64>,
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
        reset(weights, self.members.as_ref().map_or(0, Vec::len), 0.0);
        // The first correction is always made, or a slight pull would go unopposed.
        for count in 1..=if self.rows.is_empty() {
            0
        } else {
            MAX_CORRECTIONS
        } {
            for (row, residual) in self.rows.iter().zip(&mut self.residuals) {
                let terms = self.terms[row.terms.clone()].iter();
                *residual = terms.fold(row.constant, |sum, &(i, a)| sum + a * x[i]);
            }
            self.cancel_residuals(self.unweighed, weights);
            for (&i, change) in self.loose.iter().zip(&self.change) {
                x[i] += change;
            }
            let is_last = count == MAX_CORRECTIONS;
            if self.holds(
                x,
                floor_at(x, floor),
                if is_last { FORGIVEN } else { TIGHT },
            ) {
                break;
            } else if is_last {
                return Err(ProxError::Unsettled);
            }
        }
        // An entry on its bound or kink gets that very number.
        self.held.iter().for_each(|&(i, value)| x[i] = value);
        self.complete(step, weights);
        Ok(())
    }

    /// Whether no row misses by more than the `allowed` share of its numbers.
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

    /// Writes a change of the multipliers that leaves the step as it is. A member must be dependent.
    pub fn idle_direction(&mut self, direction: &mut Vec<f64>) {
        let extra = self.dependent[0].clone();
        self.force.fill(0.0);
        for &(i, a) in &self.terms[extra.terms] {
            self.force[i] += a;
        }
        for (row, residual) in self.rows.iter().zip(&mut self.residuals) {
            let terms = self.terms[row.terms.clone()].iter();
            let loose = terms.filter(|term| !self.is_pinned[term.0]);
            *residual = loose.map(|&(i, a)| a * self.force[i]).sum();
        }
        reset(direction, self.members.as_ref().map_or(0, Vec::len), 0.0);
        self.cancel_residuals(0, direction);
        self.complete(0.0, direction);
        direction[extra.member] = -1.0;
        if let Some(base) = extra.base {
            direction[base] += 1.0;
        }
    }

    #[inline]
    fn cancel_residuals(&mut self, first: usize, weights: &mut [f64]) {
        self.basis
            .cancel(&mut self.residuals, first, &mut self.change);
        for (row, multiplier) in self.rows[first..].iter().zip(&self.residuals[first..]) {
            weights[row.member] += multiplier;
        }
    }

    /// Given the rows' multipliers, the pins take up what is left of the force, and each base what
    /// is left of `total`.
    fn complete(&mut self, total: f64, weights: &mut [f64]) {
        if !self.pins.is_empty() {
            for row in &self.rows {
                for &(i, a) in &self.terms[row.terms.clone()] {
                    self.force[i] -= weights[row.member] * a;
                }
            }
        }
        for pin in &self.pins {
            let (i, a) = self.terms[pin.terms.start];
            weights[pin.member] = self.force[i] / a;
        }
        self.bases.iter().for_each(|&base| weights[base] = total);
        for equations in [&self.pins[..], &self.rows[self.unweighed..]] {
            for equation in equations {
                if let Some(base) = equation.base {
                    weights[base] -= weights[equation.member];
                }
            }
        }
    }
}

fn reset<T: Clone>(list: &mut Vec<T>, length: usize, value: T) {
    list.clear();
    list.resize(length, value);
}
