//! The engines and the network, through the crate's interface.

mod conformance;
mod context;
mod failures;
mod methods;
mod random;
mod regimes;
mod samplers;
mod shapes;
mod simulation;
mod support;
