//! Simulates differential-drive robots that follow a run. Each robot drives toward the current
//! state of one planar agent, its waypoint. The robots never affect the run, and this crate does no
//! I/O and reads no clock. See docs/reference/robots.md.
//!
//! Start reading in `team.rs`. In each control period, a [`Team`] moves the robots (`drive`),
//! measures their poses with noise (`sensor`), and commands new wheel speeds (`controller`). At the
//! end it returns the figures in [`Robots`].
//!
//! Lengths are in the unit of the states, and angles are in radians.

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
