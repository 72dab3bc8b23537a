//! Subdivides the range of a graph's inputs on X into boxes, called cells.

use std::collections::VecDeque;

use saddlesim_model::Affine;

use super::polynomial::variable;
use crate::examine::interval::Interval;
use crate::examine::matrix::sparse::position;
use crate::examine::region::Region;

/// A point given by its coordinate on each axis of [`Cells`]. It need not lie in X.
#[derive(Clone, Default)]
pub struct SamplePoint(Vec<f64>);

/// What to do with a cell: accept it, split it, or abandon the subdivision.
pub enum Step {
    Done,
    Split,
    Stop,
}

/// The space to subdivide; a cell is one interval for each axis. The axes are the directions if
/// there are fewer directions than variables. Otherwise they are the variables, which preserves the
/// dependence between the directions.
pub struct Cells<'a> {
    pub region: &'a Region<'a>,
    pub variables: &'a [usize],
    pub directions: &'a [Affine],
}

impl Cells<'_> {
    fn by_direction(&self) -> bool {
        self.directions.len() < self.variables.len()
    }

    /// The cell that covers X.
    pub fn whole(&self) -> Vec<Interval> {
        if self.by_direction() {
            self.directions
                .iter()
                .map(|d| self.region.range(d))
                .collect()
        } else {
            self.variables
                .iter()
                .map(|&i| self.region.entry(i))
                .collect()
        }
    }

    /// The range of each direction over a cell.
    pub fn ranges(&self, cell: &[Interval]) -> Vec<Interval> {
        if self.by_direction() {
            return cell.to_vec();
        }
        let summand = |&(i, a): &(usize, f64)| cell[position(self.variables, i)] * a;
        let directions = self.directions.iter();
        directions
            .map(|d| d.terms.iter().map(summand).sum())
            .collect()
    }

    fn misses(&self, cell: &[Interval]) -> bool {
        !self.by_direction() && self.region.misses(self.variables, cell)
    }

    /// The point of a cell whose coordinates `pick` chooses, and each direction's value there.
    /// `None` if the point is known to lie outside X.
    pub fn sample(
        &self,
        cell: &[Interval],
        pick: impl Fn(usize, Interval) -> f64,
    ) -> Option<(SamplePoint, Vec<Interval>)> {
        let spot = SamplePoint(
            cell.iter()
                .enumerate()
                .map(|(axis, &r)| match pick(axis, r) {
                    value if value.is_finite() => value,
                    _ => Interval::ZERO.within(r).lo,
                })
                .collect(),
        );
        let point: Vec<_> = spot.0.iter().map(|&value| Interval::point(value)).collect();
        (!self.misses(&point)).then(|| (spot, self.ranges(&point)))
    }

    pub fn middle(&self, cell: &[Interval]) -> Option<(SamplePoint, Vec<Interval>)> {
        self.sample(cell, |_, range| range.middle())
    }

    /// Moves `x` to the sample point, or close to it. The caller must project `x` onto X
    /// afterwards.
    pub fn place(&self, spot: &SamplePoint, x: &mut [f64]) {
        for (axis, &value) in spot.0.iter().enumerate() {
            let form = match self.by_direction() {
                true => &self.directions[axis],
                false => &variable(self.variables[axis]),
            };
            if let [(only, _)] = form.terms[..] {
                x[only] = value;
                continue;
            }
            let range = self.region.range(form);
            if !range.is_finite() {
                let squares: f64 = form.terms.iter().map(|term| term.1 * term.1).sum();
                let distance = (value - form.value(x)) / squares;
                form.terms.iter().for_each(|&(i, a)| x[i] += distance * a);
                continue;
            }
            let fraction = if range.is_point() {
                0.0
            } else {
                (value - range.lo) / (range.hi - range.lo)
            };
            let moved = self
                .region
                .with_tied(&form.terms.iter().map(|t| t.0).collect::<Vec<_>>());
            self.region.maximize(&form.terms, -1.0, x);
            let least: Vec<f64> = moved.iter().map(|&i| x[i]).collect();
            self.region.maximize(&form.terms, 1.0, x);
            for (&i, least) in moved.iter().zip(least) {
                x[i] = least + fraction * (x[i] - least);
            }
        }
    }

    /// Visits cells breadth-first until the accepted ones cover X, and returns whether they do. The
    /// second argument of `visit` says whether the cell can still be split within the budget.
    pub fn cover(&self, budget: usize, mut visit: impl FnMut(&[Interval], bool) -> Step) -> bool {
        let mut queue = VecDeque::from([(self.whole(), 0)]);
        let mut made = 1;
        while let Some((cell, turn)) = queue.pop_front() {
            if self.misses(&cell) {
                continue;
            }
            let mut axes = (0..cell.len()).map(|step| (turn + step) % cell.len());
            let cut = axes.find_map(|axis| Some((axis, cut(cell[axis])?)));
            let cut = cut.filter(|_| made + 2 <= budget);
            match (visit(&cell, cut.is_some()), cut) {
                (Step::Done, _) => {}
                (Step::Split, Some((axis, at))) => {
                    let (mut below, mut above) = (cell.clone(), cell);
                    (below[axis].hi, above[axis].lo) = (at, at);
                    queue.extend([(below, axis + 1), (above, axis + 1)]);
                    made += 2;
                }
                _ => return false,
            }
        }
        true
    }
}

/// The point at which to split a range. It is the geometric mean if the range spans orders of
/// magnitude, which suits logarithms and powers, and otherwise the midpoint.
fn cut(range: Interval) -> Option<f64> {
    let at = if range.lo > 0.0 && range.hi > 16.0 * range.lo {
        range.lo.sqrt() * range.hi.sqrt()
    } else {
        range.middle()
    };
    (range.lo < at && at < range.hi).then_some(at)
}
