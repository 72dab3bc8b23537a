//! How far a point is from where the method should end, as a share that has no unit.

use crate::Simulation;
use crate::distance::distance;

/// No size is below this share of a related one, so that a size of 0 or of rounding is not used.
const LEAST_SHARE: f64 = 1e-3;

pub(super) struct Destination<'a> {
    /// x̂ and μ̂.
    point: [&'a [f64]; 2],
    /// What distances in x and in μ are shares of.
    pub(super) sizes: [f64; 2],
}

impl<'a> Destination<'a> {
    pub(super) fn new(simulation: &'a Simulation, start: [&[f64]; 2]) -> Self {
        let saddle = &simulation.analysis.saddle;
        let point = [&saddle.x[..], &saddle.mu];
        // The smaller of the two, since a far origin or a far start would make any error look small.
        let [x, mu] = [0, 1].map(|part| {
            let way = distance(start[part], point[part]);
            let norm = point[part].iter().map(|v| v * v).sum::<f64>().sqrt();
            way.min(norm).max(LEAST_SHARE * way.max(norm))
        });
        // ν‖x‖² and ε‖μ‖² are both costs.
        let mu_per_x = simulation.scenario.nu.sqrt() / simulation.scenario.epsilon.sqrt();
        let sizes = [
            x.max(LEAST_SHARE * mu / mu_per_x),
            mu.max(LEAST_SHARE * x * mu_per_x),
        ];
        let usable = |size: f64| {
            if size > 0.0 {
                size.clamp(1e-100, 1e100)
            } else {
                1.0
            }
        };
        Self {
            point,
            sizes: sizes.map(usable),
        }
    }

    /// The shares that x and μ have still to go.
    pub(super) fn remaining(&self, from: [&[f64]; 2]) -> [f64; 2] {
        [0, 1].map(|part| distance(from[part], self.point[part]) / self.sizes[part])
    }
}
