//! The optimization problem that saddlesim simulates, and the expression language it is written in.
//!
//! Start reading at [`Problem`]: a list of agents, a shared cost and coupling constraints. Each
//! agent has a private cost and a convex [`Set`]. Every cost and constraint is a [`Function`] of
//! the *flat state*, the vector that concatenates all agents' states in file order.
//!
//! - `function` evaluates and differentiates functions. A *kink* is a convex piecewise-linear
//!   summand of a private cost, such as `|x|`.
//! - `set` defines the sets. A *row* is a private affine constraint, which is part of an agent's
//!   set.
//! - `prox` computes exact projections onto the sets and proximal steps for the kinks.
//! - `problem` assembles the parts, rescales them, and splits them into what each agent and the
//!   cloud may know.
//! - [`lang`] turns text into functions and sets.
//! - [`cores`] runs the set-up of a large problem on several threads, with the results of one.

pub mod cores;
mod function;
pub mod lang;
mod problem;
mod projection;
mod prox;
mod relation;
mod set;

pub use function::kink::Kink;
pub use function::{Affine, Function, Product, Term};

pub use function::outer::{Outer, upper_triangle};
pub use function::tape::{Node, Tape, TapeScratch, log_sum_exp};
pub use function::unary::Unary;
pub use problem::scaling::{ScaledProblem, Scaling};
pub use problem::share::{AgentShare, CloudShare, GradientEntry, Source};
pub use problem::state_prox::StateProx;
pub use problem::{Agent, Constraint, CustomCost, Part, Place, Problem, ProblemError};
pub use projection::{clamp, project_onto_capped_orthant};
pub use prox::restriction::SetError;
pub use prox::{Prox, ProxError};
pub use relation::Relation;
pub use set::{Compound, Row, Set};
pub use smallvec::smallvec as few;

/// A vector that stores up to two items inline. A large fleet has millions of such short lists, and
/// a heap allocation for each would dominate the set-up time.
pub type Few<T> = smallvec::SmallVec<[T; 2]>;
