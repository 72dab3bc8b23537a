//! Chooses the units, regularization and run length with which the method reaches a grid's optimum.
//!
//! Let the largest output and the system price both be 1. Then ν = 0.03 changes the cost only in
//! second order, and ε = 0.0001 lowers it by about 0.1%. But the dual step ν/(2 M_g²), with M_g the
//! norm of the constraints' Jacobian, then exceeds the paper's limit of 2ε. Scaling the price to
//! `PRICE` gives the same iterates with a smaller ν and τ and a larger ε, inside every limit.

use super::{case::Case, dispatch::Dispatch};

/// The system price in the scenario's units.
const PRICE: f64 = 0.05;
pub(super) const NU: f64 = 0.0015;
pub(super) const EPSILON: f64 = 0.002;
pub(super) const ROUND_TRIP: &str = "uniform(1, 5)";
/// The ticks needed grow as 1/τ, and so in proportion to M_g².
const TICKS_PER_SQUARED_NORM: f64 = 100_000.0;

#[derive(Debug)]
pub(super) struct Scaling {
    /// The MW that a state of 1 stands for.
    pub power: f64,
    /// The $/h that a cost of 1 stands for.
    pub cost: f64,
    pub ticks: u64,
}

impl Scaling {
    pub fn choose(case: &Case, dispatch: &Dispatch) -> Self {
        let power = rounded(positive_or_one(largest_output(dispatch)), 2);
        let price = positive_or_one(system_price(case, dispatch));
        // The rows of DC lines have norm 1 and are orthogonal to each other.
        let norm = squared_norm(dispatch) + f64::from(u8::from(!case.dc_lines.is_empty()));
        let ticks = rounded(TICKS_PER_SQUARED_NORM * norm, 2) as u64;
        Self {
            power,
            cost: rounded(power * price / PRICE, 2),
            ticks,
        }
    }
}

/// Rounds to this many significant digits.
pub(super) fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.0$e}", digits - 1).parse().unwrap_or(value)
}

fn positive_or_one(value: f64) -> f64 {
    let is_positive = value > 1e-9 && value.is_finite();
    if is_positive { value } else { 1.0 }
}

/// The largest output that a balanced dispatch can have; a Pmax of 9999 often stands for no limit.
fn largest_output(dispatch: &Dispatch) -> f64 {
    let mut largest = 0.0_f64;
    for island in &dispatch.islands {
        let ranges = || island.generators.iter().map(|&unit| dispatch.ranges[unit]);
        let spare = island.load - ranges().map(|[min, _]| min).sum::<f64>();
        largest = ranges().fold(largest, |largest, [min, max]| {
            largest.max(min.abs()).max(max.min(min + spare).abs())
        });
    }
    largest
}

/// Roughly the $/MWh at which supply meets the load when no line binds.
fn system_price(case: &Case, dispatch: &Dispatch) -> f64 {
    const BLOCKS: usize = 16;
    let mut unserved: f64 = dispatch.islands.iter().map(|island| island.load).sum();
    let mut offers = Vec::new();
    let units = &case.generators[..case.generator_count()];
    for (generator, &[min, max]) in units.iter().zip(&dispatch.ranges) {
        unserved -= min;
        let size = (max - min) / BLOCKS as f64;
        for block in (0..BLOCKS).filter(|_| size > 0.0) {
            let output = min + size * (block as f64 + 0.5);
            let terms = generator.cost.piece_at(output).iter().enumerate().skip(1);
            let slope = terms.rfold(0.0, |sum, (degree, factor)| {
                sum * output + degree as f64 * factor
            });
            offers.push((slope, size));
        }
    }
    offers.sort_by(|a, b| a.0.total_cmp(&b.0));
    let marginal = offers.iter().find(|(_, size)| {
        unserved -= size;
        unserved <= 0.0
    });
    // Where free power could meet the load, congestion sets the prices, near those of the other units.
    let priced = Vec::from_iter(offers.iter().filter(|offer| offer.0 > 0.0));
    let floor = (priced.get(priced.len() / 2)).map_or(0.0, |median| median.0 / 4.0);
    let price = marginal.or(offers.last()).map(|offer| offer.0.abs());
    price.unwrap_or(0.0).max(floor)
}

/// Estimates M_g² by power iteration. The balance rows have norm 1 and are orthogonal to the others.
fn squared_norm(dispatch: &Dispatch) -> f64 {
    let start = (0..dispatch.ranges.len()).map(|index| libm::sin(1.0 + index as f64));
    let mut vector = Vec::from_iter(start);
    let mut norm = 0.0;
    for _ in 0..30 {
        let mut image = vec![0.0; vector.len()];
        for limit in &dispatch.limits {
            let products = (limit.terms.iter()).map(|&(unit, factor)| factor * vector[unit]);
            let along: f64 = products.sum();
            for &(unit, factor) in &limit.terms {
                image[unit] += factor * along;
            }
        }
        norm = image.iter().map(|value| value * value).sum::<f64>().sqrt();
        if norm == 0.0 {
            break;
        }
        vector = image.into_iter().map(|value| value / norm).collect();
    }
    norm.max(1.0)
}
