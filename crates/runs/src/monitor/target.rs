//! Measures the relative distance of a point from the method's target.

use saddlesim_analysis::{Point, TargetPoint, distance};

use crate::Simulation;
use crate::accuracy::AccuracyMeter;

/// Each size is at least this fraction of a related size, so that it is never 0 or mere rounding
/// error.
const LEAST_RATIO: f64 = 1e-3;
/// For a method that has ν but no ε, x and μ count as equally large at this ν.
const USUAL_NU: f64 = 0.1;
/// For a method that seeks the optimum, the relative distance is this multiple of the objective gap
/// or the violation, whichever is larger.
const DISTANCE_PER_ERROR: f64 = 10.0;

pub(super) struct TargetMeter<'a> {
    simulation: &'a Simulation,
    /// The target, in the method's units.
    pub(super) point: Point<'a>,
    /// Distances in x and in μ are divided by these.
    pub(super) sizes: [f64; 2],
    /// Compares a point in the user's units with the optimum.
    pub(super) meter: AccuracyMeter,
}

impl<'a> TargetMeter<'a> {
    /// `start` is the run's first (x, μ). Returns `None` if no reference solution was sought.
    pub(super) fn new(simulation: &'a Simulation, start: [&[f64]; 2]) -> Option<Self> {
        let point = simulation.analysis.references.as_ref()?.target();
        // Each size is min(‖start − target‖, ‖target‖), since a far origin or a far start would
        // make any error look small.
        let [x, mu] = [(start[0], point.x), (start[1], point.mu)].map(|(start, end)| {
            let from_start = distance(start, end);
            let norm = end.iter().map(|v| v * v).sum::<f64>().sqrt();
            from_start.min(norm).max(LEAST_RATIO * from_start.max(norm))
        });
        let mu_per_x = match simulation.scenario.method.target {
            // ν‖x‖² and ε‖μ‖² are both costs.
            TargetPoint::Saddle { nu, epsilon } => nu.sqrt() / epsilon.sqrt(),
            TargetPoint::RegularizedOptimum { nu } => nu.sqrt() / USUAL_NU.sqrt(),
            TargetPoint::Optimum => 1.0,
        };
        let sizes = [
            x.max(LEAST_RATIO * mu / mu_per_x),
            mu.max(LEAST_RATIO * x * mu_per_x),
        ];
        let usable = |size: f64| match size > 0.0 {
            true => size.clamp(1e-100, 1e100),
            false => 1.0,
        };
        Some(Self {
            simulation,
            point,
            sizes: sizes.map(usable),
            meter: AccuracyMeter::if_solved(simulation)?,
        })
    }

    /// The relative distance of a point in the method's units from the target.
    pub(super) fn relative_distance(&self, [x, mu]: [&[f64]; 2]) -> f64 {
        let in_x = || distance(x, self.point.x) / self.sizes[0];
        match self.simulation.scenario.method.target {
            TargetPoint::Saddle { .. } => {
                libm::hypot(in_x(), distance(mu, self.point.mu) / self.sizes[1])
            }
            TargetPoint::RegularizedOptimum { .. } => in_x(),
            // Without regularization, many points and multipliers may be as good as the reference.
            TargetPoint::Optimum => {
                let accuracy = self.meter.measure(&self.simulation.in_user_units(x));
                DISTANCE_PER_ERROR * accuracy.relative_error()
            }
        }
    }
}

/// The sizes of x and μ. Without a target both are 1, so distances are absolute.
pub(super) fn sizes(target_meter: Option<&TargetMeter>) -> [f64; 2] {
    target_meter.map_or([1.0; 2], |target_meter| target_meter.sizes)
}
