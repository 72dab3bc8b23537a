//! The `[robots]` settings of a scenario, and the tick at which each control period begins.

use crate::{Controller, Drive, Noise, Pose};

/// The settings of the robots. There is one robot for each agent, and all are alike.
#[derive(Clone, Debug, PartialEq)]
pub struct RobotSpec {
    /// The geometry and the speed limit of the wheels.
    pub drive: Drive,
    /// Two robots overlap if their centers are closer than this.
    pub diameter: f64,
    /// The gains of the waypoint controller.
    pub controller: Controller,
    /// The measurement noise in the poses that the controller sees.
    pub noise: Noise,
    /// The length of a tick in milliseconds.
    pub tick_ms: f64,
    /// The control period in milliseconds: the time between two commands to the wheels.
    pub period_ms: f64,
    /// A constraint counts as violated only if its violation exceeds this.
    pub violation_tolerance: f64,
    /// The robots' poses at time 0, in the order of the agents.
    pub start: Vec<Pose>,
}

impl RobotSpec {
    /// The tick during which a control period begins: ⌊period · period_ms / tick_ms⌋.
    #[inline]
    pub(crate) fn tick_of(&self, period: u64) -> u64 {
        // The factor just above 1 guards against rounding down: 0.3 / 0.1 is 2.999…, but the period
        // begins at tick 3.
        let ticks = self.period_ms / self.tick_ms * (1.0 + 4.0 * f64::EPSILON);
        (period as f64 * ticks) as u64
    }
}
