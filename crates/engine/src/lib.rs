//! The simulated network and the two engines of saddlesim.

mod network;

pub use network::spec::{
    DelayModel, Legs, Loss, MAX_DELAY, NetworkSpec, Outage, Override, Regime, Timing,
};
