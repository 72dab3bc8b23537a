//! What the DC model needs of a case: the buses, generators and branches in service, in MW.

use std::collections::BTreeMap;

use super::{
    branch::{self, Branch, Conventions, Susceptance},
    cost::Cost,
    matlab::{Row, Script},
};
use crate::InputError;

#[derive(Debug)]
pub(super) struct Case {
    pub name: Option<String>,
    pub buses: Vec<Bus>,
    pub generators: Vec<Generator>,
    pub branches: Vec<Branch>,
    pub dc_lines: Vec<DcLine>,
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
    /// The agent's: `g7` for row 7 of `mpc.gen`.
    pub name: String,
    pub bus: usize,
    pub min: f64,
    pub max: f64,
    pub cost: Cost,
}

/// Two of the case's generators stand for the ends: `to = -delivered * from - fixed_loss`.
#[derive(Debug)]
pub(super) struct DcLine {
    pub number: usize,
    /// The index of the sending end. The receiving end follows it.
    pub from: usize,
    pub delivered: f64,
    pub fixed_loss: f64,
}

/// Bus numbers to indices; `None` for a bus marked isolated.
type BusIndex = BTreeMap<u64, Option<usize>>;

impl Case {
    /// How many of `generators` are real. The ends of DC lines follow them.
    pub fn generator_count(&self) -> usize {
        self.generators.len() - 2 * self.dc_lines.len()
    }

    pub fn read(script: &Script, susceptance: Susceptance) -> Result<Self, InputError> {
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
        let mut notes = Vec::new();
        let mut generators = generators(matrix("gen")?, matrix("gencost")?, &index, &mut notes)?;
        let dc_lines = dc_lines(script, &index, &mut generators, &mut notes)?;
        let conventions = Conventions {
            base,
            susceptance,
            has_angle_limits: !script.is_solved_version_1(),
        };
        let mut branches = Vec::new();
        for (row, number) in matrix("branch")?.iter().zip(1..) {
            let in_service = row.number(11, "the branch's status")? > 0.0;
            if let (Some(from), Some(to), true) = (
                find_bus(row, 1, &index)?,
                find_bus(row, 2, &index)?,
                in_service,
            ) {
                branches.push(branch::read(row, number, [from, to], &conventions)?);
            }
        }
        if !conventions.has_angle_limits {
            notes.push("this is a solved case of version 1, so branch columns 12 and 13 are flows, not angle limits".into());
        }
        if !dc_lines.is_empty() {
            notes.push("DC lines are dispatched, as MATPOWER does only after toggle_dcline".into());
        }
        notes.extend(
            script
                .ignored
                .iter()
                .map(|field| format!("mpc.{field} is ignored")),
        );
        for (what, name, kept) in [
            ("buses", "bus", buses.len()),
            ("generators", "gen", generators.len() - 2 * dc_lines.len()),
            ("DC lines", "dcline", dc_lines.len()),
            ("branches", "branch", branches.len()),
        ] {
            let all = script.rows(name).len();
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
            dc_lines,
            notes,
        })
    }
}

fn refuse_extensions(script: &Script) -> Result<(), InputError> {
    match script.rows("A").first().or(script.rows("N").first()) {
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

fn generators(
    rows: &[Row],
    costs: &[Row],
    index: &BusIndex,
    notes: &mut Vec<String>,
) -> Result<Vec<Generator>, InputError> {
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
            name: format!("g{number}"),
            bus,
            min,
            max,
            cost: Cost::read(cost, &format!("generator {number}"), notes)?,
        });
    }
    if generators.is_empty() {
        return Err(InputError::at(rows[0].line, "no generator is in service"));
    }
    Ok(generators)
}

/// Adds both ends of each DC line in service to the generators.
fn dc_lines(
    script: &Script,
    index: &BusIndex,
    generators: &mut Vec<Generator>,
    notes: &mut Vec<String>,
) -> Result<Vec<DcLine>, InputError> {
    let costs = script.rows("dclinecost");
    let mut lines = Vec::new();
    for (row, number) in script.rows("dcline").iter().zip(1..) {
        if row.number(3, "the DC line's status")? <= 0.0 {
            continue;
        }
        let (Some(from), Some(to)) = (find_bus(row, 1, index)?, find_bus(row, 2, index)?) else {
            continue;
        };
        let (min, max) = (
            row.number(10, "the DC line's Pmin")?,
            row.number(11, "the DC line's Pmax")?,
        );
        let (fixed_loss, delivered) = (
            row.number(16, "the DC line's loss0")?,
            1.0 - row.number(17, "the DC line's loss1")?,
        );
        if min > max || delivered <= 0.0 {
            return Err(InputError::at(
                row.line,
                format!("DC line {number} needs Pmin <= Pmax and loss1 < 1"),
            ));
        }
        let cost = match costs.get(number - 1) {
            Some(cost) => Cost::read(cost, &format!("DC line {number}"), notes)?.mirrored(),
            None if costs.is_empty() => Cost::zero(),
            None => {
                return Err(InputError::at(
                    row.line,
                    format!("mpc.dclinecost has no row for DC line {number}"),
                ));
            }
        };
        lines.push(DcLine {
            number,
            from: generators.len(),
            delivered,
            fixed_loss,
        });
        let received = [min, max].map(|sent| delivered * sent - fixed_loss);
        for (end, bus, [min, max], cost) in [
            ("from", from, [-max, -min], cost),
            ("to", to, received, Cost::zero()),
        ] {
            generators.push(Generator {
                line: row.line,
                name: format!("dc{number}_{end}"),
                bus,
                min,
                max,
                cost,
            });
        }
    }
    Ok(lines)
}
