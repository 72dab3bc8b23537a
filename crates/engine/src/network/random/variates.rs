//! Random variates with the same bits on every machine.
//!
//! Stored fingerprints depend on the algorithms of `rand_distr` 0.5 and on the order in which those
//! read the stream. That crate calls the system's `exp`, `log` and `pow`, whose bits differ between
//! systems, so this file implements the same algorithms on `libm`. A test checks that both give the
//! same draws.

use std::f64::consts::TAU;
use std::sync::LazyLock;

use libm::{exp, floor, log, pow, sqrt};
use rand::Rng;
use rand::distr::{Open01, OpenClosed01};

const LAYERS: usize = 256;

/// Marsaglia and Tsang's (2000) ziggurat: a decreasing density, covered by rectangles of equal area.
struct Ziggurat {
    density: fn(f64) -> f64,
    /// Each layer's width, from the base up, and the density there.
    corners: Vec<(f64, f64)>,
}

static NORMAL: LazyLock<Ziggurat> = LazyLock::new(|| {
    let (density, inverse) = (|x: f64| exp(-x * x / 2.0), |y| sqrt(-2.0 * log(y)));
    Ziggurat::new(density, inverse, 3.654152885361009, 0.00492867323399)
});
static EXPONENTIAL: LazyLock<Ziggurat> = LazyLock::new(|| {
    Ziggurat::new(
        |x| exp(-x),
        |y| -log(y),
        7.69711747013105,
        0.003949659822581557,
    )
});

impl Ziggurat {
    fn new(density: fn(f64) -> f64, inverse: fn(f64) -> f64, tail: f64, area: f64) -> Self {
        let above = |&width: &f64| Some(inverse(area / width + density(width)));
        let widths = std::iter::successors(Some(tail), above).take(LAYERS - 1);
        let widths = [area / density(tail)]
            .into_iter()
            .chain(widths)
            .chain([0.0]);
        let corners = widths.map(|width| (width, density(width))).collect();
        Self { density, corners }
    }

    /// Draws a variate. If it lies in the tail, the result is `Err` with the point where the tail
    /// begins. `across` maps a fraction in [0, 1) to a position relative to a layer's width.
    #[inline]
    fn sample(&self, rng: &mut impl Rng, across: impl Fn(f64) -> f64) -> Result<f64, f64> {
        loop {
            let bits = rng.next_u64();
            let layer = bits as usize % LAYERS;
            let [(width, bottom), (inner, top)] = [self.corners[layer], self.corners[layer + 1]];
            let x = across((bits >> 12) as f64 * f64::EPSILON) * width;
            if x.abs() < inner {
                return Ok(x);
            } else if layer == 0 {
                return Err(inner.copysign(x));
            } else if top + (bottom - top) * rng.random::<f64>() < (self.density)(x) {
                return Ok(x);
            }
        }
    }
}

pub(super) fn standard_normal(rng: &mut impl Rng) -> f64 {
    let found = NORMAL.sample(rng, |fraction| 2.0 * fraction - 1.0);
    found.unwrap_or_else(|edge| {
        loop {
            let beyond = -log(rng.sample(Open01)) / edge;
            if -2.0 * log(rng.sample(Open01)) >= beyond * beyond {
                return edge + beyond;
            }
        }
    })
}

fn standard_exponential(rng: &mut impl Rng) -> f64 {
    let found = EXPONENTIAL.sample(rng, |fraction| fraction + f64::EPSILON / 2.0);
    found.unwrap_or_else(|edge| edge - log(rng.random()))
}

pub(super) fn pareto(rng: &mut impl Rng, min: f64, shape: f64) -> f64 {
    min * pow(rng.sample(OpenClosed01), -1.0 / shape)
}

/// Bringmann and Friedrich's (2013) method. It counts whole blocks of failures, and then draws the
/// number of failures in the last block.
pub(super) fn geometric(rng: &mut impl Rng, mean: f64) -> u64 {
    let success = 1.0 / (1.0 + mean);
    let mut count_while = |holds: &dyn Fn(f64) -> bool| {
        let draws = std::iter::repeat_with(|| rng.random());
        draws.take_while(|&draw| holds(draw)).count() as u64
    };
    if success >= 2.0 / 3.0 {
        return count_while(&|draw| draw > success);
    }
    let failure = 1.0 - success;
    let (mut block, mut block_fails) = (2, failure * failure);
    while block_fails > 0.5 {
        (block, block_fails) = (2 * block, block_fails * block_fails);
    }
    let blocks = count_while(&|draw| draw < block_fails);
    loop {
        let rest = rng.next_u64() & (block - 1);
        if rng.random::<f64>() < power(failure, rest) {
            return blocks * block + rest;
        }
    }
}

/// Computes a power by repeated squaring, unless the exponent is too large for that to be accurate.
fn power(base: f64, exponent: u64) -> f64 {
    if exponent > i32::MAX as u64 {
        return pow(base, exponent as f64);
    }
    let (mut product, mut square) = (1.0, base);
    for bit in 0..u64::BITS - exponent.leading_zeros() {
        if exponent >> bit & 1 == 1 {
            product *= square;
        }
        square *= square;
    }
    product
}

/// Draws by a product of uniforms for a small mean, and else by Ahrens and Dieter's (1982) algorithm PD.
pub(super) fn poisson(rng: &mut impl Rng, mean: f64) -> f64 {
    if mean == 0.0 {
        return 0.0;
    }
    if mean < 12.0 {
        let (least, mut product, mut count) = (exp(-mean), rng.random::<f64>(), 0.0);
        while product > least {
            product *= rng.random::<f64>();
            count += 1.0;
        }
        return count;
    }
    let sd = sqrt(mean);
    let count = floor(mean + sd * standard_normal(rng));
    if count >= floor(mean - 1.1484) {
        return count;
    }
    if count >= 0.0 {
        let (u, short) = (rng.random::<f64>(), mean - count);
        if 6.0 * (mean * mean) * u >= short * short * short {
            return count;
        }
        let (exact, normal) = (poisson_chance(mean, count), normal_chance(mean, count));
        if normal.factor * (1.0 - u) <= exact.factor * exp(exact.exponent - normal.exponent) {
            return count;
        }
    }
    // The difference between the Poisson and the normal distribution is drawn by rejection from a
    // Laplace density.
    loop {
        let (e, u) = (standard_exponential(rng), 2.0 * rng.random::<f64>() - 1.0);
        let t = 1.8 + e.copysign(u);
        if t > -0.6744 {
            let count = floor(mean + sd * t);
            let raised = |chance: Chance| chance.factor * exp(chance.exponent + e);
            let excess = raised(poisson_chance(mean, count)) - raised(normal_chance(mean, count));
            if 0.1069 / mean * u.abs() <= excess {
                return count;
            }
        }
    }
}

/// A probability, written as factor · e^exponent.
struct Chance {
    factor: f64,
    exponent: f64,
}

fn poisson_chance(mean: f64, count: f64) -> Chance {
    /// The coefficients of (log(1 + v) − v) / v² for |v| ≤ 1/4, highest power first. They are from
    /// Table 1 of Ahrens and Dieter.
    const SERIES: [f64; 10] = [
        0.1055093006,
        -0.1142650302,
        0.1101687109,
        -0.1241963125,
        0.1428833286,
        -0.1666848753,
        0.1999997049,
        -0.2499998565,
        0.3333333343,
        -0.5000000002,
    ];
    if count < 10.0 {
        let factorial: u32 = (1..=count as u32).product();
        return Chance {
            factor: pow(mean, count) / f64::from(factorial),
            exponent: -mean,
        };
    }
    let (first, v) = (1.0 / (12.0 * count), (mean - count) / count);
    let stirling = first - 4.8 * (first * first * first);
    let exponent = match v.abs() <= 0.25 {
        true => count * (v * v) * SERIES.iter().fold(0.0, |sum, term| sum * v + term),
        false => count * log(1.0 + v) - (mean - count),
    };
    Chance {
        factor: 1.0 / sqrt(TAU) / sqrt(count),
        exponent: exponent - stirling,
    }
}

/// The chance that the floor of a normal draw with this mean and variance is `count`.
fn normal_chance(mean: f64, count: f64) -> Chance {
    let b1 = 1.0 / 24.0 / mean;
    let b2 = 0.3 * b1 * b1;
    let b3 = 1.0 / 7.0 * b1 * b2;
    let lower = [
        b2 - 15.0 * b3,
        b1 - 6.0 * b2 + 45.0 * b3,
        1.0 - b1 + 3.0 * b2 - 15.0 * b3,
    ];
    let x = (count - mean + 0.5) / sqrt(mean);
    let series = lower.iter().fold(b3, |sum, term| sum * x * x + term);
    Chance {
        factor: 1.0 / sqrt(TAU) / sqrt(mean) * series,
        exponent: -0.5 * x * x,
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_chacha::ChaCha8Rng;
    use rand_distr::{Exp1, Geometric, Pareto, Poisson, StandardNormal};

    use super::*;

    /// The two must also read the same words of the stream, or they would drift apart.
    #[track_caller]
    fn assert_same(
        ours: impl Fn(&mut ChaCha8Rng) -> f64,
        theirs: impl Fn(&mut ChaCha8Rng) -> f64,
        tolerance: f64,
    ) {
        let [mut a, mut b] = [7; 2].map(ChaCha8Rng::seed_from_u64);
        for draw in 0..200_000 {
            let (ours, theirs) = (ours(&mut a), theirs(&mut b));
            let is_close = (ours - theirs).abs() <= tolerance * theirs.abs();
            assert!(is_close, "draw {draw}: {ours} and {theirs}");
        }
    }

    #[test]
    fn the_draws_are_those_of_rand_distr() {
        assert_same(standard_normal, |rng| rng.sample(StandardNormal), 1e-12);
        assert_same(standard_exponential, |rng| rng.sample(Exp1), 1e-12);
        for shape in [0.3, 1.5, 40.0] {
            let theirs = Pareto::new(10.0, shape).unwrap();
            assert_same(
                |rng| pareto(rng, 10.0, shape),
                |rng| rng.sample(theirs),
                1e-15,
            );
        }
        for mean in [0.01, 0.5, 1.0, 11.9, 12.0, 20.0, 333.3, 1e6, 1e12] {
            let theirs = Poisson::new(mean).unwrap();
            assert_same(|rng| poisson(rng, mean), |rng| rng.sample(theirs), 0.0);
        }
        for mean in [0.0, 0.5, 0.51, 3.0, 20.0, 1e6, 1e15] {
            let theirs = Geometric::new(1.0 / (1.0 + mean)).unwrap();
            let ours = |rng: &mut ChaCha8Rng| geometric(rng, mean) as f64;
            assert_same(ours, |rng| rng.sample(theirs) as f64, 0.0);
        }
    }
}
