//! An algorithm of your own, under saddlesim's network, traces and studies.
//!
//! A [`Method`] builds an [`Agent`] from each [`AgentProblem`], and perhaps a [`Cloud`] from the
//! [`CloudProblem`]. [`Scenario::with_method`](crate::Scenario::with_method) puts it in a scenario,
//! and [`RunOptions::method`](crate::RunOptions::method) lets its folders be replayed and resumed.
//! This is `examples/own_method.rs`:
//!
//! ```no_run
#![doc = include_str!("../examples/own_method.rs")]
//! ```

pub use saddlesim_methods::{
    Actor, Agent, AgentProblem, AutoRule, Cloud, CloudProblem, CloudTiming, Context, Kept,
    LocalTerm, Memory, Method, Needs, NeighborStates, Neighbors, Payload, Reply, Scales, Setting,
    SettingKind, Settings, SolveTimer, StepError, Target,
};
#[doc(hidden)]
pub use saddlesim_methods::{Centre, Folding};
