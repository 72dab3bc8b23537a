//! The nonlinear summands of a function, or of a sum of functions, and their Hessians.

use std::ops::Range;

use saddlesim_model::{Affine, Few, Outer, Product, Term};

use super::matrix::sparse::{Components, Entry, position, sorted_set};
use super::matrix::triplets::{Block, MANY_ENTRIES, expand, merge_duplicates};
use super::piece::Piece;
use super::region::Region;
use super::second_order::Expansion;

/// For a term with more variables than this, only this many columns of the Hessian are evaluated at
/// a point.
const MAX_TERM_VARIABLES: usize = 128;

/// The quadratic products and the non-quadratic pieces of a sum.
#[derive(Default)]
pub struct Summands<'a> {
    pub products: Few<&'a Product>,
    pub pieces: Vec<&'a Piece<'a>>,
}

impl<'a> Summands<'a> {
    pub fn is_convex_termwise(&self) -> bool {
        let is_square = |product: &&Product| product.right.is_none() && product.weight >= 0.0;
        self.products.iter().all(is_square) && self.pieces.iter().all(|piece| piece.convex)
    }

    pub fn terms(&self) -> impl Iterator<Item = &'a Term> {
        self.pieces
            .iter()
            .flat_map(|piece| piece.terms.iter().copied())
    }

    /// The variables that the summands read, sorted.
    pub fn variables(&self) -> Vec<usize> {
        let of_products = self.products.iter().flat_map(|p| variables_of(p));
        let of_pieces = self.pieces.iter().flat_map(|piece| &piece.variables);
        sorted_set(of_products.chain(of_pieces.copied()))
    }

    /// Splits the summands into groups whose convexity can be decided separately: they share no
    /// variable, no simplex and no private equality.
    pub fn independent_parts(&self, region: &Region) -> Vec<Self> {
        let variables = self.variables();
        let mut components = Components::new(variables.len());
        for (at, pair) in variables.windows(2).enumerate() {
            let tie = region.tie(pair[0]);
            if tie.is_some() && tie == region.tie(pair[1]) {
                components.join(at, at + 1);
            }
        }
        let mut join = |members: &mut dyn Iterator<Item = usize>| {
            let mut members = members.map(|variable| position(&variables, variable));
            let first = members.next()?;
            members.for_each(|member| components.join(first, member));
            Some(first)
        };
        let products = self.products.iter();
        let products: Vec<_> = products.map(|&p| (p, join(&mut variables_of(p)))).collect();
        let pieces = self.pieces.iter();
        let pieces: Vec<_> = pieces
            .map(|&p| (p, join(&mut p.variables.iter().copied())))
            .collect();

        let roots = sorted_set((0..variables.len()).map(|member| components.find(member)));
        let mut parts: Vec<Self> = roots.iter().map(|_| Self::default()).collect();
        let mut part_of = |member| position(&roots, components.find(member));
        for (product, member) in products {
            if let Some(member) = member {
                parts[part_of(member)].products.push(product);
            }
        }
        for (piece, member) in pieces {
            if let Some(member) = member {
                parts[part_of(member)].pieces.push(piece);
            }
        }
        parts
    }

    /// Separates the long squares, which are convex and never expanded, from the other summands.
    pub fn split_off_long_squares(&self, region: &Region) -> (Few<&'a Product>, Self) {
        let products = self.products.iter();
        let (long, products): (Few<_>, _) = products
            .copied()
            .partition(|p| region.problem.is_long_square(p));
        let pieces = self.pieces.clone();
        (long, Self { products, pieces })
    }

    fn product_outers(&self) -> Vec<Outer<'a>> {
        self.products.iter().flat_map(|p| p.hessian()).collect()
    }

    /// The unmerged triplets of a constant matrix that bounds the Hessian on all of X, from below
    /// or from above. `end(piece, k)` picks the lower or upper curvature bound of a piece along its
    /// direction `k`.
    pub fn envelope(&self, end: impl Fn(&Piece, usize) -> f64) -> Vec<Entry> {
        let mut outers = self.product_outers();
        for piece in &self.pieces {
            for (k, direction) in piece.directions().iter().enumerate() {
                outers.push(Outer {
                    weight: end(piece, k),
                    left: &direction.terms,
                    right: &direction.terms,
                });
            }
        }
        expand(outers)
    }

    /// The unmerged triplets of the Hessian at `x`, and the range of columns in which they are
    /// complete.
    pub fn hessian_at(&self, x: &[f64]) -> (Vec<Entry>, Range<usize>) {
        let wide = self
            .pieces
            .iter()
            .find(|p| p.variables.len() > MAX_TERM_VARIABLES);
        let columns = wide.map_or(0..x.len(), |p| {
            p.variables[0]..p.variables[MAX_TERM_VARIABLES]
        });
        let mut entries = expand(self.product_outers());
        let mut condensed = entries.len();
        for piece in &self.pieces {
            if entries.len() > 2 * condensed + MANY_ENTRIES {
                merge_duplicates(&mut entries);
                condensed = entries.len();
            }
            let variables = &piece.variables;
            let wanted = position(variables, columns.start)..position(variables, columns.end);
            let mut block = Block::new(variables, &variables[wanted.clone()]);
            for term in &piece.terms {
                let expansion = Expansion::new(&term.tape, x);
                for (at, &column) in variables[wanted.clone()].iter().enumerate() {
                    let unit = |variable| f64::from(variable == column);
                    expansion.hessian_times(unit, |row, h| block.add(row, at, term.weight * h));
                }
            }
            entries.extend(block.entries());
        }
        (entries, columns)
    }

    /// Calls `emit(variable, value)` with contributions that sum to `Hessian(x) · direction`.
    /// Returns the scale of the rounding error in the curvature along `direction`.
    pub fn hessian_times(
        &self,
        x: &[f64],
        direction: impl Fn(usize) -> f64 + Copy,
        mut emit: impl FnMut(usize, f64),
    ) -> f64 {
        let along = |form: &Affine| {
            form.terms
                .iter()
                .map(|&(i, a)| a * direction(i))
                .sum::<f64>()
        };
        let mut abs_sum = 0.0;
        for product in &self.products {
            let (left, right) = product.factors();
            for (form, other) in [(left, right), (right, left)] {
                let amount = product.weight * along(other);
                form.terms.iter().for_each(|&(i, a)| emit(i, a * amount));
                abs_sum += (amount * along(form)).abs();
            }
        }
        for term in self.terms() {
            let weighted = |i, h: f64| emit(i, term.weight * h);
            let expansion = Expansion::new(&term.tape, x);
            abs_sum += term.weight.abs() * expansion.hessian_times(direction, weighted);
        }
        abs_sum
    }
}

fn variables_of(product: &Product) -> impl Iterator<Item = usize> {
    product.forms().flat_map(Affine::variables)
}
