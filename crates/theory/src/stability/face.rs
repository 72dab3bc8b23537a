//! Finds the face of x̂: the directions in which the states can move, given the bounds, private
//! constraints and kinks that are active at the saddle point.

use saddlesim_model::{Affine, Agent, Problem, Prox, Relation, Set};

use super::Inapplicable;
use super::matrix::{add_scaled, dot, extend_basis, length};
use super::sparse::Row;

/// A constraint or bound is active if x̂ is within this relative distance of it.
pub(crate) const ACTIVE_TOLERANCE: f64 = 1e-9;
/// An active boundary whose multiplier is below this share of the agent's gradient counts as having
/// a multiplier of 0.
const NEGLIGIBLE_MULTIPLIER: f64 = 1e-8;

/// The directions in which the states can move near the saddle point.
pub(crate) struct Face {
    /// Whether each variable is fixed by an active bound or kink.
    pub is_fixed: Vec<bool>,
    /// Orthonormal directions in which the remaining variables cannot move.
    pub normals: Vec<Row>,
    /// The curvature that the boundary of an active ball adds to each variable: multiplier /
    /// radius.
    pub ball_curvatures: Vec<f64>,
}

/// The scale of each entry of x for relative tolerances: |xᵢ| + min(1, the width of its range).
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
    /// Finds the face at `x`. `gradient` is the gradient of the Lagrangian's smooth part, and
    /// `curvatures` is the diagonal of its Hessian.
    pub fn at(
        problem: &Problem,
        x: &[f64],
        gradient: &[f64],
        curvatures: &[f64],
    ) -> Result<Self, Inapplicable> {
        let mut face = Self {
            is_fixed: vec![false; x.len()],
            normals: Vec::new(),
            ball_curvatures: vec![0.0; x.len()],
        };
        let sizes = sizes(problem, x);
        for (index, agent) in problem.agents().iter().enumerate() {
            let own = problem.range(index);
            let mut active = ActiveBoundaries::new(&x[own.clone()], &sizes[own.clone()]);
            active.add_set(&agent.set);
            active.add_kinks(agent, own.start);
            if active.planar.is_empty() && active.spheres.is_empty() {
                continue;
            }
            let mut prox = Prox::with_kinks(&agent.set, &agent.kinks, own.start);
            let slope = &gradient[own.clone()];
            if let Some(entry) = active.degenerate_entry(&mut prox, slope, &curvatures[own.clone()])
            {
                let name = problem.variable_name(own.start + entry);
                return Err(Inapplicable::DegenerateBound(name));
            }
            face.narrow(active, slope, own.start);
        }
        Ok(face)
    }

    /// Restricts the face by one agent's active boundaries. `first` is the agent's first entry of
    /// x.
    fn narrow(&mut self, active: ActiveBoundaries, gradient: &[f64], first: usize) {
        let is_fixed = &mut self.is_fixed[first..][..gradient.len()];
        let (singles, planes): (Vec<_>, Vec<_>) =
            active.planar.iter().partition(|row| row.len() == 1);
        singles.iter().for_each(|row| is_fixed[row[0].0] = true);
        let dense = |row: &Row| {
            let mut vector = vec![0.0; is_fixed.len()];
            row.iter()
                .filter(|term| !is_fixed[term.0])
                .for_each(|&(i, a)| vector[i] = a);
            vector
        };
        let mut normals = Vec::new();
        planes
            .iter()
            .for_each(|row| extend_basis(&mut normals, dense(row)));
        let mut force = active.kink_slope;
        add_scaled(&mut force, 1.0, gradient);
        for offset in &active.spheres {
            let (outward, count) = (dense(offset), normals.len());
            extend_basis(&mut normals, outward.clone());
            if let Some(normal) = normals.get(count) {
                let bend = -dot(&force, normal) / dot(&outward, normal);
                offset
                    .iter()
                    .for_each(|term| self.ball_curvatures[first + term.0] = bend);
            }
        }
        let sparse =
            |normal: Vec<f64>| (first..).zip(normal).filter(|term| term.1 != 0.0).collect();
        self.normals.extend(normals.into_iter().map(sparse));
    }
}

/// The boundaries and kinks that are active at one agent's state. Indices count from the agent's
/// first entry.
struct ActiveBoundaries<'a> {
    x: &'a [f64],
    sizes: &'a [f64],
    /// The normals of the active bounds, linear constraints and kinks.
    planar: Vec<Row>,
    /// For each active ball, x minus its center.
    spheres: Vec<Row>,
    /// The sum of the outward unit normals of the active inequalities.
    outward: Vec<f64>,
    /// A subgradient of the kinks: the sum over them of the mean slope of their active pieces.
    kink_slope: Vec<f64>,
}

impl<'a> ActiveBoundaries<'a> {
    fn new(x: &'a [f64], sizes: &'a [f64]) -> Self {
        Self {
            planar: Vec::new(),
            spheres: Vec::new(),
            outward: vec![0.0; x.len()],
            kink_slope: vec![0.0; x.len()],
            x,
            sizes,
        }
    }

    /// The tolerance within which a linear form with these terms counts as 0.
    fn slack(&self, terms: &[(usize, f64)]) -> f64 {
        ACTIVE_TOLERANCE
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

    /// Adds the inequality `value ≤ 0`, whose gradient is `normal`, if it is active.
    fn add_inequality(&mut self, value: f64, normal: Row) {
        if value >= -self.slack(&normal) {
            self.add_outward(&normal);
            self.planar.push(normal);
        }
    }

    fn add_set(&mut self, set: &Set) {
        for (range, factor) in set.factors() {
            match factor {
                Set::Ball { center, radius } if *radius > 0.0 => {
                    let offset =
                        Vec::from_iter(range.clone().zip(center).map(|(i, c)| self.x[i] - c));
                    if length(&offset) >= radius * (1.0 - ACTIVE_TOLERANCE) {
                        let normal = range.zip(offset).collect();
                        self.add_outward(&normal);
                        self.spheres.push(normal);
                    }
                    continue;
                }
                Set::Simplex { .. } => self.planar.push(range.clone().map(|i| (i, 1.0)).collect()),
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
                Relation::Equal => self.planar.push(row.form.terms.to_vec()),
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
                self.planar.push(super::sparse::merged_terms(
                    pair[0].terms.iter().copied().chain(opposite),
                ));
            }
        }
    }

    /// Tests strict complementarity. Returns an entry at which it fails, or `None` if it holds.
    ///
    /// All multipliers can be positive exactly if the negative gradient lies in the relative
    /// interior of the normal cone. In that case it stays in the cone when it is moved slightly
    /// away from a point that is known to be interior. So the test compares a proximal step with
    /// the gradient and one with the perturbed gradient: they agree if the condition holds. This
    /// also works if the active boundaries are linearly dependent.
    fn degenerate_entry(
        &self,
        prox: &mut Prox,
        gradient: &[f64],
        curvatures: &[f64],
    ) -> Option<usize> {
        let largest = |values: &[f64]| values.iter().fold(0.0, |most: f64, v| most.max(v.abs()));
        let size = largest(self.sizes);
        let step = (1.0 / largest(curvatures)).min(size / largest(gradient));
        let [unperturbed, perturbed] = [0.0, NEGLIGIBLE_MULTIPLIER].map(|share| {
            let mut point = self.x.to_vec();
            add_scaled(&mut point, -step * (1.0 + share), gradient);
            add_scaled(&mut point, -step * share, &self.kink_slope);
            add_scaled(&mut point, -size * share, &self.outward);
            prox.apply(self.x, &mut point, step).ok().map(|()| point)
        });
        let moves = unperturbed?
            .into_iter()
            .zip(perturbed?)
            .map(|(a, b)| (a - b).abs());
        let most = moves.enumerate().max_by(|a, b| a.1.total_cmp(&b.1))?;
        (most.1 > 0.01 * NEGLIGIBLE_MULTIPLIER * size).then_some(most.0)
    }
}
