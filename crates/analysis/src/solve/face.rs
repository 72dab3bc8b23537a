//! The active face of X: the part of its boundary that a projected Newton step stays on.

use std::ops::Range;

use saddlesim_model::{Problem, Set};

use super::measures::dot;

/// The directions that remain when the constraints of X that block the descent direction are
/// treated as equalities.
#[derive(Debug, Default)]
pub(crate) struct ActiveFace {
    /// Whether each variable may move.
    pub free: Vec<bool>,
    /// Blocks of variables whose step must be orthogonal to their part of `normals`.
    pub planes: Vec<Plane>,
    /// The normal of each plane, stored in that plane's block. It has norm 1, and is 0 at variables
    /// that are not free.
    pub normals: Vec<f64>,
}

/// The tangent plane of a ball, or the plane of a simplex.
#[derive(Debug)]
pub(crate) struct Plane {
    pub block: Range<usize>,
    /// The curvature that the ball constraint adds to the Lagrangian, or 0 for a simplex.
    pub curvature: f64,
}

/// Whether `x` is within rounding of `bound`.
fn touches(x: f64, bound: f64) -> bool {
    bound.is_finite() & ((x - bound).abs() <= 4.0 * f64::EPSILON * bound.abs())
}

impl ActiveFace {
    /// The face at `x`: a bound, sphere or simplex edge is active if `x` lies on it and `−gradient`
    /// points out of the set.
    pub fn at(problem: &Problem, x: &[f64], gradient: &[f64]) -> Self {
        let mut face = Self {
            free: vec![true; x.len()],
            ..Self::default()
        };
        for (block, set) in problem.joined_factors() {
            let (state, slope) = (&x[block.clone()], &gradient[block.clone()]);
            match set {
                Set::Box { lower, upper } => {
                    let entries = (state.iter().zip(slope)).zip(lower.iter().zip(upper));
                    for (free, ((&x, &slope), (&lower, &upper))) in
                        face.free[block].iter_mut().zip(entries)
                    {
                        // This is branch-free, because the signs of the gradient are unpredictable.
                        let held =
                            (slope > 0.0) & touches(x, lower) | (slope < 0.0) & touches(x, upper);
                        *free = (lower < upper) & !held;
                    }
                }
                Set::Ball { radius: 0.0, .. } | Set::Simplex { total: 0.0, .. } => {
                    face.free[block].fill(false);
                }
                Set::Ball { center, radius } => face.add_ball(block, state, slope, center, *radius),
                Set::Simplex { total, .. } => face.add_simplex(block, state, slope, *total),
                Set::Compound(_) => unreachable!("a factor is not compound"),
            }
        }
        face
    }

    fn add_ball(&mut self, block: Range<usize>, x: &[f64], slope: &[f64], c: &[f64], radius: f64) {
        let offset: Vec<f64> = x.iter().zip(c).map(|(x, c)| x - c).collect();
        let distance = dot(&offset, &offset).sqrt();
        let rounding = 1e-14 * (radius + dot(c, c).sqrt());
        let outward_force = -dot(slope, &offset);
        if distance >= radius - rounding && outward_force > 0.0 {
            self.normals.resize(self.free.len(), 0.0);
            for (normal, offset) in self.normals[block.clone()].iter_mut().zip(offset) {
                *normal = offset / distance;
            }
            let curvature = outward_force / (distance * distance);
            self.planes.push(Plane { block, curvature });
        }
    }

    fn add_simplex(&mut self, block: Range<usize>, x: &[f64], slope: &[f64], total: f64) {
        let inside = |k: &usize| x[*k] > 1e-15 * total;
        let count = (0..x.len()).filter(inside).count();
        let level = (0..x.len()).filter(inside).map(|k| slope[k]).sum::<f64>() / count as f64;
        for (k, free) in self.free[block.clone()].iter_mut().enumerate() {
            *free = inside(&k) || slope[k] < level;
        }
        self.normals.resize(self.free.len(), 0.0);
        self.set_simplex_normal(block.clone());
        self.planes.push(Plane {
            block,
            curvature: 0.0,
        });
    }

    fn set_simplex_normal(&mut self, block: Range<usize>) {
        let count = self.free[block.clone()].iter().filter(|&&f| f).count();
        let entry = 1.0 / (count as f64).sqrt();
        for i in block {
            self.normals[i] = if self.free[i] { entry } else { 0.0 };
        }
    }

    /// Projects `vector` onto the tangent space of the face.
    pub fn project(&self, vector: &mut [f64]) {
        for (entry, &free) in vector.iter_mut().zip(&self.free) {
            *entry = if free { *entry } else { 0.0 };
        }
        for Plane { block, .. } in &self.planes {
            let (part, normal) = (&mut vector[block.clone()], &self.normals[block.clone()]);
            let along = dot(part, normal);
            part.iter_mut()
                .zip(normal)
                .for_each(|(v, n)| *v -= along * n);
        }
    }

    /// Shortens each entry of `step` that would cross a bound of a box or simplex, and fixes that
    /// variable at the bound. Returns the fraction of the step at which the first bound is reached,
    /// or `None` if none is crossed.
    pub fn hold_crossings(
        &mut self,
        problem: &Problem,
        x: &[f64],
        step: &mut [f64],
    ) -> Option<f64> {
        let mut first = f64::INFINITY;
        for (block, set) in problem.joined_factors() {
            let mut cut_off = 0.0;
            for (k, i) in block.clone().enumerate() {
                let reached = x[i] + step[i];
                let edge = match set {
                    Set::Box { lower, .. } if reached < lower[k] => lower[k],
                    Set::Box { upper, .. } if reached > upper[k] => upper[k],
                    Set::Simplex { .. } if reached < 0.0 => 0.0,
                    _ => continue,
                };
                if self.free[i] {
                    first = first.min((edge - x[i]) / step[i]);
                    cut_off += reached - edge;
                    (step[i], self.free[i]) = (edge - x[i], false);
                }
            }
            if cut_off != 0.0 && matches!(set, Set::Simplex { .. }) {
                self.set_simplex_normal(block.clone());
                block.for_each(|i| step[i] += cut_off * self.normals[i] * self.normals[i]);
            }
        }
        first.is_finite().then_some(first)
    }
}

/// The Frank–Wolfe gap: the maximum of `gradientᵀ(x − y)` over y in X. For a convex function it
/// bounds `f(x) − min f`.
pub(crate) fn frank_wolfe_gap(problem: &Problem, x: &[f64], gradient: &[f64]) -> f64 {
    let fall = |(block, set): (Range<usize>, &Set)| {
        let (state, slope) = (&x[block.clone()], &gradient[block]);
        let to = |k: usize, target: f64| match slope[k] {
            0.0 => 0.0,
            slope => slope * (state[k] - target),
        };
        let entries = 0..state.len();
        match set {
            Set::Box { lower, upper } => {
                entries.map(|k| to(k, lower[k]).max(to(k, upper[k]))).sum()
            }
            Set::Ball { center, radius } => {
                entries.map(|k| to(k, center[k])).sum::<f64>() + radius * dot(slope, slope).sqrt()
            }
            Set::Simplex { .. } => {
                let least = slope.iter().copied().fold(f64::INFINITY, f64::min);
                entries.map(|k| (slope[k] - least) * state[k]).sum()
            }
            Set::Compound(_) => unreachable!("a factor is not compound"),
        }
    };
    problem.factors().map(fall).sum()
}
