//! Applies a function of one argument to many arguments at once. Each result has the same bits as
//! with [`Unary`].

use saddlesim_model::Unary;

use super::vectors::vectorized;

/// Replaces each argument by the function's value. The number of arguments is 1 or a multiple of 4.
#[inline(always)]
pub(super) fn values(function: Unary, arguments: &mut [f64]) {
    match function {
        Unary::Exp if arguments.len() > 1 => exp_each(arguments),
        _ => each(arguments, &|a| function.value(a)),
    }
}

/// Replaces each argument by the function's derivative. The number of arguments is 1 or a multiple
/// of 4.
#[inline(always)]
pub(super) fn slopes(function: Unary, arguments: &mut [f64]) {
    if function != Unary::Softplus || arguments.len() == 1 {
        return each(arguments, &|a| function.slope(a));
    }
    arguments.iter_mut().for_each(|a| *a = -*a);
    exp_each(arguments);
    (arguments.iter_mut()).for_each(|exp| *exp = 1.0 / (1.0 + *exp));
}

/// This is not inlined, so that its library calls do not get in the way of the vector code around
/// it.
#[inline(never)]
fn each(values: &mut [f64], apply: &dyn Fn(f64) -> f64) {
    values.iter_mut().for_each(|value| *value = apply(*value));
}

/// Applies `exp` to each value. The number of values is a multiple of 4.
#[inline(never)]
fn exp_each(values: &mut [f64]) {
    vectorized(
        #[inline(always)]
        |_| {
            if !values.iter().fold(true, |all, a| all & (a.abs() < 708.0)) {
                return each(values, &libm::exp);
            }
            let (sixteens, rest) = values.as_chunks_mut::<16>();
            for values in sixteens {
                for value in values {
                    *value = moderate_exp(*value);
                }
            }
            for values in rest.as_chunks_mut::<4>().0 {
                for value in values {
                    *value = moderate_exp(*value);
                }
            }
        },
    );
}

/// `libm::exp` for |a| < 708, where the result is a normal number. This is the method of fdlibm
/// with the same roundings, but without branches, so that it vectorizes. It writes a = k·ln 2 + r,
/// and approximates exp(r) by a rational function.
#[inline(always)]
fn moderate_exp(a: f64) -> f64 {
    const LN_2: [f64; 2] = [0.6931471803691238, 1.9082149292705877e-10];
    const SERIES: [f64; 5] = [
        0.16666666666666602,
        -0.0027777777777015593,
        6.613756321437934e-5,
        -1.6533902205465252e-6,
        4.1381367970572385e-8,
    ];
    /// The thresholds of fdlibm, which lie just above ½·ln 2 and 2⁻²⁸.
    const REDUCED_FROM: f64 = f64::from_bits(0x3fd6_2e43 << 32);
    const LINEAR_BELOW: f64 = f64::from_bits(0x3e30_0001 << 32);
    /// Adding this to k leaves the biased exponent k + 1023 in the lowest bits.
    const TO_EXPONENT: f64 = ((1_u64 << 52) + 1023) as f64;

    let nearest = (std::f64::consts::LOG2_E * a + 0.5_f64.copysign(a)).trunc();
    let k = if a.abs() < REDUCED_FROM { 0.0 } else { nearest };
    let (high, low) = (a - k * LN_2[0], k * LN_2[1]);
    let r = high - low;
    let square = r * r;
    let [p1, p2, p3, p4, p5] = SERIES;
    let c = r - square * (p1 + square * (p2 + square * (p3 + square * (p4 + square * p5))));
    let near_one = 1.0 + (r * c / (2.0 - c) - low + high);
    let result = near_one * f64::from_bits((k + TO_EXPONENT).to_bits() << 52);
    if a.abs() < LINEAR_BELOW {
        1.0 + a
    } else {
        result
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn exp_has_the_bits_of_libm() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let mut arguments = Vec::new();
        // The arguments lie around each threshold at which libm takes another branch, and then at
        // random magnitudes.
        let halves = (0..2044).map(|half| f64::from(half) * 0.5 * std::f64::consts::LN_2);
        let words = [0x3e30_0000, 0x3e30_0001, 0x3fd6_2e43, 0x3ff0_a2b2];
        for place in halves.chain(words.map(|word| f64::from_bits(word << 32))) {
            arguments.extend([place.next_down(), place, place.next_up(), place + 1e-9]);
        }
        arguments.extend((0..200_000).map(|_| libm::exp2(rng.random_range(-40.0..9.6))));
        arguments.extend([708.0, 745.0, 1e300, f64::INFINITY]);
        for sign in [1.0, -1.0] {
            for arguments in arguments.chunks(20) {
                let mut results = Vec::from_iter(arguments.iter().map(|a| sign * a));
                exp_each(&mut results);
                for (a, result) in arguments.iter().zip(results) {
                    assert_eq!(result.to_bits(), libm::exp(sign * a).to_bits(), "{a}");
                }
            }
        }
    }
}
