//! The proximal step against planted solutions.
//!
//! x is the step from v exactly if `v − x` is a sum of outward normals of the constraints active at
//! x and of `step` times a subgradient of each kink. Each case picks x and those first, then v.

use proptest::prelude::*;
use proptest::test_runner::TestRng;
use saddlesim_model::{Affine, Kink, Prox, ProxError, Relation, Row, Set};

use crate::support::seeded;

#[derive(Clone, Copy, Debug)]
enum Base {
    Box,
    Ball,
    Simplex,
}

#[derive(Clone, Copy, Debug)]
struct Recipe {
    base: Base,
    rows: usize,
    /// Kinks that read one entry, and kinks that read several.
    kinks: (usize, usize),
    /// Each entry's unit is up to this many powers of ten from the common one.
    spread: i32,
}

struct Planted {
    random: TestRng,
    x: Vec<f64>,
    units: Vec<f64>,
    /// `v − x`.
    force: Vec<f64>,
    strength: f64,
    step: f64,
}

impl Planted {
    fn between(&mut self, low: i32, high: i32) -> f64 {
        f64::from(self.random.random_range(low..=high))
    }

    /// Whole numbers, so that ties and dependent rows are common.
    fn direction(&mut self, entries: std::ops::Range<usize>) -> Vec<(usize, f64)> {
        let terms = entries.map(|i| (i, self.between(-2, 2) / self.units[i]));
        terms.filter(|term| term.1 != 0.0).collect()
    }

    /// The form with these terms that is `−slack` at x.
    fn form(&self, terms: Vec<(usize, f64)>, slack: f64) -> Affine {
        let value: f64 = terms.iter().map(|&(i, a)| a * self.x[i]).sum();
        let constant = -value - slack;
        Affine {
            constant,
            terms: terms.into(),
        }
    }

    /// Adds a multiple of the normal to the force; often 0, which makes the point degenerate.
    fn press(&mut self, normal: &[(usize, f64)], least: i32) {
        let longest = normal.iter().fold(0.0, |peak, t| t.1.abs().max(peak));
        let amount = self.between(least, 2) * self.strength / longest;
        normal
            .iter()
            .for_each(|&(i, a)| self.force[i] += amount * a);
    }

    fn base(&mut self, base: Base) -> Set {
        let size = self.x.len();
        match base {
            Base::Box => {
                let mut side = |sign: f64| -> Vec<f64> {
                    let bound = |i: usize| {
                        let room = [0.0, 0.0, 1.0, 2.5, f64::INFINITY][self.between(0, 4) as usize];
                        if room == 0.0 {
                            self.press(&[(i, sign)], 0);
                        }
                        self.x[i] + sign * room * self.units[i]
                    };
                    (0..size).map(bound).collect()
                };
                let (lower, upper) = (side(-1.0), side(1.0));
                Set::Box {
                    lower: lower.into(),
                    upper: upper.into(),
                }
            }
            Base::Ball => {
                let offset: Vec<_> = (0..size)
                    .map(|i| (i, self.between(1, 3) * self.units[i]))
                    .collect();
                let center = offset.iter().map(|&(i, d)| self.x[i] - d).collect();
                let distance = offset.iter().map(|d| d.1 * d.1).sum::<f64>().sqrt();
                let factor = self.between(1, 2);
                if factor == 1.0 {
                    self.press(&offset, 0);
                }
                let radius = factor * distance;
                Set::Ball { center, radius }
            }
            Base::Simplex => {
                for i in 0..size {
                    self.x[i] = self.x[i].max(0.0);
                    if self.x[i] == 0.0 {
                        self.press(&[(i, -1.0)], 0);
                    }
                }
                self.press(&Vec::from_iter((0..size).map(|i| (i, 1.0))), -2);
                let total = self.x.iter().sum();
                Set::Simplex { size, total }
            }
        }
    }

    fn row(&mut self, earlier: &[Row]) -> Row {
        let mut terms = self.direction(0..self.x.len());
        if !earlier.is_empty() && self.between(0, 2) == 0.0 {
            let repeated = &earlier[self.random.random_range(0..earlier.len())];
            let sign = if self.random.random() { 3.0 } else { -1.0 };
            terms = repeated
                .form
                .terms
                .iter()
                .map(|&(i, a)| (i, sign * a))
                .collect();
        }
        let unit = 10.0_f64.powf(self.between(-9, 9));
        terms.iter_mut().for_each(|term| term.1 *= unit);
        let reach: f64 = terms.iter().map(|&(i, a)| a.abs() * self.units[i]).sum();
        let (relation, slack) = match self.between(0, 5) {
            0.0 => (Relation::Equal, 0.0),
            1.0 => (Relation::AtMost, 0.1 * reach),
            _ => (Relation::AtMost, 0.0),
        };
        if slack == 0.0 {
            self.press(&terms, if relation == Relation::Equal { -2 } else { 0 });
        }
        let form = self.form(terms, slack);
        Row { form, relation }
    }

    fn kink(&mut self, entries: std::ops::Range<usize>) -> Kink {
        let least_unit = self.units[entries.clone()]
            .iter()
            .fold(f64::MAX, |a, &b| a.min(b));
        let weight = self.strength * least_unit / self.step;
        let (mut pieces, mut left) = (Vec::new(), 1.0);
        for remaining in (0..self.between(1, 4) as usize).rev() {
            let mut terms = self.direction(entries.clone());
            terms.iter_mut().for_each(|term| term.1 *= weight);
            let is_greatest = remaining == 0 || self.random.random();
            if is_greatest {
                let share = left
                    * if remaining == 0 {
                        1.0
                    } else {
                        0.5 * self.between(0, 2)
                    };
                left -= share;
                terms
                    .iter()
                    .for_each(|&(i, a)| self.force[i] += self.step * share * a);
            }
            pieces.push(self.form(terms, if is_greatest { 0.0 } else { weight }));
        }
        Kink { pieces }
    }
}

fn check(random: TestRng, size: usize, recipe: Recipe) -> Result<(), TestCaseError> {
    let mut case = Planted {
        random,
        x: Vec::new(),
        units: Vec::new(),
        force: vec![0.0; size],
        strength: 0.0,
        step: 0.0,
    };
    let unit = 10.0_f64.powf(case.between(-9, 9));
    for _ in 0..size {
        let own = unit * 10.0_f64.powf(case.between(-recipe.spread, 0));
        let value = case.between(-2, 3) * own;
        case.units.push(own);
        case.x.push(value);
    }
    case.strength = unit * 10.0_f64.powf(case.between(-3, 3));
    case.step = 10.0_f64.powf(case.between(-4, 4));
    let base = case.base(recipe.base);
    let mut rows = Vec::new();
    for _ in 0..recipe.rows {
        rows.push(case.row(&rows));
    }
    let set = (base.restricted(rows)).map_err(|e| TestCaseError::fail(e.message))?;
    let mut kinks = Vec::new();
    for _ in 0..recipe.kinks.0 {
        let entry = case.random.random_range(0..size);
        kinks.push(case.kink(entry..entry + 1));
    }
    kinks.extend((0..recipe.kinks.1).map(|_| case.kink(0..size)));

    let v: Vec<f64> = case.x.iter().zip(&case.force).map(|(x, f)| x + f).collect();
    let scattered: Vec<f64> = (0..size)
        .map(|i| case.between(-3, 3) * case.units[i])
        .collect();
    // Rounding the rows moves their intersection, and a ball that they touch magnifies that.
    let accuracy = match recipe.base {
        Base::Ball if recipe.rows > 0 => 1e-6,
        _ => 1e-10 * 10.0_f64.powi(recipe.spread),
    };
    let fresh = Prox::with_kinks(&set, &kinks, 0);
    let mut used = fresh.clone();
    for previous in [
        &scattered,
        &case.x,
        &set.nearest_to_origin(),
        &v,
        &case.x,
        &case.x,
    ] {
        let (mut found, mut again) = (v.clone(), v.clone());
        prop_assert_eq!(used.apply(previous, &mut found, case.step), Ok(()));
        // At the origin, a point has no size of its own to judge rounding by.
        let is_origin = found.iter().all(|x| x.abs() < 1e-20 * unit);
        prop_assert!(
            is_origin || set.contains(&found),
            "{found:?} is outside {set:?}"
        );
        for (found, expected) in found.iter().zip(&case.x) {
            let error = (found - expected).abs() / (unit + case.strength);
            prop_assert!(error <= accuracy, "{found} for {expected}: {error:e}");
        }
        prop_assert_eq!(fresh.clone().apply(previous, &mut again, case.step), Ok(()));
        let bits = |x: &[f64]| Vec::from_iter(x.iter().map(|x| x.to_bits()));
        prop_assert_eq!(bits(&found), bits(&again), "the result depends on history");
    }
    Ok(())
}

fn random() -> impl Strategy<Value = TestRng> {
    Just(()).prop_perturb(|(), random| random)
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn one_row_with_kinks_on_single_entries(
        random in random(), size in 1..30_usize, rows in 0..=1_usize, kinks in 0..3_usize, spread in 0..=4,
    ) {
        check(random, size, Recipe { base: Base::Box, rows, kinks: (kinks * size, 0), spread })?;
    }

    #[test]
    fn degenerate_and_redundant_rows(
        random in random(), size in 2..12_usize, rows in 2..24_usize, spread in 0..=4,
    ) {
        check(random, size, Recipe { base: Base::Box, rows, kinks: (0, 0), spread })?;
    }

    #[test]
    fn any_kinks_beside_rows(
        random in random(), size in 2..12_usize, rows in 0..10_usize,
        kinks in (0..12_usize, 0..5_usize), spread in 0..=3,
    ) {
        check(random, size, Recipe { base: Base::Box, rows, kinks, spread })?;
    }

    #[test]
    fn balls_and_simplices_with_rows_and_kinks(
        random in random(), size in 1..8_usize, rows in 0..4_usize,
        kinks in (0..6_usize, 0..3_usize), is_ball: bool,
    ) {
        let base = if is_ball { Base::Ball } else { Base::Simplex };
        check(random, size, Recipe { base, rows, kinks, spread: 0 })?;
    }
}

fn cube(size: usize) -> Set {
    let (lower, upper) = (vec![0.0; size], vec![1.0; size]);
    Set::Box {
        lower: lower.into(),
        upper: upper.into(),
    }
}

/// `coefficients · x`, related to `bound`.
fn row(coefficients: &[f64], relation: Relation, bound: f64) -> Row {
    let terms = coefficients.iter().copied().enumerate();
    let form = Affine {
        constant: -bound,
        terms: terms.filter(|term| term.1 != 0.0).collect(),
    };
    Row { form, relation }
}

#[test]
fn an_empty_set_names_the_row_that_empties_it() {
    use Relation::{AtMost, Equal};
    let ball = Set::Ball {
        center: vec![0.0; 3],
        radius: 1.0,
    };
    let harmless = row(&[1.0, -1.0, 1.0], AtMost, 9.0);
    for (set, rows) in [
        (cube(3), vec![row(&[1.0; 3], Equal, 3.000_000_001)]),
        (cube(3), vec![row(&[0.0, -2.0], AtMost, -2.1)]),
        (cube(3), vec![row(&[], AtMost, -1.0)]),
        (ball, vec![row(&[1.0; 3], Equal, 1.7321)]),
        (
            Set::Simplex {
                size: 3,
                total: 1.0,
            },
            vec![row(&[1.0, 2.0, 3.0], AtMost, 0.99)],
        ),
        (
            Set::free(3),
            vec![
                row(&[1e-9; 3], Equal, 1e-9),
                row(&[1e9; 3], AtMost, 0.999_999e9),
            ],
        ),
        (
            Set::free(3),
            [[1.0, -1.0, 0.0], [0.0, 1.0, -1.0], [-1.0, 0.0, 1.0]]
                .map(|a| row(&a, AtMost, -1e-7))
                .to_vec(),
        ),
    ] {
        let last = rows.len() - 1;
        for rows in [rows.clone(), [rows, vec![harmless.clone()]].concat()] {
            let error = set.clone().restricted(rows).unwrap_err();
            assert!(error.message.contains("empty"), "{error}");
            assert_eq!(error.row, last, "{set:?}");
        }
    }
}

#[test]
fn a_set_of_one_point_survives_rounding() {
    let set = cube(3).restricted(vec![row(&[0.1; 3], Relation::Equal, 0.1 + 0.2)]);
    assert_eq!(set.unwrap().nearest_to_origin(), [1.0; 3]);
}

#[test]
fn rows_on_one_entry_become_bounds_and_boxes_join() {
    let rows = vec![row(&[0.0, -2.0], Relation::AtMost, 4.0)];
    let set = Set::product([cube(1), Set::free(1)]).restricted(rows);
    let (lower, upper) = (vec![0.0, -2.0], vec![1.0, f64::INFINITY]);
    assert_eq!(
        set.unwrap(),
        Set::Box {
            lower: lower.into(),
            upper: upper.into()
        }
    );
}

#[test]
fn a_row_may_tie_a_simplex_to_a_box_but_not_a_ball() {
    let tie = || vec![row(&[1.0, 0.0, -1.0], Relation::Equal, 0.0)];
    let simplex = Set::Simplex {
        size: 2,
        total: 1.0,
    };
    // t² + (1 − t)² + t² is least at t = 1/3.
    let nearest = Set::product([simplex, cube(1)])
        .restricted(tie())
        .unwrap()
        .nearest_to_origin();
    for (found, expected) in nearest.iter().zip([1.0, 2.0, 1.0]) {
        assert!((found - expected / 3.0).abs() < 1e-15, "{nearest:?}");
    }
    let (center, radius) = (vec![0.0; 2], 1.0);
    let error = Set::product([Set::Ball { center, radius }, cube(1)]).restricted(tie());
    assert!(error.unwrap_err().message.contains("ties a ball"));
}

#[test]
fn a_distant_point_lands_in_the_set_and_a_non_finite_one_is_an_error() {
    let total = row(&[1.0; 3], Relation::Equal, 1.5);
    let ramp = row(&[1.0, -1.0, 0.0], Relation::AtMost, 0.75);
    for rows in [vec![total.clone()], vec![total, ramp]] {
        let set = cube(3).restricted(rows).unwrap();
        let (mut prox, start) = (Prox::onto(&set), set.nearest_to_origin());
        for far in [1e8, 1e17, 1e40, 1e150] {
            let mut point = [0.3 * far, 0.7 * far, -far];
            prox.apply(&start, &mut point, 1.0).unwrap();
            assert!(set.contains(&point), "{far}: {point:?}");
            assert!((point[0] - 0.5).abs() < 1e-12, "{far}: {point:?}");
        }
        for bad in [f64::NAN, f64::INFINITY] {
            let outcome = prox.apply(&start, &mut [0.0, bad, 0.0], 1.0);
            assert_eq!(outcome, Err(ProxError::NotFinite));
        }
    }
}
