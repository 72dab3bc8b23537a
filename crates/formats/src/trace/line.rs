//! One line of a trace.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Deserializer, Serialize};

use crate::{
    InputError,
    error::{printable, quote},
};

/// The cloud's name in `from` and `to`.
pub const CLOUD: &str = "cloud";

/// What happened.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Event {
    /// A message left its sender.
    Send,
    /// A message reached its receiver.
    Deliver,
    /// A message was lost.
    Drop,
    /// The cloud computed new multipliers. This is not a message.
    Update,
}

/// What a message carries.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    /// An agent's state, for the cloud.
    Upload,
    /// The multipliers, for an agent.
    Dual,
    /// An agent's state, for a neighbor.
    State,
}

/// Gives an enum the words of the trace format, for printing and for parsing options.
macro_rules! words {
    ($type:ident { $($variant:ident = $word:literal),+ }) => {
        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(match self { $(Self::$variant => $word),+ })
            }
        }

        impl FromStr for $type {
            type Err = InputError;

            fn from_str(word: &str) -> Result<Self, InputError> {
                match word {
                    $($word => Ok(Self::$variant),)+
                    _ => Err(InputError::new(format!("{} is none of {}", quote(word), [$($word),+].join(", ")))),
                }
            }
        }
    };
}

words!(Event { Send = "send", Deliver = "deliver", Drop = "drop", Update = "update" });
words!(Kind { Upload = "upload", Dual = "dual", State = "state" });

/// One event.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Line {
    /// The tick of the event.
    pub tick: u64,
    /// What happened.
    pub event: Event,
    /// What the message carries.
    pub kind: Kind,
    /// The sender.
    #[serde(deserialize_with = "name")]
    pub from: String,
    /// The receiver.
    #[serde(deserialize_with = "name")]
    pub to: String,
    /// The message's cycle. For a dual, it is the cycle that the dual ends.
    pub cycle: u64,
    /// The message's id, which a send shares with its one delivery or drop.
    pub id: u64,
    /// The state or the multipliers, if recorded. JSON writes a value that is not finite as `null`.
    pub payload: Option<Vec<Option<f64>>>,
    /// `retry`, `duplicate`, `stale`, or the cause of a drop.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
}

impl Line {
    /// The actor at which the event happened.
    pub fn actor(&self) -> &str {
        match self.event {
            Event::Send | Event::Update => &self.from,
            Event::Deliver | Event::Drop => &self.to,
        }
    }
}

/// Reads a name and replaces its control characters, since names are printed to a terminal.
fn name<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    let name = String::deserialize(deserializer)?;
    Ok(if name.contains(char::is_control) {
        printable(&name).collect()
    } else {
        name
    })
}
