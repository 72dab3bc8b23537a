//! Builds H and A at the saddle point, and splits them into independent systems: the connected
//! components of the graph that H, A and the face define on the variables and active constraints.

use saddlesim_analysis::Hessian;
use saddlesim_model::{Relation, TapeScratch};

use super::face::{ACTIVE_TOLERANCE, Face, sizes};
use super::sparse::{Row, SparseSystem, merged_terms};
use super::{Inapplicable, Setting};

/// One independent part of the linearized method.
#[derive(Default)]
pub(crate) struct Part {
    /// The indices of the part's entries of x.
    pub variables: Vec<usize>,
    /// For each variable, xᵢ − x̂ᵢ is its coordinate in `system` times this factor.
    pub scales: Vec<f64>,
    /// The indices of the part's active constraints.
    pub constraints: Vec<usize>,
    pub system: SparseSystem,
}

pub(crate) fn split(setting: &Setting) -> Result<Vec<Part>, Inapplicable> {
    let Setting {
        problem,
        saddle,
        nu,
        alpha,
        epsilon,
        ..
    } = *setting;
    let (x, scratch) = (&saddle.x, &mut TapeScratch::default());
    let hessian = Hessian::of_lagrangian(problem, x, &saddle.mu, nu);
    let mut curvatures = hessian.diagonal.clone();
    for (weight, row) in &hessian.squares {
        row.iter()
            .for_each(|&(i, a)| curvatures[i] += weight * a * a);
    }
    let active = active_constraints(setting, &curvatures)?;
    let mut gradient = vec![0.0; x.len()];
    problem.lagrangian_gradient(x, &saddle.mu, nu, scratch, &mut gradient);
    let face = Face::at(problem, x, &gradient, &curvatures)?;

    let is_free = |i: usize| !face.is_fixed[i];
    let mut groups = UnionFind((0..x.len() + active.len()).collect());
    let pairs = (hessian.pairs.iter()).map(|&(i, j, h)| (i as usize, j as usize, h));
    let pairs = pairs.filter(|&(i, j, _)| is_free(i) && is_free(j));
    pairs.clone().for_each(|(i, j, _)| groups.join(i, j));
    let free = |row: &Row| {
        Vec::from_iter(
            row.iter()
                .copied()
                .filter(|term| is_free(term.0) && term.1 != 0.0),
        )
    };
    let squares = Vec::from_iter(
        hessian
            .squares
            .iter()
            .map(|(weight, row)| (*weight, free(row))),
    );
    for row in squares.iter().map(|square| &square.1).chain(&face.normals) {
        row.windows(2)
            .for_each(|pair| groups.join(pair[0].0, pair[1].0));
    }
    let active = Vec::from_iter(active.iter().map(|(j, row)| (*j, free(row))));
    for (k, (_, row)) in active.iter().enumerate() {
        row.iter().for_each(|term| groups.join(term.0, x.len() + k));
    }

    // The projection onto a ball with the added curvature b shortens a step along its boundary from
    // α to α/(1 + αb). In coordinates scaled by 1/√(1 + αb), the step is α again.
    let scales = Vec::from_iter(
        face.ball_curvatures
            .iter()
            .map(|bend| (1.0 + alpha * bend).sqrt().recip()),
    );
    let mut parts: Vec<Part> = Vec::new();
    // For each variable and active constraint, the index of its part. For a variable, also its
    // index within that part.
    let mut places = vec![(0, 0); groups.0.len()];
    for i in (0..places.len()).filter(|&i| i >= x.len() || is_free(i)) {
        let first = groups.find(i);
        if first == i {
            places[i].0 = parts.len();
            let system = SparseSystem {
                alpha,
                epsilon,
                ..SparseSystem::default()
            };
            parts.push(Part {
                system,
                ..Part::default()
            });
        }
        let part = &mut parts[places[first].0];
        places[i] = (places[first].0, part.variables.len());
        if i < x.len() {
            part.variables.push(i);
            part.scales.push(scales[i]);
            let own = (hessian.diagonal[i] + face.ball_curvatures[i]) * scales[i] * scales[i];
            part.system.hessian.diagonal.push(own);
        }
    }
    let local = |row: &Row| Vec::from_iter(row.iter().map(|&(i, a)| (places[i].1, a * scales[i])));
    for (i, j, h) in pairs {
        let pair = (
            places[i].1 as u32,
            places[j].1 as u32,
            h * scales[i] * scales[j],
        );
        parts[places[i].0].system.hessian.pairs.push(pair);
    }
    for (weight, row) in squares.iter().filter(|square| !square.1.is_empty()) {
        parts[places[row[0].0].0]
            .system
            .hessian
            .squares
            .push((*weight, local(row)));
    }
    for normal in &face.normals {
        let unscaled = normal.iter().map(|&(i, a)| (places[i].1, a));
        parts[places[normal[0].0].0]
            .system
            .normals
            .push(unscaled.collect());
    }
    for (k, (j, row)) in active.iter().enumerate() {
        let part = &mut parts[places[x.len() + k].0];
        part.constraints.push(*j);
        part.system.jacobian.push(local(row));
    }
    Ok(parts)
}

/// The equalities, and the inequalities whose multiplier is above 0, each with its gradient.
fn active_constraints(
    setting: &Setting,
    curvatures: &[f64],
) -> Result<Vec<(usize, Row)>, Inapplicable> {
    let (problem, x, scratch) = (
        setting.problem,
        &setting.saddle.x,
        &mut TapeScratch::default(),
    );
    let (sizes, mut active, mut total) = (sizes(problem, x), Vec::new(), 0.0);
    for (j, (constraint, &mu)) in problem
        .constraints()
        .iter()
        .zip(&setting.saddle.mu)
        .enumerate()
    {
        let mut amounts = Vec::new();
        constraint
            .function
            .gradient(x, scratch, |i, amount| amounts.push((i, amount)));
        let row = merged_terms(amounts.into_iter());
        if constraint.relation == Relation::AtMost {
            let slack =
                ACTIVE_TOLERANCE * row.iter().map(|&(i, a)| a.abs() * sizes[i]).sum::<f64>();
            // An estimate of how much the constraint's value changes per unit of its multiplier.
            let sensitivity: f64 = row.iter().map(|&(i, a)| a * a / curvatures[i].abs()).sum();
            let value = constraint.function.value(x, scratch);
            if value.abs() + mu * sensitivity <= slack {
                return Err(Inapplicable::DegenerateConstraint(j + 1));
            } else if mu * (sensitivity + setting.epsilon) <= -value {
                continue;
            }
            total += mu;
        }
        active.push((j, row));
    }
    if total > 0.0 && total >= setting.dual_radius {
        return Err(Inapplicable::OutsideDualSet);
    }
    Ok(active)
}

/// A union-find structure in which the representative of a group is its least member.
struct UnionFind(Vec<usize>);

impl UnionFind {
    fn find(&mut self, mut member: usize) -> usize {
        let parents = &mut self.0;
        while parents[member] != member {
            (parents[member], member) = (parents[parents[member]], parents[member]);
        }
        member
    }

    fn join(&mut self, a: usize, b: usize) {
        let ends = [self.find(a), self.find(b)];
        self.0[ends[0].max(ends[1])] = ends[0].min(ends[1]);
    }
}
