//! A MATPOWER case as a scenario: DC optimal dispatch, with an agent for each generator.

mod case;
mod dispatch;
mod matlab;
mod network;
mod scaling;
mod scenario;

use crate::{InputError, text};

/// A grid as a scenario.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Import {
    /// The scenario's TOML text.
    pub scenario: String,
    /// What was left out or assumed. The scenario's comments hold these too.
    pub notes: Vec<String>,
}

/// Turns the bytes of a MATPOWER `.m` case file into a scenario.
///
/// # Errors
///
/// The file is not a case, uses something that the DC dispatch cannot express, or plainly has no feasible dispatch.
pub fn import(bytes: &[u8]) -> Result<Import, InputError> {
    let script = matlab::Script::parse(&text::decode(bytes)?.text)?;
    let case = case::Case::read(&script)?;
    let dispatch = dispatch::Dispatch::new(&case)?;
    let scenario = scenario::write(&case, &dispatch);
    Ok(Import {
        scenario,
        notes: case.notes,
    })
}
