//! The reference solver, which computes the saddle point, the optimum and the dual radius that runs
//! are measured against. It shares no iteration with the simulated methods.
//!
//! Start reading at [`reference`](mod@reference). [`lift`] makes the problem smooth, and
//! [`multipliers`] solves it by an augmented Lagrangian method. The inner solver is the projected
//! Newton method in [`newton`], which uses [`linalg`]. [`feasibility`] finds a Slater point or
//! names the constraints in conflict.
//!
//! All arithmetic is scalar and in a fixed order, and all limits count work and not time, so the
//! answers have the same bits on every machine.

mod face;
mod feasibility;
mod floor;
mod goal;
mod lift;
mod linalg;
mod measures;
mod multipliers;
mod newton;
mod radius;
mod reference;
mod residual;
mod scale;
mod unbounded;

pub(crate) use feasibility::feasible_point;
pub(crate) use lift::Lifted;
pub use linalg::ldl::Ldl;
pub(crate) use measures::inequality_sum;
pub use newton::hessian::Hessian;
pub(crate) use radius::{dual_radius, round_up};
pub(crate) use reference::{references, saddle_states};
