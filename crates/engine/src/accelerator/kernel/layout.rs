//! Lays out the step of some consecutive agents in flat arrays. The module comment of `kernel`
//! defines rows, columns, slots and the view.

use std::ops::Range;
use std::sync::Arc;

use saddlesim_model::{AgentShare, CustomCost, GradientEntry, Node, Problem, Source};
use smallvec::{SmallVec, smallvec};

use super::fold::Formulas;
use super::lane::Lanes;
use super::partials::partials;
use super::program::dense;
use super::program::{Instruction, Terms};
use super::rows::{BoundedRow, Group};
use super::sets::Proximal;
use super::sums::Sums;

/// One entry of an agent's state. The affine part of its next value is `coefficients[constant] + Σ
/// coefficients[slot] · view[columns[slot] + twin]`, over the slots in `summands`.
#[derive(Clone, Debug)]
pub(crate) struct Row {
    /// The slot of the row's constant.
    pub(crate) constant: u32,
    /// The slots that multiply entries of the view.
    pub(crate) summands: Range<u32>,
    /// Whether the row has the same `summands` as the row before it, with every column greater by
    /// one. That is usually so for the second coordinate of a planar agent.
    pub(crate) twin: bool,
    /// The row's bounds. They are infinite if its agent takes a proximal step instead.
    pub(crate) lower: f64,
    pub(crate) upper: f64,
}

/// An agent's cost that is supplied as code. Its gradient is multiplied by the coefficient in
/// `slot`.
#[derive(Debug)]
pub(crate) struct Custom {
    pub(super) rows: Range<usize>,
    pub(super) first_column: usize,
    pub(super) slot: usize,
    pub(super) cost: Arc<dyn CustomCost>,
}

/// The structure of the step. It does not change during a run, and is the same for every run of the
/// problem.
#[derive(Debug, Default)]
pub(crate) struct Layout {
    pub(crate) rows: Vec<Row>,
    /// For each summand's slot, the entry of the view that it multiplies.
    pub(crate) columns: Vec<u32>,
    /// The code that adds the gradients of the non-quadratic terms.
    pub(crate) program: Vec<Instruction>,
    /// The approximate number of operations in the program and the proximal steps.
    nonlinear_work: usize,
    /// The number of registers that the program needs.
    pub(crate) registers: usize,
    pub(crate) customs: Vec<Custom>,
    /// The agents that need a proximal step and not just a box, in order.
    pub(crate) proximal_agents: Vec<Proximal>,
    pub(super) formulas: Formulas,
    pub(super) groups: Vec<Group>,
    /// The rows that the program or a cost supplied as code adds to. They are clamped after that.
    pub(super) clamped_later: Vec<BoundedRow>,
}

fn parts(pieces: &[GradientEntry]) -> impl Iterator<Item = (Source, f64)> {
    pieces.iter().map(|piece| (piece.source, piece.coefficient))
}

type Summands<'a> = SmallVec<[(usize, &'a [GradientEntry]); 8]>;

/// Groups a row's gradient entries by the entry of the flat state that they multiply. The row's own
/// entry comes first, even if nothing multiplies it, and the others follow in order.
fn by_column(own: usize, pieces: &[GradientEntry]) -> Summands<'_> {
    let mut summands: Summands = smallvec![(own, &pieces[..0])];
    for alike in pieces.chunk_by(|a, b| a.column == b.column) {
        match alike[0].column.map(|column| column as usize) {
            Some(column) if column == own => summands[0].1 = alike,
            Some(column) => summands.push((column, alike)),
            None => {}
        }
    }
    summands
}

impl Layout {
    /// Appends an agent, for a kernel with the lanes `L`. `column_of` gives the column of the view
    /// that holds an entry of the flat state. Of `problem`, only the dimension and the owners of
    /// the entries are read.
    pub(crate) fn push<L: Lanes>(
        &mut self,
        problem: &Problem,
        share: &AgentShare,
        sums: &mut Sums,
        column_of: impl Fn(usize) -> u32,
    ) {
        let rows = self.rows.len()..self.rows.len() + share.range.len();
        self.formulas.mark(rows.start);
        let first_column = column_of(share.range.start) as usize;
        let proximal = Proximal::of(share, rows.clone(), first_column);
        let sum_columns = Vec::from_iter(share.sums.iter().map(|sum| {
            let terms = sum.terms.iter().map(|&(i, weight)| (column_of(i), weight));
            sums.place(&**sum, || (sum.constant, terms.collect()))
        }));
        self.push_rows(share, proximal.is_none(), |column| {
            match column.checked_sub(problem.dimension()) {
                Some(sum) => sum_columns[sum],
                None => column_of(column),
            }
        });
        self.nonlinear_work += proximal.as_ref().map_or(0, Proximal::work);
        self.proximal_agents.extend(proximal);

        let mut terms = Vec::new();
        for (source, term) in &share.terms {
            let slot = self.push_slot(0, false, [(*source, term.weight)]);
            let row_of = |variable| (rows.start + variable - share.range.start) as u32;
            let shared = |sum: &Node, constant, terms: &Terms| {
                let Node::Sum { operands, .. } = sum else {
                    return None;
                };
                let variables = operands
                    .iter()
                    .filter_map(|&(a, _)| match term.tape.nodes[a] {
                        Node::Variable(variable) => Some(variable),
                        _ => None,
                    });
                (problem.spans_many_agents(variables))
                    .then(|| sums.place(sum, || (constant, terms.clone())))
            };
            let (code, registers) = partials(
                &term.tape,
                share.range.clone(),
                slot,
                row_of,
                &column_of,
                shared,
            );
            self.registers = self.registers.max(registers);
            terms.push(code);
        }
        let program = if L::WIDTH == 1 {
            dense::joined(&terms)
        } else {
            terms.concat()
        };
        self.nonlinear_work += program.iter().map(Instruction::work).sum::<usize>();
        self.program.extend(program);
        if let Some(cost) = &share.custom_cost {
            let slot = self.push_slot(0, false, [(Source::Objective, 1.0)]) as usize;
            self.customs.push(Custom {
                rows: rows.clone(),
                first_column,
                slot,
                cost: cost.clone(),
            });
        }
    }

    fn push_rows(&mut self, share: &AgentShare, is_box: bool, column_of: impl Fn(usize) -> u32) {
        let mut remaining = &share.entries[..];
        // The summands of the previous row, or none if that row is itself a twin.
        let mut previous = Summands::new();
        for (entry, variable) in share.range.clone().enumerate() {
            let (pieces, later) = remaining
                .split_at(remaining.partition_point(|piece| piece.row as usize == variable));
            remaining = later;
            let constants = &pieces[..pieces.partition_point(|piece| piece.column.is_none())];
            let constant = self.push_slot(0, false, parts(constants));
            let own = by_column(variable, pieces);
            let follows = |(a, b): (&(usize, &[_]), &(usize, &[_]))| {
                column_of(a.0) + 1 == column_of(b.0) && parts(a.1).eq(parts(b.1))
            };
            let twin = previous.len() == own.len() && previous.iter().zip(&own).all(follows);
            let summands = if twin {
                previous.clear();
                self.rows[self.rows.len() - 1].summands.clone()
            } else {
                for &(column, pieces) in &own {
                    self.push_slot(column_of(column), column == variable, parts(pieces));
                }
                previous = own;
                constant + 1..self.columns.len() as u32
            };
            let (lower, upper) = match is_box {
                true => share.set.entry_range(entry),
                false => (f64::NEG_INFINITY, f64::INFINITY),
            };
            self.rows.push(Row {
                constant,
                summands,
                twin,
                lower,
                upper,
            });
        }
    }

    /// Adds a coefficient and returns its slot. `diagonal` says whether it multiplies the row's own
    /// entry, and `parts` are its contributions from the objective and the constraints.
    fn push_slot(
        &mut self,
        column: u32,
        diagonal: bool,
        parts: impl IntoIterator<Item = (Source, f64)>,
    ) -> u32 {
        let slot = self.columns.len() as u32;
        self.columns.push(column);
        self.formulas.push(slot, diagonal, parts);
        slot
    }

    /// Sorts the rows into groups of equal length, and renumbers the slots so that each group's are
    /// consecutive.
    pub(super) fn group_rows(&mut self) {
        self.formulas.mark(self.rows.len());
        let mut complete = vec![true; self.rows.len()];
        for row in self.program.iter().flat_map(Instruction::rows) {
            complete[row as usize] = false;
        }
        self.customs
            .iter()
            .for_each(|custom| complete[custom.rows.clone()].fill(false));
        let firsts = (0..self.rows.len()).filter(|&row| !self.rows[row].twin);
        let mut order = Vec::from_iter(firsts.map(|row| {
            let span = 1 + usize::from(self.rows.get(row + 1).is_some_and(|next| next.twin));
            ((span, self.rows[row].summands.len()), row)
        }));
        order.sort_unstable();

        let mut old_slots = Vec::with_capacity(self.columns.len());
        for alike in order.chunk_by(|a, b| a.0 == b.0) {
            let ((span, summands), first_slot) = (alike[0].0, old_slots.len());
            let mut members = Vec::with_capacity(span * alike.len());
            for &(_, first) in alike {
                for (row, own) in (first..).zip(&self.rows[first..first + span]) {
                    let (mut lower, mut upper) = (own.lower, own.upper);
                    if !complete[row] {
                        self.clamped_later.push(BoundedRow { row, lower, upper });
                        (lower, upper) = (f64::NEG_INFINITY, f64::INFINITY);
                    }
                    members.push(BoundedRow { row, lower, upper });
                    old_slots.push(own.constant);
                }
                old_slots.extend(self.rows[first].summands.clone());
            }
            self.groups.push(Group {
                span,
                summands,
                slots: first_slot..old_slots.len(),
                members,
            });
        }
        self.renumber(old_slots);
    }

    /// Renumbers the slots so that `old_slots` come first, in that order. The slots of the
    /// non-quadratic terms and of costs supplied as code follow.
    fn renumber(&mut self, mut old_slots: Vec<u32>) {
        let mut placed = vec![false; self.columns.len()];
        old_slots
            .iter()
            .for_each(|&slot| placed[slot as usize] = true);
        old_slots.extend((0..placed.len() as u32).filter(|&slot| !placed[slot as usize]));
        let mut numbers = vec![0; old_slots.len()];
        (0..)
            .zip(&old_slots)
            .for_each(|(new, &old)| numbers[old as usize] = new);

        self.columns = old_slots
            .iter()
            .map(|&slot| self.columns[slot as usize])
            .collect();
        for row in &mut self.rows {
            let start = numbers[row.summands.start as usize];
            row.summands = start..start + row.summands.len() as u32;
            row.constant = numbers[row.constant as usize];
        }
        for slot in self.program.iter_mut().filter_map(Instruction::slot_mut) {
            *slot = numbers[*slot as usize];
        }
        self.customs
            .iter_mut()
            .for_each(|custom| custom.slot = numbers[custom.slot] as usize);
        self.formulas.renumber(&numbers);
    }

    /// The sum of the absolute values of all numbers that the coefficients are computed from. It
    /// serves to rule out an overflow.
    pub(crate) fn size(&self) -> f64 {
        self.formulas.size()
    }

    /// The approximate number of arithmetic operations in one step.
    pub(crate) fn work(&self) -> usize {
        self.columns.len() + self.nonlinear_work
    }
}
