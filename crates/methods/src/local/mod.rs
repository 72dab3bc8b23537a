//! The part of a problem that one actor knows, and the computations that it can do with that part.

pub(crate) mod agent_problem;
pub(crate) mod agent_solve;
pub(crate) mod cloud_problem;
mod cloud_solve;
pub(crate) mod counter;
mod descent;
pub(crate) mod shares;
