//! Scalar functions of the flat state, stored as an affine part, factored quadratics and general
//! nonlinear terms.

pub(super) mod kink;
pub(super) mod outer;
pub(super) mod tape;
pub(super) mod unary;

use std::sync::Arc;

use crate::{Few, Outer, Tape, TapeScratch, upper_triangle};

/// A Hessian with at most this many triplets is assembled by listing and sorting them. That gives
/// the same sums as [`upper_triangle`] with less overhead.
const FEW_TRIPLETS: usize = 64;

/// `constant + Σ coefficient · x[variable]`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Affine {
    /// The value at 0.
    pub constant: f64,
    /// `(variable, coefficient)` pairs, sorted by variable, without duplicates or zero
    /// coefficients.
    pub terms: Few<(usize, f64)>,
}

impl Affine {
    /// The value at the flat state `x`.
    #[inline(always)]
    pub fn value(&self, x: &[f64]) -> f64 {
        let add = |sum: f64, &(i, weight): &(usize, f64)| sum + weight * x[i];
        // Most forms have at most two terms. For those, entering an unrolled loop would take longer
        // than the additions.
        match &self.terms[..] {
            [] => self.constant,
            [a] => add(self.constant, a),
            [a, b] => add(add(self.constant, a), b),
            terms => terms.iter().fold(self.constant, add),
        }
    }

    /// The variables that the form reads, sorted.
    pub fn variables(&self) -> impl Iterator<Item = usize> + Clone {
        self.terms.iter().map(|term| term.0)
    }

    /// A copy in which each variable `i` is replaced by `number(i)`. The map must be increasing.
    pub fn renumbered(&self, number: impl Fn(usize) -> usize) -> Self {
        Self {
            constant: self.constant,
            terms: self.terms.iter().map(|&(i, a)| (number(i), a)).collect(),
        }
    }

    #[inline(always)]
    fn emit_scaled(&self, scale: f64, emit: &mut impl FnMut(usize, f64)) {
        for &(variable, coefficient) in &self.terms {
            emit(variable, scale * coefficient);
        }
    }
}

/// `weight · left · right`.
///
/// Quadratics are kept in factored form for two reasons. Expanding `(a − b)²` loses all accuracy
/// when `a` and `b` are large and close, and a square is convex without further proof.
#[derive(Clone, Debug, PartialEq)]
pub struct Product {
    /// The scalar coefficient.
    pub weight: f64,
    /// The first factor.
    pub left: Affine,
    /// The second factor, or `None` if the product is the square of `left`. It is boxed because
    /// most products are squares.
    pub right: Option<Box<Affine>>,
}

impl Product {
    /// Both factors. For a square, the two are the same form.
    pub fn factors(&self) -> (&Affine, &Affine) {
        (&self.left, self.right.as_deref().unwrap_or(&self.left))
    }

    /// The stored affine forms: one for a square, and otherwise two.
    pub fn forms(&self) -> impl Iterator<Item = &Affine> {
        std::iter::once(&self.left).chain(self.right.as_deref())
    }

    /// The one or two outer products whose sum is the product's Hessian.
    pub fn hessian(&self) -> impl Iterator<Item = Outer<'_>> {
        let (left, right) = self.factors();
        let (weight, count) = match self.right {
            None => (2.0 * self.weight, 1),
            Some(_) => (self.weight, 2),
        };
        let orders = [(&left.terms, &right.terms), (&right.terms, &left.terms)];
        orders
            .into_iter()
            .take(count)
            .map(move |(left, right)| Outer {
                weight,
                left,
                right,
            })
    }
}

/// `weight · tape(x)`: a summand that is not a polynomial of degree two or less.
#[derive(Clone, Debug, PartialEq)]
pub struct Term {
    /// The scalar coefficient.
    pub weight: f64,
    /// The expression.
    pub tape: Arc<Tape>,
}

/// `affine + Σ products + Σ terms`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Function {
    /// The constant and linear summands.
    pub affine: Affine,
    /// The quadratic summands.
    pub products: Vec<Product>,
    /// All other summands.
    pub terms: Vec<Term>,
}

impl Function {
    /// Whether the function is a constant plus linear terms.
    pub fn is_affine(&self) -> bool {
        self.products.is_empty() && self.terms.is_empty()
    }

    /// The value at the flat state `x`.
    #[inline]
    pub fn value(&self, x: &[f64], scratch: &mut TapeScratch) -> f64 {
        let mut sum = self.affine.value(x);
        for product in &self.products {
            let left = product.left.value(x);
            let right = product.right.as_ref().map_or(left, |right| right.value(x));
            sum += product.weight * (left * right);
        }
        match self.terms.is_empty() {
            true => sum,
            false => self.plus_terms(sum, x, scratch),
        }
    }

    /// Adds the nonlinear terms to `sum`. This is kept out of line so that a loop over purely
    /// quadratic functions does not spill registers for it.
    #[cold]
    fn plus_terms(&self, sum: f64, x: &[f64], scratch: &mut TapeScratch) -> f64 {
        let add = |sum, term: &Term| sum + term.weight * term.tape.value(x, scratch);
        self.terms.iter().fold(sum, add)
    }

    /// Calls `emit(variable, value)` for each contribution to the gradient at `x`. A variable may
    /// be emitted several times, and its partial derivative is the sum of its values.
    pub fn gradient(&self, x: &[f64], scratch: &mut TapeScratch, mut emit: impl FnMut(usize, f64)) {
        self.affine.emit_scaled(1.0, &mut emit);
        for Product {
            weight,
            left,
            right,
        } in &self.products
        {
            match right {
                None => left.emit_scaled(2.0 * weight * left.value(x), &mut emit),
                Some(right) => {
                    left.emit_scaled(weight * right.value(x), &mut emit);
                    right.emit_scaled(weight * left.value(x), &mut emit);
                }
            }
        }
        for term in &self.terms {
            term.tape
                .gradient(x, scratch, |i, partial| emit(i, term.weight * partial));
        }
    }

    /// The variables that the products and nonlinear terms read, with duplicates.
    pub fn curved_variables(&self) -> impl Iterator<Item = usize> {
        let products = self.products.iter();
        products
            .flat_map(Product::forms)
            .flat_map(Affine::variables)
            .chain(self.terms.iter().flat_map(|term| term.tape.variables()))
    }

    /// The variables that the function reads, with duplicates.
    pub fn all_variables(&self) -> impl Iterator<Item = usize> {
        self.affine.variables().chain(self.curved_variables())
    }

    /// The variables that the function reads, sorted, each once.
    pub fn variables(&self) -> Vec<usize> {
        let mut variables = Vec::from_iter(self.all_variables());
        variables.sort_unstable();
        variables.dedup();
        variables
    }

    /// The Hessian of the products as `(row, column, value)`: both triangles, sorted, no zeros.
    pub fn quadratic_hessian(&self) -> Vec<(usize, usize, f64)> {
        let mut upper = Vec::new();
        self.upper_hessian(&mut upper);
        let mut entries = Vec::from_iter(upper.into_iter().flat_map(mirrored));
        entries.sort_by_key(|entry| (entry.0, entry.1));
        entries
    }

    /// Fills `entries` with the upper triangle of [`Function::quadratic_hessian`].
    pub(crate) fn upper_hessian(&self, entries: &mut Vec<((usize, usize), f64)>) {
        let outers = || self.products.iter().flat_map(Product::hessian);
        let amounts: usize = outers().map(|o| o.left.len() * o.right.len()).sum();
        entries.clear();
        if amounts > FEW_TRIPLETS {
            let outers = Vec::from_iter(outers());
            let sums = upper_triangle(&outers, accumulate).map(|(i, j, sum)| ((i, j), sum));
            return entries.extend(sums.filter(|entry| entry.1 != 0.0));
        }
        outers().for_each(|outer| {
            for &(i, a) in outer.left {
                for &(j, b) in outer.right.iter().filter(|term| term.0 >= i) {
                    entries.push(((i, j), outer.weight * (a * b)));
                }
            }
        });
        let kept = add_up_by_key(entries);
        entries.truncate(kept);
    }

    /// The gradient at 0 of the affine part and the products, as sorted `(variable, value)` pairs
    /// without zeros.
    pub fn quadratic_gradient_at_zero(&self) -> Vec<(usize, f64)> {
        let factors = self.products.iter().map(Product::factors);
        let count: usize = factors.map(|(a, b)| a.terms.len() + b.terms.len()).sum();
        let mut entries = Vec::with_capacity(self.affine.terms.len() + count);
        entries.extend_from_slice(&self.affine.terms);
        let mut push = |variable, amount| entries.push((variable, amount));
        for product in &self.products {
            let (left, right) = product.factors();
            left.emit_scaled(product.weight * right.constant, &mut push);
            right.emit_scaled(product.weight * left.constant, &mut push);
        }
        let kept = add_up_by_key(&mut entries);
        entries.truncate(kept);
        entries
    }
}

/// Yields the entry `(i, j)` of a symmetric matrix and, if `i ≠ j`, also the entry `(j, i)`.
pub(crate) fn mirrored(
    ((i, j), value): ((usize, usize), f64),
) -> impl Iterator<Item = (usize, usize, f64)> {
    std::iter::once((i, j, value)).chain((i != j).then_some((j, i, value)))
}

/// Sorts by key, sums the values of equal keys in their original order, and drops zeros. The merged
/// entries are moved to the front of the slice, and their number is returned.
pub(crate) fn add_up_by_key<K: Ord + Copy>(entries: &mut [(K, f64)]) -> usize {
    if !entries.is_sorted_by_key(|entry| entry.0) {
        entries.sort_by_key(|entry| entry.0);
    }
    let (mut kept, mut next) = (0, 0);
    while let Some(&(key, mut total)) = entries.get(next) {
        next += 1;
        while let Some(later) = entries.get(next).filter(|later| later.0 == key) {
            accumulate(&mut total, later.1);
            next += 1;
        }
        entries[kept] = (key, total);
        kept += usize::from(total != 0.0);
    }
    kept
}

fn accumulate(total: &mut f64, amount: f64) {
    // A sum that cancels up to rounding becomes exactly 0. Otherwise 0.3 − 0.1 − 0.2 would leave a
    // tiny negative curvature, or make two agents neighbors that are not.
    let sum = *total + amount;
    let cancels = sum.abs() < 4.0 * f64::EPSILON * amount.abs();
    *total = if cancels { 0.0 } else { sum };
}
