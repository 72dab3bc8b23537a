//! How far the states move for a price on a constraint, while no bound holds them.

use saddlesim_model::{Affine, Problem, Prox, Relation, Row, Set};

/// What private equalities leave of a row counts as at least this share of it, not as rounding.
const LEAST_SHARE: f64 = 1e-10;

/// A model of the agents with diagonal curvature, held by their private equalities. Those matter:
/// a position has no cost of its own, yet is as stiff as the accelerations that it adds up.
pub(crate) struct Response<'a> {
    problem: &'a Problem,
    /// For each entry, the root of its move for a unit of price.
    roots: Vec<f64>,
    /// For each agent that has equalities, the projection onto them, in units of those roots.
    projections: Vec<Option<Prox>>,
}

impl<'a> Response<'a> {
    pub fn new(problem: &'a Problem, curvature: impl Fn(usize) -> f64) -> Self {
        let mut roots = Vec::with_capacity(problem.dimension());
        for (entries, factor) in problem.factors() {
            roots.extend(entries.enumerate().map(|(own, i)| {
                let (lower, upper) = factor.entry_range(own);
                if lower < upper {
                    1.0 / curvature(i).sqrt()
                } else {
                    0.0
                }
            }));
        }
        let projection = |(index, agent): (usize, &saddlesim_model::Agent)| {
            let roots = &roots[problem.range(index)];
            let equalities = agent
                .set
                .rows()
                .iter()
                .filter(|row| row.relation == Relation::Equal);
            let rows = Vec::from_iter(equalities.map(|row| Row {
                form: Affine {
                    constant: 0.0,
                    terms: weighted(&row.form.terms, roots).into(),
                },
                relation: Relation::Equal,
            }));
            let space = (!rows.is_empty()).then(|| Set::free(roots.len()).restricted(rows))?;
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
            roots,
            projections,
        }
    }

    /// A vector for a row, such that the product of two rows' vectors is the change in one for a
    /// unit of price on the other.
    pub fn of(&mut self, row: &Affine) -> Vec<(usize, f64)> {
        let (problem, mut vector) = (self.problem, Vec::new());
        for own in weighted(&row.terms, &self.roots)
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

    /// The change in a row for a unit of price on itself.
    pub fn own(&mut self, row: &Affine) -> f64 {
        let square = |vector: Vec<(usize, f64)>| vector.iter().map(|(_, a)| a * a).sum::<f64>();
        square(self.of(row)).max(LEAST_SHARE * square(weighted(&row.terms, &self.roots)))
    }
}

fn weighted(terms: &[(usize, f64)], roots: &[f64]) -> Vec<(usize, f64)> {
    let terms = terms.iter().map(|&(i, a)| (i, a * roots[i]));
    terms.filter(|term| term.1 != 0.0).collect()
}
