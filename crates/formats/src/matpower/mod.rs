//! A MATPOWER case as a scenario: DC optimal dispatch, with an agent for each generator.

mod branch;
mod case;
mod cost;
mod dispatch;
mod matlab;
mod network;
mod scaling;
mod scenario;

pub use branch::Susceptance;

use crate::{InputError, text};
use case::Case;
use dispatch::Dispatch;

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
    import_with(bytes, Susceptance::default())
}

/// Like [`import`], with a choice of the branch model.
///
/// # Errors
///
/// As for [`import`].
pub fn import_with(bytes: &[u8], susceptance: Susceptance) -> Result<Import, InputError> {
    let script = matlab::Script::parse(&text::decode(bytes)?.text)?;
    let mut case = Case::read(&script, susceptance)?;
    let dispatch = Dispatch::new(&case)?;
    let (other, note) = match susceptance {
        Susceptance::Pglib => (
            Susceptance::Matpower,
            "susceptances are x/(r² + x²) and tap ratios are ignored, as in PGLib; MATPOWER takes 1/(x · tap), which can give this grid another cost: use --susceptance matpower for that",
        ),
        Susceptance::Matpower => (
            Susceptance::Pglib,
            "susceptances are 1/(x · tap), as in MATPOWER; PGLib takes x/(r² + x²), which can give this grid another cost: use --susceptance pglib for that",
        ),
    };
    if Case::read(&script, other).map_or(true, |other| can_differ(&case, &dispatch, &other)) {
        case.notes.push(note.into());
    }
    Ok(Import {
        scenario: scenario::write(&case, &dispatch),
        notes: case.notes,
    })
}

/// Susceptances matter only through line limits that can bind.
fn can_differ(case: &Case, dispatch: &Dispatch, other: &Case) -> bool {
    let mut pairs = case.branches.iter().zip(&other.branches);
    pairs.any(|(a, b)| (a.susceptance - b.susceptance).abs() > 1e-9 * a.susceptance.abs())
        && !(dispatch.limits.is_empty()
            && Dispatch::new(other).is_ok_and(|other| other.limits.is_empty()))
}
