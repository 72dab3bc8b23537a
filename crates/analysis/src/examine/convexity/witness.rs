//! A witness of nonconvexity: a point of X and a direction along which the second derivative is
//! negative.

use saddlesim_model::Problem;

use crate::examine::matrix::definite::Definiteness;
use crate::examine::matrix::sparse::sorted_set;
use crate::examine::piece::{Landmark, Piece};
use crate::examine::region::probes;
use crate::examine::region::tangent::{TOLERANCE, definiteness_within};
use crate::examine::region::{Freedom, Region};
use crate::examine::summands::Summands;
use crate::wording;

/// A second derivative counts as negative only below this fraction of the sum of the absolute
/// values of its terms.
const ROUNDING: f64 = 1e-12;

type Direction = Vec<(usize, f64)>;

pub struct Witness {
    /// The values of the variables that the second derivative depends on.
    point: Vec<(usize, f64)>,
    /// The nonzero entries of the direction, sorted by variable.
    pub direction: Direction,
    curvature: f64,
}

impl Witness {
    /// Checks on the original function that the curvature along `direction` at `x` is negative. The
    /// direction is rounded to few digits for the message if it remains a witness.
    pub fn verified(
        region: &Region,
        part: &Summands,
        x: &[f64],
        mut direction: Direction,
    ) -> Option<Self> {
        direction.sort_by_key(|step| step.0);
        let longest = direction
            .iter()
            .fold(0.0, |peak, step| step.1.abs().max(peak));
        let unit = longest.copysign(direction.first()?.1);
        direction.iter_mut().for_each(|step| step.1 /= unit);
        let shortened = [1e1, 1e3, 1e6].map(|grid| snapped(region, &direction, grid));
        let may_shorten = direction.iter().all(|s| region.planes(s.0).is_none());
        shortened
            .into_iter()
            .filter(|_| may_shorten)
            .chain([direction])
            .find_map(|direction| {
                let step = |i: usize| {
                    let found = direction.binary_search_by_key(&i, |step| step.0);
                    found.map_or(0.0, |at| direction[at].1)
                };
                let mut curvature = 0.0;
                let abs_sum = part.hessian_times(x, step, |i, h| curvature += h * step(i));
                (curvature < -ROUNDING * abs_sum).then_some(())?;
                let touched = part.pieces.iter().map(|piece| &piece.variables);
                let touched = touched.filter(|variables| variables.iter().any(|&i| step(i) != 0.0));
                let read = sorted_set(
                    touched
                        .flatten()
                        .copied()
                        .chain(direction.iter().map(|s| s.0)),
                );
                Some(Self {
                    point: wording::restrict(x, &region.with_tied(&read)),
                    direction,
                    curvature,
                })
            })
    }

    /// Searches for a witness at the center of X, then where the pieces' curvature bounds were
    /// lowest, then at further probes.
    pub fn search(
        region: &Region,
        part: &Summands,
        joint: Option<&Piece>,
        probe_count: usize,
        x: &mut [f64],
    ) -> Option<Self> {
        let variables = region.with_tied(&part.variables());
        let (_, short) = part.split_off_long_squares(region);
        let suspects: Vec<&Piece> = part.pieces.iter().copied().filter(|p| !p.convex).collect();
        // Points are moved slightly toward the center, so that X extends from them both along the
        // direction and against it.
        let (slightly, barely) = (1.0 / 64.0, 1.0 / f64::from(1 << 30));
        let hints = [
            (joint.as_slice(), 0.0),
            (&suspects[..], slightly),
            (&suspects[..], barely),
        ];
        let hints = hints.into_iter().filter(|hint| !hint.0.is_empty());
        let further =
            (1..probe_count).map(|n| (n, &[][..], if n % 4 < 3 { barely } else { slightly }));
        let mut trials = std::iter::once((0, &[][..], 0.0))
            .chain(hints.map(|(pieces, pull)| (0, pieces, pull)))
            .chain(further);
        trials.find_map(|(probe, pieces, pull)| {
            probes::place(region, &variables, probe, x);
            pieces
                .iter()
                .for_each(|piece| piece.visit(Landmark::Worst, region, x));
            region.project(&variables, x);
            variables
                .iter()
                .for_each(|&i| x[i] += pull * (region.center[i] - x[i]));
            let (mut entries, columns) = short.hessian_at(x);
            entries.retain(|entry| columns.contains(&entry.0) && columns.contains(&entry.1));
            match definiteness_within(region, entries, TOLERANCE) {
                Definiteness::Negative(direction) => Self::verified(region, part, x, direction),
                _ => None,
            }
        })
    }

    pub fn describe(&self, problem: &Problem) -> String {
        format!(
            "at {}, along the direction {}, its second derivative is {}",
            wording::entries(problem, &self.point),
            wording::entries(problem, &self.direction),
            wording::rounded(self.curvature),
        )
    }
}

/// Rounds a direction's entries to multiples of `1/grid`, such that those of each simplex still sum
/// to 0.
fn snapped(region: &Region, direction: &[(usize, f64)], grid: f64) -> Direction {
    let mut steps: Direction = direction
        .iter()
        .map(|&(i, d)| (i, (d * grid).round()))
        .collect();
    for run in steps.chunk_by_mut(|a, b| region.freedom(a.0) == region.freedom(b.0)) {
        if matches!(region.freedom(run[0].0), Freedom::InSimplex(_)) {
            run[0].1 -= run.iter().map(|step| step.1).sum::<f64>();
        }
    }
    let moving = steps.into_iter().filter(|step| step.1 != 0.0);
    moving.map(|(i, d)| (i, d / grid)).collect()
}
