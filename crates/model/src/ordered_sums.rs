//! Sums over many functions, worked out on kept threads, with the bits that one core would give.

use crate::{TapeScratch, cores};

/// Takes the amounts that a part adds to the sums.
pub struct Adder<'a> {
    /// Empty while it is not this part's turn.
    sums: &'a mut [f64],
    deferred: Vec<(usize, f64)>,
}

impl Adder<'_> {
    /// The functions in a part.
    pub const PART: usize = 2048;

    /// Adds to the sum with this index.
    #[inline(always)]
    pub fn add(&mut self, index: usize, amount: f64) {
        match self.sums.get_mut(index) {
            Some(sum) => *sum += amount,
            None => self.deferred.push((index, amount)),
        }
    }
}

/// Adds to `sums` what `emit` gives for each part, in the order of the parts.
pub fn add_in_order<T>(
    sums: &mut [f64],
    parts: impl cores::Tasks<T>,
    scratch: &mut TapeScratch,
    emit: impl Fn(T, &mut Adder, &mut TapeScratch) + Sync,
) {
    let add = |sums: &mut [f64], part| {
        let deferred = Vec::new();
        emit(part, &mut Adder { sums, deferred }, scratch);
    };
    let list = |part| {
        let mut adder = Adder {
            sums: &mut [],
            deferred: Vec::with_capacity(8 * Adder::PART),
        };
        emit(part, &mut adder, &mut TapeScratch::default());
        adder.deferred
    };
    cores::from_both_ends(sums, parts, add, list, |sums, amounts| {
        amounts.iter().for_each(|&(at, amount)| sums[at] += amount);
    });
}
