//! What a scenario says of its robots, and when their control periods begin.

use crate::{Controller, Drive, Noise, Pose};

/// Robots of one kind, one for each agent.
#[derive(Clone, Debug, PartialEq)]
pub struct RobotSpec {
    /// Their wheels.
    pub drive: Drive,
    /// Two robots overlap if they are closer than this.
    pub diameter: f64,
    /// How they steer.
    pub controller: Controller,
    /// What is wrong with the poses that the controller sees.
    pub noise: Noise,
    /// The length of a tick.
    pub tick_ms: f64,
    /// The time between two commands to the wheels.
    pub period_ms: f64,
    /// The violation up to which the constraints do not count as broken.
    pub violation_tolerance: f64,
    /// Their poses at time 0, in the agents' order.
    pub start: Vec<Pose>,
}

impl RobotSpec {
    /// The tick within which a control period begins.
    #[inline]
    pub(crate) fn tick_of(&self, period: u64) -> u64 {
        // Rounding must not move a period that begins with a tick, as 0.3 does with 3 × 0.1, before it.
        let ticks = self.period_ms / self.tick_ms * (1.0 + 4.0 * f64::EPSILON);
        (period as f64 * ticks) as u64
    }
}
