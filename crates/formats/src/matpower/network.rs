//! The DC power flow equations, solved by sparse elimination of one bus after another (Kron reduction).

use std::collections::{BTreeMap, BTreeSet};

use super::{branch::Branch, case::Case};
use crate::error::{Result, bail_at};

/// The factored susceptance matrix.
#[derive(Debug)]
pub(super) struct Network {
    /// The buses in order of elimination, without the last of each island: that is its angle reference.
    steps: Vec<Step>,
    /// The island of each bus, numbered by their first buses.
    pub island_of: Vec<usize>,
    pub references: Vec<usize>,
}

#[derive(Debug)]
struct Step {
    bus: usize,
    /// The sum of the susceptances at the bus when it was eliminated.
    pivot: f64,
    /// The bus's neighbors at that time, each with its susceptance divided by the pivot.
    shares: Vec<(usize, f64)>,
}

impl Network {
    pub fn factor(case: &Case) -> Result<Self> {
        let mut edges = vec![BTreeMap::<usize, f64>::new(); case.buses.len()];
        let connects = |branch: &&Branch| branch.from != branch.to && branch.susceptance != 0.0;
        for branch in case.branches.iter().filter(connects) {
            *edges[branch.from].entry(branch.to).or_default() += branch.susceptance;
            *edges[branch.to].entry(branch.from).or_default() += branch.susceptance;
        }
        // Buses with the fewest neighbors go first, which keeps the factor sparse. Those whose pivot
        // series capacitors have cancelled go last.
        let priority = |edges: &BTreeMap<usize, f64>, bus: usize| {
            let size: f64 = edges.values().map(|value| value.abs()).sum();
            let cancels = !edges.is_empty() && edges.values().sum::<f64>().abs() <= 1e-7 * size;
            (cancels, edges.len(), bus)
        };
        let mut queue = BTreeSet::from_iter((0..edges.len()).map(|bus| priority(&edges[bus], bus)));
        let (mut steps, mut references) = (Vec::new(), Vec::new());
        while let Some((cancelled, degree, bus)) = queue.pop_first() {
            if cancelled {
                let bus = &case.buses[bus];
                bail_at!(
                    bus.line,
                    "the reactances around bus {} cancel, so the flows are not determined",
                    bus.number
                );
            }
            if degree == 0 {
                references.push(bus);
                continue;
            }
            let around = std::mem::take(&mut edges[bus]);
            let pivot: f64 = around.values().sum();
            for (&a, &to_a) in &around {
                queue.remove(&priority(&edges[a], a));
                edges[a].remove(&bus);
                for (&b, &to_b) in around.iter().filter(|&(&b, _)| b != a) {
                    *edges[a].entry(b).or_default() += to_a * to_b / pivot;
                }
                queue.insert(priority(&edges[a], a));
            }
            let shares =
                Vec::from_iter(around.iter().map(|(&other, value)| (other, value / pivot)));
            steps.push(Step { bus, pivot, shares });
        }
        let island_of = islands(&steps, case.buses.len());
        Ok(Self {
            steps,
            island_of,
            references,
        })
    }

    /// Turns the MW injected at each bus into its angle. Each island's reference takes up the imbalance.
    pub fn solve(&self, values: &mut [f64]) {
        for step in &self.steps {
            let injected = values[step.bus];
            if injected != 0.0 {
                for &(neighbor, share) in &step.shares {
                    values[neighbor] += share * injected;
                }
            }
        }
        for &reference in &self.references {
            values[reference] = 0.0;
        }
        for step in self.steps.iter().rev() {
            let around = (step.shares.iter()).map(|&(neighbor, share)| share * values[neighbor]);
            values[step.bus] = values[step.bus] / step.pivot + around.sum::<f64>();
        }
    }
}

fn islands(steps: &[Step], buses: usize) -> Vec<usize> {
    let mut reference: Vec<usize> = (0..buses).collect();
    for step in steps.iter().rev() {
        reference[step.bus] = reference[step.shares[0].0];
    }
    let mut numbers = BTreeMap::new();
    let number = |reference| {
        let next = numbers.len();
        *numbers.entry(reference).or_insert(next)
    };
    reference.into_iter().map(number).collect()
}
