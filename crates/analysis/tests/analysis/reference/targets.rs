//! Each kind of target, on the problem: minimize (x − 2)² subject to x ≤ 1.

use saddlesim_analysis::{AnalysisSettings, TargetPoint, analyze, analyze_without_references};

use super::{assert_close, on_boxes, settings};

#[test]
fn each_target_is_its_own_point_beside_the_optimum() {
    let problem = on_boxes(&[(-5.0, 5.0)], "(x1 - 2)^2", &["x1 <= 1"]);
    let (nu, epsilon) = (0.5, 0.25);
    // Stationarity is 2(x − 2) + νx + μ = 0, with x − 1 = εμ.
    let saddle = (4.0 + 1.0 / epsilon) / (2.0 + nu + 1.0 / epsilon);
    for (target, x, mu) in [
        (TargetPoint::Optimum, 1.0, 2.0),
        (TargetPoint::RegularizedOptimum { nu }, 1.0, 2.0 - nu),
        (
            TargetPoint::Saddle { nu, epsilon },
            saddle,
            (saddle - 1.0) / epsilon,
        ),
    ] {
        let settings = AnalysisSettings {
            target,
            ..settings(nu, epsilon)
        };
        let found = analyze(&problem, &settings).unwrap().references.unwrap();
        let (point, what) = (found.target(), format!("{target:?}"));
        assert_close(&[point.x[0], point.mu[0]], &[x, mu], 1e-9, &what);
        assert_close(&found.optimum.x, &[1.0], 1e-9, &what);
        assert_eq!(found.regularized.is_none(), target == TargetPoint::Optimum);

        let skipped = analyze_without_references(&problem, &settings, false).unwrap();
        assert_eq!((skipped.references, skipped.constants.m_g), (None, None));
    }
}
