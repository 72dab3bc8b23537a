//! The agents' step, `x ← prox[x − α∇L(x, μ)]`, for one agent, a fleet, or a batch of fleets.
//!
//! μ is constant through a cycle, so everything linear and quadratic is folded into one row of
//! coefficients for each entry of the state. A step reads a *view*, the states that its agents
//! hold, and does the same operations in the same order wherever those lie in memory.

mod dense;
mod fold;
mod functions;
mod lane;
mod layout;
mod partials;
mod program;
mod rows;
mod sets;
mod sums;
mod vectors;

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use saddlesim_methods::{Centre, flush_tiny};
use saddlesim_model::{Problem, ProxError, clamp};

pub(crate) use self::fold::PrimalStep;
pub(crate) use self::lane::{Eight, Four, Lanes, Sixteen, ThirtyTwo};
pub(crate) use self::layout::Layout;
#[cfg(feature = "compiler")]
pub(crate) use self::layout::Row;
#[cfg(feature = "compiler")]
pub(crate) use self::program::{Instruction, Op};
use self::rows::Operands;
pub(crate) use self::sets::write_lane;
pub(crate) use self::sums::Sums;
use self::vectors::vectorized;
use crate::Failure;
use crate::failure::{agent_label, panic_message};

/// The first row of a step that went wrong.
#[derive(Debug)]
pub(crate) struct BadStep {
    pub(crate) row: usize,
    cause: Cause,
}

#[derive(Debug)]
enum Cause {
    NonFinite,
    /// What a cost supplied as code said.
    Panic(String),
    Solver(ProxError),
}

impl BadStep {
    /// The failure, for a kernel whose rows begin at this entry of the flat state.
    pub(crate) fn into_failure(
        self,
        problem: &Problem,
        first_row: usize,
        tick: u64,
    ) -> Box<Failure> {
        let variable = first_row + self.row;
        let actor = agent_label(&problem.agents()[problem.owner(variable)].name);
        Box::new(match self.cause {
            Cause::Solver(error) => Failure::Refused {
                actor,
                tick,
                message: error.to_string(),
            },
            Cause::Panic(message) => Failure::Panicked {
                actor,
                tick,
                message,
            },
            Cause::NonFinite => Failure::NonFinite {
                actor,
                quantity: problem.variable_name(variable),
                tick,
            },
        })
    }
}

pub(crate) struct Kernel<L> {
    pub(crate) layout: Layout,
    pub(crate) coefficients: Vec<L>,
    registers: Vec<L>,
    scratch: dense::Scratch,
    /// One lane of one agent's state, and of its gradient or its next state.
    spare: [Vec<f64>; 2],
    /// The row, lane and message of each panic in the last step.
    panics: Vec<(usize, usize, String)>,
    /// The same for each proximal step that failed.
    unsolved: Vec<(usize, usize, ProxError)>,
    /// Each lane's step size.
    alphas: L,
    /// Whether a row's linear part could overflow, and so has to be watched.
    pub(crate) may_overflow: bool,
}

impl<L: Lanes> Kernel<L> {
    pub(crate) fn new(mut layout: Layout) -> Self {
        layout.group_rows();
        Self {
            coefficients: vec![L::splat(0.0); layout.columns.len()],
            registers: vec![L::splat(0.0); layout.registers],
            scratch: Default::default(),
            spare: Default::default(),
            panics: Vec::new(),
            unsolved: Vec::new(),
            alphas: L::splat(0.0),
            may_overflow: true,
            layout,
        }
    }

    pub(crate) fn agents(&self) -> usize {
        self.layout.recipes.agents()
    }

    /// Prepares a lane for its run.
    pub(crate) fn set_step(&mut self, step: PrimalStep, lane: usize) {
        self.alphas.lanes_mut()[lane] = step.alpha;
        let recipes = &self.layout.recipes;
        recipes.fold_fixed(0..recipes.agents(), step, lane, &mut self.coefficients);
    }

    /// Gives some of the agents new multipliers. `uploads` has, for each row, the state that its
    /// agent uploads in answer to them.
    #[inline(always)]
    pub(crate) fn set_dual(
        &mut self,
        agents: Range<usize>,
        step: PrimalStep,
        mu: &[f64],
        uploads: impl Fn(usize) -> f64,
        lane: usize,
    ) {
        let (recipes, coefficients) = (&self.layout.recipes, &mut self.coefficients[..]);
        recipes.fold_varying(agents.clone(), step, mu, lane, coefficients);
        if step.centre == Centre::Upload {
            // This takes the last centre out of the constants that no multiplier enters.
            recipes.fold_fixed(agents.clone(), step, lane, coefficients);
            for row in recipes.rows(agents) {
                let pull = step.alpha * step.nu * uploads(row);
                coefficients[self.layout.rows[row].constant as usize].lanes_mut()[lane] += pull;
            }
        }
    }

    /// Writes the next states into `next`. Says whether it may have failed or met a non-finite
    /// value, which the projection could hide; [`Kernel::bad_step`] then says where.
    #[inline]
    pub(crate) fn step(&mut self, view: &[L], next: &mut [L]) -> bool {
        vectorized(
            #[inline(always)]
            |has_avx512| match has_avx512 {
                true => self.step_in_parts::<L>(view, next),
                false => self.step_in_parts::<L::Narrow>(view, next),
            },
        )
    }

    #[inline(always)]
    fn step_in_parts<P: Lanes>(&mut self, view: &[L], next: &mut [L]) -> bool {
        let mut probe: P = self.propose(view, true, next);
        for member in &self.layout.unfinished {
            let sum = &mut next[member.row];
            for part in 0..L::WIDTH / P::WIDTH {
                probe = probe.plus(sum.part(part));
                sum.set_part(part, member.finish(sum.part::<P>(part)));
            }
        }
        let is_unsolved = !self.layout.curved.is_empty() && self.take_proximal_steps(view, next);
        is_unsolved | !probe.is_finite()
    }

    /// Where the step just taken from `view` failed in a lane, if it did.
    pub(crate) fn bad_step(&mut self, view: &[L], lane: usize) -> Option<BadStep> {
        // A cost that panicked need not do so again.
        if let Some((row, _, message)) = self.panics.iter().find(|panic| panic.1 == lane) {
            return Some(BadStep {
                row: *row,
                cause: Cause::Panic(message.clone()),
            });
        }
        let panics = std::mem::take(&mut self.panics);
        let mut proposal = vec![L::splat(0.0); self.layout.rows.len()];
        self.propose::<L::Narrow>(view, false, &mut proposal);
        self.panics = panics;
        let (row, cause) = match (proposal.iter()).position(|v| !v.lanes()[lane].is_finite()) {
            Some(row) => (row, Cause::NonFinite),
            None => {
                let &(row, _, error) = self.unsolved.iter().find(|failure| failure.1 == lane)?;
                (row, Cause::Solver(error))
            }
        };
        Some(BadStep { row, cause })
    }

    /// Applies [`flush_tiny`] to one lane of these agents' states, within their sets.
    pub(crate) fn flush_tiny_states(&self, states: &mut [L], lane: usize) {
        let flush_boxes = |rows: Range<usize>, states: &mut [L]| {
            for (value, row) in states[rows.clone()].iter_mut().zip(&self.layout.rows[rows]) {
                let value = &mut value.lanes_mut()[lane];
                *value = clamp(flush_tiny(*value), row.lower, row.upper);
            }
        };
        let mut done = 0;
        for agent in &self.layout.curved {
            flush_boxes(done..agent.rows().start, states);
            agent.change_within(states, lane, flush_tiny);
            done = agent.rows().end;
        }
        flush_boxes(done..self.layout.rows.len(), states);
    }

    /// `x − α∇L`. With `finish`, rows that are only linear are put in their boxes on the way, and
    /// the result is the sum of the linear parts that may overflow.
    #[inline(always)]
    fn propose<P: Lanes>(&mut self, view: &[L], finish: bool, proposal: &mut [L]) -> P {
        let layout = &self.layout;
        let (coefficients, registers) = (&self.coefficients[..], &mut self.registers[..]);
        let operands = Operands {
            coefficients,
            columns: &layout.columns,
            view,
            are_watched: self.may_overflow,
        };
        let mut probe = P::splat(0.0);
        for group in &layout.groups {
            group.compute(operands, finish, &mut probe, proposal);
        }
        for instruction in &layout.program {
            instruction.execute(view, coefficients, (registers, &mut self.scratch), proposal);
        }
        if !layout.customs.is_empty() {
            self.add_custom_gradients(view, proposal);
        }
        probe
    }

    #[inline(never)]
    fn add_custom_gradients(&mut self, view: &[L], proposal: &mut [L]) {
        let [state, gradient] = &mut self.spare;
        self.panics.clear();
        for custom in &self.layout.customs {
            let size = custom.rows.len();
            for lane in 0..L::WIDTH {
                sets::read_lane(&view[custom.first_column..][..size], lane, state);
                gradient.clear();
                gradient.resize(size, 0.0);
                if let Err(panic) =
                    catch_unwind(AssertUnwindSafe(|| custom.cost.gradient(state, gradient)))
                {
                    self.panics
                        .push((custom.rows.start, lane, panic_message(panic)));
                    gradient.fill(f64::NAN);
                }
                let coefficient = self.coefficients[custom.slot].lanes()[lane];
                for (sum, partial) in proposal[custom.rows.clone()].iter_mut().zip(&*gradient) {
                    sum.lanes_mut()[lane] += coefficient * partial;
                }
            }
        }
    }

    /// Says whether one failed.
    #[inline(never)]
    fn take_proximal_steps(&mut self, view: &[L], next: &mut [L]) -> bool {
        self.unsolved.clear();
        for agent in &mut self.layout.curved {
            agent.step(
                (view, next),
                self.alphas,
                &mut self.spare,
                &mut self.unsolved,
            );
        }
        !self.unsolved.is_empty()
    }
}
