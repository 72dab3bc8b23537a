//! The geometry of X, the product of the agents' sets: ranges of affine forms, extreme points,
//! projections and the diameter.

mod polyhedron;
pub mod probes;
pub mod tangent;

use std::ops::Range;

use saddlesim_model::{Affine, Function, Problem, Product, Set};

use super::interval::Interval;
use super::matrix::sparse::length;
use crate::Bracket;
use polyhedron::Polyhedron;

/// How a variable can move within X.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Freedom {
    Fixed,
    Free,
    /// It belongs to the simplex with this block number, so it can move only if other entries of
    /// the simplex compensate.
    InSimplex(usize),
}

/// The shape of one block of X. The variables of a block vary independently of all other blocks.
enum Shape<'a> {
    Box,
    Ball {
        center: &'a [f64],
        radius: f64,
    },
    Simplex {
        size: usize,
        total: f64,
    },
    /// The whole set of an agent that has private constraints.
    Polyhedron(Box<Polyhedron<'a>>),
}

/// X as a product of blocks, with an enclosure of each variable in `entries`.
pub struct Region<'a> {
    pub problem: &'a Problem,
    /// A point of X. In each block other than a polyhedron, it lies in the relative interior.
    pub center: Vec<f64>,
    entries: Vec<Interval>,
    blocks: Vec<(Range<usize>, &'a Set, Shape<'a>)>,
    block_of: Vec<usize>,
}

impl<'a> Region<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let mut region = Self {
            problem,
            center: Vec::new(),
            entries: Vec::new(),
            blocks: Vec::new(),
            block_of: Vec::new(),
        };
        let mut is_in_term = vec![false; problem.dimension()];
        let terms = problem.functions().flat_map(|(_, f)| &f.terms);
        (terms.flat_map(|term| term.tape.variables())).for_each(|i| is_in_term[i] = true);
        for (index, agent) in problem.agents().iter().enumerate() {
            if agent.set.rows().is_empty() {
                agent.set.factors().for_each(|(_, set)| region.push(set));
                continue;
            }
            let range = problem.range(index);
            let polyhedron = Polyhedron::new(agent, range.clone(), &is_in_term[range]);
            region.entries.extend(&polyhedron.entries);
            region.center.extend(&polyhedron.center);
            region.close(&agent.set, Shape::Polyhedron(Box::new(polyhedron)));
        }
        region
    }

    fn push(&mut self, set: &'a Set) {
        let shape = match *set {
            Set::Ball { ref center, radius } => Shape::Ball { center, radius },
            Set::Simplex { size, total } => Shape::Simplex { size, total },
            _ => Shape::Box,
        };
        for entry in 0..set.dimension() {
            let (lo, hi) = set.entry_range(entry);
            let range = Interval::new(lo, hi);
            self.entries.push(range);
            self.center.push(match shape {
                Shape::Ball { center, .. } => center[entry],
                Shape::Simplex { size, total } => total / size as f64,
                _ => range.window().middle(),
            });
        }
        self.close(set, shape);
    }

    /// Makes one block of all entries that were pushed since the last block.
    fn close(&mut self, set: &'a Set, shape: Shape<'a>) {
        let range = self.block_of.len()..self.entries.len();
        self.block_of.resize(range.end, self.blocks.len());
        self.blocks.push((range, set, shape));
    }

    fn shape(&self, variable: usize) -> &Shape<'a> {
        &self.blocks[self.block_of[variable]].2
    }

    /// The variables of the box, ball, simplex or polyhedron that this one belongs to.
    pub fn block(&self, variable: usize) -> Range<usize> {
        self.blocks[self.block_of[variable]].0.clone()
    }

    pub fn entry(&self, variable: usize) -> Interval {
        self.entries[variable]
    }

    /// A finite part of the entry's range, in which to look for witnesses.
    pub fn window(&self, variable: usize) -> Interval {
        self.entries[variable].window()
    }

    /// The variables that lack a bound.
    pub fn unbounded(&self) -> impl Iterator<Item = usize> {
        (0..self.entries.len()).filter(|&i| !self.entries[i].is_finite())
    }

    /// Whether every variable that the function reads has bounds.
    pub fn bounds(&self, function: &Function) -> bool {
        (function.variables().iter()).all(|&i| self.entries[i].is_finite())
    }

    pub fn freedom(&self, variable: usize) -> Freedom {
        match self.shape(variable) {
            _ if self.entries[variable].is_point() => Freedom::Fixed,
            Shape::Simplex { .. } => Freedom::InSimplex(self.block_of[variable]),
            _ => Freedom::Free,
        }
    }

    /// The polyhedron that the variable belongs to, if that polyhedron has equalities.
    pub fn planes(&self, variable: usize) -> Option<&Polyhedron<'a>> {
        match self.shape(variable) {
            Shape::Polyhedron(polyhedron) if polyhedron.has_equalities => Some(polyhedron),
            _ => None,
        }
    }

    /// The number of the variable's block, if a simplex or a private equality may prevent the
    /// variable from moving alone.
    pub fn tie(&self, variable: usize) -> Option<usize> {
        let is_in_simplex = matches!(self.freedom(variable), Freedom::InSimplex(_));
        (is_in_simplex || self.planes(variable).is_some()).then(|| self.block_of[variable])
    }

    pub fn in_box(&self, variable: usize) -> bool {
        matches!(self.shape(variable), Shape::Box)
    }

    /// Splits a list sorted by variable into runs that vary independently. A run is a single entry
    /// of a box, or all listed entries of one other block. Each run comes with its block's shape
    /// and variables.
    fn runs<'t, T>(
        &self,
        items: &'t [T],
        variable: impl Fn(&T) -> usize + Copy,
    ) -> impl Iterator<Item = (&'t [T], &Shape<'a>, Range<usize>)> {
        let block = move |item: &T| self.block_of[variable(item)];
        items
            .chunk_by(move |a, b| !self.in_box(variable(a)) && block(a) == block(b))
            .map(move |run| {
                let (range, _, shape) = &self.blocks[block(&run[0])];
                (run, shape, range.clone())
            })
    }

    /// The range of an affine form on X. It is exact on boxes, balls and simplices, and an
    /// enclosure on polyhedra.
    pub fn range(&self, affine: &Affine) -> Interval {
        self.range_from(affine.constant, &affine.terms)
    }

    /// The range of `constant + Σ coefficient · x[variable]`.
    pub fn range_from(&self, constant: f64, terms: &[(usize, f64)]) -> Interval {
        let constant = [Interval::point(constant)];
        if terms.iter().all(|term| self.in_box(term.0)) {
            let summands = terms.iter().map(|&(i, a)| self.entries[i] * a);
            return constant.into_iter().chain(summands).sum();
        }
        let summands = self
            .runs(terms, |term| term.0)
            .map(|(run, shape, _)| match shape {
                Shape::Box => self.entries[run[0].0] * run[0].1,
                Shape::Ball { radius, .. } => {
                    let middle = run.iter().map(|&(i, a)| a * self.center[i]).sum();
                    Interval::point(middle)
                        + Interval::plus_or_minus(radius * length(run.iter().map(|term| term.1)))
                }
                Shape::Simplex { size, total } => {
                    let unread = (run.len() < *size).then_some(0.0);
                    let vertices = run.iter().map(|term| term.1).chain(unread);
                    let hull = vertices.map(Interval::point);
                    hull.fold(Interval::EMPTY, Interval::hull) * *total
                }
                Shape::Polyhedron(polyhedron) => polyhedron.range_of(run),
            });
        constant.into_iter().chain(summands).sum()
    }

    /// Encloses a product's values on X. For a square, the enclosure is as tight as the range of
    /// its form.
    pub fn product_range(&self, product: &Product) -> Interval {
        let left = self.range(&product.left);
        let right = product.right.as_ref().map(|right| self.range(right));
        right.map_or(left.square(), |right| left * right) * product.weight
    }

    /// Moves `x` to a maximizer on X of `sign` times the linear form. If the form is unbounded,
    /// moves `x` a long way in that direction.
    pub fn maximize(&self, terms: &[(usize, f64)], sign: f64, x: &mut [f64]) {
        for (run, shape, own) in self.runs(terms, |term| term.0) {
            match shape {
                Shape::Box => {
                    let (i, slope) = (run[0].0, sign * run[0].1);
                    if slope > 0.0 {
                        x[i] = self.window(i).hi;
                    } else if slope < 0.0 {
                        x[i] = self.window(i).lo;
                    }
                }
                Shape::Ball { center, radius } => {
                    let length = length(run.iter().map(|term| term.1));
                    if length > 0.0 && length.is_finite() {
                        x[own].copy_from_slice(center);
                        for &(i, a) in run {
                            x[i] += sign * radius * (a / length);
                        }
                    }
                }
                Shape::Simplex { total, .. } => {
                    let slope = |i: &usize| {
                        let found = run.binary_search_by_key(i, |term| term.0);
                        found.map_or(0.0, |at| sign * run[at].1)
                    };
                    let best = own.clone().max_by(|a, b| slope(a).total_cmp(&slope(b)));
                    x[own.clone()].fill(0.0);
                    x[best.unwrap_or(own.start)] = *total;
                }
                Shape::Polyhedron(polyhedron) => {
                    _ = polyhedron.maximize_signed(run, sign, &mut x[own])
                }
            }
        }
    }

    /// Projects the given sorted variables onto X, together with the other entries of their balls,
    /// simplices and polyhedra.
    pub fn project(&self, variables: &[usize], x: &mut [f64]) {
        for (run, shape, own) in self.runs(variables, |&i| i) {
            match shape {
                Shape::Box => {
                    x[run[0]] = Interval::point(x[run[0]]).within(self.entries[run[0]]).lo;
                }
                Shape::Polyhedron(polyhedron) => polyhedron.project(&mut x[own]),
                _ => self.blocks[self.block_of[own.start]].1.project(&mut x[own]),
            }
        }
    }

    /// The sorted variables, extended by all other entries of the balls, simplices and polyhedra
    /// that they belong to.
    pub fn with_tied(&self, variables: &[usize]) -> Vec<usize> {
        self.runs(variables, |&i| i)
            .flat_map(|(run, shape, own)| match shape {
                Shape::Box => run[0]..run[0] + 1,
                _ => own,
            })
            .collect()
    }

    /// An upper bound on the Euclidean distance from the center that the sorted variables can reach
    /// within X.
    pub fn reach(&self, variables: &[usize]) -> f64 {
        let squares = self
            .runs(variables, |&i| i)
            .map(|(run, shape, _)| match shape {
                Shape::Box => self.entries[run[0]].radius() * self.entries[run[0]].radius(),
                Shape::Ball { radius, .. } => radius * radius,
                Shape::Simplex { size, total } => total * total * (1.0 - 1.0 / *size as f64),
                Shape::Polyhedron(_) => {
                    let offset = |&i: &usize| self.entries[i] - Interval::point(self.center[i]);
                    run.iter().map(|i| offset(i).square().hi).sum()
                }
            });
        squares.sum::<f64>().sqrt()
    }

    /// Whether it is certain that no point of X has the sorted `variables` in the intervals `cell`.
    pub fn misses(&self, variables: &[usize], cell: &[Interval]) -> bool {
        const SLACK: f64 = 1.0 + 1e-9;
        let mut cell = cell;
        self.runs(variables, |&i| i).any(|(run, shape, _)| {
            let own;
            (own, cell) = cell.split_at(run.len());
            match shape {
                Shape::Box => false,
                Shape::Ball { radius, .. } => {
                    let offsets = run.iter().zip(own);
                    let squares =
                        offsets.map(|(&i, &r)| (r - Interval::point(self.center[i])).square());
                    squares.sum::<Interval>().lo > radius * radius * SLACK
                }
                Shape::Simplex { size, total } => {
                    let sum: Interval = own.iter().copied().sum();
                    sum.lo > total * SLACK || (run.len() == *size && sum.hi * SLACK < *total)
                }
                Shape::Polyhedron(polyhedron) => polyhedron.misses(run, own),
            }
        })
    }

    /// Brackets the diameter of X. For a polyhedron, the upper bound uses its bounding box.
    pub fn diameter(&self) -> Bracket {
        let (mut least, mut most) = (0.0, 0.0);
        for (range, _, shape) in &self.blocks {
            let square = match shape {
                Shape::Ball { radius, .. } => 4.0 * radius * radius,
                Shape::Simplex { size: 1, .. } => 0.0,
                Shape::Simplex { total, .. } => 2.0 * total * total,
                Shape::Box | Shape::Polyhedron(_) => {
                    let sides = self.entries[range.clone()].iter();
                    sides
                        .map(|side| (side.hi - side.lo) * (side.hi - side.lo))
                        .sum()
                }
            };
            most += square;
            least += match shape {
                Shape::Polyhedron(polyhedron) => polyhedron.squared_chord(),
                _ => square,
            };
        }
        let (lower, upper) = (f64::sqrt(least), f64::sqrt(most));
        Bracket { lower, upper }.widened(self.center.len())
    }
}
