//! Differential-drive robots that take planar agents' states as waypoints. They follow a run and
//! never change it. No I/O and no clock. See docs/reference/robots.md.
//!
//! Lengths are in the unit of the states, and angles in radians.

mod controller;
mod drive;
mod figures;
mod sensor;
mod spacing;
mod spec;
mod team;

pub use controller::Controller;
pub use drive::{Drive, Pose};
pub use figures::Robots;
pub use sensor::Noise;
pub use spec::RobotSpec;
pub use team::{Period, Team};
