//! Expressions, sets and problems for saddlesim.
//!
//! A [`Problem`] is a list of agents, a shared cost and constraints. Each scalar function in it is
//! a [`Function`] of the flat state: all agents' states in file order. [`Problem::shares`] and
//! [`Problem::cloud_share`] cut it into what each actor may know.

pub mod cores;
mod coupling;
mod function;
mod kink;
pub mod lang;
mod neighbors;
mod ordered_sums;
mod outer;
mod problem;
mod projection;
mod prox;
mod restriction;
mod scaling;
mod set;
mod share;
mod state_prox;
mod tape;
mod unary;

pub use function::{Affine, Function, Product, Term};
pub use kink::Kink;
pub use ordered_sums::{Adder, add_in_order};
pub use outer::{Outer, upper_triangle};
pub use problem::{Agent, Constraint, CustomCost, Part, Place, Problem, ProblemError, Relation};
pub use projection::{clamp, project_onto_capped_orthant};
pub use prox::{Prox, ProxError};
pub use restriction::SetError;
pub use scaling::{ScaledProblem, Scaling};
pub use set::{Compound, Row, Set};
pub use share::{AgentShare, CloudShare, GradientEntry, Source};
pub use smallvec::smallvec as few;
pub use state_prox::StateProx;
pub use tape::{Node, Tape, TapeScratch, log_sum_exp};
pub use unary::Unary;

/// A list that mostly has one or two items, and then lies inside its owner. A large fleet has
/// millions, and fetching each from a place of its own would take most of the set-up.
pub type Few<T> = smallvec::SmallVec<[T; 2]>;
