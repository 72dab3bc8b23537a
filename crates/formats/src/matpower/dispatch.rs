//! The dispatch problem in MW: a balance for each island, and the line limits that can bind.

use std::collections::{BTreeMap, btree_map::Entry};

use super::{branch::Branch, case::Case, network::Network};
use crate::InputError;

/// Line limits are dense in the generators. Past this many terms the scenario is too large to load.
const MAX_TERMS: usize = 4_000_000;
/// Powers that differ by less than this many MW are the same.
const TOLERANCE: f64 = 1e-6;
/// A unit row's coefficients are kept to this many steps.
const RESOLUTION: f64 = 1e9;

#[derive(Debug)]
pub(super) struct Dispatch {
    /// Each generator's least and greatest output, with infinite limits replaced by what the balance implies.
    pub ranges: Vec<[f64; 2]>,
    /// The islands that have generators.
    pub islands: Vec<Island>,
    pub limits: Vec<Limit>,
}

#[derive(Debug, Default)]
pub(super) struct Island {
    first_bus: usize,
    pub generators: Vec<usize>,
    pub load: f64,
}

/// `terms · output <= bound`, with terms of unit norm.
#[derive(Debug)]
pub(super) struct Limit {
    pub branch: usize,
    /// Whether it limits the flow from the branch's first bus to its second.
    pub forward: bool,
    pub terms: Vec<(usize, f64)>,
    pub bound: f64,
}

impl Dispatch {
    pub fn new(case: &Case) -> Result<Self, InputError> {
        let network = Network::factor(case)?;
        let mut islands: Vec<Island> = (0..network.islands()).map(|_| Island::default()).collect();
        for (index, bus) in case.buses.iter().enumerate().rev() {
            let island = &mut islands[network.island_of[index]];
            island.load += bus.load;
            island.first_bus = index;
        }
        for (index, generator) in case.generators.iter().enumerate() {
            islands[network.island_of[generator.bus]]
                .generators
                .push(index);
        }
        let mut ranges: Vec<[f64; 2]> = case
            .generators
            .iter()
            .map(|unit| [unit.min, unit.max])
            .collect();
        for island in &islands {
            island.check_capacity(case, islands.len())?;
            island.bound_outputs(case, &mut ranges)?;
        }
        let mut dispatch = Self {
            ranges,
            islands,
            limits: Vec::new(),
        };
        dispatch.add_limits(case, &network)?;
        dispatch
            .islands
            .retain(|island| !island.generators.is_empty());
        Ok(dispatch)
    }

    fn add_limits(&mut self, case: &Case, network: &Network) -> Result<(), InputError> {
        let mut idle_angles: Vec<f64> = case.buses.iter().map(|bus| -bus.load).collect();
        for branch in &case.branches {
            idle_angles[branch.from] += branch.susceptance * branch.shift;
            idle_angles[branch.to] -= branch.susceptance * branch.shift;
        }
        network.solve(&mut idle_angles);
        let mut response = vec![0.0; case.buses.len()];
        // Parallel and series branches repeat a row; only the tightest of them matters.
        let mut known = BTreeMap::<Vec<(usize, i64)>, usize>::new();
        let mut terms = 0;
        for (index, branch) in case.branches.iter().enumerate() {
            let island = network.island_of[branch.from];
            if island != network.island_of[branch.to]
                || branch.angles.iter().all(|angle| angle.is_infinite())
            {
                continue;
            }
            // By symmetry, one solve gives the angle across this branch per MW injected at every bus.
            response.fill(0.0);
            response[branch.from] += 1.0;
            response[branch.to] -= 1.0;
            network.solve(&mut response);
            let idle = idle_angles[branch.from] - idle_angles[branch.to];
            let to_mw = branch.susceptance.abs().max(1.0);
            for (sign, angle) in [(1.0, branch.angles[1]), (-1.0, branch.angles[0])] {
                let island = &self.islands[island];
                let factor =
                    |&unit: &usize| (unit, sign * to_mw * response[case.generators[unit].bus]);
                let row = island.generators.iter().map(factor).collect();
                let Some((row, bound)) =
                    self.binding(island, branch, row, sign * to_mw * (angle - idle))?
                else {
                    continue;
                };
                let limit = Limit {
                    branch: index,
                    forward: sign * branch.susceptance >= 0.0,
                    terms: row,
                    bound,
                };
                let key = limit
                    .terms
                    .iter()
                    .map(|&(unit, factor)| (unit, (factor * RESOLUTION).round() as i64));
                match known.entry(key.collect()) {
                    Entry::Occupied(twin) if limit.bound < self.limits[*twin.get()].bound => {
                        self.limits[*twin.get()] = limit
                    }
                    Entry::Occupied(_) => {}
                    Entry::Vacant(slot) => {
                        slot.insert(self.limits.len());
                        terms += limit.terms.len();
                        self.limits.push(limit);
                    }
                }
            }
            if terms > MAX_TERMS {
                return Err(InputError::new(format!(
                    "the line limits that can bind have more than {MAX_TERMS} terms; lift the limits that do not matter (rateA = 0, angmin = angmax = 0), or take a smaller grid"
                )));
            }
        }
        Ok(())
    }

    /// The normalized form of `row · output <= bound`, if some balanced dispatch breaks it.
    fn binding(
        &self,
        island: &Island,
        branch: &Branch,
        mut row: Terms,
        mut bound: f64,
    ) -> Result<Option<(Terms, f64)>, InputError> {
        if bound == f64::INFINITY {
            return Ok(None);
        }
        row.sort_by(|a, b| a.1.total_cmp(&b.1));
        if self.fill(island, row.iter().rev()) <= bound + TOLERANCE {
            return Ok(None);
        }
        if self.fill(island, row.iter()) > bound + TOLERANCE {
            return Err(InputError::at(
                branch.line,
                format!(
                    "branch {} is over its limit in every dispatch",
                    branch.number
                ),
            ));
        }
        row.sort_by_key(|&(unit, _)| unit);
        let mut flexible_load = island.load;
        row.retain(|&(unit, factor)| {
            let [min, max] = self.ranges[unit];
            if min == max {
                bound -= factor * min;
                flexible_load -= min;
            }
            min < max
        });
        // Subtracting a multiple of the balance changes no feasible point, and keeps M_g small.
        let mean = row.iter().map(|term| term.1).sum::<f64>() / row.len() as f64;
        let norm = row
            .iter()
            .map(|term| (term.1 - mean) * (term.1 - mean))
            .sum::<f64>()
            .sqrt();
        let rounded = |(unit, factor): (usize, f64)| {
            (
                unit,
                ((factor - mean) / norm * RESOLUTION).round() / RESOLUTION,
            )
        };
        let row = row
            .into_iter()
            .map(rounded)
            .filter(|term| term.1 != 0.0)
            .collect();
        Ok(Some((row, (bound - mean * flexible_load) / norm)))
    }

    /// The row's value when the load is given to the generators in this order.
    fn fill<'a>(&self, island: &Island, order: impl Iterator<Item = &'a (usize, f64)>) -> f64 {
        let mut unserved = island.load
            - island
                .generators
                .iter()
                .map(|&unit| self.ranges[unit][0])
                .sum::<f64>();
        let serve = |&(unit, factor): &(usize, f64)| {
            let [min, max] = self.ranges[unit];
            let extra = unserved.min(max - min).max(0.0);
            unserved -= extra;
            factor * (min + extra)
        };
        order.map(serve).sum()
    }
}

type Terms = Vec<(usize, f64)>;

impl Island {
    fn check_capacity(&self, case: &Case, islands: usize) -> Result<(), InputError> {
        let units = || self.generators.iter().map(|&unit| &case.generators[unit]);
        let least = units().fold(0.0, |sum, unit| sum + unit.min);
        let most = units().fold(0.0, |sum, unit| sum + unit.max);
        if (least - TOLERANCE..=most + TOLERANCE).contains(&self.load) {
            return Ok(());
        }
        let bus = &case.buses[self.first_bus];
        let mismatch = format!(
            "has {:.3} MW of load, but its generators give {least:.3} to {most:.3} MW",
            self.load
        );
        Err(match islands {
            1 => InputError::new(format!("the grid {mismatch}")),
            _ => InputError::at(
                bus.line,
                format!("the island of bus {} {mismatch}", bus.number),
            ),
        })
    }

    /// The method needs bounded sets, and the balance bounds what `Inf` leaves open.
    fn bound_outputs(&self, case: &Case, ranges: &mut [[f64; 2]]) -> Result<(), InputError> {
        let is_open = |limit: f64| limit.abs() >= 1e9;
        for &unit in &self.generators {
            let generator = &case.generators[unit];
            let others = || {
                self.generators
                    .iter()
                    .filter(|&&other| other != unit)
                    .map(|&other| &case.generators[other])
            };
            if is_open(generator.max) {
                ranges[unit][1] =
                    (self.load - others().map(|other| other.min).sum::<f64>()).max(generator.min);
            }
            if is_open(generator.min) {
                ranges[unit][0] =
                    (self.load - others().map(|other| other.max).sum::<f64>()).min(generator.max);
            }
            if ranges[unit].into_iter().any(is_open) {
                return Err(InputError::at(
                    generator.line,
                    format!(
                        "nothing bounds the output of generator {}; give it a finite Pmin and Pmax",
                        generator.name
                    ),
                ));
            }
        }
        Ok(())
    }
}
