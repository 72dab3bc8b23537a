//! The kinematics of a differential drive: two wheels on one axle, each with its own speed.

use serde::{Deserialize, Serialize};

/// The position of the middle of a robot's axle, and the robot's heading.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pose {
    /// The coordinates x and y.
    pub position: [f64; 2],
    /// The cosine and sine of the heading. A turn rotates this vector, so the angle is not needed.
    pub(crate) facing: [f64; 2],
}

impl Pose {
    /// Makes a pose. The heading is counted counterclockwise from the x axis.
    pub fn new(x: f64, y: f64, heading: f64) -> Self {
        let (sin, cos) = libm::sincos(heading);
        Self {
            position: [x, y],
            facing: [cos, sin],
        }
    }

    /// The heading, from −π to π.
    pub fn heading(&self) -> f64 {
        libm::atan2(self.facing[1], self.facing[0])
    }

    /// The pose as `[x, y, heading]`.
    pub fn numbers(&self) -> [f64; 3] {
        [self.position[0], self.position[1], self.heading()]
    }
}

/// Rotates a vector by the angle with the given sine and cosine.
#[inline]
pub(crate) fn rotated([x, y]: [f64; 2], (sin, cos): (f64, f64)) -> [f64; 2] {
    [x * cos - y * sin, x * sin + y * cos]
}

/// The speeds of the left and the right wheel, in rad/s.
pub(crate) type Wheels = [f64; 2];

/// A differential drive.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Drive {
    /// The radius of each wheel.
    pub wheel_radius: f64,
    /// The distance between the wheels.
    pub wheel_base: f64,
    /// The largest angular speed of a wheel, in rad/s.
    pub max_wheel_speed: f64,
}

impl Drive {
    #[inline]
    pub(crate) fn top_speed(&self) -> f64 {
        self.wheel_radius * self.max_wheel_speed
    }

    /// The wheel speeds for a forward speed and a rate of turn. If a wheel would exceed its limit,
    /// both are slowed by the same factor, which keeps the curvature of the path.
    #[inline]
    pub(crate) fn wheels(&self, speed: f64, turn: f64) -> Wheels {
        let (limit, sides) = (self.max_wheel_speed, turn * (0.5 * self.wheel_base));
        let factor = limit / (speed.abs() + sides.abs()).max(self.top_speed());
        // Rounding may still leave a wheel a bit above the limit.
        [speed - sides, speed + sides].map(|rim| (rim * factor).min(limit).max(-limit))
    }

    /// The pose after `seconds` at constant wheel speeds. The line or arc is integrated exactly.
    #[inline]
    pub(crate) fn advance(&self, pose: Pose, [left, right]: Wheels, seconds: f64) -> Pose {
        let rolled = 0.5 * self.wheel_radius * seconds;
        let arc = (left + right) * rolled;
        let half_turn = (right - left) * (rolled / self.wheel_base);
        let rotation = libm::sincos(half_turn);
        // The robot moves along the chord of its arc, which points halfway between the old and the
        // new heading. Its length is arc · sin(θ/2)/(θ/2), a form that loses no digits for a small
        // turn θ.
        let chord = match half_turn {
            0.0 => arc,
            _ => arc * (rotation.0 / half_turn),
        };
        let along = rotated(pose.facing, rotation);
        let [cos, sin] = rotated(along, rotation);
        // One Newton step renormalizes (cos, sin), so that rounding errors do not accumulate.
        let correction = 1.5 - 0.5 * (cos * cos + sin * sin);
        Pose {
            position: [0, 1].map(|axis| pose.position[axis] + chord * along[axis]),
            facing: [cos * correction, sin * correction],
        }
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    pub(crate) const DRIVE: Drive = Drive {
        wheel_radius: 0.021,
        wheel_base: 0.0885,
        max_wheel_speed: 15.0,
    };

    /// From (1, −2) at the heading 0.7, in equal steps.
    fn after(wheels: Wheels, seconds: f64, steps: u32) -> Pose {
        let step = |pose, _| DRIVE.advance(pose, wheels, seconds / f64::from(steps));
        (0..steps).fold(Pose::new(1.0, -2.0, 0.7), step)
    }

    #[track_caller]
    fn assert_at(pose: Pose, [x, y, heading]: [f64; 3]) {
        let found = pose.position.into_iter().chain(pose.facing);
        for (found, expected) in found.zip([x, y, heading.cos(), heading.sin()]) {
            assert!((found - expected).abs() < 1e-11, "{found} {expected}");
        }
    }

    #[test]
    fn equal_wheels_drive_a_straight_line() {
        for (wheel, steps) in [(15.0, 1), (15.0, 300), (-4.0, 300)] {
            let way = 0.021 * wheel * 10.0;
            let end = [1.0 + way * 0.7_f64.cos(), -2.0 + way * 0.7_f64.sin(), 0.7];
            assert_at(after([wheel; 2], 10.0, steps), end);
            // The radius of this arc is too large for the textbook formula.
            assert_at(after([wheel, wheel + 1e-13], 10.0, steps), end);
        }
    }

    #[test]
    fn unequal_wheels_drive_around_the_center_of_curvature() {
        for [left, right] in [[5.0, 15.0], [15.0, 0.0], [-3.0, -9.0], [-7.0, 7.0]] {
            let radius = 0.0885 / 2.0 * (right + left) / (right - left);
            let heading: f64 = 0.7 + 0.021 * (right - left) / 0.0885 * 10.0;
            let x = 1.0 + radius * (heading.sin() - 0.7_f64.sin());
            let y = -2.0 - radius * (heading.cos() - 0.7_f64.cos());
            for steps in [1, 7, 3000] {
                assert_at(after([left, right], 10.0, steps), [x, y, heading]);
            }
        }
    }

    #[test]
    fn a_command_beyond_the_limit_is_slowed_along_the_same_curve() {
        for (speed, turn) in [(0.1, 1.0), (3.0, 0.0), (0.3, -5.0), (-7.0, 90.0)] {
            let wanted = [-1.0, 1.0].map(|side| (speed + side * turn * 0.0885 / 2.0) / 0.021);
            let excess = (f64::abs(wanted[0]).max(f64::abs(wanted[1])) / 15.0).max(1.0);
            for (found, wanted) in DRIVE.wheels(speed, turn).into_iter().zip(wanted) {
                assert!(found.abs() <= 15.0 && (found - wanted / excess).abs() < 1e-12);
            }
        }
    }
}
