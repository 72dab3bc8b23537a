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

    /// Whether so many parts are worth sharing among threads.
    pub fn is_shared(parts: usize) -> bool {
        parts >= 4 && cores::kept_threads() > 1
    }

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
    parts: impl ExactSizeIterator<Item = T> + Send,
    scratch: &mut TapeScratch,
    emit: impl Fn(T, &mut Adder, &mut TapeScratch) + Sync,
) {
    if !Adder::is_shared(parts.len()) {
        let deferred = Vec::new();
        let adder = &mut Adder { sums, deferred };
        return parts.for_each(|part| emit(part, adder, scratch));
    }
    let list = |part| {
        let mut adder = Adder {
            sums: &mut [],
            deferred: Vec::with_capacity(8 * Adder::PART),
        };
        emit(part, &mut adder, &mut TapeScratch::default());
        adder.deferred
    };
    cores::each_in_order(parts, list, |amounts| {
        amounts.iter().for_each(|&(at, amount)| sums[at] += amount);
    });
}
