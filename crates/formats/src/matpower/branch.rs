//! Reads a row of `mpc.branch`: its susceptance, and the angles that its limits allow.

use super::matlab::Row;
use crate::error::{Result, bail_at};

/// How a branch's susceptance follows from its impedance.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Susceptance {
    /// x/(r² + x²), without tap ratios, as in PGLib-OPF's published costs.
    #[default]
    Pglib,
    /// 1/(x · tap), as in MATPOWER's `rundcopf`.
    Matpower,
}

#[derive(Debug, Clone)]
pub(super) struct Branch {
    pub line: usize,
    /// The row in `mpc.branch`, from 1.
    pub number: usize,
    pub from: usize,
    pub to: usize,
    /// MW per radian: the flow is `susceptance * (angle - shift)`.
    pub susceptance: f64,
    pub shift: f64,
    /// The least and greatest angle difference that `rateA` allows, in radians.
    pub rating: [f64; 2],
    /// The least and greatest angle difference that `angmin` and `angmax` allow, in radians.
    pub angle_limits: [f64; 2],
}

pub(super) const UNLIMITED: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

impl Branch {
    /// The lower (`side` 0) or upper (1) bound on the angle difference, and the limit that sets it.
    pub fn bound(&self, side: usize) -> (f64, &'static str) {
        let (rated, angle) = (self.rating[side], self.angle_limits[side]);
        match side {
            0 if angle > rated => (angle, "angle limit (angmin)"),
            1 if angle < rated => (angle, "angle limit (angmax)"),
            _ => (rated, "rating (rateA)"),
        }
    }
}

pub(super) fn read(
    row: &Row,
    number: usize,
    [from, to]: [usize; 2],
    base: f64,
    model: Susceptance,
    has_angle_limits: bool,
) -> Result<Branch> {
    let (r, x) = (row.number(3, "r")?, row.number(4, "x")?);
    let susceptance = match model {
        Susceptance::Pglib => base * x / (r * r + x * x),
        Susceptance::Matpower => match row.number(9, "the tap ratio")? {
            0.0 => base / x,
            tap => base / (x * tap),
        },
    };
    if !susceptance.is_finite() {
        bail_at!(
            row.line,
            "branch {number} has no impedance; give it a small x, or merge its buses"
        );
    }
    let shift = row.number(10, "the phase shift")?.to_radians();
    let rating = row.limit(6, "rateA")?;
    if rating < 0.0 {
        bail_at!(row.line, "branch {number} has a negative rateA");
    }
    let reach = match rating {
        0.0 => f64::INFINITY,
        _ => rating / susceptance.abs(),
    };
    let branch = Branch {
        line: row.line,
        number,
        from,
        to,
        susceptance,
        shift,
        rating: [shift - reach, shift + reach],
        angle_limits: angle_limits(row, has_angle_limits)?,
    };
    let [(low, lower), (high, upper)] = [0, 1].map(|side| branch.bound(side));
    if low > high {
        bail_at!(
            row.line,
            "no flow on branch {number} meets both its {lower} and its {upper}"
        );
    }
    Ok(branch)
}

/// Reads `angmin` and `angmax`. Absent columns, two zeros, and ±360° all mean that there is no limit.
fn angle_limits(row: &Row, are_limits: bool) -> Result<[f64; 2]> {
    if row.cells.len() < 13 || !are_limits {
        return Ok(UNLIMITED);
    }
    let degrees = [row.limit(12, "angmin")?, row.limit(13, "angmax")?];
    let limit = |side: usize| match degrees[side] {
        angle if angle.abs() >= 360.0 || degrees == [0.0; 2] => UNLIMITED[side],
        angle => angle.to_radians(),
    };
    Ok([limit(0), limit(1)])
}
