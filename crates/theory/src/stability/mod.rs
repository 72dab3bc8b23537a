//! Predicts and proves the stability of the paper's method under delay, near its saddle point.
//!
//! Near the saddle point (x̂, μ̂), the states move only within the *face* of x̂: the directions
//! that its active bounds, private constraints and kinks leave free. On that face, let H be the
//! Hessian of the Lagrangian in x, A the Jacobian of the active constraints, and P = I − αH. A
//! cycle of d ticks then multiplies the error (x − x̂, μ − μ̂) by
//!
//! ```text
//! Φ(d) = [ Pᵈ    −(I − Pᵈ) H⁻¹Aᵀ ]
//!        [ τA     (1 − τε) I     ]
//! ```
//!
//! A *schedule* is a sequence of cycle lengths d. Start reading in `linearization.rs`: a
//! [`Linearization`] gives the rate at which the error falls, and the limits on τ for constant and
//! random delays. `every_schedule.rs` adds the bounds on the limit for arbitrary schedules. `split`
//! and `face` build H and A, `dense` analyzes small systems exactly, and `sparse` estimates large
//! ones. See docs/reference/stability.md.
//!
//! Every search is limited by a count of multiplications and never by time, so the answers have the
//! same bits on every machine.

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
