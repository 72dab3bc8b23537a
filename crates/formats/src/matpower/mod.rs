//! A MATPOWER case as a scenario: DC optimal dispatch, with an agent for each generator.
//!
//! `matlab` parses the file, `case` reads the grid from it, `dispatch` derives the constraints, and
//! `scenario` writes them in the units that `scaling` chooses.

mod branch;
mod case;
mod cost;
mod dispatch;
mod matlab;
mod network;
mod scaling;
mod scenario;

pub use branch::Susceptance;

use crate::error::{Result, bail};
use crate::text;
use branch::UNLIMITED;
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

/// Turns the bytes of a MATPOWER `.m` case file into a scenario that `check` accepts.
///
/// `check` tests a scenario's text for what this crate cannot decide, such as whether the line
/// limits can all hold at once, and returns the reason if it is refused.
///
/// # Errors
///
/// The file is not a case, uses something that the DC dispatch cannot express, or has no feasible dispatch.
pub fn import(
    bytes: &[u8],
    susceptance: Susceptance,
    check: impl Fn(&str) -> Result<(), String>,
) -> Result<Import> {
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
    let mut scenario = scenario::write(&case, &dispatch);
    if check(&scenario).is_err() {
        case.notes
            .push("a cost is not convex, so the scenario sets allow_nonconvex".into());
        scenario = nonconvex(&case, &dispatch);
        if let Err(cause) = check(&scenario) {
            bail!("{}: {cause}", culprit(case, check));
        }
    }
    let notes = case.notes;
    Ok(Import { scenario, notes })
}

fn nonconvex(case: &Case, dispatch: &Dispatch) -> String {
    scenario::write(case, dispatch).replace("[problem]\n", "[problem]\nallow_nonconvex = true\n")
}

/// Says which kind of line limit makes `check` refuse the case, by lifting each kind in turn.
fn culprit(mut case: Case, check: impl Fn(&str) -> Result<(), String>) -> &'static str {
    let branches = case.branches.clone();
    let mut passes = |(ratings, angles): (bool, bool)| {
        for (branch, read) in case.branches.iter_mut().zip(&branches) {
            branch.rating = if ratings { read.rating } else { UNLIMITED };
            branch.angle_limits = if angles { read.angle_limits } else { UNLIMITED };
        }
        Dispatch::new(&case).is_ok_and(|dispatch| check(&nonconvex(&case, &dispatch)).is_ok())
    };
    match [(false, false), (true, false), (false, true)].map(&mut passes) {
        [false, ..] => "the dispatch is refused even without line limits",
        [_, true, false] => "the angle limits (angmin, angmax) leave no usable dispatch",
        [_, false, true] => "the ratings (rateA) leave no usable dispatch",
        _ => "the ratings (rateA) and the angle limits leave no usable dispatch",
    }
}

/// Whether the other branch model can change the optimum. It can only through line limits that can bind.
fn can_differ(case: &Case, dispatch: &Dispatch, other: &Case) -> bool {
    let mut pairs = case.branches.iter().zip(&other.branches);
    pairs.any(|(a, b)| (a.susceptance - b.susceptance).abs() > 1e-9 * a.susceptance.abs())
        && !(dispatch.limits.is_empty()
            && Dispatch::new(other).is_ok_and(|other| other.limits.is_empty()))
}
