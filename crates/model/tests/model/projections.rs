//! `p` is the projection of `y` exactly if it lies in the set and `(y − p)·(z − p) ≤ 0` for every
//! `z` there. The largest `(y − p)·z` has a closed form for each set.

use proptest::collection::vec;
use proptest::prelude::*;
use saddlesim_model::{Set, project_onto_capped_orthant};

use crate::support::seeded;

const SLACK: f64 = 1e-10;

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn minus(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

fn length(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

fn largest(a: &[f64]) -> f64 {
    a.iter().copied().fold(f64::NEG_INFINITY, f64::max)
}

fn contains(set: &Set, p: &[f64]) -> bool {
    match set {
        Set::Box { lower, upper } => (0..p.len()).all(|i| (lower[i]..=upper[i]).contains(&p[i])),
        Set::Ball { center, radius } => length(&minus(p, center)) <= radius + SLACK,
        Set::Simplex { total, .. } => {
            p.iter().all(|&v| v >= 0.0) && (p.iter().sum::<f64>() - total).abs() <= SLACK
        }
        Set::Compound(_) => unreachable!("`prox` tests these"),
    }
}

fn support(set: &Set, d: &[f64]) -> f64 {
    match set {
        Set::Box { lower, upper } => {
            let best = |i: usize| (d[i] * lower[i]).max(d[i] * upper[i]);
            (0..d.len()).map(best).sum()
        }
        Set::Ball { center, radius } => dot(d, center) + radius * length(d),
        Set::Simplex { total, .. } => total * largest(d),
        Set::Compound(_) => unreachable!("`prox` tests these"),
    }
}

/// Whole numbers bring ties, and sets that are a single point.
fn number() -> impl Strategy<Value = f64> {
    prop_oneof![-5.0..5.0, (-2..3).prop_map(f64::from)]
}

fn set_and_point() -> impl Strategy<Value = (Set, Vec<f64>)> {
    (1..9_usize).prop_flat_map(|size| {
        let point = move || vec(number(), size);
        let set = prop_oneof![
            (point(), point()).prop_map(|(lower, widths)| {
                let upper = lower.iter().zip(widths).map(|(l, w)| l + w.abs()).collect();
                Set::Box {
                    lower: lower.into(),
                    upper,
                }
            }),
            (point(), number().prop_map(f64::abs))
                .prop_map(|(center, radius)| Set::Ball { center, radius }),
            number().prop_map(move |total| Set::Simplex {
                size,
                total: total.abs()
            }),
        ];
        (set, point())
    })
}

proptest! {
    #![proptest_config(seeded(5000))]

    #[test]
    fn projections_onto_sets_are_optimal((set, y) in set_and_point()) {
        let mut p = y.clone();
        set.project(&mut p);
        let d = minus(&y, &p);
        prop_assert!(contains(&set, &p), "{p:?}");
        prop_assert!(support(&set, &d) <= dot(&d, &p) + SLACK, "{p:?}");
    }

    #[test]
    fn entry_ranges_are_tight((set, y) in set_and_point()) {
        let mut unit = vec![0.0; y.len()];
        unit[0] = 1.0;
        let greatest = support(&set, &unit);
        unit[0] = -1.0;
        prop_assert_eq!(set.entry_range(0), (-support(&set, &unit), greatest));
    }

    #[test]
    fn projections_onto_the_dual_set_are_optimal(
        y in vec(number(), 0..12),
        radius in number().prop_map(f64::abs),
    ) {
        let mut p = y.clone();
        project_onto_capped_orthant(&mut p, radius);
        let d = minus(&y, &p);
        prop_assert!(p.iter().all(|&v| v >= 0.0) && p.iter().sum::<f64>() <= radius + SLACK);
        prop_assert!(radius * largest(&d).max(0.0) <= dot(&d, &p) + SLACK, "{p:?}");
    }
}

fn unit_sets() -> [Set; 3] {
    let (lower, upper, center) = (vec![0.0; 2], vec![1.0; 2], vec![0.0; 2]);
    let (radius, size, total) = (1.0, 2, 1.0);
    [
        Set::Box {
            lower: lower.into(),
            upper: upper.into(),
        },
        Set::Ball { center, radius },
        Set::Simplex { size, total },
    ]
}

#[test]
fn huge_points_land_on_the_set() {
    for set in unit_sets() {
        let mut p = [2.0_f64.powi(900), 0.0];
        set.project(&mut p);
        assert_eq!(p, [1.0, 0.0], "{set:?}");
    }
}

#[test]
fn no_projection_hides_a_nan() {
    for set in unit_sets() {
        let mut p = [5.0, f64::NAN];
        set.project(&mut p);
        assert!(p[1].is_nan(), "{set:?}");
    }
    let mut p = [5.0, f64::NAN];
    project_onto_capped_orthant(&mut p, 1.0);
    assert!(p[1].is_nan());
}
