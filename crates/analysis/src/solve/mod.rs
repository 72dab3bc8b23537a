//! The reference solvers, which share no step with the simulated method.
//!
//! [`multipliers`] is an augmented Lagrangian loop around [`newton`], a projected Newton method for
//! a [`merit`] function on X. Private constraints and kinks reach them through [`lift`].
//! Only plain scalar arithmetic in a fixed order is used, and limits
//! count work, not time, so the answers have the same bits everywhere.

mod conflict;
mod curvature;
mod derivatives;
mod face;
mod feasibility;
mod floor;
mod gauge;
mod goal;
mod hessian;
mod ldl;
mod lift;
mod line_search;
mod linear;
mod margin;
mod measures;
mod merit;
mod model;
mod multipliers;
mod newton;
mod patch;
mod radius;
mod reference;
mod residual;
mod rows;
mod scale;
mod slater;
mod stripes;
mod unbounded;
mod units;

pub(crate) use feasibility::feasible_point;
pub use hessian::Hessian;
pub use ldl::Ldl;
pub(crate) use lift::Lifted;
pub(crate) use measures::inequality_sum;
pub(crate) use radius::{dual_radius, round_up};
pub(crate) use reference::{references, saddle_states};
