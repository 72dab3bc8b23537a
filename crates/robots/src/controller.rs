//! Steers a robot to a waypoint.

use crate::drive::{Drive, Pose, Wheels};

/// A robot stands still within this share of its look-ahead. Nearer, the bearing is rounding.
const ARRIVED: f64 = 1e-8;

/// Asks for a velocity toward the waypoint, and gives it to a point ahead of the axle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Controller {
    /// The wanted speed for each unit of distance, in 1/s.
    pub gain: f64,
    /// How far ahead that point lies, while the waypoint is over twice as far.
    pub look_ahead: f64,
}

impl Controller {
    /// The wheel speeds to hold until the next command, of which there are `rate` in a second.
    #[inline]
    pub(crate) fn steer(&self, drive: &Drive, pose: Pose, waypoint: [f64; 2], rate: f64) -> Wheels {
        let [dx, dy] = [0, 1].map(|axis| waypoint[axis] - pose.position[axis]);
        let distance = (dx * dx + dy * dy).sqrt();
        if distance <= ARRIVED * self.look_ahead {
            return [0.0; 2];
        }
        let ([cos, sin], nearness) = (pose.facing, 1.0 / distance);
        let (ahead, left) = (
            (dx * cos + dy * sin) * nearness,
            (dy * cos - dx * sin) * nearness,
        );
        // The two caps at `rate` keep one command from driving or turning past the waypoint.
        let speed = (self.gain.min(rate) * distance).min(drive.top_speed());
        // A fixed look-ahead would bring a robot beside its waypoint, and hardly turn it there.
        let turn = (speed * (1.0 / self.look_ahead).max(2.0 * nearness)).min(rate);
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
