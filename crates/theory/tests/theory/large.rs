//! The sparse methods, against dense matrices on problems small enough for both.

use saddlesim_theory::stability::{Effort, Linearization};

use crate::support::*;

#[test]
fn sparse_and_dense_answers_agree() {
    for (seed, alpha) in [(1, 0.02), (2, 1e-3)] {
        let mut case = random_case(20, seed);
        case.alpha = alpha;
        let [sparse, dense] =
            [0, 1000].map(|size| Linearization::dense_up_to(&case.setting(), size).unwrap());
        assert!(dense.largest_size() > 30 && !sparse.is_exact());
        let (delays, cycles) = (range(2, 40), uniform(2, 40));
        let limit = dense.constant_limit(delays).unwrap().0;
        assert_within(
            sparse.constant_limit(delays).unwrap().0,
            limit,
            0.005,
            "constant",
        );
        let random = dense.random_limit(&cycles).unwrap();
        assert_within(
            sparse.random_limit(&cycles).unwrap(),
            random,
            0.005,
            "random",
        );
        for share in [1e-5, 0.02, 0.5, 1.5] {
            let found = sparse.growth(share * random, &cycles, Effort::Quick);
            let exact = dense.growth(share * random, &cycles, Effort::Full);
            assert_within(
                found,
                exact,
                0.05,
                &format!("growth at {share} of the limit, seed {seed}"),
            );
        }
    }
}
