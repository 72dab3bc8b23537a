//! Many terms that take one function of different sums of the same entries, as in
//! `sum(softplus(A * x))`. A single run has lanes to spare, so it computes such terms side by side.
//! Each sum and each row still adds its summands in the order of the single instructions.

use super::lane::{Eight, Lanes, Sixteen};
use super::program::{Instruction, Terms};

/// Fewer terms are quicker one by one.
const LEAST_TERMS: usize = 6;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct DenseTerms {
    /// The slot of the first term. The others' follow.
    pub(super) slot: u32,
    count: usize,
    columns: Vec<u32>,
    pub(super) rows: Vec<u32>,
    /// For each sixteen terms: their sums' constants, then their weights of each column.
    sums: Vec<Sixteen>,
    /// Leads from a sum, in the first of these registers, to its slope, in the second.
    function: Vec<Instruction>,
    ends: [u32; 2],
    /// For each eight rows: each term's weights of them.
    partials: Vec<Eight>,
}

/// The registers of sixteen terms, and the slopes of all.
#[derive(Default)]
pub(super) struct Scratch {
    registers: Vec<Sixteen>,
    slopes: Vec<f64>,
}

/// A term that gathers one sum, takes a function of it alone, and scatters the slope.
struct Single<'a> {
    slot: u32,
    constant: f64,
    sum: &'a Terms,
    function: &'a [Instruction],
    ends: [u32; 2],
    partials: &'a Terms,
}

impl<'a> Single<'a> {
    fn of(code: &'a [Instruction]) -> Option<Self> {
        let [
            Instruction::Gather {
                target,
                constant,
                terms: sum,
            },
            function @ ..,
            Instruction::Scatter {
                slot,
                source,
                terms: partials,
            },
        ] = code
        else {
            return None;
        };
        function
            .iter()
            .all(Instruction::reads_only_registers)
            .then_some(Self {
                slot: *slot,
                constant: *constant,
                sum,
                function,
                ends: [*target, *source],
                partials,
            })
    }

    fn precedes(&self, next: &Self) -> bool {
        (self.slot + 1, self.function, self.ends) == (next.slot, next.function, next.ends)
            && places(self.sum).eq(places(next.sum))
            && places(self.partials).eq(places(next.partials))
    }
}

fn places(terms: &Terms) -> impl Iterator<Item = u32> {
    terms.iter().map(|term| term.0)
}

/// One number of each item. Lanes that are left over repeat the last.
fn pack<L: Lanes, T>(items: &[T], number: impl Fn(&T) -> f64) -> L {
    let mut pack = L::splat(number(&items[items.len() - 1]));
    (pack.lanes_mut().iter_mut().zip(items)).for_each(|(lane, item)| *lane = number(item));
    pack
}

/// The code of some terms, with each long run of terms that are alike as one instruction.
pub(super) fn joined(terms: &[Vec<Instruction>]) -> Vec<Instruction> {
    let alike = |a: &Vec<_>, b: &Vec<_>| {
        Single::of(a)
            .zip(Single::of(b))
            .is_some_and(|(a, b)| a.precedes(&b))
    };
    let join = |run: &[Vec<Instruction>]| {
        if run.len() < LEAST_TERMS {
            return run.concat();
        }
        let run = Vec::from_iter(run.iter().filter_map(|code| Single::of(code)));
        vec![Instruction::Dense(Box::new(DenseTerms::new(&run)))]
    };
    terms.chunk_by(alike).flat_map(join).collect()
}

impl DenseTerms {
    fn new(terms: &[Single]) -> Self {
        let first = &terms[0];
        let mut sums = Vec::new();
        for terms in terms.chunks(Sixteen::WIDTH) {
            sums.push(pack(terms, |term| term.constant));
            sums.extend(
                (0..first.sum.len()).map(|k| pack::<Sixteen, _>(terms, |term| term.sum[k].1)),
            );
        }
        let mut partials = Vec::new();
        for row in (0..first.partials.len()).step_by(Eight::WIDTH) {
            partials.extend(
                terms
                    .iter()
                    .map(|term| pack::<Eight, _>(&term.partials[row..], |p| p.1)),
            );
        }
        Self {
            slot: first.slot,
            count: terms.len(),
            columns: places(first.sum).collect(),
            rows: places(first.partials).collect(),
            function: first.function.to_vec(),
            ends: first.ends,
            sums,
            partials,
        }
    }

    /// As many single operations as take as long.
    pub(super) fn work(&self) -> usize {
        self.count * (self.columns.len() + self.function.len() + self.rows.len()) / 4
    }

    /// Adds the terms' partial derivatives to `proposal`, in the first lane.
    #[inline(always)]
    pub(super) fn add<L: Lanes>(
        &self,
        view: &[L],
        coefficients: &[L],
        proposal: &mut [L],
        Scratch { registers, slopes }: &mut Scratch,
    ) {
        let [argument, slope] = self.ends.map(|register| register as usize);
        if registers.len() <= argument.max(slope) {
            registers.resize(argument.max(slope) + 1, Sixteen::splat(0.0));
        }
        slopes.clear();
        for numbers in self.sums.chunks(1 + self.columns.len()) {
            let mut sum = numbers[0];
            for (&column, weights) in self.columns.iter().zip(&numbers[1..]) {
                sum = sum.plus_product(Sixteen::splat(view[column as usize].lanes()[0]), *weights);
            }
            registers[argument] = sum;
            for instruction in &self.function {
                if let Instruction::Set { target, op } = *instruction {
                    registers[target as usize] = op.evaluate(&[], registers);
                }
            }
            slopes.extend_from_slice(registers[slope].lanes());
        }
        let coefficients = &coefficients[self.slot as usize..][..self.count];
        let eights = self.rows.chunks(Eight::WIDTH);
        for (rows, partials) in eights.zip(self.partials.chunks(self.count)) {
            let mut sums: Eight = pack(rows, |&row| proposal[row as usize].lanes()[0]);
            for ((weights, &slope), coefficient) in partials.iter().zip(&*slopes).zip(coefficients)
            {
                let partials = weights.map(|weight| slope * weight);
                sums = sums.plus_product(Eight::splat(coefficient.lanes()[0]), partials);
            }
            for (&row, &sum) in rows.iter().zip(sums.lanes()) {
                proposal[row as usize].lanes_mut()[0] = sum;
            }
        }
    }
}
