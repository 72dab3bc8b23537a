//! Ranges of linear forms on the set of an agent that has private constraints. Such a set is called
//! a polyhedron here, even if one of its factors is a ball.

use std::ops::Range;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use saddlesim_model::{Affine, Agent, Prox, Relation, Row, Set};

use crate::examine::interval::Interval;
use crate::examine::matrix::sparse::length;

/// A range is widened by this relative margin, because a projected state may violate a row by that
/// much through rounding.
const MARGIN: f64 = 1e-12;
/// A set with at most this many entries gets all its ranges by linear programming.
const SMALL: usize = 12;
/// The projector onto the null space of the equalities is computed only for sets with at most this
/// many entries.
const MAX_PROJECTED: usize = 60;
/// The number of sweeps of bound propagation. More are made as long as an infinite bound becomes
/// finite.
const SWEEPS: usize = 4;

/// The set of one agent that has private constraints.
pub struct Polyhedron<'a> {
    /// The agent's entries in the flat state.
    pub range: Range<usize>,
    /// An enclosure of each entry over the set.
    pub entries: Vec<Interval>,
    pub center: Vec<f64>,
    /// Whether the set has equality rows or simplices.
    pub has_equalities: bool,
    set: &'a Set,
    prox: Mutex<Prox>,
    /// The recession cone, computed on first use.
    cone: OnceLock<Option<Set>>,
    /// Whether ranges of linear forms are computed by two linear programs, and not just from the
    /// bounding box.
    is_exact: bool,
}

impl<'a> Polyhedron<'a> {
    /// `is_in_term` marks the entries that a non-quadratic term reads. They get exact ranges,
    /// because domain checks and curvature bounds depend on them.
    pub fn new(agent: &'a Agent, range: Range<usize>, is_in_term: &[bool]) -> Self {
        let set = &agent.set;
        let mut this = Self {
            entries: propagate(set),
            center: Vec::new(),
            has_equalities: !planes(set).is_empty(),
            set,
            prox: Mutex::new(Prox::onto(set)),
            cone: OnceLock::new(),
            is_exact: range.len() <= SMALL || is_in_term.contains(&true),
            range,
        };
        let mut center: Vec<f64> = this.entries.iter().map(|e| e.window().middle()).collect();
        this.project(&mut center);
        this.center = center;
        for (k, i) in this.range.clone().enumerate() {
            if this.range.len() <= SMALL || is_in_term[k] || !this.entries[k].is_finite() {
                this.entries[k] = this.exact_range(&[(i, 1.0)]).within(this.entries[k]);
            }
        }
        this
    }

    fn prox(&self) -> MutexGuard<'_, Prox> {
        self.prox.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Projects a point, given in the agent's own entries, onto the set.
    pub fn project(&self, point: &mut [f64]) {
        let given = point.to_vec();
        if self.prox().apply(&given, point, 0.0).is_err() {
            point.copy_from_slice(&self.set.nearest_to_origin());
        }
    }

    /// Encloses the values of a linear form on the set.
    pub fn range_of(&self, terms: &[(usize, f64)]) -> Interval {
        let summands = terms
            .iter()
            .map(|&(i, a)| self.entries[i - self.range.start] * a);
        let on_box: Interval = summands.sum();
        match terms.len() > 1 && self.is_exact {
            true => self.exact_range(terms).within(on_box),
            false => on_box,
        }
    }

    fn exact_range(&self, terms: &[(usize, f64)]) -> Interval {
        let [below, above] =
            [-1.0, 1.0].map(|s| self.maximize_signed(terms, s, &mut self.center.clone()));
        Interval::new(-below, above)
    }

    /// Maximizes `c·z` over the set, where c is `sign` times the form. Moves `point` to the
    /// maximizer, and returns an upper bound on the maximum.
    ///
    /// This is the proximal point method. If x⁺ is the projection of `x + t·c`, then
    /// `c·z ≤ c·x⁺ + (x⁺ − x)·(z − x⁺)/t` for every z in the set. With a growing t, a few
    /// projections reach the maximum and prove the bound.
    pub fn maximize_signed(&self, terms: &[(usize, f64)], sign: f64, point: &mut [f64]) -> f64 {
        let mut slope = vec![0.0; point.len()];
        terms
            .iter()
            .for_each(|&(i, a)| slope[i - self.range.start] += sign * a);
        let is_unbounded_along = self.is_unbounded_along(&slope);
        point.copy_from_slice(&self.center);
        let windows = || self.entries.iter().map(|entry| entry.window());
        let extent = length(
            windows()
                .map(Interval::magnitude)
                .chain(point.iter().copied()),
        );
        let mut stride = extent / length(slope.iter().copied());
        let mut bound = f64::INFINITY;
        for _ in 0..if is_unbounded_along { 1 } else { 6 } {
            stride *= 1e3;
            let mut next: Vec<f64> = point
                .iter()
                .zip(&slope)
                .map(|(x, c)| x + stride * c)
                .collect();
            if self.prox().apply(point, &mut next, 0.0).is_err() {
                break;
            }
            let (mut value, mut size, mut slack) = (0.0, 0.0, 0.0);
            for (k, window) in windows().enumerate() {
                let reach = window.magnitude() + next[k].abs();
                value += slope[k] * next[k];
                size += slope[k].abs() * (next[k].abs() + 1e-3 * reach.min(1.0));
                slack += (next[k] - point[k]).abs() * reach / stride;
            }
            point.copy_from_slice(&next);
            bound = value + slack + MARGIN * size;
            if slack <= MARGIN * size {
                break;
            }
        }
        if is_unbounded_along {
            f64::INFINITY
        } else {
            bound
        }
    }

    /// Whether the linear function with this gradient is unbounded above on the set.
    fn is_unbounded_along(&self, slope: &[f64]) -> bool {
        let mut ends = slope.iter().zip(&self.entries);
        if ends.all(|(&c, &entry)| (entry * c).hi.is_finite()) {
            return false;
        }
        let cone = self.cone.get_or_init(|| {
            let open = |end: f64| if end.is_finite() { 0.0 } else { end };
            let (lower, upper) = self
                .entries
                .iter()
                .map(|e| (open(e.lo), open(e.hi)))
                .unzip();
            let rows = self.set.rows().iter().map(through_origin);
            Set::Box { lower, upper }.restricted(rows.collect()).ok()
        });
        let Some(cone) = cone else { return true };
        let mut along = slope.to_vec();
        cone.project(&mut along);
        !along
            .iter()
            .all(|v| v.abs() <= MARGIN * length(slope.iter().copied()))
    }

    /// The squared distance between two far-apart points of the set, which is a lower bound on its
    /// squared diameter.
    pub fn squared_chord(&self) -> f64 {
        let [a, b] = [0, 1].map(|side| {
            let corner = |(k, entry): (usize, &Interval)| {
                [entry.window().lo, entry.window().hi][(k + side) % 2]
            };
            let mut point: Vec<f64> = self.entries.iter().enumerate().map(corner).collect();
            self.project(&mut point);
            point
        });
        a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
    }

    /// Whether some row proves that no point of the set has the sorted `variables` in the intervals
    /// `cell`.
    pub fn misses(&self, variables: &[usize], cell: &[Interval]) -> bool {
        let range = |k: usize| match variables.binary_search(&(self.range.start + k)) {
            Ok(at) => cell[at],
            Err(_) => self.entries[k],
        };
        self.set.rows().iter().any(|Row { form, relation }| {
            let summands = form.terms.iter().map(|&(k, a)| range(k) * a);
            let slack = 1e-9 * summands.clone().map(Interval::magnitude).sum::<f64>();
            let value = summands.sum::<Interval>() + Interval::point(form.constant);
            value.lo > slack || *relation == Relation::Equal && value.hi < -slack
        })
    }

    /// The rows of the orthogonal projector onto the null space of the set's equalities. `None` if
    /// the set is too large for that.
    pub fn projector(&self) -> Option<Vec<Vec<(usize, f64)>>> {
        let size = Some(self.range.len()).filter(|&size| size <= MAX_PROJECTED)?;
        let open = |entry: &Interval| if entry.is_point() { 0.0 } else { f64::INFINITY };
        let (lower, upper) = self.entries.iter().map(|e| (-open(e), open(e))).unzip();
        let space = Set::Box { lower, upper }
            .restricted(planes(self.set))
            .ok()?;
        let row = |k: usize| {
            let mut unit: Vec<f64> = (0..size).map(|j| f64::from(j == k)).collect();
            space.project(&mut unit);
            let entries = self.range.clone().zip(unit);
            entries.filter(|entry| entry.1.abs() > 1e-15).collect()
        };
        Some((0..size).map(row).collect())
    }
}

fn through_origin(row: &Row) -> Row {
    let mut row = row.clone();
    row.form.constant = 0.0;
    row
}

/// The set's equalities, including the sum constraint of each simplex, with their constants set to
/// 0.
fn planes(set: &Set) -> Vec<Row> {
    let rows = set
        .rows()
        .iter()
        .filter(|row| row.relation == Relation::Equal);
    let simplices = set
        .factors()
        .filter(|(_, f)| matches!(f, Set::Simplex { .. }));
    let totals = simplices.map(|(range, _)| Row {
        form: Affine {
            constant: 0.0,
            terms: range.map(|k| (k, 1.0)).collect(),
        },
        relation: Relation::Equal,
    });
    rows.map(through_origin).chain(totals).collect()
}

/// Bound propagation: tightens each entry's range using each row and the ranges of the row's other
/// entries.
fn propagate(set: &Set) -> Vec<Interval> {
    let ranges = (0..set.dimension()).map(|k| set.entry_range(k));
    let mut entries: Vec<Interval> = ranges.map(|(lo, hi)| Interval::new(lo, hi)).collect();
    let mut sweeps_left = SWEEPS;
    while sweeps_left > 0 {
        sweeps_left -= 1;
        for Row { form, relation } in set.rows() {
            let signs: &[f64] = match relation {
                Relation::AtMost => &[1.0],
                Relation::Equal => &[1.0, -1.0],
            };
            for sign in signs {
                let least = |&(k, a): &(usize, f64)| (entries[k] * (sign * a)).lo;
                let least: Vec<f64> = form.terms.iter().map(least).collect();
                let finite = || least.iter().filter(|value| value.is_finite());
                let size = form.constant.abs() + finite().map(|value| value.abs()).sum::<f64>();
                let room = MARGIN * size - sign * form.constant - finite().sum::<f64>();
                let unbounded_count = least.len() - finite().count();
                for (&(k, a), &own) in form.terms.iter().zip(&least) {
                    let most = match (unbounded_count, own.is_finite()) {
                        (0, _) => room + own,
                        (1, false) => room,
                        _ => continue,
                    };
                    let allowed = Interval::new(f64::NEG_INFINITY, most) * (1.0 / (sign * a));
                    let old = entries[k];
                    entries[k] = allowed.within(old);
                    let ends = |r: Interval| (r.lo.is_finite(), r.hi.is_finite());
                    if ends(old) != ends(entries[k]) {
                        sweeps_left = sweeps_left.max(1);
                    }
                }
            }
        }
    }
    entries
}
