//! The operations on a [`Set`] that need the projection solver: adding private constraints,
//! projecting, and testing membership.

use super::{Prox, ProxError, project_without_rows};
use crate::{Relation, Row, Set};

/// The relative tolerance for rounding in the test whether a point satisfies a ball, a simplex or a
/// row.
const SLACK: f64 = 1e-12;

/// The limit on a set's dimension times its number of rows. The memory of the solver's
/// factorizations is proportional to that product.
const MAX_CELLS: usize = 25_000_000;

/// The reason why private constraints cannot be added to a set.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct SetError {
    /// The row at fault, counted from 0. If the set is empty, this is the first row that is
    /// infeasible together with the rows before it.
    pub row: usize,
    /// The cause, for the user.
    pub message: String,
}

impl Set {
    /// The intersection of the set with these affine constraints. A row that reads a single entry
    /// of a box becomes a bound of that box.
    ///
    /// # Errors
    ///
    /// Refuses rows that make the set empty, and a row that reads entries both inside and outside a
    /// ball.
    pub fn restricted(self, rows: Vec<Row>) -> Result<Self, SetError> {
        let refuse = |row, message: &str| {
            let message = message.to_owned();
            Err(SetError { row, message })
        };
        if let Some(row) = (rows.iter()).position(|r| self.straddles_ball(r.form.variables())) {
            return refuse(
                row,
                "this private constraint ties a ball to variables outside it, which has no exact \
                 projection; make that part a box, or move the constraint to problem.constraints",
            );
        }
        let size = self.dimension();
        let slanted = rows.iter().filter(|row| row.form.terms.len() > 1).count();
        if size * slanted.min(size) > MAX_CELLS {
            let message = format!(
                "the agent's variables times its private constraints pass {MAX_CELLS}, the limit; \
                 split it into several agents"
            );
            return refuse(rows.len() - 1, &message);
        }
        let cause = match self.cut(&rows) {
            Ok(set) => return Ok(set),
            Err(cause) => cause,
        };
        let counts: Vec<usize> = (1..rows.len()).collect();
        let row = counts.partition_point(|&count| self.cut(&rows[..count]).is_ok());
        match cause {
            ProxError::Empty if row == 0 || self.cut(&rows[row..=row]).is_err() => refuse(
                row,
                "the private set is empty: no point of the agent's set satisfies this constraint",
            ),
            ProxError::Empty => refuse(
                row,
                "the private set is empty: no point of the agent's set satisfies this constraint \
                 together with those before it",
            ),
            _ => refuse(row, &cause.to_string()),
        }
    }

    fn cut(&self, rows: &[Row]) -> Result<Self, ProxError> {
        let (ranges, mut factors): (Vec<_>, Vec<_>) =
            self.factors().map(|(r, set)| (r, set.clone())).unzip();
        let mut kept = self.rows().to_vec();
        for row in rows {
            match row.form.terms[..] {
                [] if row.relation.violation(row.form.constant) == 0.0 => {}
                [] => return Err(ProxError::Empty),
                [(entry, weight)] => {
                    let at = ranges.partition_point(|range| range.end <= entry);
                    let Self::Box { lower, upper } = &mut factors[at] else {
                        kept.push(row.clone());
                        continue;
                    };
                    let k = entry - ranges[at].start;
                    tighten(&mut lower[k], &mut upper[k], weight, row)?;
                }
                _ => kept.push(row.clone()),
            }
        }
        let set = Self::compound(factors, kept);
        let origin = vec![0.0; set.dimension()];
        let mut point = origin.clone();
        Prox::onto(&set).apply(&origin, &mut point, 0.0)?;
        // The proximal step has a looser feasibility tolerance than this check, so it never reports
        // as empty a set that is accepted here.
        match set.satisfies_rows(&point) {
            true => Ok(set),
            false => Err(ProxError::Empty),
        }
    }

    /// Projects `point` onto the set, or fills it with NaN if the solver fails. For many
    /// projections onto a compound set, build a [`Prox`] once and reuse it.
    pub fn project(&self, point: &mut [f64]) {
        if self.rows().is_empty() {
            return project_without_rows(self, point);
        }
        let given = point.to_vec();
        if Prox::onto(self).apply(&given, point, 0.0).is_err() {
            point.fill(f64::NAN);
        }
    }

    /// The point of the set nearest 0: an agent's default start.
    pub fn nearest_to_origin(&self) -> Vec<f64> {
        let mut point = vec![0.0; self.dimension()];
        self.project(&mut point);
        point
    }

    /// Whether the point lies in the set. The bounds of a box must hold exactly, and everything
    /// else up to rounding.
    pub fn contains(&self, point: &[f64]) -> bool {
        let mut nearest = point.to_vec();
        let is_in_factors = self.factors().all(|(range, factor)| {
            factor.project(&mut nearest[range.clone()]);
            let size = match factor {
                Self::Ball { center, radius } => center.iter().fold(*radius, |s, c| s.max(c.abs())),
                Self::Simplex { total, .. } => *total,
                _ => 0.0,
            };
            range
                .into_iter()
                .all(|i| (point[i] - nearest[i]).abs() <= SLACK * size)
        });
        is_in_factors && self.satisfies_rows(point)
    }

    fn satisfies_rows(&self, point: &[f64]) -> bool {
        // An entry that should be 0 inherits rounding error from the larger entries, so each entry
        // counts as at least 1% of the largest.
        let floor = 1e-2 * point.iter().fold(0.0, |peak, x| x.abs().max(peak));
        self.rows().iter().all(|Row { form, relation }| {
            let sizes = (form.terms.iter()).map(|&(i, a)| a.abs() * (point[i].abs() + floor));
            relation.violation(form.value(point))
                <= SLACK * (form.constant.abs() + sizes.sum::<f64>())
        })
    }
}

/// Narrows an entry's bounds by a row that reads only that entry.
fn tighten(lower: &mut f64, upper: &mut f64, weight: f64, row: &Row) -> Result<(), ProxError> {
    let bound = -row.form.constant / weight + 0.0;
    let inside = crate::clamp(bound, *lower, *upper);
    let is_equality = row.relation == Relation::Equal;
    let (caps, floors) = (is_equality || weight > 0.0, is_equality || weight < 0.0);
    let is_beyond = (caps && bound < inside) || (floors && bound > inside);
    if !bound.is_finite() {
        return Err(ProxError::NotFinite);
    }
    if is_beyond && (bound - inside).abs() > SLACK * bound.abs() {
        return Err(ProxError::Empty);
    }
    if caps {
        *upper = inside;
    }
    if floors {
        *lower = inside;
    }
    Ok(())
}
