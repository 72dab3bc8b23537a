//! The sensitivity of the states to a constraint's multiplier, under the assumption that no bound
//! is active.

use saddlesim_model::{Affine, Problem, Prox, Relation, Row, Set};

/// The sensitivity of a constraint counts as at least this fraction of its value without private
/// equalities. Anything smaller would be rounding error.
const MIN_FRACTION: f64 = 1e-10;

/// A quadratic model of the agents with a diagonal Hessian H, subject to their private equalities.
/// The equalities matter: a position may have no cost of its own, and yet be as hard to move as the
/// accelerations that determine it.
pub(crate) struct Response<'a> {
    problem: &'a Problem,
    /// `1/√Hᵢᵢ` for each entry, or 0 if the entry is fixed.
    inverse_roots: Vec<f64>,
    /// For each agent with private equalities, the projection onto their null space, in the
    /// variables `√H·x`.
    projections: Vec<Option<Prox>>,
}

impl<'a> Response<'a> {
    pub fn new(problem: &'a Problem, curvature: impl Fn(usize) -> f64) -> Self {
        let root = |(i, (lower, upper)): (usize, (f64, f64))| match lower < upper {
            true => 1.0 / curvature(i).sqrt(),
            false => 0.0,
        };
        let inverse_roots = Vec::from_iter(problem.entry_ranges().enumerate().map(root));
        let projection = |(index, agent): (usize, &saddlesim_model::Agent)| {
            let inverse_roots = &inverse_roots[problem.range(index)];
            let equalities = agent
                .set
                .rows()
                .iter()
                .filter(|row| row.relation == Relation::Equal);
            let rows = Vec::from_iter(equalities.map(|row| Row {
                form: Affine {
                    constant: 0.0,
                    terms: weighted(&row.form.terms, inverse_roots).into(),
                },
                relation: Relation::Equal,
            }));
            let space =
                (!rows.is_empty()).then(|| Set::free(inverse_roots.len()).restricted(rows))?;
            space.ok().map(|space| Prox::onto(&space))
        };
        let projections = problem
            .agents()
            .iter()
            .enumerate()
            .map(projection)
            .collect();
        Self {
            problem,
            inverse_roots,
            projections,
        }
    }

    /// The vector `P·H^(−1/2)·a` for the row `a`, where P is the projection above. The dot product
    /// of two such vectors is the change in one row's value per unit of the other row's multiplier.
    pub fn of(&mut self, row: &Affine) -> Vec<(usize, f64)> {
        let (problem, mut vector) = (self.problem, Vec::new());
        for own in weighted(&row.terms, &self.inverse_roots)
            .chunk_by(|a, b| problem.owner(a.0) == problem.owner(b.0))
        {
            let agent = problem.owner(own[0].0);
            let Some(projection) = &mut self.projections[agent] else {
                vector.extend(own);
                continue;
            };
            let entries = problem.range(agent);
            let (origin, mut point) = (vec![0.0; entries.len()], vec![0.0; entries.len()]);
            own.iter().for_each(|&(i, a)| point[i - entries.start] = a);
            match projection.apply(&origin, &mut point, 0.0) {
                Ok(()) => vector.extend(entries.zip(point)),
                Err(_) => vector.extend(own),
            }
        }
        vector
    }

    /// The change in a row's value per unit of its own multiplier.
    pub fn own(&mut self, row: &Affine) -> f64 {
        let square = |vector: Vec<(usize, f64)>| vector.iter().map(|(_, a)| a * a).sum::<f64>();
        square(self.of(row)).max(MIN_FRACTION * square(weighted(&row.terms, &self.inverse_roots)))
    }
}

fn weighted(terms: &[(usize, f64)], inverse_roots: &[f64]) -> Vec<(usize, f64)> {
    let terms = terms.iter().map(|&(i, a)| (i, a * inverse_roots[i]));
    terms.filter(|term| term.1 != 0.0).collect()
}
