//! The geometry of X, the product of the agents' sets.

use saddlesim_model::{Affine, Problem, Product, Set};

use super::interval::Interval;
use super::sparse::length;
use crate::Bracket;

/// How a variable can move within X.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Freedom {
    Fixed,
    Free,
    /// Only against the other entries of this agent's simplex.
    Traded(usize),
}

pub struct Region<'a> {
    pub problem: &'a Problem,
    /// A point of the relative interior.
    pub center: Vec<f64>,
    entries: Vec<Interval>,
    freedoms: Vec<Freedom>,
    in_box: Vec<bool>,
}

impl<'a> Region<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let mut region = Self {
            problem,
            center: Vec::new(),
            entries: Vec::new(),
            freedoms: Vec::new(),
            in_box: Vec::new(),
        };
        for (index, agent) in problem.agents().iter().enumerate() {
            for entry in 0..agent.set.dimension() {
                let (lo, hi) = agent.set.entry_range(entry);
                let range = Interval::new(lo, hi);
                region.entries.push(range);
                region.in_box.push(matches!(agent.set, Set::Box { .. }));
                region.center.push(match &agent.set {
                    Set::Box { .. } => range.middle(),
                    Set::Ball { center, .. } => center[entry],
                    Set::Simplex { size, total } => total / *size as f64,
                });
                region.freedoms.push(match agent.set {
                    _ if range.is_point() => Freedom::Fixed,
                    Set::Simplex { .. } => Freedom::Traded(index),
                    _ => Freedom::Free,
                });
            }
        }
        region
    }

    pub fn entry(&self, variable: usize) -> Interval {
        self.entries[variable]
    }

    pub fn freedom(&self, variable: usize) -> Freedom {
        self.freedoms[variable]
    }

    pub fn in_box(&self, variable: usize) -> bool {
        self.in_box[variable]
    }

    /// Cuts a list sorted by variable into runs that vary independently: a box's entry alone, or
    /// all that belongs to one ball or simplex. Each comes with its set and that set's first variable.
    fn runs<'t, T>(
        &self,
        items: &'t [T],
        variable: impl Fn(&T) -> usize + Copy,
    ) -> impl Iterator<Item = (&'t [T], &'a Set, usize)> {
        let owner = move |item: &T| self.problem.owner(variable(item));
        items
            .chunk_by(move |a, b| !self.in_box[variable(a)] && owner(a) == owner(b))
            .map(move |run| {
                let agent = owner(&run[0]);
                let set = &self.problem.agents()[agent].set;
                (run, set, self.problem.range(agent).start)
            })
    }

    /// The exact range of an affine form.
    pub fn range(&self, affine: &Affine) -> Interval {
        self.range_from(affine.constant, &affine.terms)
    }

    /// The exact range of `constant + Σ coefficient · x[variable]`.
    pub fn range_from(&self, constant: f64, terms: &[(usize, f64)]) -> Interval {
        let constant = [Interval::point(constant)];
        if terms.iter().all(|term| self.in_box[term.0]) {
            let summands = terms.iter().map(|&(i, a)| self.entries[i] * a);
            return constant.into_iter().chain(summands).sum();
        }
        let summands = self
            .runs(terms, |term| term.0)
            .map(|(run, set, _)| match set {
                Set::Box { .. } => self.entries[run[0].0] * run[0].1,
                Set::Ball { radius, .. } => {
                    let middle = run.iter().map(|&(i, a)| a * self.center[i]).sum();
                    Interval::point(middle)
                        + Interval::plus_or_minus(radius * length(run.iter().map(|term| term.1)))
                }
                Set::Simplex { size, total } => {
                    let unread = (run.len() < *size).then_some(0.0);
                    let vertices = run.iter().map(|term| term.1).chain(unread);
                    let hull = vertices.map(Interval::point);
                    hull.fold(Interval::EMPTY, Interval::hull) * *total
                }
            });
        constant.into_iter().chain(summands).sum()
    }

    /// Encloses a product's values; exactly, for a square.
    pub fn product_range(&self, product: &Product) -> Interval {
        let left = self.range(&product.left);
        let right = product.right.as_ref().map(|right| self.range(right));
        right.map_or(left.square(), |right| left * right) * product.weight
    }

    /// Moves `x` to where `sign` times the linear form is greatest.
    pub fn maximize(&self, terms: &[(usize, f64)], sign: f64, x: &mut [f64]) {
        for (run, set, first) in self.runs(terms, |term| term.0) {
            let own = first..first + set.dimension();
            match set {
                Set::Box { .. } => {
                    let (i, slope) = (run[0].0, sign * run[0].1);
                    if slope > 0.0 {
                        x[i] = self.entries[i].hi;
                    } else if slope < 0.0 {
                        x[i] = self.entries[i].lo;
                    }
                }
                Set::Ball { center, radius } => {
                    let length = length(run.iter().map(|term| term.1));
                    if length > 0.0 && length.is_finite() {
                        x[own].copy_from_slice(center);
                        for &(i, a) in run {
                            x[i] += sign * radius * (a / length);
                        }
                    }
                }
                Set::Simplex { total, .. } => {
                    let slope = |i: &usize| {
                        let found = run.binary_search_by_key(i, |term| term.0);
                        found.map_or(0.0, |at| sign * run[at].1)
                    };
                    let best = own.clone().max_by(|a, b| slope(a).total_cmp(&slope(b)));
                    x[own].fill(0.0);
                    x[best.unwrap_or(first)] = *total;
                }
            }
        }
    }

    /// Brings the given sorted variables, and those tied to them, back into X.
    pub fn project(&self, variables: &[usize], x: &mut [f64]) {
        for (run, set, first) in self.runs(variables, |&i| i) {
            match set {
                Set::Box { .. } => {
                    x[run[0]] = Interval::point(x[run[0]]).within(self.entries[run[0]]).lo;
                }
                _ => set.project(&mut x[first..first + set.dimension()]),
            }
        }
    }

    /// The sorted variables with all others of the balls and simplices that they belong to.
    pub fn with_tied(&self, variables: &[usize]) -> Vec<usize> {
        self.runs(variables, |&i| i)
            .flat_map(|(run, set, first)| match set {
                Set::Box { .. } => run[0]..run[0] + 1,
                _ => first..first + set.dimension(),
            })
            .collect()
    }

    /// How far the sorted variables can get from the center, together.
    pub fn reach(&self, variables: &[usize]) -> f64 {
        let squares = self.runs(variables, |&i| i).map(|(run, set, _)| match set {
            Set::Box { .. } => self.entries[run[0]].radius() * self.entries[run[0]].radius(),
            Set::Ball { radius, .. } => radius * radius,
            Set::Simplex { size, total } => total * total * (1.0 - 1.0 / *size as f64),
        });
        squares.sum::<f64>().sqrt()
    }

    /// Whether no point of X has the sorted variables in these intervals.
    pub fn misses(&self, variables: &[usize], cell: &[Interval]) -> bool {
        const SLACK: f64 = 1.0 + 1e-9;
        let mut cell = cell;
        self.runs(variables, |&i| i).any(|(run, set, _)| {
            let own;
            (own, cell) = cell.split_at(run.len());
            match set {
                Set::Box { .. } => false,
                Set::Ball { radius, .. } => {
                    let offsets = run.iter().zip(own);
                    let squares =
                        offsets.map(|(&i, &r)| (r - Interval::point(self.center[i])).square());
                    squares.sum::<Interval>().lo > radius * radius * SLACK
                }
                Set::Simplex { size, total } => {
                    let sum: Interval = own.iter().copied().sum();
                    sum.lo > total * SLACK || (run.len() == *size && sum.hi * SLACK < *total)
                }
            }
        })
    }

    /// The greatest distance between two points of X.
    pub fn diameter(&self) -> Bracket {
        let squares = self.problem.agents().iter().map(|agent| match &agent.set {
            Set::Box { lower, upper } => {
                let sides = lower.iter().zip(upper);
                sides.map(|(lo, hi)| (hi - lo) * (hi - lo)).sum()
            }
            Set::Ball { radius, .. } => 4.0 * radius * radius,
            Set::Simplex { size: 1, .. } => 0.0,
            Set::Simplex { total, .. } => 2.0 * total * total,
        });
        Bracket::exactly(squares.sum::<f64>().sqrt()).widened(self.center.len())
    }
}
