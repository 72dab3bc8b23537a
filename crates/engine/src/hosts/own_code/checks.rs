//! Checks on the numbers that a method's code gives to the engine.

use saddlesim_methods::{NonFinite, Reply, StepError};

/// Checks that a payload is finite, because traces and checkpoints can hold no other numbers.
pub(super) fn check_payload(payload: &[f64]) -> Result<(), StepError> {
    match payload.iter().find(|value| !value.is_finite()) {
        Some(value) => Err(format!("a message holds {value}, which is not finite").into()),
        None => Ok(()),
    }
}

/// Checks that a state or the multipliers are finite and have this length.
pub(super) fn check_vector(
    values: &[f64],
    length: usize,
    name: fn(usize) -> NonFinite,
) -> Result<&[f64], StepError> {
    if values.len() != length {
        let what = match name(0) {
            NonFinite::Entry(_) => "entries of its state",
            NonFinite::Multiplier(_) => "multipliers",
        };
        let given = values.len();
        return Err(format!("it gives {given} {what}, and the problem has {length}").into());
    }
    match values.iter().position(|value| !value.is_finite()) {
        Some(index) => Err(name(index).into()),
        None => Ok(values),
    }
}

/// Checks the cloud's reply, and sorts it by agent.
pub(super) fn check_reply(mut reply: Reply, agents: usize) -> Result<Reply, StepError> {
    match &mut reply {
        Reply::ToAll(payload) => check_payload(payload)?,
        Reply::ToEach(replies) => {
            replies.sort_by_key(|(agent, _)| *agent);
            let mut least = 0;
            for (agent, payload) in replies {
                if !(least..agents).contains(agent) {
                    let reason =
                        format!("it replies twice to agent {agent}, or there is no such agent");
                    return Err(reason.into());
                }
                check_payload(payload)?;
                least = *agent + 1;
            }
        }
    }
    Ok(reply)
}
