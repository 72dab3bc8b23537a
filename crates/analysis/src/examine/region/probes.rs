//! A fixed sequence of sample points of X, called probes, at which to look for witnesses and lower
//! bounds.

use rand::{RngCore, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::Region;

/// Sets the sorted `variables` of `x` to the probe with this number. Probe 0 is the center, 1 the
/// lowest corner and 2 the highest. Later probes alternate between pseudorandom grid points and
/// corners. `variables` must be closed under [`Region::with_tied`].
pub fn place(region: &Region, variables: &[usize], number: usize, x: &mut [f64]) {
    const GRID: u32 = 16;
    let mut random = (number > 2).then(|| ChaCha8Rng::seed_from_u64(number as u64));
    for &i in variables {
        let step = match (number, &mut random) {
            (0, _) => {
                x[i] = region.center[i];
                continue;
            }
            (1, _) => 0,
            (_, None) => GRID,
            (_, Some(random)) if number.is_multiple_of(2) => random.next_u32() % 2 * GRID,
            (_, Some(random)) => random.next_u32() % (GRID + 1),
        };
        let (fraction, range) = (f64::from(step) / f64::from(GRID), region.window(i));
        x[i] = (1.0 - fraction) * range.lo + fraction * range.hi;
    }
    region.project(variables, x);
}
