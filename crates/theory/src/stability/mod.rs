//! Predicts and proves the stability of the paper's method under delay, near its saddle point.
//!
//! With H the Hessian of the Lagrangian and A the Jacobian of the active constraints, both on the
//! face that holds x̂, and with P = I − αH, a cycle of d ticks maps the error (x − x̂, μ − μ̂) by
//!
//! ```text
//! Φ(d) = [ Pᵈ    −(I − Pᵈ) H⁻¹Aᵀ ]
//!        [ τA     (1 − τε) I     ]
//! ```
//!
//! A [`Linearization`] gives the rate at which the error falls and the limits on τ. Work is counted,
//! never timed, so the answers have the same bits everywhere.

mod certificate;
mod cycles;
mod dense;
mod every_schedule;
mod face;
mod linearization;
mod matrix;
mod setting;
mod sparse;
mod split;
mod threshold;

pub use certificate::LARGEST_SEARCHED;
pub use cycles::{Cycles, Delays};
pub use every_schedule::{Certificate, CertifiedSystem, Refutation};
pub use linearization::{Effort, LARGEST_DENSE, Linearization, ticks_per_decade};
pub use setting::{Inapplicable, Setting};
