//! The dispatch problem in MW: a balance for each island, and the line limits that can bind.

use std::collections::BTreeMap;

use super::{case::Case, network::Network};
use crate::error::{Result, bail, bail_at};

/// Line limits are dense in the generators. Past this many terms the scenario is too large to load.
const MAX_TERMS: usize = 4_000_000;
/// Powers that differ by less than this many MW are the same.
const TOLERANCE: f64 = 1e-6;
/// The coefficients of a row of norm 1 are rounded to multiples of 1/`RESOLUTION`.
const RESOLUTION: f64 = 1e9;

#[derive(Debug)]
pub(super) struct Dispatch {
    /// Each generator's least and greatest output, with infinite limits replaced by what the balance implies.
    pub ranges: Vec<[f64; 2]>,
    /// The islands that have generators.
    pub islands: Vec<Island>,
    pub limits: Vec<Limit>,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Island {
    first_bus: usize,
    pub generators: Vec<usize>,
    pub load: f64,
}

/// `terms · output <= bound`, with terms of unit norm.
#[derive(Debug)]
pub(super) struct Limit {
    pub branch: usize,
    /// Whether the limit is on the flow from the branch's first bus to its second.
    pub forward: bool,
    pub terms: Vec<(usize, f64)>,
    pub bound: f64,
}

impl Dispatch {
    pub fn new(case: &Case) -> Result<Self> {
        let network = Network::factor(case)?;
        let mut islands = vec![Island::default(); network.references.len()];
        for (index, bus) in case.buses.iter().enumerate().rev() {
            let island = &mut islands[network.island_of[index]];
            island.load += bus.load;
            island.first_bus = index;
        }
        for (index, generator) in case.generators.iter().enumerate() {
            let island = &mut islands[network.island_of[generator.bus]];
            island.generators.push(index);
        }
        let mut ranges = Vec::from_iter(case.generators.iter().map(|unit| [unit.min, unit.max]));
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
        (dispatch.islands).retain(|island| !island.generators.is_empty());
        Ok(dispatch)
    }

    fn add_limits(&mut self, case: &Case, network: &Network) -> Result<()> {
        // The bus angles that the loads and phase shifts cause when no generator runs.
        let mut load_angles: Vec<f64> = case.buses.iter().map(|bus| -bus.load).collect();
        for branch in &case.branches {
            load_angles[branch.from] += branch.susceptance * branch.shift;
            load_angles[branch.to] -= branch.susceptance * branch.shift;
        }
        network.solve(&mut load_angles);
        let mut response = vec![0.0; case.buses.len()];
        // Parallel and series branches repeat a row; only the tightest of them matters.
        let mut known = BTreeMap::<Vec<(usize, i64)>, usize>::new();
        let mut terms = 0;
        for (index, branch) in case.branches.iter().enumerate() {
            let island = network.island_of[branch.from];
            if island != network.island_of[branch.to]
                || (0..2).all(|side| branch.bound(side).0.is_infinite())
            {
                continue;
            }
            // By symmetry, one solve gives the angle across this branch per MW injected at every bus.
            response.fill(0.0);
            response[branch.from] += 1.0;
            response[branch.to] -= 1.0;
            network.solve(&mut response);
            let base_angle = load_angles[branch.from] - load_angles[branch.to];
            let to_mw = branch.susceptance.abs().max(1.0);
            for (sign, (angle, kind)) in [(1.0, branch.bound(1)), (-1.0, branch.bound(0))] {
                let island = &self.islands[island];
                let factor =
                    |&unit: &usize| (unit, sign * to_mw * response[case.generators[unit].bus]);
                let mut row: Terms = island.generators.iter().map(factor).collect();
                let bound = sign * to_mw * (angle - base_angle);
                row.sort_by(|a, b| a.1.total_cmp(&b.1));
                // The row is greatest if the generators with the largest factors serve the load first.
                if bound == f64::INFINITY
                    || self.merit_order_value(island, row.iter().rev()) <= bound + TOLERANCE
                {
                    continue;
                }
                if self.merit_order_value(island, row.iter()) > bound + TOLERANCE {
                    bail_at!(
                        branch.line,
                        "branch {} is over its {kind} in every dispatch",
                        branch.number
                    );
                }
                let (row, bound) = self.normalized(island, row, bound);
                let limit = Limit {
                    branch: index,
                    forward: sign * branch.susceptance >= 0.0,
                    terms: row,
                    bound,
                };
                let steps =
                    |&(unit, factor): &(usize, f64)| (unit, (factor * RESOLUTION).round() as i64);
                let key = limit.terms.iter().map(steps).collect();
                let slot = *known.entry(key).or_insert(self.limits.len());
                if slot == self.limits.len() {
                    terms += limit.terms.len();
                    self.limits.push(limit);
                } else if limit.bound < self.limits[slot].bound {
                    self.limits[slot] = limit;
                }
            }
            if terms > MAX_TERMS {
                bail!(
                    "the line limits that can bind have more than {MAX_TERMS} terms; lift the limits that do not matter (rateA = 0, angmin = angmax = 0), or take a smaller grid"
                );
            }
        }
        Ok(())
    }

    /// Rewrites `row · output <= bound` without the fixed generators, with a row that is orthogonal
    /// to the island's balance and has norm 1.
    fn normalized(&self, island: &Island, mut row: Terms, mut bound: f64) -> (Terms, f64) {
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
        // Subtracting a multiple of the balance changes no feasible point, and keeps M_g, the norm of the
        // constraints' Jacobian, small.
        let mean = row.iter().map(|term| term.1).sum::<f64>() / row.len() as f64;
        let squares = row.iter().map(|term| (term.1 - mean) * (term.1 - mean));
        let norm = squares.sum::<f64>().sqrt();
        row.retain_mut(|(_, factor)| {
            *factor = ((*factor - mean) / norm * RESOLUTION).round() / RESOLUTION;
            *factor != 0.0
        });
        (row, (bound - mean * flexible_load) / norm)
    }

    /// The value of `row · output` when the generators, from their minima, take up the load in this order.
    fn merit_order_value<'a>(
        &self,
        island: &Island,
        order: impl Iterator<Item = &'a (usize, f64)>,
    ) -> f64 {
        let minima = island.generators.iter().map(|&unit| self.ranges[unit][0]);
        let mut unserved = island.load - minima.sum::<f64>();
        let serve = |&(unit, factor): &(usize, f64)| {
            let [min, max] = self.ranges[unit];
            let extra = unserved.min(max - min).max(0.0);
            unserved -= extra;
            factor * (min + extra)
        };
        order.map(serve).sum()
    }
}

/// Pairs of a generator's index and its coefficient.
type Terms = Vec<(usize, f64)>;

impl Island {
    fn check_capacity(&self, case: &Case, islands: usize) -> Result<()> {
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
        match islands {
            1 => bail!("the grid {mismatch}"),
            _ => bail_at!(bus.line, "the island of bus {} {mismatch}", bus.number),
        }
    }

    /// Replaces each infinite Pmin or Pmax by the bound that the balance implies, since the method
    /// needs bounded sets.
    fn bound_outputs(&self, case: &Case, ranges: &mut [[f64; 2]]) -> Result<()> {
        let is_open = |limit: f64| limit.abs() >= 1e9;
        for &unit in &self.generators {
            let generator = &case.generators[unit];
            let others = self.generators.iter().filter(|&&other| other != unit);
            let others = others.map(|&other| &case.generators[other]);
            if is_open(generator.max) {
                let least: f64 = others.clone().map(|other| other.min).sum();
                ranges[unit][1] = (self.load - least).max(generator.min);
            }
            if is_open(generator.min) {
                let most: f64 = others.map(|other| other.max).sum();
                ranges[unit][0] = (self.load - most).min(generator.max);
            }
            if ranges[unit].into_iter().any(is_open) {
                bail_at!(
                    generator.line,
                    "nothing bounds the output of generator {}; give it a finite Pmin and Pmax",
                    generator.name
                );
            }
        }
        Ok(())
    }
}
