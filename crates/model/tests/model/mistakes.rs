//! Wrong text gets an error that points at the culprit, and no text gets a panic.

use proptest::prelude::*;
use saddlesim_model::lang::{LangError, parse, problem};

use crate::support::*;

/// Each row is a text, the part of it that the error must point at, and words of the error.
fn assert_refused<T>(read: impl Fn(&str) -> Result<T, LangError>, table: &[(&str, &str, &str)]) {
    for &(text, culprit, words) in table {
        let error = read(text).err().unwrap_or_else(|| panic!("{text} passed"));
        assert_eq!(
            &text[error.span.start..error.span.end],
            culprit,
            "{text}: {error}"
        );
        assert!(error.to_string().contains(words), "{text}: {error}");
    }
}

#[test]
fn mistakes_in_costs() {
    let table = [
        (" ", "", "empty"),
        ("a +", "", "found the end"),
        ("a + * b", "*", "expected a number"),
        ("2a", "a", "write `*`"),
        ("0,5 * a", ",", "decimals"),
        ("1.2.3", "1.2.3", "not a number"),
        ("exp(a", "(", "never closed"),
        ("a)", ")", "closes nothing"),
        ("a + €", "€", "U+20AC"),
        ("a <= 1", "<=", "problem.constraints"),
        ("raech * a", "raech", "did you mean `reach`?"),
        ("sumsqr(v)", "sumsqr", "did you mean `sumsq`?"),
        ("v(1)", "v", "v[1]"),
        ("v[0]", "0", "count from 1"),
        ("v[4]", "4", "3 entries"),
        ("v[1.5]", "1.5", "whole"),
        ("v[a]", "a", "constant"),
        ("v[]", "]", "nothing between"),
        ("v", "v", "must be a scalar"),
        ("1 + v * v", "v * v", "a .* b entry by entry, or dot(a, b)"),
        ("sum(M * [a, b])", "M * [a, b]", "2×3 matrix"),
        ("sum(v + [1, 2])", "[1, 2]", "sizes differ"),
        ("dot(v, 1)", "dot(v, 1)", "sizes differ"),
        ("quad(v, M)", "M", "3×3"),
        ("sum([[1, 2], [3]])", "[3]", "length 1"),
        ("exp(a, b)", "b", "too many"),
        ("dot(v)", "dot", "needs the argument `b`"),
        ("huber(a, 1, m = 2)", "m", "twice"),
        ("huber(a, 0)", "0", "above 0"),
        ("1 + norm(v)", "norm(v)", "sumsq"),
        ("norm(v)^1.5", "norm(v)", "not smooth"),
        ("norm(v, 1)^2", "norm(v, 1)", "not smooth"),
        ("norm(v, 3)", "3", "1, 2 and inf"),
        ("exp(abs(a))", "abs(a)", "x <= t and -x <= t"),
        ("max(a, 0)", "max(a, 0)", "agent's own cost"),
        ("min(v)", "min(v)", "a >= t and b >= t"),
        ("sin(a)", "sin(a)", "only constants"),
        ("b + a / 0", "a / 0", "not a finite"),
        ("a + log(0)", "log(0)", "not a finite"),
        ("a + 0 * sqrt(-1)", "sqrt(-1)", "not a finite"),
        ("1e999 * a", "1e999", "finite"),
        ("1e200 * a * 1e200", "1e200 * a * 1e200", "not a finite"),
        ("nan", "nan", "not a finite"),
        ("(-2)^a", "(-2)", "above 0"),
    ];
    assert_refused(try_function, &table);
}

#[test]
fn mistakes_in_constraints() {
    let table = [
        ("a < 1", "<", "`<=`"),
        ("a = 1", "=", "`==`"),
        ("a =< 1", "=", "`<=`"),
        ("0 <= a ≤ 1", "≤", "two constraints"),
        ("a + b", "a + b", "compares nothing"),
        ("norm(v) <= 1", "norm(v)", "sumsq(v) <= r^2"),
    ];
    assert_refused(constraints, &table);
}

#[test]
fn mistakes_in_sets() {
    let table = [
        ("box(2, 1)", "2", "empty"),
        ("box(0, w)", "0", "entry 2"),
        ("box([0, 0], w)", "[0, 0]", "sizes differ"),
        ("box(inf, 1)", "inf", "box(-inf, 1)"),
        ("ball(0, ∞)", "∞", "only a box"),
        ("ball(0, 1e999)", "1e999", "finite"),
        ("free(0)", "0", "whole number from 1"),
        ("ball(0, -1)", "-1", "empty"),
        ("ball(M, 1)", "M", "matrix"),
        ("simplex(0, 1)", "0", "whole number from 1"),
        ("simplex(1e12, 1)", "1e12", "limit"),
        ("simplex(2, -1)", "-1", "empty"),
        ("bxo(0, 1)", "bxo", "did you mean `box`?"),
        ("[0, 1]", "[0, 1]", "box(lower, upper)"),
    ];
    assert_refused(|text| in_scope(|scope| scope.set(&parse(text)?)), &table);
}

#[test]
fn mistakes_in_problems() {
    let refusal = |second: &str, cost: &str, constraint: &str| {
        let agents = [("a", "box(0, 1)", cost), (second, "box(0, 1)", "")];
        problem(&agents, "", &[constraint]).unwrap_err().to_string()
    };
    assert!(refusal("b", "a + b", "a <= 1").contains("reads `b`"));
    assert!(refusal("b", "", "a * b == 1").contains("affine"));
    assert!(refusal("a", "", "a <= 1").contains("two agents"));
    assert!(refusal("b-1", "", "a <= 1").contains("cannot be a name"));
}

fn token_soup() -> impl Strategy<Value = String> {
    let words = "a b v w M 0 1 2 0.5 1e308 + - * / ^ ² ( ) ( ) [ ] , = <= == ' \" sum( sumsq( \
                 dot( quad( norm( abs( max( log( huber( logsumexp( box( ball( simplex( inf";
    let word = proptest::sample::select(Vec::from_iter(words.split(' ')));
    proptest::collection::vec(word, 0..10).prop_map(|words| words.join(" "))
}

/// Text that parses, so that evaluation meets every mix of shapes and extreme numbers.
fn grammatical() -> impl Strategy<Value = String> {
    let leaves = [
        "a", "b", "v", "w", "M", "0", "1", "2", "(-1)", "0.5", "1e308", "1e-308",
    ];
    let forms = "(S+T) (S-T) (S*T) (S/T) (S^T) [S,T] [[S],[T]] S[T] sum(S) sumsq(S) dot(S,T) \
                 quad(S,T) norm(S) abs(S) max(S,T) log(S) huber(S,T) logsumexp(S,T) box(S,T)";
    let form = proptest::sample::select(Vec::from_iter(forms.split(' ')));
    let leaf = proptest::sample::select(leaves.to_vec()).prop_map(str::to_owned);
    leaf.prop_recursive(4, 12, 2, move |inner| {
        (form.clone(), inner.clone(), inner)
            .prop_map(|(form, s, t)| form.replace('S', &s).replace('T', &t))
    })
}

proptest! {
    #![proptest_config(seeded(20_000))]

    #[test]
    fn any_text_is_read_or_refused_with_a_place(
        text in prop_oneof![".{0,12}", token_soup(), grammatical()],
    ) {
        let comparison = format!("{text} == 1");
        let errors = [
            (&text, try_function(&text).err()),
            (&text, in_scope(|scope| scope.private_cost(&parse(&text)?, 0..5)).err()),
            (&text, in_scope(|scope| scope.set(&parse(&text)?)).err()),
            (&comparison, constraints(&comparison).err()),
        ];
        for (text, error) in errors {
            prop_assert!(error.is_none_or(|e| text.get(e.span.start..e.span.end).is_some()));
        }
        if let Ok(function) = try_function(&text) {
            let numbers = format!("{function:?}");
            prop_assert!(!numbers.contains("NaN") && !numbers.contains("inf"), "{numbers}");
        }
    }
}
