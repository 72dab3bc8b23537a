//! The step of some consecutive agents, laid out in flat arrays.

use std::ops::Range;
use std::sync::Arc;

use saddlesim_model::{AgentShare, CustomCost, GradientEntry, Set, Source};

use super::fold::Recipes;
use super::program::{Instruction, append_partials};
use super::rows::{Group, Member};

/// One entry of an agent's state.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Row {
    /// The slot of its constant. The slots after it, up to `end`, multiply entries of the view.
    pub(crate) start: u32,
    pub(crate) end: u32,
    /// Its box; infinite on other sets.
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
    /// For each slot in a row, the entry of the view that it multiplies.
    pub(crate) columns: Vec<u32>,
    pub(crate) program: Vec<Instruction>,
    pub(crate) registers: usize,
    pub(crate) customs: Vec<Custom>,
    /// The rows and set of each agent whose set is not a box.
    pub(crate) curved: Vec<(Range<usize>, Set)>,
    pub(super) recipes: Recipes,
    pub(super) groups: Vec<Group>,
}

impl Layout {
    /// Appends an agent. `column_of` says where in the view it finds an entry of the flat state.
    pub(crate) fn push(&mut self, share: &AgentShare, column_of: impl Fn(usize) -> u32) {
        let rows = self.rows.len()..self.rows.len() + share.range.len();
        let mut remaining = &share.entries[..];
        for (entry, variable) in share.range.clone().enumerate() {
            let count = remaining.partition_point(|piece| piece.row as usize == variable);
            let (pieces, later) = remaining.split_at(count);
            remaining = later;
            let (lower, upper) = match share.set {
                Set::Box { .. } => share.set.entry_range(entry),
                _ => (f64::NEG_INFINITY, f64::INFINITY),
            };
            let start = self.columns.len() as u32;
            self.push_row(variable, pieces, &column_of);
            self.rows.push(Row {
                start,
                end: self.columns.len() as u32,
                lower,
                upper,
            });
        }
        for (source, term) in &share.terms {
            let slot = self.push_slot(0, false, [(*source, term.weight)]);
            let row_of = |variable| (rows.start + variable - share.range.start) as u32;
            let own = share.range.clone();
            let registers =
                append_partials(&mut self.program, &term.tape, own, slot, row_of, &column_of);
            self.registers = self.registers.max(registers);
        }
        if let Some(cost) = &share.custom_cost {
            let slot = self.push_slot(0, false, [(Source::Objective, 1.0)]) as usize;
            let first_column = column_of(share.range.start) as usize;
            self.customs.push(Custom {
                rows: rows.clone(),
                first_column,
                slot,
                cost: cost.clone(),
            });
        }
        if !matches!(share.set, Set::Box { .. }) {
            self.curved.push((rows, share.set.clone()));
        }
        self.recipes.end_agent();
    }

    /// The constant, then the row's own entry, then the other columns in order.
    fn push_row(
        &mut self,
        variable: usize,
        pieces: &[GradientEntry],
        column_of: impl Fn(usize) -> u32,
    ) {
        let own = Some(variable as u32);
        let part = |piece: &GradientEntry| (piece.source, piece.coefficient);
        let parts_of = |column| {
            pieces
                .iter()
                .filter(move |piece| piece.column == column)
                .map(part)
        };
        self.push_slot(0, false, parts_of(None));
        self.push_slot(column_of(variable), true, parts_of(own));
        for group in pieces.chunk_by(|a, b| a.column == b.column) {
            if let Some(column) = group[0].column.filter(|&column| Some(column) != own) {
                self.push_slot(column_of(column as usize), false, group.iter().map(part));
            }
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
        let mut complete = vec![true; self.rows.len()];
        for instruction in &self.program {
            if let Instruction::Accumulate { row, .. } = instruction {
                complete[*row as usize] = false;
            }
        }
        self.customs
            .iter()
            .for_each(|custom| complete[custom.rows.clone()].fill(false));
        let key = |row: usize| {
            (
                complete[row],
                (self.rows[row].end - self.rows[row].start) as usize,
            )
        };
        let mut order: Vec<_> = (0..self.rows.len()).map(|row| (key(row), row)).collect();
        order.sort_unstable();

        let mut renumbered = vec![u32::MAX; self.columns.len()];
        let mut columns = Vec::with_capacity(self.columns.len());
        for alike in order.chunk_by(|a, b| a.0 == b.0) {
            let ((complete, width), first_slot) = (alike[0].0, columns.len());
            let mut members = Vec::with_capacity(alike.len());
            for &(_, index) in alike {
                let row = &mut self.rows[index];
                let start = columns.len() as u32;
                for (slot, number) in (row.start as usize..row.end as usize).zip(start..) {
                    renumbered[slot] = number;
                    columns.push(self.columns[slot]);
                }
                (row.start, row.end) = (start, columns.len() as u32);
                members.push(Member {
                    row: index,
                    lower: row.lower,
                    upper: row.upper,
                });
            }
            self.groups.push(Group {
                width,
                complete,
                slots: first_slot..columns.len(),
                members,
            });
        }
        // The slots of terms and of costs supplied as code follow the rows'.
        for (slot, number) in renumbered.iter_mut().enumerate() {
            if *number == u32::MAX {
                *number = columns.len() as u32;
                columns.push(self.columns[slot]);
            }
        }
        self.columns = columns;
        for instruction in &mut self.program {
            if let Instruction::Accumulate { slot, .. } = instruction {
                *slot = renumbered[*slot as usize];
            }
        }
        self.customs
            .iter_mut()
            .for_each(|custom| custom.slot = renumbered[custom.slot] as usize);
        self.recipes.renumber(&renumbered);
    }

    /// Roughly the arithmetic operations in one step.
    pub(crate) fn work(&self) -> usize {
        self.columns.len() + self.program.len()
    }
}
