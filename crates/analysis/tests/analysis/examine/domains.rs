use saddlesim_analysis::examine;

use super::oracle::{check_bounds, check_witness};
use super::problem;

#[test]
fn a_function_that_leaves_its_domain_is_refused_at_a_point() {
    let (unit, plane) = ("box(0, 1)", "box([-1, -1], [2, 3])");
    for (sets, cost, says) in [
        (
            &[unit][..],
            "-log(a)",
            "`log` needs an argument above 0, but the argument ranges within [0, 1] and at (a = 0) is 0",
        ),
        (&["box(-1, 1)"], "-log1p(a)", "`log1p`"),
        (&[unit], "-sqrt(a)", "`sqrt`"),
        (&[unit], "a*log(a)", "`log`"),
        (&[unit], "1/(a - 0.3)", "division"),
        (&[unit], "1/(a^3 - 0.3)", "division"),
        (&[unit], "(a - 0.3)^-2", "`^-2`"),
        (&[unit], "-a^0.3", "`^0.3`"),
        (&["box(-1, 1)"], "a^1.5", "at least 0"),
        (&["box(0, 800)"], "exp(a)", "`exp` overflows"),
        (&["box(0, 1000)"], "a^200", "overflows"),
        (&[unit], "-log((a - 0.3)^2)", "`log`"),
        (&[plane, plane], "sqrt(sumsq(a - b - [0.1, 0.7]))", "`sqrt`"),
        (&[unit, unit], "log(a^2 - 2*a*b + b^2)", "`log`"),
        (&["ball([0, 0], 1)"], "-log(1.4 + a[1] + a[2])", "`log`"),
        (&["ball([0, 0, 0], 1)"], "-log(1 - sumsq(a))", "`log`"),
        (&["simplex(3, 1)"], "-log(a[1] + a[2])", "a[3] = 1"),
        (&["box(0, 0)"], "sqrt(a)", "`sqrt`"),
        (&["box(0, 3)"], "-log(0.9 - 0.3*a)", "0 to within rounding"),
        (
            &["box(-1.5, -1)", "box([0.2, 1], [1, 2])"],
            "sqrt(a + 2 - 0.1*sumsq(b))",
            "`sqrt`",
        ),
        (
            &["box(0.5, 2)", "box(0.2, 1)"],
            "log1p((3 - b)*log((3 - b)/a))^0.4",
            "`^0.4`",
        ),
    ] {
        let problem = problem(sets, cost, &[]);
        let refusal = examine(&problem, true).expect_err(cost);
        assert!(
            refusal
                .message
                .starts_with("the shared cost leaves its domain"),
            "{refusal}"
        );
        assert!(refusal.message.contains(says), "{refusal}");
        check_witness(&problem, &refusal);
    }
}

#[test]
fn overflow_outside_any_one_operation_is_refused() {
    for (set, cost) in [
        ("box(-1e200, 1e200)", "a^2"),
        ("box(0, 400)", "exp(a)*exp(a + 1)"),
    ] {
        let refusal = examine(&problem(&[set], cost, &[]), true).expect_err(cost);
        assert!(refusal.message.contains("overflows"), "{refusal}");
    }
}

#[test]
fn overestimation_refuses_no_valid_function() {
    let (wide, small) = ("box(-1000, 1000)", "box(-3, 3)");
    for (sets, cost) in [
        (&["simplex(4, 1)"][..], "log(sum(a))"),
        (&["simplex(4, 1)"], "log(sumsq(a))"),
        (&["simplex(3, 1)"], "log(dot([1, 2, 3], a))"),
        (&["ball([0, 0], 1)"], "-log(1.42 + a[1] + a[2])"),
        (&["ball([0, 0], 1)"], "-log(1.1 - a[1]^4 - a[2]^4)"),
        (
            &["ball([0, 0, 0, 0, 0, 0, 0, 0], 1)"],
            "-log(1.001 - sumsq(a))",
        ),
        (&[wide, wide], "log(1 + a^2 - 2*a*b + b^2)"),
        (&[wide], "1/(a^2 - 2*a + 1.001)"),
        (&["box([-9, -9, -9], [9, 9, 9])"], "sqrt(1 + sumsq(a))"),
        (&[small, small], "log(1 + a^4 - 2*a^2*b^2 + b^4)"),
        (&[small], "log(exp(a) - a)"),
        (&["box(0, 10)"], "(1 - a/10)^2.5"),
        (&["box(-3, -1)"], "-1/a"),
        (&[wide], "softplus(9*a) + logsumexp([a, 2*a])"),
    ] {
        let problem = problem(sets, cost, &[]);
        let found = examine(&problem, true).unwrap_or_else(|refusal| panic!("{cost}: {refusal}"));
        assert!(found.l_f.upper.is_finite(), "{cost}: {found:?}");
        check_bounds(&problem, &found, 200, cost);
    }
}

#[test]
fn a_domain_in_doubt_is_a_warning_without_a_bound() {
    let cost = "log(1e-3 + exp(a + b)*exp(c) - exp(a)*exp(b + c))";
    let found = examine(&problem(&["box(0, 5)"; 3], cost, &[]), true).unwrap();
    assert_eq!(found.l_f.upper, f64::INFINITY);
    assert!(found.warnings[0].contains("within its domain"), "{found:?}");
}
