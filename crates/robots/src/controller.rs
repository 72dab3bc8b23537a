//! The controller that steers a robot to its waypoint.

use crate::drive::{Drive, Pose, Wheels};

/// A robot stops when it is nearer to its waypoint than this times the look-ahead. At such a
/// distance, the direction to the waypoint is mostly rounding error.
const ARRIVED: f64 = 1e-8;

/// A look-ahead controller. It computes the velocity `gain · (waypoint − position)`, and chooses
/// the wheel speeds that give that velocity to a point ahead of the robot's axle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Controller {
    /// The commanded speed per unit of distance to the waypoint, in 1/s.
    pub gain: f64,
    /// The distance of that point from the axle. Near the waypoint, it shrinks to half the
    /// remaining distance.
    pub look_ahead: f64,
}

impl Controller {
    /// The wheel speeds to hold until the next command. `rate` is the number of commands per
    /// second.
    #[inline]
    pub(crate) fn steer(&self, drive: &Drive, pose: Pose, waypoint: [f64; 2], rate: f64) -> Wheels {
        let [dx, dy] = [0, 1].map(|axis| waypoint[axis] - pose.position[axis]);
        let distance = (dx * dx + dy * dy).sqrt();
        if distance <= ARRIVED * self.look_ahead {
            return [0.0; 2];
        }
        let ([cos, sin], inverse_distance) = (pose.facing, 1.0 / distance);
        let (ahead, left) = (
            (dx * cos + dy * sin) * inverse_distance,
            (dy * cos - dx * sin) * inverse_distance,
        );
        // The gain and the rate of turn are capped at `rate`, so that one command cannot drive or
        // turn past the waypoint.
        let speed = (self.gain.min(rate) * distance).min(drive.top_speed());
        // With a fixed look-ahead, a robot that came to lie beside its waypoint would hardly turn
        // toward it.
        let turn = (speed * (1.0 / self.look_ahead).max(2.0 * inverse_distance)).min(rate);
        drive.wheels(speed * ahead, turn * left)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::drive::tests::DRIVE;

    const CONTROLLER: Controller = Controller {
        gain: 2.0,
        look_ahead: 0.05,
    };

    #[test]
    fn the_point_ahead_gets_the_wanted_velocity() {
        let (heading, wanted) = (0.4_f64, [2.0 * 0.1, 2.0 * 0.06]);
        let pose = Pose::new(1.0, 1.0, heading);
        let [left, right] = CONTROLLER.steer(&DRIVE, pose, [1.1, 1.06], 30.0);
        let (speed, turn) = (
            0.021 * (left + right) / 2.0,
            0.021 * (right - left) / 0.0885,
        );
        let found = [
            speed * heading.cos() - 0.05 * turn * heading.sin(),
            speed * heading.sin() + 0.05 * turn * heading.cos(),
        ];
        assert!((found[0] - wanted[0]).hypot(found[1] - wanted[1]) < 1e-12);
    }

    #[test]
    fn a_robot_arrives_from_any_bearing_at_any_control_period() {
        for period in [0.01, 0.033, 0.5, 5.0] {
            for (sixteenth, distance) in (0..16).flat_map(|n| [(n, 0.001), (n, 2.0)]) {
                let heading = f64::from(sixteenth) * std::f64::consts::FRAC_PI_8;
                let mut pose = Pose::new(distance, 0.0, heading);
                for _ in 0..f64::max(20.0 / period, 40.0) as u32 {
                    let wheels = CONTROLLER.steer(&DRIVE, pose, [0.0; 2], 1.0 / period);
                    assert!(wheels.iter().all(|wheel| wheel.abs() <= 15.0));
                    pose = DRIVE.advance(pose, wheels, period);
                }
                let [x, y] = pose.position;
                assert!(x.hypot(y) < 1e-8, "{period} {heading} {distance}: {pose:?}");
            }
        }
    }
}
