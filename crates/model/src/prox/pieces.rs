//! The input of the active-set method: bounds, rows and kinks as one list of affine pieces.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use crate::{Affine, Kink, Relation, Row, few};

/// The condition that a piece's value must satisfy.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    /// The value is 0.
    Equality,
    /// The value is at most 0.
    Inequality,
    /// The value is at most that of the kink with this index.
    Kink(usize),
}

/// `scale · form + constant`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Piece {
    pub form: usize,
    pub scale: f64,
    pub constant: f64,
    pub role: Role,
    /// The 1-norm of its coefficients. For a piece of a kink, the largest such norm in that kink.
    pub l1_norm: f64,
}

impl Piece {
    /// The piece's value, given the values of all linear forms.
    #[inline(always)]
    pub fn value(&self, forms: &[f64]) -> f64 {
        self.scale * forms[self.form] + self.constant
    }
}

/// All pieces of a block. `list` holds the equalities, then the inequalities, then the pieces of
/// each kink.
#[derive(Clone, Debug)]
pub(super) struct Pieces {
    pub bounds: Vec<(f64, f64)>,
    /// The distinct linear forms, each scaled so that its largest coefficient is 1. For `i` below
    /// the number of entries, form `i` is `x[i]`.
    pub forms: Vec<Vec<(usize, f64)>>,
    /// The forms of several entries that an inequality or a kink uses.
    bounded_forms: Vec<usize>,
    pub list: Vec<Piece>,
    /// The range of the inequalities in `list`.
    pub inequalities: Range<usize>,
    /// The range of each kink's pieces in `list`.
    pub kinks: Vec<Range<usize>>,
}

impl Pieces {
    pub fn new(bounds: Vec<(f64, f64)>, rows: &[Row], kinks: &[Kink]) -> Self {
        let mut forms: Vec<_> = (0..bounds.len()).map(|i| vec![(i, 1.0)]).collect();
        let mut known: BTreeMap<Vec<(usize, u64)>, usize> = BTreeMap::new();
        let mut piece = |affine: &Affine, role| {
            let (scale, terms) = normalized(affine);
            let l1_norm = scale.abs() * terms.iter().map(|term| term.1.abs()).sum::<f64>();
            let form = match terms[..] {
                [] => 0,
                [(entry, _)] => entry,
                _ => {
                    let key = terms.iter().map(|&(i, a)| (i, a.to_bits())).collect();
                    *known.entry(key).or_insert_with(|| {
                        forms.push(terms);
                        forms.len() - 1
                    })
                }
            };
            Piece {
                form,
                scale,
                constant: affine.constant,
                role,
                l1_norm,
            }
        };
        let mut list = Vec::new();
        for (i, &(lower, upper)) in bounds.iter().enumerate() {
            let side = |sign: f64, bound: f64| Affine {
                constant: -sign * bound,
                terms: few![(i, sign)],
            };
            if lower == upper {
                list.push(piece(&side(1.0, upper), Role::Equality));
            } else {
                let sides = [side(-1.0, lower), side(1.0, upper)];
                let finite = sides.iter().filter(|side| side.constant.is_finite());
                list.extend(finite.map(|side| piece(side, Role::Inequality)));
            }
        }
        list.extend(rows.iter().map(|row| match row.relation {
            Relation::Equal => piece(&row.form, Role::Equality),
            Relation::AtMost => piece(&row.form, Role::Inequality),
        }));
        for piece in &mut list {
            // Normalize each bound and row, so that the squares of its coefficients cannot
            // overflow.
            let size = piece.scale.abs();
            (piece.scale, piece.constant) = (piece.scale / size, piece.constant / size);
            piece.l1_norm /= size;
        }
        list.sort_by_key(|piece| piece.role != Role::Equality);
        let equalities = list.partition_point(|piece| piece.role == Role::Equality);
        let (inequalities, mut ranges) = (equalities..list.len(), Vec::new());
        for (k, kink) in kinks.iter().enumerate() {
            let start = list.len();
            list.extend(kink.pieces.iter().map(|p| piece(p, Role::Kink(k))));
            let longest = list[start..].iter().fold(0.0, |l, p| p.l1_norm.max(l));
            list[start..].iter_mut().for_each(|p| p.l1_norm = longest);
            ranges.push(start..list.len());
        }
        let bounded = list[equalities..].iter().map(|piece| piece.form);
        let bounded: BTreeSet<usize> = bounded.filter(|&form| form >= bounds.len()).collect();
        Self {
            bounds,
            forms,
            bounded_forms: bounded.into_iter().collect(),
            inequalities,
            list,
            kinks: ranges,
        }
    }

    /// The number of entries.
    pub fn size(&self) -> usize {
        self.bounds.len()
    }

    /// Writes the value at `x` of each form, except those that only equalities use.
    #[inline]
    pub fn evaluate(&self, x: &[f64], values: &mut [f64]) {
        values[..x.len()].copy_from_slice(x);
        for &form in &self.bounded_forms {
            values[form] = self.form_at(form, x);
        }
    }

    /// Writes the values that [`Pieces::evaluate`] leaves out.
    pub fn evaluate_equalities(&self, x: &[f64], values: &mut [f64]) {
        for piece in &self.list[..self.inequalities.start] {
            values[piece.form] = self.form_at(piece.form, x);
        }
    }

    #[inline(always)]
    fn form_at(&self, form: usize, x: &[f64]) -> f64 {
        let terms = self.forms[form].iter();
        terms.fold(0.0, |sum, &(i, a)| sum + a * x[i])
    }

    /// The sum of the absolute values of a piece's terms at `x`, with `floor` added to each `|xᵢ|`.
    /// This is the scale of the rounding error in its value.
    pub fn magnitude(&self, piece: &Piece, x: &[f64], floor: f64) -> f64 {
        let sizes = self.forms[piece.form]
            .iter()
            .map(|&(i, a)| (a * x[i]).abs());
        piece.scale.abs() * sizes.sum::<f64>() + piece.l1_norm * floor + piece.constant.abs()
    }
}

/// The least magnitude to assume for any entry of `x`, since a small entry inherits rounding error
/// from the large ones.
#[inline]
pub(super) fn floor_at(x: &[f64], floor: f64) -> f64 {
    floor + 1e-5 * largest(x)
}

/// The largest absolute value, ignoring NaN.
#[inline]
pub(super) fn largest(x: &[f64]) -> f64 {
    // Four independent running maxima let the processor overlap the comparisons.
    let (chunks, rest) = x.as_chunks::<4>();
    let peaks = chunks.iter().fold([0.0; 4], |peaks, chunk| {
        std::array::from_fn(|lane| greater(peaks[lane], chunk[lane].abs()))
    });
    let peak = greater(greater(peaks[0], peaks[1]), greater(peaks[2], peaks[3]));
    rest.iter().fold(peak, |peak, x| greater(peak, x.abs()))
}

/// Cheaper than `f64::max`, and the same unless `most` is NaN.
#[inline(always)]
pub(super) fn greater(most: f64, value: f64) -> f64 {
    if value > most { value } else { most }
}

/// The coefficient of largest absolute value, and the terms divided by it.
pub(super) fn normalized(affine: &Affine) -> (f64, Vec<(usize, f64)>) {
    let larger = |peak: f64, &(_, a): &(usize, f64)| if a.abs() > peak.abs() { a } else { peak };
    let scale = affine.terms.iter().fold(0.0, larger);
    let terms = affine.terms.iter().map(|&(i, a)| (i, a / scale));
    (scale, terms.collect())
}
