//! Splits a proximal step into independent blocks of entries, and picks the simplest exact solver
//! for each block.

use std::collections::BTreeMap;
use std::ops::Range;

use super::active_set::ActiveSet;
use super::ball::step_within;
use super::entry::Entry;
use super::error::ProxError;
use super::pieces::{Pieces, normalized};
use super::single_row::SingleRow;
use crate::projection::{clamp, project_onto_ball, project_onto_simplex};
use crate::{Affine, Kink, Relation, Row, Set};

/// A group of entries with the solver for their proximal step.
#[derive(Clone, Debug)]
pub(super) enum Block {
    /// Boxes, balls and simplices without rows or kinks.
    Plain(Range<usize>, Set),
    /// Entries that no row or kink couples with another, so that each has a closed form.
    Separable(Vec<Entry>),
    SingleRow(SingleRow),
    /// The active-set solver, the indices of its entries, and buffers for their previous and new
    /// values.
    General(Box<ActiveSet>, Vec<usize>, [Vec<f64>; 2]),
    Ball {
        range: Range<usize>,
        center: Vec<f64>,
        radius: f64,
        inner: Vec<Block>,
        spare: Vec<f64>,
    },
}

/// Projects onto each of the set's factors.
pub(crate) fn project_without_rows(set: &Set, point: &mut [f64]) {
    match set {
        Set::Box { lower, upper } => {
            for (value, (lower, upper)) in point.iter_mut().zip(lower.iter().zip(upper)) {
                *value = clamp(*value, *lower, *upper);
            }
        }
        Set::Ball { center, radius } => project_onto_ball(point, center, *radius),
        Set::Simplex { total, .. } => project_onto_simplex(point, *total),
        Set::Compound(_) => {
            for (range, factor) in set.factors() {
                project_without_rows(factor, &mut point[range]);
            }
        }
    }
}

impl Block {
    /// Splits a set and its kinks into blocks. The kinks must number the set's entries from 0.
    pub fn all_of(set: &Set, kinks: &[Kink]) -> Vec<Self> {
        if kinks.is_empty() && set.rows().is_empty() {
            return vec![Self::Plain(0..set.dimension(), set.clone())];
        }
        let mut is_read = vec![false; set.dimension()];
        let of_rows = set.rows().iter().flat_map(|row| row.form.variables());
        (of_rows.chain(kinks.iter().flat_map(Kink::variables))).for_each(|i| is_read[i] = true);
        let (mut blocks, mut rows) = (Vec::new(), set.rows().to_vec());
        let mut bounds = vec![None; set.dimension()];
        for (range, factor) in set.factors() {
            if !is_read[range.clone()].contains(&true) {
                blocks.push(Self::Plain(range, factor.clone()));
            } else if let Set::Ball { center, radius } = factor {
                let own = |i: usize| i - range.start;
                let is_own = |row: &&Row| row.form.variables().all(|i| range.contains(&i));
                let rows = set.rows().iter().filter(is_own).map(|row| Row {
                    form: row.form.renumbered(own),
                    relation: row.relation,
                });
                let space = Set::compound(vec![Set::free(range.len())], rows.collect());
                let kinks = (kinks.iter()).filter(|k| k.variables().any(|i| range.contains(&i)));
                let kinks: Vec<Kink> = kinks.map(|kink| kink.renumbered(own)).collect();
                blocks.push(Self::Ball {
                    inner: Self::all_of(&space, &kinks),
                    range,
                    center: center.clone(),
                    radius: *radius,
                    spare: Vec::new(),
                });
            } else {
                for (k, i) in range.clone().enumerate() {
                    bounds[i] = Some(factor.entry_range(k));
                }
                if let Set::Simplex { total, .. } = factor {
                    let (constant, terms) = (-total, range.map(|i| (i, 1.0)).collect());
                    let (form, relation) = (Affine { constant, terms }, Relation::Equal);
                    rows.push(Row { form, relation });
                }
            }
        }
        let mut alone = Vec::new();
        for group in Group::all_of(&bounds, &rows, kinks) {
            match group.into_block() {
                Self::Separable(entries) => alone.extend(entries),
                block => blocks.push(block),
            }
        }
        blocks.extend((!alone.is_empty()).then_some(Self::Separable(alone)));
        blocks
    }

    #[inline]
    pub fn apply(&mut self, previous: &[f64], x: &mut [f64], step: f64) -> Result<(), ProxError> {
        match self {
            Self::Plain(range, set) => project_without_rows(set, &mut x[range.clone()]),
            Self::Separable(entries) => {
                for entry in entries {
                    x[entry.index] = entry.step(x[entry.index], step).0;
                }
            }
            Self::SingleRow(cut) => return cut.apply(previous, x, step),
            Self::General(solver, entries, _) if entries.len() == x.len() => {
                return solver.apply(previous, x, step);
            }
            Self::General(solver, entries, [before, after]) => {
                for (k, &i) in entries.iter().enumerate() {
                    (before[k], after[k]) = (previous[i], x[i]);
                }
                solver.apply(before, after, step)?;
                entries.iter().zip(after).for_each(|(&i, v)| x[i] = *v);
            }
            Self::Ball {
                range,
                center,
                radius,
                inner,
                spare,
            } => {
                let (previous, x) = (&previous[range.clone()], &mut x[range.clone()]);
                return step_within((center, *radius), (x, step), spare, |x, step| {
                    (inner.iter_mut()).try_for_each(|block| block.apply(previous, x, step))
                });
            }
        }
        Ok(())
    }
}

/// A connected component of entries, where two entries are connected if a row or kink reads both.
#[derive(Default)]
struct Group<'a> {
    entries: Vec<usize>,
    bounds: Vec<(f64, f64)>,
    rows: Vec<&'a Row>,
    kinks: Vec<&'a Kink>,
}

impl<'a> Group<'a> {
    /// Finds the components among the entries whose `bounds` are `Some`, by union-find.
    fn all_of(bounds: &[Option<(f64, f64)>], rows: &'a [Row], kinks: &'a [Kink]) -> Vec<Self> {
        let mut parents: Vec<usize> = (0..bounds.len()).collect();
        let mut tie = |entries: &mut dyn Iterator<Item = usize>| {
            let mut first = None;
            for mut i in entries {
                while parents[i] != i {
                    parents[i] = parents[parents[i]];
                    i = parents[i];
                }
                parents[i] = *first.get_or_insert(i);
            }
            first.filter(|&root| bounds[root].is_some())
        };
        rows.iter()
            .for_each(|row| _ = tie(&mut row.form.variables()));
        kinks.iter().for_each(|kink| _ = tie(&mut kink.variables()));
        let mut groups: BTreeMap<usize, Self> = BTreeMap::new();
        for (i, bounds) in bounds.iter().enumerate() {
            if let Some(root) = tie(&mut std::iter::once(i)) {
                let group = groups.entry(root).or_default();
                group.entries.push(i);
                group.bounds.extend(*bounds);
            }
        }
        for row in rows {
            if let Some(root) = tie(&mut row.form.variables().take(1)) {
                groups.entry(root).or_default().rows.push(row);
            }
        }
        for kink in kinks {
            if let Some(root) = tie(&mut kink.variables().take(1)) {
                groups.entry(root).or_default().kinks.push(kink);
            }
        }
        groups.into_values().collect()
    }

    fn into_block(self) -> Block {
        if let Some(block) = self.direct_block() {
            return block;
        }
        let position = |i: usize| self.entries.partition_point(|&other| other < i);
        let rows = self.rows.iter().map(|row| Row {
            form: row.form.renumbered(position),
            relation: row.relation,
        });
        let kinks: Vec<Kink> = self.kinks.iter().map(|k| k.renumbered(position)).collect();
        let pieces = Pieces::new(self.bounds, &rows.collect::<Vec<_>>(), &kinks);
        let spare = [(); 2].map(|()| vec![0.0; self.entries.len()]);
        Block::General(Box::new(ActiveSet::new(pieces)), self.entries, spare)
    }

    /// A block that needs no active-set method. It exists if each kink reads a single entry and all
    /// rows are multiples of the same linear form.
    fn direct_block(&self) -> Option<Block> {
        let mut own_kinks = vec![Vec::new(); self.entries.len()];
        for &kink in &self.kinks {
            let first = kink.variables().next()?;
            kink.variables().all(|i| i == first).then_some(())?;
            own_kinks[self.entries.partition_point(|&i| i < first)].push(kink);
        }
        let entries = (own_kinks.iter().enumerate())
            .map(|(k, kinks)| Entry::new(self.entries[k], self.bounds[k], kinks));
        let Some(first) = self.rows.first() else {
            return Some(Block::Separable(entries.collect()));
        };
        let form = normalized(&first.form).1;
        let (mut lower, mut upper) = (f64::NEG_INFINITY, f64::INFINITY);
        for row in &self.rows {
            let (scale, terms) = normalized(&row.form);
            (terms == form).then_some(())?;
            let bound = -row.form.constant / scale;
            if row.relation == Relation::Equal || scale > 0.0 {
                upper = upper.min(bound);
            }
            if row.relation == Relation::Equal || scale < 0.0 {
                lower = lower.max(bound);
            }
        }
        let weighted = entries.zip(form.iter().map(|term| term.1));
        // If the bounds cross, the active-set solver decides whether that is only due to rounding.
        (lower <= upper).then(|| Block::SingleRow(SingleRow::new(weighted.collect(), lower, upper)))
    }
}
