//! The end of the step for agents that have more than a box: another set, rows or kinks.

use std::ops::Range;

use saddlesim_model::{AgentShare, Prox, ProxError, Set};
use smallvec::{SmallVec, smallvec};

use super::lane::Lanes;

/// One such agent.
#[derive(Debug)]
pub(crate) struct Proximal {
    rows: Range<usize>,
    first_column: usize,
    set: Set,
    /// Whether its solver starts from the previous state, and remembers factorizations.
    is_warm: bool,
    /// A warm solver has a copy for each lane, or the lanes would undo each other's factorizations.
    solvers: SmallVec<[Prox; 1]>,
}

impl Proximal {
    /// `None` if the rows' own bounds do all the work.
    pub(super) fn of(share: &AgentShare, rows: Range<usize>, first_column: usize) -> Option<Self> {
        let is_warm = !share.kinks.is_empty() || !share.set.rows().is_empty();
        (is_warm || !matches!(share.set, Set::Box { .. })).then(|| Self {
            first_column,
            set: share.set.clone(),
            is_warm,
            solvers: smallvec![Prox::new(share)],
            rows,
        })
    }

    /// Moves the agent's proposal in each lane to its proximal step, and reports each failure with
    /// the agent's first row and the lane.
    pub(super) fn step<L: Lanes>(
        &mut self,
        (view, next): (&[L], &mut [L]),
        alphas: L,
        [previous, point]: &mut [Vec<f64>; 2],
        failures: &mut Vec<(usize, usize, ProxError)>,
    ) {
        let state = &mut next[self.rows.clone()];
        let before = &view[self.first_column..][..state.len()];
        for lane in 0..L::WIDTH {
            if self.is_warm && lane == self.solvers.len() {
                self.solvers.push(self.solvers[0].clone());
            }
            let solver = &mut self.solvers[if self.is_warm { lane } else { 0 }];
            let alpha = alphas.lanes()[lane];
            let solved = match L::as_single(before, state) {
                Some((before, state)) => solver.apply(before, state, alpha),
                None => {
                    read_lane(state, lane, point);
                    match self.is_warm {
                        true => read_lane(before, lane, previous),
                        false => previous.resize(point.len(), 0.0),
                    }
                    let solved = solver.apply(previous, point, alpha);
                    write_lane(state, lane, point);
                    solved
                }
            };
            failures.extend(solved.err().map(|error| (self.rows.start, lane, error)));
        }
    }

    /// Roughly the arithmetic operations in one step.
    pub(super) fn work(&self) -> usize {
        self.rows.len() * if self.is_warm { 8 } else { 4 }
    }

    /// Its boxes, balls and simplices, each with its rows, if its step only projects onto those.
    #[cfg(feature = "compiler")]
    pub(crate) fn factors(&self) -> Option<impl Iterator<Item = (Range<usize>, &Set)>> {
        let first = self.rows.start;
        let factors = self.set.factors();
        (!self.is_warm)
            .then_some(factors.map(move |(own, set)| (first + own.start..first + own.end, set)))
    }

    pub(super) fn rows(&self) -> Range<usize> {
        self.rows.clone()
    }

    /// Applies `change` to the entries in one lane, unless that takes the state out of the set.
    pub(super) fn change_within<L: Lanes>(
        &self,
        states: &mut [L],
        lane: usize,
        change: fn(f64) -> f64,
    ) {
        let state = &mut states[self.rows.clone()];
        let old = || state.iter().map(|value| value.lanes()[lane]);
        if old().any(|value| change(value).to_bits() != value.to_bits()) {
            let changed: Vec<f64> = old().map(change).collect();
            if self.set.contains(&changed) {
                write_lane(state, lane, &changed);
            }
        }
    }
}

pub(super) fn read_lane<L: Lanes>(source: &[L], lane: usize, values: &mut Vec<f64>) {
    values.clear();
    values.extend(source.iter().map(|value| value.lanes()[lane]));
}

#[inline(always)]
pub(crate) fn write_lane<L: Lanes>(target: &mut [L], lane: usize, values: &[f64]) {
    let mut write = |values: &[f64]| {
        for (target, value) in target[..values.len()].iter_mut().zip(values) {
            target.lanes_mut()[lane % L::WIDTH] = *value;
        }
    };
    // Most states are this short, and a loop takes longer to enter than they to copy.
    match *values {
        [a] => write(&[a]),
        [a, b] => write(&[a, b]),
        _ => write(values),
    }
}
