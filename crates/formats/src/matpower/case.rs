//! Reads what the DC model needs from a case: the buses, generators and branches in service, in MW.

use std::collections::BTreeMap;

use super::branch::{self, Branch, Susceptance};
use super::cost::Cost;
use super::matlab::{Row, Script};
use crate::error::{Result, bail, bail_at};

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
    /// The demand Pd plus the shunt conductance Gs, in MW.
    pub load: f64,
}

#[derive(Debug)]
pub(super) struct Generator {
    pub line: usize,
    /// The name of its agent: `g7` for row 7 of `mpc.gen`.
    pub name: String,
    pub bus: usize,
    pub min: f64,
    pub max: f64,
    pub cost: Cost,
}

/// A DC line, modelled as one generator at each end. Their injections satisfy
/// `to = -delivered * from - fixed_loss`.
#[derive(Debug)]
pub(super) struct DcLine {
    pub number: usize,
    /// The index of the generator at the "from" end. That of the "to" end is the next.
    pub from: usize,
    pub delivered: f64,
    pub fixed_loss: f64,
}

/// Maps each bus number to its index in `buses`, or to `None` if the bus is isolated.
type BusIndex = BTreeMap<u64, Option<usize>>;

impl Case {
    /// The number of true generators. In `generators`, the ends of the DC lines come after them.
    pub fn generator_count(&self) -> usize {
        self.generators.len() - 2 * self.dc_lines.len()
    }

    pub fn read(script: &Script, model: Susceptance) -> Result<Self> {
        let matrix = |name: &str| match script.matrices.get(name) {
            Some(rows) if !rows.is_empty() || name == "branch" => Ok(rows.as_slice()),
            _ if name == "gencost" => {
                bail!("the case has no mpc.gencost, so there is no cost to minimize")
            }
            _ => bail!("the case has no mpc.{name}"),
        };
        if let Some(row) = script.rows("A").first().or(script.rows("N").first()) {
            bail_at!(
                row.line,
                "user constraints and costs (mpc.A, mpc.N) are not supported; remove them here and add them to the scenario"
            );
        }
        let base_row = &matrix("baseMVA")?[0];
        let base = base_row.number(1, "baseMVA")?;
        if base <= 0.0 || base_row.cells.len() > 1 {
            bail_at!(base_row.line, "baseMVA must be one positive number");
        }
        let (buses, index) = buses(matrix("bus")?)?;
        let mut notes = Vec::new();
        let mut generators = generators(matrix("gen")?, matrix("gencost")?, &index, &mut notes)?;
        let dc_lines = dc_lines(script, &index, &mut generators, &mut notes)?;
        let has_angles = !script.is_solved_version_1();
        let mut branches = Vec::new();
        for (row, number) in matrix("branch")?.iter().zip(1..) {
            let in_service = row.number(11, "the branch's status")? > 0.0;
            if let (Some(ends), true) = (find_ends(row, &index)?, in_service) {
                branches.push(branch::read(row, number, ends, base, model, has_angles)?);
            }
        }
        if !has_angles {
            notes.push("this is a solved case of version 1, so branch columns 12 and 13 are flows, not angle limits".into());
        }
        if !dc_lines.is_empty() {
            notes.push("DC lines are dispatched, as MATPOWER does only after toggle_dcline".into());
        }
        let unapplied =
            |line| format!("the statements after `return` on line {line} are not applied");
        notes.extend(script.early_return.map(unapplied));
        notes.extend((script.ignored.iter()).map(|field| format!("mpc.{field} is ignored")));
        for (what, name, kept) in [
            ("buses", "bus", buses.len()),
            ("generators", "gen", generators.len() - 2 * dc_lines.len()),
            ("DC lines", "dcline", dc_lines.len()),
            ("branches", "branch", branches.len()),
        ] {
            let all = script.rows(name).len();
            if let left @ 1.. = all - kept {
                notes.push(format!(
                    "{left} of {all} {what} are out of service and left out"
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

fn bus_number(row: &Row, column: usize) -> Result<u64> {
    match row.number(column, "the bus number")? {
        number if number >= 0.0 && number.fract() == 0.0 => Ok(number as u64),
        number => bail_at!(row.line, "{number} is not a bus number"),
    }
}

fn find_bus(row: &Row, column: usize, index: &BusIndex) -> Result<Option<usize>> {
    let number = bus_number(row, column)?;
    match index.get(&number) {
        Some(&bus) => Ok(bus),
        None => bail_at!(row.line, "bus {number} is not in mpc.bus"),
    }
}

/// The buses at the ends of a branch or a DC line, unless one of them is isolated.
fn find_ends(row: &Row, index: &BusIndex) -> Result<Option<[usize; 2]>> {
    let ends = find_bus(row, 1, index)?.zip(find_bus(row, 2, index)?);
    Ok(ends.map(Into::into))
}

fn buses(rows: &[Row]) -> Result<(Vec<Bus>, BusIndex)> {
    const ISOLATED: f64 = 4.0;
    let (mut buses, mut index) = (Vec::new(), BusIndex::new());
    for row in rows {
        let number = bus_number(row, 1)?;
        let connected = row.number(2, "the bus type")? != ISOLATED;
        let position = connected.then_some(buses.len());
        if index.insert(number, position).is_some() {
            bail_at!(row.line, "bus {number} is listed twice");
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
) -> Result<Vec<Generator>> {
    // A second block of cost rows prices reactive power.
    if costs.len() != rows.len() && costs.len() != 2 * rows.len() {
        bail_at!(
            costs[0].line,
            "mpc.gencost has {} rows for {} generators; it needs as many, or twice as many",
            costs.len(),
            rows.len()
        );
    }
    let mut generators = Vec::new();
    for ((row, cost), number) in rows.iter().zip(costs).zip(1..) {
        let in_service = row.number(8, "the generator's status")? > 0.0;
        let Some(bus) = find_bus(row, 1, index)?.filter(|_| in_service) else {
            continue;
        };
        let (max, min) = (row.limit(9, "Pmax")?, row.limit(10, "Pmin")?);
        if min > max || min == f64::INFINITY || max == f64::NEG_INFINITY {
            bail_at!(
                row.line,
                "generator {number} has no output between Pmin = {min} and Pmax = {max}"
            );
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
        bail_at!(rows[0].line, "no generator is in service");
    }
    Ok(generators)
}

/// Adds both ends of each DC line in service to the generators.
fn dc_lines(
    script: &Script,
    index: &BusIndex,
    generators: &mut Vec<Generator>,
    notes: &mut Vec<String>,
) -> Result<Vec<DcLine>> {
    let costs = script.rows("dclinecost");
    let mut lines = Vec::new();
    for (row, number) in script.rows("dcline").iter().zip(1..) {
        if row.number(3, "the DC line's status")? <= 0.0 {
            continue;
        }
        let Some([from, to]) = find_ends(row, index)? else {
            continue;
        };
        let min = row.number(10, "the DC line's Pmin")?;
        let max = row.number(11, "the DC line's Pmax")?;
        let fixed_loss = row.number(16, "the DC line's loss0")?;
        let delivered = 1.0 - row.number(17, "the DC line's loss1")?;
        // As in MATPOWER, a negative limit holds at the "to" end, which then sends the power.
        let sent = [min, max].map(|limit| match limit < 0.0 {
            true => (limit + fixed_loss) / delivered,
            false => limit,
        });
        if delivered <= 0.0 || sent[0] > sent[1] {
            bail_at!(
                row.line,
                "DC line {number} needs loss1 < 1, and a flow between Pmin and Pmax after its losses"
            );
        }
        let cost = match costs.get(number - 1) {
            Some(cost) => Cost::read(cost, &format!("DC line {number}"), notes)?.mirrored(),
            None if costs.is_empty() => Cost::zero(),
            None => bail_at!(row.line, "mpc.dclinecost has no row for DC line {number}"),
        };
        lines.push(DcLine {
            number,
            from: generators.len(),
            delivered,
            fixed_loss,
        });
        let received = sent.map(|sent| delivered * sent - fixed_loss);
        for (end, bus, [min, max], cost) in [
            ("from", from, [-sent[1], -sent[0]], cost),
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
