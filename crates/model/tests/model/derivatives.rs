//! Derivatives against central differences.

use proptest::prelude::*;
use saddlesim_model::Unary;

use crate::support::*;

const STEP: f64 = 1e-6;

fn difference(f: impl Fn(f64) -> f64, at: f64) -> f64 {
    (f(at + STEP) - f(at - STEP)) / (2.0 * STEP)
}

fn unary_and_argument() -> impl Strategy<Value = (Unary, f64)> {
    let everywhere = prop_oneof![
        Just(Unary::Exp),
        Just(Unary::Softplus),
        (0.1..3.0).prop_map(Unary::Huber),
        (2..8).prop_map(|p| Unary::Pow(f64::from(p))),
    ];
    let positive = prop_oneof![
        Just(Unary::Log),
        Just(Unary::Sqrt),
        Just(Unary::Pow(-1.0)),
        (-4.0..4.0).prop_map(Unary::Pow),
    ];
    prop_oneof![
        (everywhere, -4.0..4.0),
        (positive, 0.1..5.0),
        (Just(Unary::Log1p), -0.9..5.0),
    ]
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn unary_slopes_and_curvatures((f, a) in unary_and_argument()) {
        prop_assert!(close(f.slope(a), difference(|a| f.value(a), a), 1e-6));
        prop_assert!(close(f.curvature(a), difference(|a| f.slope(a), a), 1e-6));
    }

    #[test]
    fn gradients((text, _) in expression()) {
        let f = function(&text);
        for (i, found) in gradient(&f, &POINT).into_iter().enumerate() {
            let along = |entry| {
                let mut x = POINT;
                x[i] = entry;
                value(&f, &x)
            };
            let expected = difference(along, POINT[i]);
            prop_assert!(close(found, expected, 1e-5), "entry {i}: {found}, not {expected}");
            prop_assert!(found == 0.0 || f.variables().contains(&i));
        }
    }
}

#[test]
fn soft_functions_do_not_overflow() {
    let x = [1000.0, -1000.0, 0.0, 0.0, 0.0];
    for text in ["softplus(a) + softplus(b)", "logsumexp(a, b)"] {
        let f = function(text);
        assert_eq!(value(&f, &x), 1000.0);
        assert_eq!(gradient(&f, &x), [1.0, 0.0, 0.0, 0.0, 0.0]);
    }
    assert_eq!(Unary::Softplus.curvature(-1000.0), 0.0);
}
