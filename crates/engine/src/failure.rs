//! Why a run ended without a result.

use std::any::Any;

use saddlesim_methods::StepError;

/// Why a run ended without a result.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// An overflow, or a function taken outside its domain.
    #[error("{actor} computed a non-finite value for {quantity} at tick {tick}")]
    NonFinite {
        /// The actor that computed it.
        actor: String,
        /// The state entry or multiplier.
        quantity: String,
        /// The tick at which it happened.
        tick: u64,
    },
    /// A panic.
    #[error("{actor} panicked at tick {tick}: {message}")]
    Panicked {
        /// The actor whose code panicked.
        actor: String,
        /// The tick at which it happened.
        tick: u64,
        /// What the panic said.
        message: String,
    },
    /// A method's code returned an error, or broke a rule of the interface.
    #[error("{actor} failed at tick {tick}: {source}")]
    Refused {
        /// The actor whose code failed.
        actor: String,
        /// The tick at which it happened.
        tick: u64,
        /// The method's own error, or the rule that it broke.
        source: StepError,
    },
    /// The observer could not read or write.
    #[error("{source} (at tick {tick})")]
    Io {
        /// The tick at which it happened.
        tick: u64,
        /// The observer's error.
        source: std::io::Error,
    },
    /// A replay needed a draw that the record does not hold at that place.
    #[error("the recorded draws do not fit the run in cycle {cycle}, at tick {tick}")]
    DrawMissing {
        /// The cycle of the draw.
        cycle: u64,
        /// The tick at which it happened.
        tick: u64,
    },
    /// The system refused memory for late messages.
    #[error(
        "the messages on their way between neighbors {need}, and the system gives less memory; \
         shorten `neighbor_delay` or the run, or use fewer agents"
    )]
    OutOfMemory {
        /// The tick at which it happened.
        tick: u64,
        /// How much they need, in words.
        need: String,
    },
    /// The system refused a thread.
    #[error("this run needs {wanted} threads, more than the system gives: {reason}")]
    TooManyThreads {
        /// How many were asked for.
        wanted: usize,
        /// What the system said.
        reason: String,
    },
}

/// The failure is boxed, so that the results of hot functions stay one word wide.
pub(crate) type Result<T> = std::result::Result<T, Box<Failure>>;

impl Failure {
    pub(crate) fn tick(&self) -> u64 {
        match self {
            Self::NonFinite { tick, .. }
            | Self::Panicked { tick, .. }
            | Self::Refused { tick, .. }
            | Self::OutOfMemory { tick, .. }
            | Self::Io { tick, .. }
            | Self::DrawMissing { tick, .. } => *tick,
            Self::TooManyThreads { .. } => 0,
        }
    }

    pub(crate) fn io(tick: u64) -> impl FnOnce(std::io::Error) -> Box<Self> {
        move |source| Box::new(Self::Io { tick, source })
    }
}

pub(crate) const CLOUD_LABEL: &str = "the cloud";

pub(crate) fn agent_label(name: &str) -> String {
    format!("agent `{name}`")
}

pub(crate) fn panic_message(payload: Box<dyn Any + Send>) -> String {
    match payload.downcast::<String>() {
        Ok(text) => *text,
        Err(payload) => payload
            .downcast_ref::<&str>()
            .map_or("no message", |text| text)
            .into(),
    }
}
