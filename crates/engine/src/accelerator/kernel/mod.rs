//! The agents' step, `x ← prox[x − α∇L(x, μ)]`, for one agent, a fleet, or a batch of fleets.
//!
//! μ is constant through a cycle, so everything linear and quadratic is folded into one row of
//! coefficients for each entry of the state. A step reads a *view*, the states that its agents
//! hold, and does the same operations in the same order wherever those lie in memory.

mod fold;
mod lane;
mod layout;
mod program;
mod rows;
mod sets;

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use saddlesim_model::{Problem, ProxError, clamp};

pub(crate) use self::fold::PrimalStep;
pub(crate) use self::lane::{Eight, Four, Lanes, Sixteen, ThirtyTwo};
pub(crate) use self::layout::Layout;
#[cfg(feature = "compiler")]
pub(crate) use self::layout::Row;
pub(crate) use self::program::{Instruction, Op};
use self::rows::Operands;
pub(crate) use self::sets::write_lane;
use crate::Failure;
use crate::failure::{agent_label, panic_message};

/// Values that decay toward 0 would turn subnormal, which some processors take a hundred times
/// longer over, and could stay so for good.
#[inline]
pub(crate) fn flush_tiny(value: f64) -> f64 {
    if value.abs() < 1e-100 { 0.0 } else { value }
}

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
    /// One lane of one agent's state, and of its gradient.
    spare: [Vec<f64>; 2],
    /// The row, lane and message of each panic in the last step.
    panics: Vec<(usize, usize, String)>,
    /// The same for each proximal step that failed.
    unsolved: Vec<(usize, usize, ProxError)>,
    /// Each lane's step size.
    alphas: L,
}

impl<L: Lanes> Kernel<L> {
    pub(crate) fn new(mut layout: Layout) -> Self {
        layout.group_rows();
        Self {
            coefficients: vec![L::splat(0.0); layout.columns.len()],
            registers: vec![L::splat(0.0); layout.registers],
            spare: Default::default(),
            panics: Vec::new(),
            unsolved: Vec::new(),
            alphas: L::splat(0.0),
            layout,
        }
    }

    pub(crate) fn agents(&self) -> usize {
        self.layout.recipes.agents()
    }

    /// Prepares a lane for its run. Returns the sum of the sizes of the coefficients it set.
    pub(crate) fn set_step(&mut self, step: PrimalStep, lane: usize) -> f64 {
        self.alphas.lanes_mut()[lane] = step.alpha;
        self.layout
            .recipes
            .fold_fixed(step, lane, &mut self.coefficients)
    }

    /// Gives some of the agents new multipliers. Returns as [`Kernel::set_step`] does.
    #[inline]
    pub(crate) fn set_dual(
        &mut self,
        agents: Range<usize>,
        step: PrimalStep,
        mu: &[f64],
        lane: usize,
    ) -> f64 {
        self.layout
            .recipes
            .fold_varying(agents, step, mu, lane, &mut self.coefficients)
    }

    /// Writes the next states into `next`. Says whether it may have failed or met a non-finite value, which
    /// the projection could hide; [`Kernel::fault`] then says where.
    #[inline(always)]
    pub(crate) fn step(&mut self, view: &[L], next: &mut [L]) -> bool {
        let mut probe = self.propose(view, true, next);
        for group in self
            .layout
            .groups
            .iter()
            .take_while(|group| !group.complete)
        {
            for member in &group.members {
                member.finish(next[member.row], &mut probe, next);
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
        self.propose(view, false, &mut proposal);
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
    /// the result is the sum of their values before that.
    #[inline(always)]
    fn propose(&mut self, view: &[L], finish: bool, proposal: &mut [L]) -> L {
        let layout = &self.layout;
        let (coefficients, registers) = (&self.coefficients[..], &mut self.registers[..]);
        let operands = Operands {
            coefficients,
            columns: &layout.columns,
            view,
        };
        let mut probe = L::splat(0.0);
        for group in &layout.groups {
            group.compute(operands, finish && group.complete, &mut probe, proposal);
        }
        for instruction in &layout.program {
            match *instruction {
                Instruction::Set { target, op } => evaluate(op, view, registers, target as usize),
                Instruction::Gather {
                    target,
                    constant,
                    ref terms,
                } => {
                    let mut sum = L::splat(constant);
                    for &(column, weight) in terms {
                        sum = sum.plus_product(view[column as usize], L::splat(weight));
                    }
                    registers[target as usize] = sum;
                }
                Instruction::Scatter {
                    slot,
                    source,
                    ref terms,
                } => {
                    let (coefficient, source) =
                        (coefficients[slot as usize], registers[source as usize]);
                    for &(row, weight) in terms {
                        let (sum, partial) = (
                            &mut proposal[row as usize],
                            source.zip(L::splat(weight), |a, b| a * b),
                        );
                        *sum = sum.plus_product(coefficient, partial);
                    }
                }
                Instruction::Accumulate { row, slot, source } => {
                    let sum = &mut proposal[row as usize];
                    *sum =
                        sum.plus_product(coefficients[slot as usize], registers[source as usize]);
                }
            }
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
                state.clear();
                state.extend(
                    view[custom.first_column..][..size]
                        .iter()
                        .map(|x| x.lanes()[lane]),
                );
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
            agent.step((view, next), self.alphas, &mut self.unsolved);
        }
        !self.unsolved.is_empty()
    }
}

#[inline(always)]
fn evaluate<L: Lanes>(op: Op, view: &[L], registers: &mut [L], target: usize) {
    let at = |register: u32| registers[register as usize];
    registers[target] = match op {
        Op::Number(value) => L::splat(value),
        Op::Load(column) => view[column as usize],
        Op::Add(a, b) => at(a).zip(at(b), |a, b| a + b),
        Op::Scale(factor, a) => at(a).zip(L::splat(factor), |a, factor| a * factor),
        Op::Mul(a, b) => at(a).zip(at(b), |a, b| a * b),
        Op::Div(a, b) => at(a).zip(at(b), |a, b| a / b),
        Op::Max(a, b) => at(a).zip(at(b), |a, b| if a < b { b } else { a }),
        Op::Value(function, a) => return each_lane(registers, target, a, &|a| function.value(a)),
        Op::Slope(function, a) => return each_lane(registers, target, a, &|a| function.slope(a)),
    };
}

/// Out of line, so that library calls do not crowd the vector code.
#[inline(never)]
fn each_lane<L: Lanes>(
    registers: &mut [L],
    target: usize,
    source: u32,
    apply: &dyn Fn(f64) -> f64,
) {
    registers[target] = registers[source as usize].map(apply);
}
