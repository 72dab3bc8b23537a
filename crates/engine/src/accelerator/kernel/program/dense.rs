//! Vectorizes many terms that apply the same function to different weighted sums of the same
//! entries, as in `sum(softplus(A * x))`.
//!
//! A single run does not use the vector lanes for other runs, so it computes sixteen such terms at
//! a time. Each sum and each row still adds its summands in the same order as the separate
//! instructions would, so the bits do not change.

use super::{Instruction, LONG_SUM, Op, Terms};
use crate::accelerator::kernel::lane::{Lanes, Sixteen};

/// With fewer terms than this, the separate instructions are faster.
const LEAST_TERMS: usize = 6;

/// Consecutive terms that read the same `columns` and add to the same `rows`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct DenseTerms {
    /// The slot of the first term. The other terms have the slots that follow.
    pub(super) slot: u32,
    count: usize,
    columns: Vec<u32>,
    pub(super) rows: Vec<u32>,
    /// For each block of sixteen terms: the constants of their sums, and then their weights for
    /// each column.
    sums: Vec<Sixteen>,
    /// The code that computes a term's derivative with respect to its sum. It reads the sum from
    /// the register `ends[0]` and leaves the result in `ends[1]`.
    function: Vec<Instruction>,
    ends: [u32; 2],
    /// For each block of sixteen rows: each term's weights for those rows, padded with zeros to a
    /// multiple of four.
    partials: Vec<f64>,
}

/// Buffers: the registers of each block of sixteen terms, and a contiguous copy of one register of
/// all terms.
#[derive(Default)]
pub(crate) struct Scratch {
    registers: Vec<Sixteen>,
    numbers: Vec<f64>,
}

/// One term whose code gathers a sum, computes a function of that sum alone, and scatters the
/// derivative.
struct SumTerm<'a> {
    slot: u32,
    constant: f64,
    sum: &'a Terms,
    function: &'a [Instruction],
    ends: [u32; 2],
    partials: &'a Terms,
}

impl<'a> SumTerm<'a> {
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
        (partials.len() >= LONG_SUM && function.iter().all(Instruction::reads_only_registers))
            .then_some(Self {
                slot: *slot,
                constant: *constant,
                sum,
                function,
                ends: [*target, *source],
                partials,
            })
    }

    /// Whether `next` has the following slot, and differs from this term only in its constant and
    /// weights.
    fn precedes(&self, next: &Self) -> bool {
        (self.slot + 1, self.function, self.ends) == (next.slot, next.function, next.ends)
            && indices(self.sum).eq(indices(next.sum))
            && indices(self.partials).eq(indices(next.partials))
    }
}

fn indices(terms: &Terms) -> impl Iterator<Item = u32> {
    terms.iter().map(|term| term.0)
}

/// Puts one number from each item into the lanes. Any remaining lanes repeat the last.
fn pack<L: Lanes, T>(items: &[T], number: impl Fn(&T) -> f64) -> L {
    let mut pack = L::splat(number(&items[items.len() - 1]));
    (pack.lanes_mut().iter_mut().zip(items)).for_each(|(lane, item)| *lane = number(item));
    pack
}

/// Concatenates the code of some terms, and replaces each long run of similar terms by one `Dense`
/// instruction.
pub(crate) fn joined(terms: &[Vec<Instruction>]) -> Vec<Instruction> {
    let alike = |a: &Vec<_>, b: &Vec<_>| {
        SumTerm::of(a)
            .zip(SumTerm::of(b))
            .is_some_and(|(a, b)| a.precedes(&b))
    };
    let join = |run: &[Vec<Instruction>]| {
        if run.len() < LEAST_TERMS {
            return run.concat();
        }
        let run = Vec::from_iter(run.iter().filter_map(|code| SumTerm::of(code)));
        vec![Instruction::Dense(Box::new(DenseTerms::new(&run)))]
    };
    terms.chunk_by(alike).flat_map(join).collect()
}

impl DenseTerms {
    fn new(terms: &[SumTerm]) -> Self {
        let first = &terms[0];
        let mut sums = Vec::new();
        for terms in terms.chunks(Sixteen::WIDTH) {
            sums.push(pack(terms, |term| term.constant));
            sums.extend(
                (0..first.sum.len()).map(|k| pack::<Sixteen, _>(terms, |term| term.sum[k].1)),
            );
        }
        let mut partials = Vec::new();
        for row in (0..first.partials.len()).step_by(Sixteen::WIDTH) {
            for term in terms {
                let weights = term.partials[row..].iter().take(Sixteen::WIDTH);
                partials.extend(weights.map(|partial| partial.1));
                partials.resize(partials.len().next_multiple_of(4), 0.0);
            }
        }
        Self {
            slot: first.slot,
            count: terms.len(),
            columns: indices(first.sum).collect(),
            rows: indices(first.partials).collect(),
            function: first.function.to_vec(),
            ends: first.ends,
            sums,
            partials,
        }
    }

    /// The number of scalar operations that would take about as long.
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
        Scratch { registers, numbers }: &mut Scratch,
    ) {
        let [argument, slope] = self.ends.map(|register| register as usize);
        let each = argument.max(slope) + 1;
        let sums = self.sums.chunks_exact(1 + self.columns.len());
        let needed = each * sums.len();
        registers.resize(needed.max(registers.len()), Sixteen::splat(0.0));
        let registers = &mut registers[..needed];
        for (weights, registers) in sums.zip(registers.chunks_exact_mut(each)) {
            let mut sum = weights[0];
            for (&column, weights) in self.columns.iter().zip(&weights[1..]) {
                sum = sum.plus_product(Sixteen::splat(view[column as usize].lanes()[0]), *weights);
            }
            registers[argument] = sum;
        }
        // Each operation is done for all terms before the next, so that the processor need not wait
        // for results.
        for instruction in &self.function {
            match *instruction {
                Instruction::Set {
                    target,
                    op: op @ (Op::Value(_, a) | Op::Slope(_, a)),
                } => {
                    copy_register(registers, each, a as usize, numbers);
                    op.apply_function(numbers);
                    let results = numbers.as_chunks::<{ Sixteen::WIDTH }>().0;
                    for (registers, results) in registers.chunks_exact_mut(each).zip(results) {
                        registers[target as usize]
                            .lanes_mut()
                            .copy_from_slice(results);
                    }
                }
                Instruction::Set { target, op } => {
                    for registers in registers.chunks_exact_mut(each) {
                        registers[target as usize] = op.evaluate(&[], registers);
                    }
                }
                _ => unreachable!("the function reads only registers"),
            }
        }
        copy_register(registers, each, slope, numbers);
        let factors = (
            &numbers[..],
            &coefficients[self.slot as usize..][..self.count],
        );
        let partials = self.partials.chunks(Sixteen::WIDTH * self.count);
        for (rows, partials) in self.rows.chunks(Sixteen::WIDTH).zip(partials) {
            match rows.len() {
                ..=4 => scatter::<L, 4>(rows, partials, factors, proposal),
                5..=8 => scatter::<L, 8>(rows, partials, factors, proposal),
                9..=12 => scatter::<L, 12>(rows, partials, factors, proposal),
                _ => scatter::<L, 16>(rows, partials, factors, proposal),
            }
        }
    }
}

/// Copies the same register of every block into `numbers`. A block has `each` registers.
#[inline(always)]
fn copy_register(registers: &[Sixteen], each: usize, register: usize, numbers: &mut Vec<f64>) {
    numbers.clear();
    for own in registers[register..].iter().step_by(each) {
        numbers.extend_from_slice(own.lanes());
    }
}

/// Adds each term's `coefficient · (slope · weight)` to at most `N` rows.
#[inline(always)]
fn scatter<L: Lanes, const N: usize>(
    rows: &[u32],
    partials: &[f64],
    (slopes, coefficients): (&[f64], &[L]),
    proposal: &mut [L],
) {
    let mut start = [0.0; N];
    for (sum, &row) in start.iter_mut().zip(rows) {
        *sum = proposal[row as usize].lanes()[0];
    }
    let terms = partials
        .as_chunks::<N>()
        .0
        .iter()
        .zip(slopes)
        .zip(coefficients);
    let sums = terms.fold(start, |sums, ((weights, slope), coefficient)| {
        std::array::from_fn(|row| sums[row] + coefficient.lanes()[0] * (slope * weights[row]))
    });
    // Without `black_box`, the compiler splits the vectors into scalars after every term.
    for (&row, sum) in rows.iter().zip(std::hint::black_box(sums)) {
        proposal[row as usize].lanes_mut()[0] = sum;
    }
}
