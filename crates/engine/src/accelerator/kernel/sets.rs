//! The proximal step of agents for which clamping to a box is not enough: those with a ball, a
//! simplex, private linear constraints or kinks.

use std::ops::Range;

use saddlesim_model::{AgentShare, Prox, ProxError, Set};
use smallvec::{SmallVec, smallvec};

use super::lane::Lanes;

/// The proximal step of one agent.
#[derive(Debug)]
pub(crate) struct Proximal {
    rows: Range<usize>,
    first_column: usize,
    set: Set,
    /// Whether the solver is warm-started: it begins at the previous state, and caches
    /// factorizations.
    is_warm: bool,
    /// A warm-started solver has a copy for each lane, because the lanes would evict each other's
    /// cached factorizations.
    solvers: SmallVec<[Prox; 1]>,
}

impl Proximal {
    /// Returns `None` if the agent has only a box.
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

    /// Replaces the agent's proposal in `next` by its proximal step, in each lane. Each failure is
    /// added to `failures` with the agent's first row and the lane.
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

    /// The approximate number of arithmetic operations in one step.
    pub(super) fn work(&self) -> usize {
        self.rows.len() * if self.is_warm { 8 } else { 4 }
    }

    /// The agent's boxes, balls and simplices, each with its rows. Returns `None` if the step is
    /// more than a projection onto those.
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

/// Copies one lane of `source` into `values`.
pub(super) fn read_lane<L: Lanes>(source: &[L], lane: usize, values: &mut Vec<f64>) {
    values.clear();
    values.extend(source.iter().map(|value| value.lanes()[lane]));
}

/// Copies `values` into one lane of `target`.
#[inline(always)]
pub(crate) fn write_lane<L: Lanes>(target: &mut [L], lane: usize, values: &[f64]) {
    let mut write = |values: &[f64]| {
        for (target, value) in target[..values.len()].iter_mut().zip(values) {
            target.lanes_mut()[lane % L::WIDTH] = *value;
        }
    };
    // Most states have one or two entries, and entering a loop would take longer than copying them.
    match *values {
        [a] => write(&[a]),
        [a, b] => write(&[a, b]),
        _ => write(values),
    }
}
