//! Adds Gaussian measurement noise to a robot's pose.

use std::f64::consts::TAU;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use crate::drive::{Pose, rotated};

/// The standard deviations of independent normal measurement errors.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Noise {
    /// The standard deviation of x, and of y.
    pub position: f64,
    /// The standard deviation of the heading.
    pub heading: f64,
}

/// The random stream of the noise. All robots share it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Sensor(ChaCha8Rng);

impl Sensor {
    pub(crate) fn new(seed: u64) -> Self {
        let mut key = [0; 32];
        key[..8].copy_from_slice(&seed.to_le_bytes());
        // The keys of the network's streams have zeros in these bytes, so this stream differs from
        // all of them.
        key[8..14].copy_from_slice(b"robots");
        Self(ChaCha8Rng::from_seed(key))
    }

    pub(crate) fn measure(&mut self, pose: Pose, noise: Noise) -> Pose {
        let (offset, [turn, _]) = (self.normal_pair(), self.normal_pair());
        Pose {
            position: [0, 1].map(|axis| pose.position[axis] + noise.position * offset[axis]),
            facing: rotated(pose.facing, libm::sincos(noise.heading * turn)),
        }
    }

    /// Two standard normal numbers by the Box–Muller method. `rand_distr` is not used, because it
    /// may call the system's `exp` and `log`, whose bits differ between machines.
    fn normal_pair(&mut self) -> [f64; 2] {
        let radius = (-2.0 * libm::log(1.0 - self.0.random::<f64>())).sqrt();
        rotated([radius, 0.0], libm::sincos(TAU * self.0.random::<f64>()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_errors_are_uncorrelated_and_as_large_as_asked() {
        let (truth, sizes) = ([1.0, 2.0, 0.5], [0.01, 0.01, 0.2]);
        let noise = Noise {
            position: 0.01,
            heading: 0.2,
        };
        let mut sensor = Sensor::new(1);
        let errors = Vec::from_iter((0..10_000).map(|_| {
            let found = sensor.measure(Pose::new(1.0, 2.0, 0.5), noise).numbers();
            [0, 1, 2].map(|entry| (found[entry] - truth[entry]) / sizes[entry])
        }));
        for (a, b) in [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)] {
            let moment = errors.iter().map(|error| error[a] * error[b]).sum::<f64>() / 1e4;
            assert!(
                (moment - f64::from(a == b)).abs() < 0.06,
                "{a} {b}: {moment}"
            );
        }
    }
}
