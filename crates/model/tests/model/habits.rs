//! What users of NumPy, MATLAB and CVXPY type either works or gets a rewrite that means the same.

use crate::support::*;

#[test]
fn other_spellings_have_the_value_that_they_have_there() {
    let [a, b, x, y, z] = POINT;
    let form = 3.0 * a * a + 3.0 * a * b + 4.0 * b * b;
    let squares = x * x + y * y + z * z;
    let table = [
        ("[a, b].T @ [[3, 1], [2, 4]] @ [a, b]", form),
        ("[a, b]' * [[3, 1], [2, 4]] * [a, b]", form),
        ("cp.quad_form([a, b], np.array([[3, 1], [2, 4]]))", form),
        ("v' * v", squares),
        ("v @ v.T", squares),
        ("cp.sum_squares(v)", squares),
        ("np.sum(np.square(v))", squares),
        ("np.linalg.norm(v) ** 2", squares),
        ("np.sum(cp.multiply(w, v))", 3.0 * x - y + 2.0 * z),
        ("(M' * [a, b])[3]", 3.0 * a + 6.0 * b),
        ("(M.T @ M)[1, 2] * a", 22.0 * a),
        ("np.dot(M, v)[1]", x + 2.0 * y + 3.0 * z),
        (
            "np.pi * log2(a) + log10(v[2])",
            std::f64::consts::PI * a.log2() + y.log10(),
        ),
        ("sum_squares(cp.pos(v))", x * x + y * y),
    ];
    for (text, expected) in table {
        assert!(
            close(value(&function(text), &POINT), expected, 1e-14),
            "{text}"
        );
    }
}

#[test]
fn a_suggestion_is_never_another_function() {
    let table = [
        ("v.sum()", "write sum(v)"),
        ("np.max(v, 0)", "axis"),
        ("np.sum(M, axis = 0)", "adds up the rows"),
        ("expm1(a)", "exp(x) - 1"),
        ("sinh(a)", "(exp(x) - exp(-x)) / 2"),
        ("lgo(a)", "did you mean `log`?"),
        ("Sum(v)", "did you mean `sum`?"),
    ];
    for (text, words) in table {
        let error = try_function(text).unwrap_err().to_string();
        assert!(error.contains(words), "{text}: {error}");
    }
    for name in [
        "log3", "logm", "asin", "acos", "sign", "det", "expm", "sqrtm", "rsqrt", "cummax", "norm0",
        "tanh",
    ] {
        let error = try_function(&format!("{name}(a)")).unwrap_err().to_string();
        assert!(!error.contains("did you mean"), "{error}");
    }
}
