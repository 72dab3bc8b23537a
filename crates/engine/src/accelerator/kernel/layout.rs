//! The step of some consecutive agents, laid out in flat arrays.

use std::ops::Range;
use std::sync::Arc;

use saddlesim_model::{AgentShare, CustomCost, GradientEntry, Node, Problem, Source};
use smallvec::{SmallVec, smallvec};

use super::dense;
use super::fold::Recipes;
use super::lane::Lanes;
use super::partials::partials;
use super::program::{Instruction, Terms};
use super::rows::{Group, Member};
use super::sets::Proximal;
use super::sums::Sums;

/// One entry of an agent's state.
#[derive(Clone, Debug)]
pub(crate) struct Row {
    /// The slot of its constant.
    pub(crate) constant: u32,
    /// The slots that multiply entries of the view.
    pub(crate) summands: Range<u32>,
    /// Whether it shares those with the row before, and reads the entry after each of that row's.
    /// The two coordinates of a planar agent mostly do.
    pub(crate) twin: bool,
    /// Its box; infinite if a proximal step follows.
    pub(crate) lower: f64,
    pub(crate) upper: f64,
}

#[derive(Debug)]
pub(crate) struct Custom {
    pub(super) rows: Range<usize>,
    pub(super) first_column: usize,
    pub(super) slot: usize,
    pub(super) cost: Arc<dyn CustomCost>,
}

/// What does not change during a run, and is the same for every run of the problem.
#[derive(Debug, Default)]
pub(crate) struct Layout {
    pub(crate) rows: Vec<Row>,
    /// For each summand's slot, the entry of the view that it multiplies.
    pub(crate) columns: Vec<u32>,
    pub(crate) program: Vec<Instruction>,
    /// Of the program and the proximal steps.
    further_work: usize,
    pub(crate) registers: usize,
    pub(crate) customs: Vec<Custom>,
    /// The agents that have more than a box, in order.
    pub(crate) curved: Vec<Proximal>,
    pub(super) recipes: Recipes,
    pub(super) groups: Vec<Group>,
    /// The rows that the program or a cost supplied as code adds to.
    pub(super) unfinished: Vec<Member>,
}

fn parts(pieces: &[GradientEntry]) -> impl Iterator<Item = (Source, f64)> {
    pieces.iter().map(|piece| (piece.source, piece.coefficient))
}

type Summands<'a> = SmallVec<[(usize, &'a [GradientEntry]); 8]>;

/// A row's pieces for each entry of the flat state that it reads: its own first, then in order.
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
    /// Appends an agent, for a kernel with the lanes `L`. `column_of` says where in the view it
    /// finds an entry of the flat state. `problem` is read only for who owns the entries.
    pub(crate) fn push<L: Lanes>(
        &mut self,
        problem: &Problem,
        share: &AgentShare,
        sums: &mut Sums,
        column_of: impl Fn(usize) -> u32,
    ) {
        let rows = self.rows.len()..self.rows.len() + share.range.len();
        self.recipes.mark(rows.start);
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
        self.further_work += proximal.as_ref().map_or(0, Proximal::work);
        self.curved.extend(proximal);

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
        self.further_work += program.iter().map(Instruction::work).sum::<usize>();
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
        // The summands of the row before, unless that is a twin already.
        let mut single = Summands::new();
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
            let twin = single.len() == own.len() && single.iter().zip(&own).all(follows);
            let summands = if twin {
                single.clear();
                self.rows[self.rows.len() - 1].summands.clone()
            } else {
                for &(column, pieces) in &own {
                    self.push_slot(column_of(column), column == variable, parts(pieces));
                }
                single = own;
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

    fn push_slot(
        &mut self,
        column: u32,
        diagonal: bool,
        parts: impl IntoIterator<Item = (Source, f64)>,
    ) -> u32 {
        let slot = self.columns.len() as u32;
        self.columns.push(column);
        self.recipes.push(slot, diagonal, parts);
        slot
    }

    /// Gathers the rows into groups, and renumbers the slots so that each group's are consecutive.
    pub(super) fn group_rows(&mut self) {
        self.recipes.mark(self.rows.len());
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
                        self.unfinished.push(Member { row, lower, upper });
                        (lower, upper) = (f64::NEG_INFINITY, f64::INFINITY);
                    }
                    members.push(Member { row, lower, upper });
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

    /// Puts these slots first, in this order. Those of terms and of costs supplied as code follow.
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
        self.recipes.renumber(&numbers);
    }

    /// The sum of the sizes of the numbers that the coefficients are folded from.
    pub(crate) fn size(&self) -> f64 {
        self.recipes.size()
    }

    /// Roughly the arithmetic operations in one step.
    pub(crate) fn work(&self) -> usize {
        self.columns.len() + self.further_work
    }
}
