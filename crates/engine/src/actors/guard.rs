//! Turns whatever goes wrong in a method's code into a failure that names the actor.

use std::panic::{AssertUnwindSafe, catch_unwind};

use saddlesim_methods::{NonFinite, StepError};

use crate::Failure;
use crate::failure::{Result, panic_message};

/// Runs an actor's code. `entry_name` names an entry of its state.
pub(super) fn guarded<T>(
    actor: impl FnOnce() -> String,
    entry_name: impl FnOnce(usize) -> String,
    tick: u64,
    code: impl FnOnce() -> std::result::Result<T, StepError>,
) -> Result<T> {
    let error = match catch_unwind(AssertUnwindSafe(code)) {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(error)) => error,
        Err(panic) => {
            let (actor, message) = (actor(), panic_message(panic));
            return Err(Box::new(Failure::Panicked {
                actor,
                tick,
                message,
            }));
        }
    };
    let actor = actor();
    let quantity = match error.downcast_ref() {
        Some(&NonFinite::Entry(entry)) => entry_name(entry),
        Some(&NonFinite::Multiplier(index)) => format!("multiplier {}", index + 1),
        None => {
            let message = error.to_string();
            return Err(Box::new(Failure::Refused {
                actor,
                tick,
                message,
            }));
        }
    };
    Err(Box::new(Failure::NonFinite {
        actor,
        quantity,
        tick,
    }))
}

/// Traces and checkpoints can hold finite numbers only.
pub(super) fn check_payload(payload: &[f64]) -> std::result::Result<(), StepError> {
    match payload.iter().find(|value| !value.is_finite()) {
        Some(value) => Err(format!("a message holds {value}, which is not finite").into()),
        None => Ok(()),
    }
}

/// Checks a state or multipliers that the engine is about to copy.
pub(super) fn check_vector(
    values: &[f64],
    length: usize,
    name: fn(usize) -> NonFinite,
) -> std::result::Result<&[f64], StepError> {
    if values.len() != length {
        let what = match name(0) {
            NonFinite::Entry(_) => "entries of its state",
            NonFinite::Multiplier(_) => "multipliers",
        };
        return Err(format!(
            "it gives {} {what}, and the problem has {length}",
            values.len()
        )
        .into());
    }
    match values.iter().position(|value| !value.is_finite()) {
        Some(index) => Err(name(index).into()),
        None => Ok(values),
    }
}
