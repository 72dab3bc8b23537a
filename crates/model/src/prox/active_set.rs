//! The proximal step for arbitrary bounds, rows and kinks, by a dual active-set method.
//!
//! The working set consists of the pieces that hold with equality, which are called its *members*.
//! The multipliers stay dual feasible: those of inequalities and kink pieces are nonnegative, and
//! those of one kink sum to the step size. Each iteration adds the most violated piece, and drops
//! any member whose multiplier reaches 0 on the way. The dual objective increases in each
//! iteration, so degenerate and duplicate rows need no anti-cycling rule.

use std::cell::LazyCell;
use std::ops::Range;

use super::error::{FEASIBILITY_TOLERANCE, ProxError};
use super::pieces::{Piece, Pieces, Role, floor_at, greater, largest};
use super::subproblem::Subproblem;

/// A piece is violated if its excess is above this fraction of the magnitude of its terms.
const VIOLATION_TOLERANCE: f64 = 4e-14;
/// The relative tolerance within which a piece counts as active at the previous point.
const ACTIVE_TOLERANCE: f64 = 1e-12;
/// Two results are equal up to rounding if they differ by less than this fraction of the largest
/// entry.
const SAME_POINT: f64 = 1e-11;
/// The number of factored subproblems that are cached. Successive steps usually visit the same few
/// working sets in the same order.
const CACHED_SUBPROBLEMS: usize = 6;
/// A piece that is added more often than this with only a tiny violation is cycling because of
/// rounding errors.
const MAX_ADDITIONS: u8 = 3;

/// The solver for one block, with its caches and scratch space.
#[derive(Clone, Debug)]
pub(super) struct ActiveSet {
    pieces: Pieces,
    /// Whether entries at a bound are eliminated from the factorization. That is done unless there
    /// are many equalities, whose factorization it would invalidate.
    may_pin: bool,
    /// The widest range of any entry, and the largest 1-norm of the slope of any kink piece.
    widest_range: f64,
    largest_slope: f64,
    subproblems: [Subproblem; CACHED_SUBPROBLEMS],
    /// The working set whose multipliers last proved a degenerate point optimal, and its
    /// subproblem.
    certificate: Vec<usize>,
    certificate_subproblem: Subproblem,
    // The remaining fields are scratch space that each step overwrites.
    warm_point: Vec<f64>,
    prepared: usize,
    members: Vec<usize>,
    multipliers: Vec<f64>,
    trial_multipliers: Vec<f64>,
    point: Vec<f64>,
    step: f64,
    /// The rounding level of this step: `floor` for the entries of the result, and `noise` for
    /// multipliers times their piece's norm.
    floor: f64,
    noise: f64,
    forms: Vec<f64>,
    /// For each kink, the index of its base piece, which is its first member.
    bases: Vec<usize>,
    /// For each piece: how often it was added with a tiny violation, and the violation that is now
    /// tolerated.
    additions: Vec<(u8, f64)>,
}

impl ActiveSet {
    pub fn new(pieces: Pieces) -> Self {
        let is_equality = |p: &&Piece| p.role == Role::Equality && p.form >= pieces.size();
        let widths = pieces.bounds.iter().map(|(lower, upper)| upper - lower);
        let kinked = pieces.list[pieces.inequalities.end..].iter();
        Self {
            widest_range: widths.fold(0.0, greater),
            largest_slope: kinked.map(|piece| piece.l1_norm).fold(0.0, greater),
            may_pin: 3 * pieces.list.iter().filter(is_equality).count() < pieces.size(),
            subproblems: Default::default(),
            certificate: Vec::new(),
            certificate_subproblem: Subproblem::default(),
            warm_point: Vec::new(),
            prepared: 0,
            members: Vec::new(),
            multipliers: Vec::new(),
            trial_multipliers: Vec::new(),
            point: vec![0.0; pieces.size()],
            step: 0.0,
            floor: 0.0,
            noise: 0.0,
            forms: vec![0.0; pieces.forms.len()],
            bases: vec![0; pieces.kinks.len()],
            additions: vec![(0, 0.0); pieces.list.len()],
            pieces,
        }
    }

    pub fn apply(&mut self, previous: &[f64], x: &mut [f64], step: f64) -> Result<(), ProxError> {
        self.point.copy_from_slice(x);
        check_finite(x)?;
        let size = greater(largest(x), step * self.largest_slope);
        (self.step, self.prepared, self.noise) = (step, 0, 4.0 * f64::EPSILON * size);
        self.floor = self.noise.min(self.widest_range);
        self.additions.fill((0, 0.0));
        self.warm_start(previous);
        let slot = self.prepare_subproblem()?;
        self.solve(slot, x)?;
        let is_degenerate = self.subproblems[slot].dependent().next().is_some();
        if is_degenerate && self.has_wrong_sign() && self.most_violated(x).is_none() {
            self.certify_degenerate_point(slot, x)?;
        } else {
            self.finish(slot, x)?;
        }
        check_finite(x)?;
        for (x, &(lower, upper)) in x.iter_mut().zip(&self.pieces.bounds) {
            *x = crate::clamp(*x, lower, upper);
        }
        Ok(())
    }

    /// Runs the active-set iteration to optimality, starting from the solved subproblem in `slot`.
    fn finish(&mut self, slot: usize, x: &mut [f64]) -> Result<(), ProxError> {
        self.drop_negative_multipliers(slot, x)?;
        while let Some((piece, excess)) = self.most_violated(x) {
            self.add_member(piece, excess, x)?;
        }
        Ok(())
    }

    /// Handles a warm start that is feasible but degenerate. Such a point is usually optimal
    /// already, but finding multipliers that prove it takes many iterations, so the working set
    /// that proved it last time is tried first.
    ///
    /// If the point is optimal, it is returned unchanged whichever way that was proven. The cached
    /// certificate therefore never changes a bit of the result.
    fn certify_degenerate_point(&mut self, slot: usize, x: &mut [f64]) -> Result<(), ProxError> {
        self.warm_point.clear();
        self.warm_point.extend_from_slice(x);
        let size = self.floor + largest(x);
        let is_near = |a: &[f64], b: &[f64], fraction: f64| {
            a.iter()
                .zip(b)
                .all(|(a, b)| (a - b).abs() <= fraction * size)
        };
        let is_member = |piece: &usize| self.members.binary_search(piece).is_ok();
        if !self.certificate.is_empty() && self.certificate.iter().all(is_member) {
            self.certificate_subproblem
                .prepare(&self.pieces, &self.certificate, self.may_pin);
            let task = (&self.point[..], self.step, self.floor);
            let solved = self
                .certificate_subproblem
                .solve(task, x, &mut self.multipliers);
            let has_right_sign = |(&index, &weight): (&usize, &f64)| {
                let piece = &self.pieces.list[index];
                weight * piece.l1_norm >= -self.noise || piece.role == Role::Equality
            };
            let holds = solved.is_ok()
                && is_near(x, &self.warm_point, SAME_POINT / 100.0)
                && self
                    .certificate
                    .iter()
                    .zip(&self.multipliers)
                    .all(has_right_sign);
            x.copy_from_slice(&self.warm_point);
            if holds {
                return Ok(());
            }
        }
        self.finish(slot, x)?;
        if is_near(x, &self.warm_point, SAME_POINT) {
            x.copy_from_slice(&self.warm_point);
            self.certificate.clone_from(&self.members);
        }
        Ok(())
    }

    fn has_wrong_sign(&self) -> bool {
        let mut amounts = self.trial_multipliers.iter().enumerate();
        amounts
            .any(|(member, &amount)| amount < 0.0 && self.is_negative(member, amount, self.noise))
    }

    /// Initializes the working set with the pieces that are active or violated at `previous`.
    fn warm_start(&mut self, previous: &[f64]) {
        let Pieces {
            list,
            inequalities,
            kinks,
            ..
        } = &self.pieces;
        self.pieces.evaluate(previous, &mut self.forms);
        let size = largest(previous);
        let slack = |piece: &Piece| match piece.form < previous.len() {
            true => ACTIVE_TOLERANCE * piece.constant.abs(),
            false => ACTIVE_TOLERANCE * (piece.constant.abs() + piece.l1_norm * size),
        };
        self.members.clear();
        self.members.extend(0..inequalities.start);
        for (piece, index) in list[inequalities.clone()].iter().zip(inequalities.start..) {
            if piece.value(&self.forms) >= -slack(piece) {
                self.members.push(index);
            }
        }
        for kink in kinks {
            let pieces = &list[kink.clone()];
            let values = pieces.iter().map(|piece| piece.value(&self.forms));
            let level = values.fold(f64::NEG_INFINITY, greater);
            for (piece, index) in pieces.iter().zip(kink.start..) {
                let is_below = piece.value(&self.forms) < level - slack(piece);
                if !is_below {
                    self.members.push(index);
                }
            }
        }
    }

    /// Factors the subproblem of the current working set, and returns its slot in the cache.
    fn prepare_subproblem(&mut self) -> Result<usize, ProxError> {
        if self.prepared > 100 + 30 * self.pieces.list.len() {
            return Err(ProxError::Unsettled);
        }
        let slot = self.prepared.min(CACHED_SUBPROBLEMS - 1);
        self.prepared += 1;
        self.subproblems[slot].prepare(&self.pieces, &self.members, self.may_pin);
        Ok(slot)
    }

    fn solve(&mut self, slot: usize, x: &mut [f64]) -> Result<(), ProxError> {
        let task = (&self.point[..], self.step, self.floor);
        self.subproblems[slot].solve(task, x, &mut self.trial_multipliers)
    }

    /// Whether the multiplier `amount` of this member has the wrong sign: the member is not an
    /// equality, and `amount` times the piece's norm is below `−noise`.
    #[inline]
    fn is_negative(&self, member: usize, amount: f64, noise: f64) -> bool {
        let piece = &self.pieces.list[self.members[member]];
        amount * piece.l1_norm < -noise && piece.role != Role::Equality
    }

    /// Starting from the solved subproblem in `slot`, drops members until all multipliers are dual
    /// feasible. Linearly dependent members are dropped last, because at a degenerate point they
    /// replace those dropped before.
    fn drop_negative_multipliers(
        &mut self,
        mut slot: usize,
        x: &mut [f64],
    ) -> Result<(), ProxError> {
        while self.has_wrong_sign() {
            let mut kept = 0;
            for member in 0..self.members.len() {
                if !self.is_negative(member, self.trial_multipliers[member], self.noise) {
                    self.members[kept] = self.members[member];
                    kept += 1;
                }
            }
            self.members.truncate(kept);
            slot = self.prepare_subproblem()?;
            self.solve(slot, x)?;
        }
        std::mem::swap(&mut self.multipliers, &mut self.trial_multipliers);
        for member in self.subproblems[slot].dependent().rev() {
            self.members.remove(member);
            self.multipliers.remove(member);
        }
        Ok(())
    }

    /// The piece with the largest violation at `x` relative to its norm, and that violation. `None`
    /// if `x` is feasible.
    fn most_violated(&mut self, x: &[f64]) -> Option<(usize, f64)> {
        let Pieces {
            list,
            inequalities,
            kinks,
            ..
        } = &self.pieces;
        self.pieces.evaluate(x, &mut self.forms);
        let equalities = self
            .members
            .iter()
            .filter(|&&index| index < inequalities.start);
        let lacks_equality = equalities.count() < inequalities.start;
        if lacks_equality {
            self.pieces.evaluate_equalities(x, &mut self.forms);
        }
        for &index in self
            .members
            .iter()
            .rev()
            .filter(|&&index| index >= inequalities.end)
        {
            if let Role::Kink(k) = list[index].role {
                self.bases[k] = index;
            }
        }
        let (mut worst, mut farthest) = (None, 0.0);
        let floor = LazyCell::new(|| floor_at(x, self.floor));
        let mut consider = |index: usize, excess: f64| {
            let piece = &list[index];
            if excess > farthest * piece.l1_norm
                && excess > self.additions[index].1
                && !self.members.contains(&index)
                && excess > VIOLATION_TOLERANCE * self.magnitude(piece, x, *floor)
            {
                (worst, farthest) = (Some((index, excess)), excess / piece.l1_norm);
            }
        };
        for index in (0..inequalities.start).take_while(|_| lacks_equality) {
            consider(index, list[index].value(&self.forms).abs());
        }
        let mut consider_above = |range: &Range<usize>, level: f64| {
            for (piece, index) in list[range.clone()].iter().zip(range.start..) {
                let value = piece.value(&self.forms);
                if value > level {
                    consider(index, value - level);
                }
            }
        };
        consider_above(inequalities, 0.0);
        for (kink, &base) in kinks.iter().zip(&self.bases) {
            consider_above(kink, list[base].value(&self.forms));
        }
        worst
    }

    #[inline]
    fn base_of(&self, piece: &Piece) -> Option<&Piece> {
        match piece.role {
            Role::Kink(k) => Some(&self.pieces.list[self.bases[k]]),
            _ => None,
        }
    }

    fn magnitude(&self, piece: &Piece, x: &[f64], floor: f64) -> f64 {
        let both = std::iter::once(piece).chain(self.base_of(piece));
        both.map(|p| self.pieces.magnitude(p, x, floor)).sum()
    }

    /// Adds a violated piece to the working set, drops the members that block it, and moves `x` to
    /// the solution of the resulting subproblem.
    fn add_member(&mut self, index: usize, excess: f64, x: &mut [f64]) -> Result<(), ProxError> {
        let size = self.floor + largest(x);
        let is_slight =
            excess <= FEASIBILITY_TOLERANCE * self.magnitude(&self.pieces.list[index], x, size);
        self.additions[index].0 += u8::from(is_slight);
        if self.additions[index].0 > MAX_ADDITIONS {
            self.additions[index] = (MAX_ADDITIONS, 2.0 * excess);
            return Ok(());
        }
        self.pieces.evaluate_equalities(x, &mut self.forms);
        self.members.push(index);
        self.multipliers.push(0.0);
        loop {
            let slot = self.prepare_subproblem()?;
            let is_dependent = self.subproblems[slot].dependent().next().is_some();
            let leaving = if is_dependent {
                self.subproblems[slot].null_direction(&mut self.trial_multipliers);
                self.move_along_null_direction()
            } else {
                self.solve(slot, x)?;
                self.move_toward_trial_multipliers()
            };
            match leaving {
                Some(member) => {
                    self.members.remove(member);
                    self.multipliers.remove(member);
                }
                None if !is_dependent => return Ok(()),
                // The piece contradicts the working set. If rounding can explain the violation, it
                // is tolerated.
                None if is_slight && self.members.last() == Some(&index) => {
                    self.additions[index].1 = 2.0 * excess;
                    self.members.pop();
                    self.multipliers.pop();
                    let slot = self.prepare_subproblem()?;
                    self.solve(slot, x)?;
                    return self.drop_negative_multipliers(slot, x);
                }
                None => return Err(ProxError::Empty),
            }
        }
    }

    /// Moves the multipliers toward `trial_multipliers`. If one reaches 0 on the way, stops there
    /// and returns that member.
    fn move_toward_trial_multipliers(&mut self) -> Option<usize> {
        let all = 0..self.members.len();
        let wrong = all.filter(|&m| self.is_negative(m, self.trial_multipliers[m], self.noise));
        let fraction = |m: usize| {
            self.multipliers[m].max(0.0)
                / (self.multipliers[m].max(0.0) - self.trial_multipliers[m])
        };
        let first = wrong
            .map(|m| (m, fraction(m)))
            .min_by(|a, b| a.1.total_cmp(&b.1));
        for (weight, trial_multipliers) in self.multipliers.iter_mut().zip(&self.trial_multipliers)
        {
            *weight = first.map_or(*trial_multipliers, |(_, fraction)| {
                *weight + fraction * (trial_multipliers - *weight)
            });
        }
        Some(first?.0)
    }

    /// Moves the multipliers along the null direction stored in `trial_multipliers`, oriented so
    /// that the dual objective increases, until one reaches 0. Returns that member, or `None` if
    /// the dual is unbounded.
    fn move_along_null_direction(&mut self) -> Option<usize> {
        let (mut gain, mut size) = (0.0, 0.0);
        for (&index, change) in self.members.iter().zip(&self.trial_multipliers) {
            let piece = &self.pieces.list[index];
            gain += change * piece.value(&self.forms);
            size = greater(size, change.abs() * piece.l1_norm);
        }
        if gain < 0.0 {
            self.trial_multipliers
                .iter_mut()
                .for_each(|change| *change = -*change);
        }
        let all = 0..self.members.len();
        let falling = all.filter(|&m| self.is_negative(m, self.trial_multipliers[m], 1e-13 * size));
        let lengths =
            falling.map(|m| (m, self.multipliers[m].max(0.0) / -self.trial_multipliers[m]));
        let (member, length) = lengths.min_by(|a, b| a.1.total_cmp(&b.1))?;
        for (weight, change) in self.multipliers.iter_mut().zip(&self.trial_multipliers) {
            *weight += length * change;
        }
        Some(member)
    }
}

/// Refuses entries that are not finite, or so large that their sum could overflow.
#[inline]
fn check_finite(x: &[f64]) -> Result<(), ProxError> {
    let most = f64::MAX / x.len() as f64;
    let is_finite = x.iter().fold(true, |all, x| all & (x.abs() <= most));
    is_finite.then_some(()).ok_or(ProxError::NotFinite)
}
