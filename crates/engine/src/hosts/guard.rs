//! Turns an error or a panic in an actor's code into a failure that names the actor and the tick.

use std::panic::{AssertUnwindSafe, catch_unwind};

use saddlesim_methods::{Actor, NonFinite, StepError};
use saddlesim_model::Problem;

use crate::Failure;
use crate::failure::{CLOUD_LABEL, Result, agent_label, panic_message};

/// Runs code of this actor.
pub(crate) fn guarded<T>(
    problem: &Problem,
    actor: Actor,
    tick: u64,
    code: impl FnOnce() -> std::result::Result<T, StepError>,
) -> Result<T> {
    match catch_unwind(AssertUnwindSafe(code)) {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(error)) => Err(failure_of(error, problem, actor, tick)),
        Err(panic) => Err(Box::new(Failure::Panicked {
            actor: label(problem, actor),
            tick,
            message: panic_message(panic),
        })),
    }
}

fn label(problem: &Problem, actor: Actor) -> String {
    match actor {
        Actor::Agent(index) => agent_label(&problem.agents()[index].name),
        Actor::Cloud => CLOUD_LABEL.into(),
    }
}

#[cold]
fn failure_of(error: StepError, problem: &Problem, actor: Actor, tick: u64) -> Box<Failure> {
    let entry_name = |entry: usize| {
        let variable = match actor {
            Actor::Agent(index) => problem.range(index).nth(entry),
            Actor::Cloud => None,
        };
        variable.map_or(format!("entry {}", entry + 1), |i| problem.variable_name(i))
    };
    let actor = label(problem, actor);
    let quantity = match error.downcast_ref() {
        Some(&NonFinite::Entry(entry)) => entry_name(entry),
        Some(&NonFinite::Multiplier(index)) => format!("multiplier {}", index + 1),
        None => {
            return Box::new(Failure::Refused {
                actor,
                tick,
                source: error,
            });
        }
    };
    Box::new(Failure::NonFinite {
        actor,
        quantity,
        tick,
    })
}
