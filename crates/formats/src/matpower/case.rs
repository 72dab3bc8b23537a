//! What the DC model needs of a case: the buses, generators and branches in service, in MW.

use std::collections::BTreeMap;

use super::matlab::{Row, Script};
use crate::InputError;

#[derive(Debug)]
pub(super) struct Case {
    pub name: Option<String>,
    pub buses: Vec<Bus>,
    pub generators: Vec<Generator>,
    pub branches: Vec<Branch>,
    pub notes: Vec<String>,
}

#[derive(Debug)]
pub(super) struct Bus {
    pub line: usize,
    pub number: u64,
    /// Pd and the shunt's Gs.
    pub load: f64,
}

#[derive(Debug)]
pub(super) struct Generator {
    pub line: usize,
    /// Its row in `mpc.gen`, from 1.
    pub number: usize,
    pub bus: usize,
    pub min: f64,
    pub max: f64,
    /// The polynomial in $/h, constant term first.
    pub cost: Vec<f64>,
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

/// Bus numbers to indices; `None` for a bus marked isolated.
type BusIndex = BTreeMap<u64, Option<usize>>;

impl Case {
    pub fn read(script: &Script) -> Result<Self, InputError> {
        let matrix = |name: &str| match script.matrices.get(name) {
            Some(rows) if !rows.is_empty() || name == "branch" => Ok(rows.as_slice()),
            _ if name == "gencost" => Err(InputError::new(
                "the case has no mpc.gencost, so there is no cost to minimize",
            )),
            _ => Err(InputError::new(format!("the case has no mpc.{name}"))),
        };
        refuse_extensions(script)?;
        let base_row = &matrix("baseMVA")?[0];
        let base = base_row.number(1, "baseMVA")?;
        if base <= 0.0 || base_row.cells.len() > 1 {
            return Err(InputError::at(
                base_row.line,
                "baseMVA must be one positive number",
            ));
        }
        let (buses, index) = buses(matrix("bus")?)?;
        let generators = generators(matrix("gen")?, matrix("gencost")?, &index)?;
        let mut branches = Vec::new();
        for (row, number) in matrix("branch")?.iter().zip(1..) {
            branches.extend(branch(row, number, base, &index)?);
        }
        let mut notes = Vec::new();
        for (what, name, kept) in [
            ("buses", "bus", buses.len()),
            ("generators", "gen", generators.len()),
            ("branches", "branch", branches.len()),
        ] {
            let all = matrix(name)?.len();
            if kept < all {
                notes.push(format!(
                    "{} of {all} {what} are out of service and left out",
                    all - kept
                ));
            }
        }
        Ok(Self {
            name: script.name.clone(),
            buses,
            generators,
            branches,
            notes,
        })
    }
}

fn refuse_extensions(script: &Script) -> Result<(), InputError> {
    let rows = |name: &str| script.matrices.get(name).into_iter().flatten();
    for row in rows("dcline") {
        if row.number(3, "the DC line's status")? > 0.0 {
            return Err(InputError::at(
                row.line,
                "DC lines (mpc.dcline) are not supported; set their status to 0, or replace each by two loads",
            ));
        }
    }
    match rows("A").chain(rows("N")).next() {
        Some(row) => Err(InputError::at(
            row.line,
            "user constraints and costs (mpc.A, mpc.N) are not supported; remove them here and add them to the scenario",
        )),
        None => Ok(()),
    }
}

fn bus_number(row: &Row, column: usize) -> Result<u64, InputError> {
    match row.number(column, "the bus number")? {
        number if number >= 0.0 && number.fract() == 0.0 => Ok(number as u64),
        number => Err(InputError::at(
            row.line,
            format!("{number} is not a bus number"),
        )),
    }
}

fn find_bus(row: &Row, column: usize, index: &BusIndex) -> Result<Option<usize>, InputError> {
    let number = bus_number(row, column)?;
    index
        .get(&number)
        .copied()
        .ok_or_else(|| InputError::at(row.line, format!("bus {number} is not in mpc.bus")))
}

fn buses(rows: &[Row]) -> Result<(Vec<Bus>, BusIndex), InputError> {
    const ISOLATED: f64 = 4.0;
    let (mut buses, mut index) = (Vec::new(), BusIndex::new());
    for row in rows {
        let number = bus_number(row, 1)?;
        let connected = row.number(2, "the bus type")? != ISOLATED;
        if index
            .insert(number, connected.then_some(buses.len()))
            .is_some()
        {
            return Err(InputError::at(
                row.line,
                format!("bus {number} is listed twice"),
            ));
        }
        if connected {
            buses.push(Bus {
                line: row.line,
                number,
                load: row.number(3, "Pd")? + row.number(5, "Gs")?,
            });
        }
    }
    Ok((buses, index))
}

fn generators(rows: &[Row], costs: &[Row], index: &BusIndex) -> Result<Vec<Generator>, InputError> {
    // A second block of cost rows prices reactive power.
    if costs.len() != rows.len() && costs.len() != 2 * rows.len() {
        return Err(InputError::at(
            costs[0].line,
            format!(
                "mpc.gencost has {} rows for {} generators; it needs as many, or twice as many",
                costs.len(),
                rows.len()
            ),
        ));
    }
    let mut generators = Vec::new();
    for ((row, cost), number) in rows.iter().zip(costs).zip(1..) {
        let in_service = row.number(8, "the generator's status")? > 0.0;
        let Some(bus) = find_bus(row, 1, index)?.filter(|_| in_service) else {
            continue;
        };
        let (max, min) = (row.limit(9, "Pmax")?, row.limit(10, "Pmin")?);
        if min > max || min == f64::INFINITY || max == f64::NEG_INFINITY {
            return Err(InputError::at(
                row.line,
                format!("generator {number} has no output between Pmin = {min} and Pmax = {max}"),
            ));
        }
        generators.push(Generator {
            line: row.line,
            number,
            bus,
            min,
            max,
            cost: polynomial(cost, number)?,
        });
    }
    if generators.is_empty() {
        return Err(InputError::at(rows[0].line, "no generator is in service"));
    }
    Ok(generators)
}

fn polynomial(row: &Row, generator: usize) -> Result<Vec<f64>, InputError> {
    let count = row.number(4, "the number of cost terms")?;
    if count < 0.0 || count.fract() != 0.0 || count > row.cells.len() as f64 {
        return Err(InputError::at(
            row.line,
            format!("the row does not hold {count} cost terms"),
        ));
    }
    let values = |count: usize| -> Result<Vec<f64>, InputError> {
        (5..5 + count)
            .map(|column| row.number(column, "a cost term"))
            .collect()
    };
    match row.number(1, "the cost model")? {
        2.0 => Ok(values(count as usize)?.into_iter().rev().collect()),
        1.0 => straight_line(values(2 * count as usize)?.as_chunks().0).ok_or_else(|| {
            InputError::at(
                row.line,
                format!("generator {generator} has a piecewise-linear cost, but the method needs smooth costs; fit a polynomial (cost model 2), or split the unit into one for each segment"),
            )
        }),
        model => Err(InputError::at(row.line, format!("cost model {model} is neither 1 (piecewise-linear) nor 2 (polynomial)"))),
    }
}

/// A piecewise-linear cost without a kink, as a polynomial.
fn straight_line(points: &[[f64; 2]]) -> Option<Vec<f64>> {
    let (first, last) = (points.first()?, points.last()?);
    let slope = (last[1] - first[1]) / (last[0] - first[0]);
    let constant = first[1] - slope * first[0];
    let on_line = |&[power, cost]: &[f64; 2]| {
        (constant + slope * power - cost).abs() <= 1e-9 * (1.0 + cost.abs())
    };
    points.iter().all(on_line).then(|| vec![constant, slope])
}

fn branch(
    row: &Row,
    number: usize,
    base: f64,
    index: &BusIndex,
) -> Result<Option<Branch>, InputError> {
    let in_service = row.number(11, "the branch's status")? > 0.0;
    let (Some(from), Some(to), true) = (
        find_bus(row, 1, index)?,
        find_bus(row, 2, index)?,
        in_service,
    ) else {
        return Ok(None);
    };
    let (r, x) = (row.number(3, "r")?, row.number(4, "x")?);
    let susceptance = base * x / (r * r + x * x);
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
    let [low, high] = angle_limits(row)?;
    let angles = [low.max(shift - reach), high.min(shift + reach)];
    if angles[0] > angles[1] {
        return Err(InputError::at(
            row.line,
            format!("no flow on branch {number} meets both its rating and its angle limits"),
        ));
    }
    Ok(Some(Branch {
        line: row.line,
        number,
        from,
        to,
        susceptance,
        shift,
        angles,
    }))
}

/// Absent columns, two zeros and a full turn all mean no limit.
fn angle_limits(row: &Row) -> Result<[f64; 2], InputError> {
    let unlimited = [f64::NEG_INFINITY, f64::INFINITY];
    if row.cells.len() < 13 {
        return Ok(unlimited);
    }
    let degrees = [row.limit(12, "angmin")?, row.limit(13, "angmax")?];
    let limit = |side: usize| match degrees[side] {
        angle if angle.abs() >= 360.0 || degrees == [0.0; 2] => unlimited[side],
        angle => angle.to_radians(),
    };
    Ok([limit(0), limit(1)])
}
