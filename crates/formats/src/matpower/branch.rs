//! A row of `mpc.branch`: its susceptance, and the angles that its limits allow.

use super::matlab::Row;
use crate::InputError;

/// How a branch's susceptance follows from its impedance.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Susceptance {
    /// x/(r² + x²), without tap ratios, as in PGLib-OPF's published costs.
    #[default]
    Pglib,
    /// 1/(x · tap), as in MATPOWER's `rundcopf`.
    Matpower,
}

/// What all branches of a case share.
pub(super) struct Conventions {
    pub base: f64,
    pub susceptance: Susceptance,
    pub has_angle_limits: bool,
}

#[derive(Debug)]
pub(super) struct Branch {
    pub line: usize,
    /// Its row in `mpc.branch`, from 1.
    pub number: usize,
    pub from: usize,
    pub to: usize,
    /// MW per radian: the flow is `susceptance * (angle - shift)`.
    pub susceptance: f64,
    pub shift: f64,
    /// The angle across it that both its rating and its angle limits allow, in radians.
    pub angles: [f64; 2],
}

pub(super) fn read(
    row: &Row,
    number: usize,
    [from, to]: [usize; 2],
    conventions: &Conventions,
) -> Result<Branch, InputError> {
    let base = conventions.base;
    let (r, x) = (row.number(3, "r")?, row.number(4, "x")?);
    let susceptance = match conventions.susceptance {
        Susceptance::Pglib => base * x / (r * r + x * x),
        Susceptance::Matpower => match row.number(9, "the tap ratio")? {
            0.0 => base / x,
            tap => base / (x * tap),
        },
    };
    if !susceptance.is_finite() {
        return Err(InputError::at(
            row.line,
            format!("branch {number} has no impedance; give it a small x, or merge its buses"),
        ));
    }
    let shift = row.number(10, "the phase shift")?.to_radians();
    let rating = row.limit(6, "rateA")?;
    if rating < 0.0 {
        return Err(InputError::at(
            row.line,
            format!("branch {number} has a negative rateA"),
        ));
    }
    let reach = if rating == 0.0 {
        f64::INFINITY
    } else {
        rating / susceptance.abs()
    };
    let [low, high] = angle_limits(row, conventions)?;
    let angles = [low.max(shift - reach), high.min(shift + reach)];
    if angles[0] > angles[1] {
        return Err(InputError::at(
            row.line,
            format!("no flow on branch {number} meets both its rating and its angle limits"),
        ));
    }
    Ok(Branch {
        line: row.line,
        number,
        from,
        to,
        susceptance,
        shift,
        angles,
    })
}

/// Absent columns, two zeros and a full turn all mean no limit.
fn angle_limits(row: &Row, conventions: &Conventions) -> Result<[f64; 2], InputError> {
    let unlimited = [f64::NEG_INFINITY, f64::INFINITY];
    if row.cells.len() < 13 || !conventions.has_angle_limits {
        return Ok(unlimited);
    }
    let degrees = [row.limit(12, "angmin")?, row.limit(13, "angmax")?];
    let limit = |side: usize| match degrees[side] {
        angle if angle.abs() >= 360.0 || degrees == [0.0; 2] => unlimited[side],
        angle => angle.to_radians(),
    };
    Ok([limit(0), limit(1)])
}
