//! The engines and the network, through the crate's interface.

mod conformance;
mod failures;
mod random;
mod regimes;
mod samplers;
mod simulation;
mod support;
