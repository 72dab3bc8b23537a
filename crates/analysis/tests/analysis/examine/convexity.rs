use saddlesim_analysis::{Convexity, examine};
use saddlesim_model::{Place, lang};

use super::oracle::{check_bounds, check_witness};
use super::{examined, problem};

const ANY: &str = "box(-3, 3)";
const POSITIVE: &str = "box(0.1, 10)";
const SPACE: &str = "box([-3, -3, -3, -3, -3], [3, 3, 3, 3, 3])";

#[test]
fn convex_functions_are_proven() {
    for (sets, cost) in [
        (&[ANY, ANY][..], "a^2 - 2*a*b + b^2"),
        (&[ANY, ANY], "1e-30*a^2 - 2*a*b + 1e30*b^2"),
        (&[ANY, ANY], "0.01*a^2 + 0.06*a*b + 0.09*b^2"),
        (
            &[ANY, ANY],
            "0.3*(a + b)^2 - 0.1*(a + b + 1)^2 - 0.2*(a + b + 2)^2",
        ),
        (
            &[ANY, ANY, ANY],
            "a^2 + 4*b^2 + c^2 - 4*a*b - 4*b*c + 2*a*c",
        ),
        (&[ANY, ANY], "norm(a - b)^2"),
        (&[POSITIVE], "a*log(a)"),
        (&["box(1e-12, 1)"], "a*log(a)"),
        (&["box(0, 9)"], "(1 + a)*log1p(a)"),
        (&[POSITIVE, POSITIVE], "a*log(a/b)"),
        (&[ANY, POSITIVE], "a^2/b"),
        (&[SPACE, POSITIVE], "sumsq(a)/b"),
        (&[ANY], "sqrt(1 + a^2)"),
        (&[SPACE, SPACE], "sqrt(0.01 + sumsq(a - b))"),
        (&[ANY, ANY], "sqrt(1 + a^2 - 2*a*b + b^2)"),
        (&[ANY, ANY], "exp(a^2 + a*b + b^2)"),
        (&["box(0, 3)"], "a^3"),
        (&["box(0, 3)"], "a*a*a"),
        (&["box(1, 3)"], "a^3 - 3*a^2"),
        (&[POSITIVE, POSITIVE], "-sqrt(a*b)"),
        (&[POSITIVE, POSITIVE, POSITIVE], "-a^0.1 * b^0.2 * c^0.7"),
        (&[POSITIVE, POSITIVE], "1/(a*b) - log(a*b)"),
        (&["box(0, 9)"], "a^2 + 0.1*log1p(a)"),
        (
            &["box([0, 0, 0, 0, 0], [1, 1, 1, 1, 1])"],
            "sumsq(a) + 0.1*log1p(sum(a))",
        ),
        (&[ANY], "a^4 + a^3 + a^2"),
        (&[ANY, ANY], "log(exp(a) + exp(2*b) + 1)"),
        (&[ANY, ANY], "logsumexp([a^2, b, huber(a - b, 1)])"),
        (&[SPACE], "sumsq(a)^2"),
        (&["box(0, 1)", "box(0, 1)"], "(a + b)/(2.5 - a - b)"),
        (&["box(-0.7, 0.7)"], "-exp(-a^2)"),
        (&["box(1, 2)", "box(1, 2)"], "a^4 + b^4 + a^2*b^2"),
        (&["ball([0, 0, 0, 0], 1)"], "-log(1.5 - sumsq(a))"),
        (&["box(2, 2)", ANY], "a*b - a^2 + a*b^4"),
        (&["simplex(3, 1)"], "sumsq(a) - 5*sum(a)^2 + log(sum(a))"),
        (&["simplex(2, 1)"], "3*a[1]^2 - a[2]^2"),
        (&["simplex(2, 1)"], "-a[1]*a[2]"),
    ] {
        let found = examined(sets, cost, &[]);
        assert_eq!(
            (found.convexity, found.warnings.len()),
            (Convexity::Proven, 0),
            "{cost}: {found:?}"
        );
        check_bounds(&problem(sets, cost, &[]), &found, 200, cost);
    }
}

#[test]
fn other_functions_are_refuted_with_a_witness() {
    for (sets, cost) in [
        (&[ANY, ANY][..], "a^2 + 4*a*b + b^2"),
        (&[ANY, ANY], "(a^2 + 4*a*b + b^2) / 1e40"),
        (&[ANY, ANY], "(a^2 + 4*a*b + b^2) * 1e40"),
        (&[ANY, ANY], "a^2 + 2.000001*a*b + b^2"),
        (&[ANY, ANY], "1e12*a^2 - 1e-12*b^2"),
        (&[ANY, ANY], "a*b"),
        (&[ANY, ANY], "a*b + b^2"),
        (&[ANY, ANY, ANY], "a^2 + b^2 + c^2 - 1.2*(a*b + b*c + a*c)"),
        (&[ANY], "a^3"),
        (&["box(-0.001, 3)"], "a^3"),
        (&[ANY], "a^4 - a^2"),
        (&[POSITIVE], "sqrt(a)"),
        (&[POSITIVE, POSITIVE], "a/b"),
        (&[POSITIVE, POSITIVE], "-a^0.6 * b^0.6"),
        (&["box(0, 9)"], "a^2 + 3*log1p(a)"),
        (&[ANY], "a^2 + 0.01*exp(-1000*(a - 0.77)^2)"),
        (&[ANY, ANY], "100*(b - a^2)^2 + (1 - a)^2"),
        (&[SPACE], "log(1 + sumsq(a))"),
        (&["ball([0, 0], 1)"], "-logsumexp(a)"),
        (&["simplex(3, 1)"], "a[1]*a[2]"),
        (&["simplex(3, 1)"], "a[1]^2 + a[2]^2 - a[3]^2"),
        (&["box(2, 2)", ANY], "-a*b^2 - a^2"),
    ] {
        let problem = problem(sets, cost, &[]);
        let refusal = examine(&problem, false).expect_err(cost);
        assert_eq!(refusal.places, [Place::SharedCost]);
        assert!(refusal.message.contains("--allow-nonconvex"), "{refusal}");
        check_witness(&problem, &refusal);
        let allowed = examine(&problem, true).unwrap();
        assert_eq!(
            (allowed.convexity, allowed.warnings.len()),
            (Convexity::Refuted, 1)
        );
        check_bounds(&problem, &allowed, 100, cost);
    }
}

#[test]
fn the_witness_reads_plainly() {
    let refusal = examine(
        &problem(&[ANY, ANY], "", &["a <= 1", "a^2 + 4*a*b + b^2 <= 1"]),
        false,
    );
    let expected = "constraint 2 is not convex: at (a = 0, b = 0), along the direction \
                    (a = 1, b = -0.5), its second derivative is -1.5;";
    assert!(refusal.unwrap_err().message.starts_with(expected));
}

#[test]
fn a_cost_that_another_outweighs_is_a_warning() {
    let agents = [("a", ANY, "-a^2"), ("b", ANY, "-b^2")];
    let found = examine(&lang::problem(&agents, "2*a^2 + b^2", &[]).unwrap(), false).unwrap();
    assert_eq!(
        (found.convexity, found.warnings.len()),
        (Convexity::Proven, 1)
    );
    assert!(found.warnings[0].contains("the cost of `a` is not convex"));
    let refusal = examine(&lang::problem(&agents, "2*a^2", &[]).unwrap(), false).unwrap_err();
    assert_eq!(refusal.places[0], Place::Cost(1));
}

#[test]
fn what_is_neither_proven_nor_refuted_is_one_warning() {
    // (a − b)⁴ written out is flat along a line, which no interval can confirm.
    let flat = "a^4 - 4*a^3*b + 6*a^2*b^2 - 4*a*b^3 + b^4 <= 1";
    let found = examined(&[ANY, ANY], "", &[flat; 5]);
    assert_eq!(
        (found.convexity, found.warnings.len()),
        (Convexity::Unknown, 1)
    );
    assert!(found.warnings[0].contains("constraint 1, constraint 2, constraint 3 and 2 more"));
}

#[test]
fn a_term_of_many_variables_is_refuted_too() {
    let refusal = examine(&problem(&["simplex(300, 1)"], "-logsumexp(a)", &[]), false).unwrap_err();
    assert!(refusal.message.contains("is not convex") && refusal.message.contains("276 more"));
}
