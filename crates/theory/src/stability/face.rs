//! The face of the agents' sets and kinks that holds the saddle point.

use saddlesim_model::{Affine, Agent, Problem, Prox, Relation, Set};

use super::Inapplicable;
use super::matrix::{add_scaled, dot, extend_basis, length};
use super::sparse::Row;

/// A point this near an edge, as a share of its size, lies on it.
pub(crate) const TOUCHING: f64 = 1e-9;
/// An edge that holds with less than this share of the agent's forces does not hold at all.
const WEAK: f64 = 1e-8;

/// The directions in which the states can move near the saddle point.
pub(crate) struct Face {
    /// Whether each variable stays where it is.
    pub held: Vec<bool>,
    /// Orthonormal directions that the others cannot take.
    pub normals: Vec<Row>,
    /// The curvature that the boundary of a ball adds to each variable.
    pub bends: Vec<f64>,
}

/// The size against which each entry of a state is judged.
pub(crate) fn sizes(problem: &Problem, x: &[f64]) -> Vec<f64> {
    let factors = problem
        .agents()
        .iter()
        .flat_map(|agent| agent.set.factors());
    let ranges = factors.flat_map(|(range, set)| (0..range.len()).map(|k| set.entry_range(k)));
    let size = |((lower, upper), x): ((f64, f64), &f64)| x.abs() + (upper - lower).min(1.0);
    ranges.zip(x).map(size).collect()
}

impl Face {
    /// `gradient` is that of the Lagrangian's smooth part, and `curvatures` its Hessian's diagonal.
    pub fn at(
        problem: &Problem,
        x: &[f64],
        gradient: &[f64],
        curvatures: &[f64],
    ) -> Result<Self, Inapplicable> {
        let mut face = Self {
            held: vec![false; x.len()],
            normals: Vec::new(),
            bends: vec![0.0; x.len()],
        };
        let sizes = sizes(problem, x);
        for (index, agent) in problem.agents().iter().enumerate() {
            let own = problem.range(index);
            let mut edges = Edges::new(&x[own.clone()], &sizes[own.clone()]);
            edges.add_set(&agent.set);
            edges.add_kinks(agent, own.start);
            if edges.flats.is_empty() && edges.spheres.is_empty() {
                continue;
            }
            let mut prox = Prox::with_kinks(&agent.set, &agent.kinks, own.start);
            let slope = &gradient[own.clone()];
            if let Some(entry) = edges.loose_entry(&mut prox, slope, &curvatures[own.clone()]) {
                let name = problem.variable_name(own.start + entry);
                return Err(Inapplicable::LooseEdge(name));
            }
            face.narrow(edges, slope, own.start);
        }
        Ok(face)
    }

    fn narrow(&mut self, edges: Edges, gradient: &[f64], first: usize) {
        let held = &mut self.held[first..][..gradient.len()];
        let (singles, planes): (Vec<_>, Vec<_>) =
            edges.flats.iter().partition(|row| row.len() == 1);
        singles.iter().for_each(|row| held[row[0].0] = true);
        let dense = |row: &Row| {
            let mut vector = vec![0.0; held.len()];
            row.iter()
                .filter(|term| !held[term.0])
                .for_each(|&(i, a)| vector[i] = a);
            vector
        };
        let mut normals = Vec::new();
        planes
            .iter()
            .for_each(|row| extend_basis(&mut normals, dense(row)));
        let mut force = edges.kink_slope;
        add_scaled(&mut force, 1.0, gradient);
        for offset in &edges.spheres {
            let (outward, count) = (dense(offset), normals.len());
            extend_basis(&mut normals, outward.clone());
            if let Some(normal) = normals.get(count) {
                let bend = -dot(&force, normal) / dot(&outward, normal);
                offset
                    .iter()
                    .for_each(|term| self.bends[first + term.0] = bend);
            }
        }
        let sparse =
            |normal: Vec<f64>| (first..).zip(normal).filter(|term| term.1 != 0.0).collect();
        self.normals.extend(normals.into_iter().map(sparse));
    }
}

/// What one agent's state touches, in its own entries.
struct Edges<'a> {
    x: &'a [f64],
    sizes: &'a [f64],
    /// The normals of bounds, rows and kinks.
    flats: Vec<Row>,
    /// The offsets from the centers of balls.
    spheres: Vec<Row>,
    /// The sum of the outward unit normals of the inequalities.
    outward: Vec<f64>,
    /// The sum over the kinks of the mean slope of their highest pieces.
    kink_slope: Vec<f64>,
}

impl<'a> Edges<'a> {
    fn new(x: &'a [f64], sizes: &'a [f64]) -> Self {
        Self {
            flats: Vec::new(),
            spheres: Vec::new(),
            outward: vec![0.0; x.len()],
            kink_slope: vec![0.0; x.len()],
            x,
            sizes,
        }
    }

    fn slack(&self, terms: &[(usize, f64)]) -> f64 {
        TOUCHING
            * terms
                .iter()
                .map(|&(i, a)| a.abs() * self.sizes[i])
                .sum::<f64>()
    }

    fn add_outward(&mut self, normal: &Row) {
        let norm = length(&Vec::from_iter(normal.iter().map(|term| term.1)));
        normal
            .iter()
            .for_each(|&(i, a)| self.outward[i] += a / norm);
    }

    /// Adds the edge of `value ≤ 0`, whose gradient is `normal`, if the state is on it.
    fn add_inequality(&mut self, value: f64, normal: Row) {
        if value >= -self.slack(&normal) {
            self.add_outward(&normal);
            self.flats.push(normal);
        }
    }

    fn add_set(&mut self, set: &Set) {
        for (range, factor) in set.factors() {
            match factor {
                Set::Ball { center, radius } if *radius > 0.0 => {
                    let offset =
                        Vec::from_iter(range.clone().zip(center).map(|(i, c)| self.x[i] - c));
                    if length(&offset) >= radius * (1.0 - TOUCHING) {
                        let normal = range.zip(offset).collect();
                        self.add_outward(&normal);
                        self.spheres.push(normal);
                    }
                    continue;
                }
                Set::Simplex { .. } => self.flats.push(range.clone().map(|i| (i, 1.0)).collect()),
                _ => {}
            }
            for (k, i) in range.enumerate() {
                let (lower, upper) = factor.entry_range(k);
                self.add_inequality(lower - self.x[i], vec![(i, -1.0)]);
                self.add_inequality(self.x[i] - upper, vec![(i, 1.0)]);
            }
        }
        for row in set.rows() {
            match row.relation {
                Relation::AtMost => {
                    self.add_inequality(row.form.value(self.x), row.form.terms.to_vec())
                }
                Relation::Equal => self.flats.push(row.form.terms.to_vec()),
            }
        }
    }

    fn add_kinks(&mut self, agent: &Agent, first: usize) {
        for kink in &agent.kinks {
            let own = kink
                .pieces
                .iter()
                .map(|piece| piece.renumbered(|i| i - first));
            let mut pieces: Vec<Affine> = own.collect();
            let top = pieces
                .iter()
                .map(|piece| piece.value(self.x))
                .fold(f64::MIN, f64::max);
            let slack = pieces
                .iter()
                .map(|piece| self.slack(&piece.terms))
                .fold(0.0, f64::max);
            pieces.retain(|piece| piece.value(self.x) >= top - slack);
            for &(i, a) in pieces.iter().flat_map(|piece| &piece.terms) {
                self.kink_slope[i] += a / pieces.len() as f64;
            }
            for pair in pieces.windows(2) {
                let opposite = pair[1].terms.iter().map(|&(i, a)| (i, -a));
                self.flats.push(super::sparse::added_up(
                    pair[0].terms.iter().copied().chain(opposite),
                ));
            }
        }
    }

    /// An entry that leaves its edge under the slightest pull inward, if there is one.
    ///
    /// All multipliers can be above 0 exactly if the force lies inside the cone of what the edges
    /// can bear. Then it still does when moved a little away from a point known to be inside. One
    /// proximal step tests that, however the edges depend on each other.
    fn loose_entry(&self, prox: &mut Prox, gradient: &[f64], curvatures: &[f64]) -> Option<usize> {
        let largest = |values: &[f64]| values.iter().fold(0.0, |most: f64, v| most.max(v.abs()));
        let size = largest(self.sizes);
        let step = (1.0 / largest(curvatures)).min(size / largest(gradient));
        let [firm, pulled] = [0.0, WEAK].map(|share| {
            let mut point = self.x.to_vec();
            add_scaled(&mut point, -step * (1.0 + share), gradient);
            add_scaled(&mut point, -step * share, &self.kink_slope);
            add_scaled(&mut point, -size * share, &self.outward);
            prox.apply(self.x, &mut point, step).ok().map(|()| point)
        });
        let moves = firm?.into_iter().zip(pulled?).map(|(a, b)| (a - b).abs());
        let most = moves.enumerate().max_by(|a, b| a.1.total_cmp(&b.1))?;
        (most.1 > 0.01 * WEAK * size).then_some(most.0)
    }
}
