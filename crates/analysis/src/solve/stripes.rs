//! Passes over long vectors, and products with a [`Curvature`], a stripe of the result at a time.
//!
//! A stripe goes through the pairs and rows that touch it, in their order, and leaves out what they
//! add elsewhere. So each entry has the same bits however the result is cut.

use std::iter;
use std::ops::Range;

use saddlesim_model::cores;

use super::curvature::Curvature;
use super::measures::Dot;

/// A narrower stripe takes less time than handing it to another core.
const NARROWEST_STRIPE: usize = 8192;
/// Several, since cores may differ in speed.
const STRIPES_PER_CORE: usize = 12;
/// The pairs or rows that a stripe takes or leaves together.
const GROUP: usize = 64;
/// The result is left whole if its stripes would go through the matrix more often than this.
const MOST_PASSES: f64 = 1.5;

/// How many entries of a vector a core takes at a time; all of them if it works alone.
pub(super) fn stripe_width(variables: usize) -> usize {
    match cores::kept_threads() {
        1 => variables.max(1),
        threads => NARROWEST_STRIPE
            .max(variables / threads / STRIPES_PER_CORE)
            .next_multiple_of(4),
    }
}

/// Does `work` on each stripe.
pub(super) fn each_stripe<T>(stripes: impl cores::Tasks<T>, work: impl Fn(T) + Sync) {
    cores::from_both_ends(
        &mut (),
        stripes,
        |(), stripe| work(stripe),
        &work,
        |(), ()| {},
    );
}

/// The dot product of two vectors, of which `work` gives a stripe at a time.
pub(super) fn dot_of_stripes<'a, T>(
    stripes: impl cores::Tasks<T>,
    work: impl Fn(T) -> [&'a [f64]; 2] + Sync,
) -> f64 {
    let mut dot = Dot::default();
    cores::from_both_ends(
        &mut dot,
        stripes,
        |dot, stripe| dot.add(work(stripe)),
        &work,
        Dot::add,
    );
    dot.total()
}

pub(super) struct Striped<'a> {
    matrix: &'a Curvature,
    width: usize,
    stripes: Vec<Stripe>,
}

/// The runs of pairs and rows that may touch a stripe.
#[derive(Clone, Default)]
struct Stripe {
    pairs: Vec<Range<usize>>,
    rows: Vec<Range<usize>>,
}

impl<'a> Striped<'a> {
    pub fn new(matrix: &'a Curvature) -> Self {
        let width = stripe_width(matrix.diagonal.len());
        let whole = || Stripe {
            pairs: Vec::from_iter(iter::once(0..matrix.pairs.len())),
            rows: Vec::from_iter(iter::once(0..matrix.rows.len())),
        };
        let (width, stripes) = match cut(matrix, width) {
            Some(stripes) => (width, stripes),
            None => (usize::MAX, vec![whole()]),
        };
        Self {
            matrix,
            width,
            stripes,
        }
    }

    /// Writes `matrix · vector`, and returns its dot product with `vector`.
    pub fn multiply(&self, vector: &[f64], product: &mut [f64]) -> f64 {
        let parts = product.chunks_mut(self.width).zip(&self.stripes);
        dot_of_stripes(parts.enumerate(), |(index, (product, stripe))| {
            let first = index * self.width;
            stripe.multiply(self.matrix, vector, first, product);
            [&vector[first..][..product.len()], product]
        })
    }
}

impl Stripe {
    /// Writes the entries of the product from `first` on.
    fn multiply(&self, matrix: &Curvature, vector: &[f64], first: usize, product: &mut [f64]) {
        let diagonal = matrix.diagonal[first..].iter().zip(&vector[first..]);
        (product.iter_mut().zip(diagonal)).for_each(|(entry, (d, v))| *entry = d * v);
        let mut add = |i: usize, amount: f64| {
            if let Some(entry) = product.get_mut(i.wrapping_sub(first)) {
                *entry += amount;
            }
        };
        for run in &self.pairs {
            for &(i, j, value) in &matrix.pairs[run.clone()] {
                add(i as usize, value * vector[j as usize]);
                add(j as usize, value * vector[i as usize]);
            }
        }
        for run in &self.rows {
            let weights = &matrix.weights[run.clone()];
            for (row, weight) in matrix.rows.among(run.clone()).zip(weights) {
                let along = weight * row.iter().map(|&(i, a)| a * vector[i]).sum::<f64>();
                row.iter().for_each(|&(i, a)| add(i, along * a));
            }
        }
    }
}

/// `None` if there is one stripe, or too much of the matrix ties variables that are far apart.
fn cut(matrix: &Curvature, width: usize) -> Option<Vec<Stripe>> {
    let count = Some(matrix.diagonal.len().div_ceil(width)).filter(|&count| count > 1)?;
    let (mut stripes, mut work) = (vec![Stripe::default(); count], matrix.diagonal.len());
    for group in cores::parts(matrix.pairs.len(), GROUP) {
        let pairs = matrix.pairs[group.clone()].iter();
        let variables = pairs.flat_map(|&(i, j, _)| [i as usize, j as usize]);
        for stripe in touched(&mut stripes, width, variables) {
            work += 2 * group.len();
            extend(&mut stripe.pairs, group.clone());
        }
    }
    for group in cores::parts(matrix.rows.len(), GROUP) {
        let entries = matrix.rows.entries(group.clone());
        for stripe in touched(&mut stripes, width, entries.iter().map(|entry| entry.0)) {
            work += 2 * entries.len();
            extend(&mut stripe.rows, group.clone());
        }
    }
    (work as f64 <= MOST_PASSES * matrix.size() as f64).then_some(stripes)
}

/// The stripes from the least of these variables to the greatest.
fn touched(
    stripes: &mut [Stripe],
    width: usize,
    variables: impl Iterator<Item = usize>,
) -> &mut [Stripe] {
    let widen = |(least, most): (usize, usize), i: usize| (least.min(i), most.max(i));
    let (least, most) = variables.fold((usize::MAX, 0), widen);
    &mut stripes[least.min(most) / width..=most / width]
}

fn extend(runs: &mut Vec<Range<usize>>, group: Range<usize>) {
    match runs.last_mut() {
        Some(run) if run.end == group.start => run.end = group.end,
        _ => runs.push(group),
    }
}
