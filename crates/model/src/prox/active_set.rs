//! The step for any rows and kinks, by a dual active-set method.
//!
//! The members are the pieces that hold with equality. Their multipliers always have the right
//! signs, and a kink's add up to the step size. A piece that is broken joins, and a member whose
//! multiplier reaches 0 on the way leaves. The dual objective rises each time, so degenerate and
//! repeated rows need no special rule.

use std::cell::LazyCell;
use std::ops::Range;

use super::error::{FORGIVEN, ProxError};
use super::face::Face;
use super::pieces::{Piece, Pieces, Role, floor_at, greater, largest};

/// A piece counts as broken beyond this share of its numbers.
const BROKEN: f64 = 4e-14;
/// A piece counts as active at the previous point within this share.
const ACTIVE: f64 = 1e-12;
/// Two steps this close, as a share of the largest entry, differ only by rounding.
const SAME_POINT: f64 = 1e-11;
/// The faces that are remembered. Successive steps mostly visit the same few in the same order.
const FACES: usize = 6;
/// A piece that joins this often while barely broken is going round in rounding errors.
const MAX_JOINS: u8 = 3;

#[derive(Clone, Debug)]
pub(super) struct ActiveSet {
    pieces: Pieces,
    may_pin: bool,
    /// The widest range of an entry, and the largest length of a kink's piece.
    reach: f64,
    steepness: f64,
    faces: [Face; FACES],
    /// The members that last showed a degenerate point to be right, and their face.
    proof: Vec<usize>,
    proof_face: Face,
    // The rest is rewritten in every step.
    guessed: Vec<f64>,
    visited: usize,
    members: Vec<usize>,
    weights: Vec<f64>,
    wanted: Vec<f64>,
    point: Vec<f64>,
    step: f64,
    /// Sizes of an entry, and of a force, that are lost in the rounding of the point.
    floor: f64,
    noise: f64,
    forms: Vec<f64>,
    /// Each kink's base, as a piece.
    bases: Vec<usize>,
    /// For each piece, how often it joined, and by how much it may be broken.
    joins: Vec<(u8, f64)>,
}

impl ActiveSet {
    pub fn new(pieces: Pieces) -> Self {
        let is_equality = |p: &&Piece| p.role == Role::Equality && p.form >= pieces.size();
        let widths = pieces.bounds.iter().map(|(lower, upper)| upper - lower);
        let kinked = pieces.list[pieces.limits.end..].iter();
        Self {
            reach: widths.fold(0.0, greater),
            steepness: kinked.map(|piece| piece.length).fold(0.0, greater),
            may_pin: 3 * pieces.list.iter().filter(is_equality).count() < pieces.size(),
            faces: Default::default(),
            proof: Vec::new(),
            proof_face: Face::default(),
            guessed: Vec::new(),
            visited: 0,
            members: Vec::new(),
            weights: Vec::new(),
            wanted: Vec::new(),
            point: vec![0.0; pieces.size()],
            step: 0.0,
            floor: 0.0,
            noise: 0.0,
            forms: vec![0.0; pieces.forms.len()],
            bases: vec![0; pieces.kinks.len()],
            joins: vec![(0, 0.0); pieces.list.len()],
            pieces,
        }
    }

    pub fn apply(&mut self, previous: &[f64], x: &mut [f64], step: f64) -> Result<(), ProxError> {
        self.point.copy_from_slice(x);
        check_finite(x)?;
        let size = greater(largest(x), step * self.steepness);
        (self.step, self.visited, self.noise) = (step, 0, 4.0 * f64::EPSILON * size);
        self.floor = self.noise.min(self.reach);
        self.joins.fill((0, 0.0));
        self.guess(previous);
        let place = self.visit()?;
        self.solve(place, x)?;
        let is_degenerate = self.faces[place].dependent().next().is_some();
        if is_degenerate && self.has_wrong_sign() && self.most_broken(x).is_none() {
            self.stay_if_right(place, x)?;
        } else {
            self.finish(place, x)?;
        }
        check_finite(x)?;
        for (x, &(lower, upper)) in x.iter_mut().zip(&self.pieces.bounds) {
            *x = crate::clamp(*x, lower, upper);
        }
        Ok(())
    }

    /// Goes on from the step on the guessed face, which is in `place`, to the true one.
    fn finish(&mut self, place: usize, x: &mut [f64]) -> Result<(), ProxError> {
        self.drop_wrong_guesses(place, x)?;
        while let Some((piece, excess)) = self.most_broken(x) {
            self.join(piece, excess, x)?;
        }
        Ok(())
    }

    /// At a degenerate point the step on the guessed face is mostly right, but it takes many rounds
    /// to find multipliers that show it. The members that showed it last time are tried first.
    ///
    /// Whichever way it is shown, the result is that step itself, so what is remembered changes no bit.
    fn stay_if_right(&mut self, place: usize, x: &mut [f64]) -> Result<(), ProxError> {
        self.guessed.clear();
        self.guessed.extend_from_slice(x);
        let size = self.floor + largest(x);
        let is_near = |a: &[f64], b: &[f64], share: f64| {
            a.iter().zip(b).all(|(a, b)| (a - b).abs() <= share * size)
        };
        let is_guessed = |piece: &usize| self.members.binary_search(piece).is_ok();
        if !self.proof.is_empty() && self.proof.iter().all(is_guessed) {
            self.proof_face
                .prepare(&self.pieces, &self.proof, self.may_pin);
            let task = (&self.point[..], self.step, self.floor);
            let solved = self.proof_face.solve(task, x, &mut self.weights);
            let has_right_sign = |(&index, &weight): (&usize, &f64)| {
                let piece = &self.pieces.list[index];
                weight * piece.length >= -self.noise || piece.role == Role::Equality
            };
            let holds = solved.is_ok()
                && is_near(x, &self.guessed, SAME_POINT / 100.0)
                && self.proof.iter().zip(&self.weights).all(has_right_sign);
            x.copy_from_slice(&self.guessed);
            if holds {
                return Ok(());
            }
        }
        self.finish(place, x)?;
        if is_near(x, &self.guessed, SAME_POINT) {
            x.copy_from_slice(&self.guessed);
            self.proof.clone_from(&self.members);
        }
        Ok(())
    }

    fn has_wrong_sign(&self) -> bool {
        let mut amounts = self.wanted.iter().enumerate();
        amounts
            .any(|(member, &amount)| amount < 0.0 && self.is_negative(member, amount, self.noise))
    }

    /// Makes members of the pieces that are active or broken at `previous`.
    fn guess(&mut self, previous: &[f64]) {
        let Pieces {
            list,
            limits,
            kinks,
            ..
        } = &self.pieces;
        self.pieces.evaluate(previous, &mut self.forms);
        let size = largest(previous);
        let slack = |piece: &Piece| match piece.form < previous.len() {
            true => ACTIVE * piece.constant.abs(),
            false => ACTIVE * (piece.constant.abs() + piece.length * size),
        };
        self.members.clear();
        self.members.extend(0..limits.start);
        for (piece, index) in list[limits.clone()].iter().zip(limits.start..) {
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

    /// Prepares the members' face, and returns its place.
    fn visit(&mut self) -> Result<usize, ProxError> {
        if self.visited > 100 + 30 * self.pieces.list.len() {
            return Err(ProxError::Unsettled);
        }
        let place = self.visited.min(FACES - 1);
        self.visited += 1;
        self.faces[place].prepare(&self.pieces, &self.members, self.may_pin);
        Ok(place)
    }

    fn solve(&mut self, place: usize, x: &mut [f64]) -> Result<(), ProxError> {
        let task = (&self.point[..], self.step, self.floor);
        self.faces[place].solve(task, x, &mut self.wanted)
    }

    /// Whether `amount` is below `−noise` as a force, at a member whose multiplier has a sign.
    #[inline]
    fn is_negative(&self, member: usize, amount: f64, noise: f64) -> bool {
        let piece = &self.pieces.list[self.members[member]];
        amount * piece.length < -noise && piece.role != Role::Equality
    }

    /// Drops members until the multipliers have the right signs. Dependent members wait their
    /// turn, since at a degenerate point they are the ones that take over. It starts from the
    /// solved face in `place`.
    fn drop_wrong_guesses(&mut self, mut place: usize, x: &mut [f64]) -> Result<(), ProxError> {
        while self.has_wrong_sign() {
            let mut kept = 0;
            for member in 0..self.members.len() {
                if !self.is_negative(member, self.wanted[member], self.noise) {
                    self.members[kept] = self.members[member];
                    kept += 1;
                }
            }
            self.members.truncate(kept);
            place = self.visit()?;
            self.solve(place, x)?;
        }
        std::mem::swap(&mut self.weights, &mut self.wanted);
        for member in self.faces[place].dependent().rev() {
            self.members.remove(member);
            self.weights.remove(member);
        }
        Ok(())
    }

    /// The piece that `x` is farthest from satisfying, and by how much its value is off.
    fn most_broken(&mut self, x: &[f64]) -> Option<(usize, f64)> {
        let Pieces {
            list,
            limits,
            kinks,
            ..
        } = &self.pieces;
        self.pieces.evaluate(x, &mut self.forms);
        let equalities = self.members.iter().filter(|&&index| index < limits.start);
        let lacks_equality = equalities.count() < limits.start;
        if lacks_equality {
            self.pieces.evaluate_equalities(x, &mut self.forms);
        }
        for &index in self
            .members
            .iter()
            .rev()
            .filter(|&&index| index >= limits.end)
        {
            if let Role::Kink(k) = list[index].role {
                self.bases[k] = index;
            }
        }
        let (mut worst, mut farthest) = (None, 0.0);
        let floor = LazyCell::new(|| floor_at(x, self.floor));
        let mut consider = |index: usize, excess: f64| {
            let piece = &list[index];
            if excess > farthest * piece.length
                && excess > self.joins[index].1
                && !self.members.contains(&index)
                && excess > BROKEN * self.magnitude(piece, x, *floor)
            {
                (worst, farthest) = (Some((index, excess)), excess / piece.length);
            }
        };
        for index in (0..limits.start).take_while(|_| lacks_equality) {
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
        consider_above(limits, 0.0);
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

    /// Makes a broken piece a member, and moves to the step on the face that results.
    fn join(&mut self, index: usize, excess: f64, x: &mut [f64]) -> Result<(), ProxError> {
        let size = self.floor + largest(x);
        let is_slight = excess <= FORGIVEN * self.magnitude(&self.pieces.list[index], x, size);
        self.joins[index].0 += u8::from(is_slight);
        if self.joins[index].0 > MAX_JOINS {
            self.joins[index] = (MAX_JOINS, 2.0 * excess);
            return Ok(());
        }
        self.pieces.evaluate_equalities(x, &mut self.forms);
        self.members.push(index);
        self.weights.push(0.0);
        loop {
            let place = self.visit()?;
            let is_dependent = self.faces[place].dependent().next().is_some();
            let leaving = if is_dependent {
                self.faces[place].idle_direction(&mut self.wanted);
                self.shift_idly()
            } else {
                self.solve(place, x)?;
                self.approach_wanted()
            };
            match leaving {
                Some(member) => {
                    self.members.remove(member);
                    self.weights.remove(member);
                }
                None if !is_dependent => return Ok(()),
                // The members contradict the piece, which is forgiven if rounding can explain it.
                None if is_slight && self.members.last() == Some(&index) => {
                    self.joins[index].1 = 2.0 * excess;
                    self.members.pop();
                    self.weights.pop();
                    let place = self.visit()?;
                    self.solve(place, x)?;
                    return self.drop_wrong_guesses(place, x);
                }
                None => return Err(ProxError::Empty),
            }
        }
    }

    /// Moves the multipliers to the wanted ones, or until one reaches 0; returns that member.
    fn approach_wanted(&mut self) -> Option<usize> {
        let all = 0..self.members.len();
        let wrong = all.filter(|&m| self.is_negative(m, self.wanted[m], self.noise));
        let share =
            |m: usize| self.weights[m].max(0.0) / (self.weights[m].max(0.0) - self.wanted[m]);
        let first = wrong
            .map(|m| (m, share(m)))
            .min_by(|a, b| a.1.total_cmp(&b.1));
        for (weight, wanted) in self.weights.iter_mut().zip(&self.wanted) {
            *weight = first.map_or(*wanted, |(_, share)| *weight + share * (wanted - *weight));
        }
        Some(first?.0)
    }

    /// Moves the multipliers along the idle direction in `wanted`, the way that raises the dual
    /// objective, until one reaches 0; returns that member.
    fn shift_idly(&mut self) -> Option<usize> {
        let (mut gain, mut size) = (0.0, 0.0);
        for (&index, change) in self.members.iter().zip(&self.wanted) {
            let piece = &self.pieces.list[index];
            gain += change * piece.value(&self.forms);
            size = greater(size, change.abs() * piece.length);
        }
        if gain < 0.0 {
            self.wanted.iter_mut().for_each(|change| *change = -*change);
        }
        let all = 0..self.members.len();
        let falling = all.filter(|&m| self.is_negative(m, self.wanted[m], 1e-13 * size));
        let lengths = falling.map(|m| (m, self.weights[m].max(0.0) / -self.wanted[m]));
        let (member, length) = lengths.min_by(|a, b| a.1.total_cmp(&b.1))?;
        for (weight, change) in self.weights.iter_mut().zip(&self.wanted) {
            *weight += length * change;
        }
        Some(member)
    }
}

/// Also refuses numbers so large that their sum could overflow.
#[inline]
fn check_finite(x: &[f64]) -> Result<(), ProxError> {
    let most = f64::MAX / x.len() as f64;
    let is_finite = x.iter().fold(true, |all, x| all & (x.abs() <= most));
    is_finite.then_some(()).ok_or(ProxError::NotFinite)
}
