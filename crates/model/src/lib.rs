//! Expressions, sets and problems for saddlesim.
//!
//! A [`Problem`] is a list of agents, a shared cost and constraints. Each scalar function in it is
//! a [`Function`] of the flat state: all agents' states in file order. [`Problem::shares`] and
//! [`Problem::cloud_share`] cut it into what each actor may know.

mod coupling;
mod function;
pub mod lang;
mod outer;
mod problem;
mod projection;
mod set;
mod share;
mod tape;
mod unary;

pub use function::{Affine, Function, Product, Term};
pub use outer::{Outer, upper_triangle};
pub use problem::{Agent, Constraint, CustomCost, Place, Problem, ProblemError, Relation};
pub use projection::{clamp, project_onto_capped_orthant};
pub use set::Set;
pub use share::{AgentShare, CloudShare, GradientEntry, Source};
pub use tape::{Node, Tape, TapeScratch, log_sum_exp};
pub use unary::Unary;
