//! What a file means, however it was saved, and that it can be written back.

use std::fs;
use std::sync::Arc;

use saddlesim_analysis::Pinned;
use saddlesim_engine::NetworkSpec;
use saddlesim_model::TapeScratch;
use saddlesim_theory::StepRule;

use super::*;
use crate::CustomCost;

fn objective(scenario: &Scenario, x: &[f64]) -> f64 {
    scenario.problem.objective(x, &mut TapeScratch::default())
}

#[test]
fn defaults() {
    fn shareable(_: &(impl Send + Sync)) {}
    let s = read("agents = [{ name = 'x', set = 'box(1, 2)' }]\n[problem]");
    shareable(&s);
    let method = s.method.saddle_settings.unwrap();
    assert_eq!(
        (s.seed, method.nu, method.epsilon, s.ticks, s.tolerance),
        (1, 0.1, 0.1, 250_000, None)
    );
    assert_eq!(
        (method.alpha, method.tau, s.pinned),
        (StepRule::Auto, StepRule::Auto, Pinned::default())
    );
    assert_eq!(*s.network, NetworkSpec::default());
    assert_eq!((s.units.cost_scale, s.units.state_scale), (1.0, 1.0));
    assert_eq!(s.problem.start(), [1.0]);
    assert!(s.warnings.is_empty() && !s.allow_nonconvex && !crate::has_custom_cost(&s));
    assert_mentions(
        &s.to_toml(),
        &["seed = 1", "nu = 0.1", "uniform(10, 100)", "ticks = 250000"],
    );
    assert_reads_back(&s);
}

#[test]
fn every_setting_is_read() {
    let s = pair(
        "allow_nonconvex = true
        [method]
        nu = 1
        epsilon = '1/4'
        alpha = 'paper'
        tau = 2e-3
        dual_start = [-1, 0, 2.5]
        [constants]
        L_f = 1
        L_g = 2
        M_g = 3
        M_x = 4
        dual_radius = 5
        [stop]
        ticks = 2.5e5
        tolerance = 1e-7
        [units]
        cost = '$/h \"net\"'
        cost_scale = 40
        state = 'MW'
        state_scale = 100",
    );
    let method = s.method.saddle_settings.unwrap();
    assert_eq!(
        (method.nu, method.epsilon, method.alpha, method.tau),
        (1.0, 0.25, StepRule::Paper, StepRule::Fixed(0.002))
    );
    assert_eq!(s.dual_start, [-1.0, 0.0, 2.5]);
    let p = s.pinned;
    assert_eq!(
        [p.l_f, p.l_g, p.m_g, p.m_x, p.dual_radius],
        [1.0, 2.0, 3.0, 4.0, 5.0].map(Some)
    );
    assert_eq!(
        (s.ticks, s.tolerance, s.allow_nonconvex),
        (250_000, Some(1e-7), true)
    );
    assert_eq!((&*s.units.cost, s.units.cost_scale), ("$/h \"net\"", 40.0));
    assert_eq!((&*s.units.state, s.units.state_scale), ("MW", 100.0));
    assert_reads_back(&s);
}

#[test]
fn params_are_numbers_vectors_matrices_and_expressions() {
    let s = read(
        "[params]
        z = 2
        w = [1, 'z + 1']
        A = [[1, 2], [3, 4]]
        'größe' = 'A * w / z'
        [[agents]]
        name = 'x'
        set = 'box(0, größe)'
        cost = 'dot(größe, x)'
        start = 'z'
        [problem]",
    );
    assert_eq!(s.problem.start(), [2.0, 2.0]);
    assert_eq!(objective(&s, &[1.0, 10.0]), 3.5 + 75.0);
    assert_eq!(
        objective(&s.with("params.z", 1).unwrap(), &[1.0, 10.0]),
        5.0 + 110.0
    );
    assert_reads_back(&s);
}

#[test]
fn a_start_may_miss_a_curved_set_by_rounding() {
    for (set, start) in [
        ("simplex(3)", "[0.1, 0.2, 0.7]"),
        ("ball(0, 1, 2)", "'sqrt(0.5)'"),
    ] {
        let s = read(&format!(
            "[[agents]]\nname = 'x'\nset = '{set}'\nstart = {start}\n[problem]"
        ));
        assert_reads_back(&s);
    }
}

#[test]
fn every_seed_survives() {
    for seed in [0, (1 << 53) + 1, 1 << 63, u64::MAX] {
        let s = read(&format!("seed = {seed}\n{PAIR}"));
        assert_eq!(s.seed, seed);
        assert_eq!(pair("").with("seed", seed).unwrap().seed, seed);
        assert_reads_back(&s);
    }
}

#[test]
fn encodings_and_line_ends_do_not_matter() {
    let text = PAIR
        .replace("sumsq(b - a)", "sumsq(b − a)")
        .replace("<=", "≤");
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let little: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big: Vec<u8> = windows.encode_utf16().flat_map(u16::to_be_bytes).collect();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("s.toml");
    for bytes in [windows.as_bytes(), &little, &big] {
        fs::write(&path, bytes).unwrap();
        assert_same(&Scenario::from_path(&path).unwrap(), &pair(""));
    }
    assert_same(&read(&windows), &pair(""));
}

#[test]
fn the_key_tells_problems_apart_but_not_spellings() {
    let base = pair("");
    let key = |key, value| crate::problem_key(&base.with(key, value).unwrap());
    assert_eq!(
        key("agents.a.cost", "sumsq( a-1.0 )"),
        crate::problem_key(&base)
    );
    let mut keys = vec![
        crate::problem_key(&base),
        key("agents.a.cost", "(a - 2)^2"),
        key("agents.a.cost", "exp(a)"),
        key("agents.a.cost", "softplus(a)"),
        key("agents.a.set", "box(0, 3)"),
        key("agents.a.start", "1"),
        key("problem.constraints.1", "a + b[1] <= 1"),
    ];
    keys.sort_unstable();
    keys.dedup();
    assert_eq!(keys.len(), 7);
}

struct Scaled(f64);

impl CustomCost for Scaled {
    fn value(&self, state: &[f64]) -> f64 {
        self.0 * state[0] * state[0] / 2.0
    }

    fn gradient(&self, state: &[f64], gradient: &mut [f64]) {
        gradient[0] = self.0 * state[0];
    }

    fn lipschitz(&self) -> f64 {
        self.0
    }
}

#[test]
fn a_cost_in_code_adds_to_the_file_and_outlasts_overrides() {
    let (base, x) = (pair(""), [2.0, 2.0, 2.0]);
    let s = base.with_cost("a", Scaled(1.0)).unwrap();
    let s = s.with_cost("a", Arc::new(Scaled(5.0))).unwrap();
    assert_eq!((objective(&base, &x), objective(&s, &x)), (1.0, 11.0));
    let mut gradient = [0.0; 3];
    s.problem
        .lagrangian_gradient(&x, &[], 0.0, &mut TapeScratch::default(), &mut gradient);
    assert_eq!(gradient, [12.0, 0.0, 0.0]);
    assert!(crate::has_custom_cost(&s) && crate::problem_key(&s) != crate::problem_key(&base));
    assert_eq!(objective(&s.with("seed", 2).unwrap(), &x), 11.0);
    assert_eq!(objective(&s.with("agents.a.cost", "").unwrap(), &x), 10.0);
    assert_mentions(&s.to_toml(), &["Rust code"]);
    assert_mentions(
        &base.with_cost("A", Scaled(1.0)).unwrap_err().to_string(),
        &["mean `a`"],
    );
    assert_mentions(
        &base
            .with_cost("a", Scaled(f64::NAN))
            .unwrap_err()
            .to_string(),
        &["finite"],
    );
}

/// 3,500 agents, enough to be read ahead on several cores, with others in place of some.
fn long_list(others: &[(usize, &str, &str)]) -> String {
    let agent = |k: usize| {
        let (own_name, own_set) = (format!("a{k}"), "box(-k, k + pi)");
        let other = others.iter().find(|other| other.0 == k);
        let (name, set) = other.map_or((&own_name[..], own_set), |other| (other.1, other.2));
        format!(
            "[[agents]]\nname = '{name}'\nparams = {{ k = {k} }}\nset = '{set}'\ncost = 'k * sum({name})'\n"
        )
    };
    String::from_iter((0..3500).map(agent)) + "[problem]\n"
}

#[test]
fn a_long_list_of_agents_reads_as_it_would_in_order() {
    let others = [
        (1500, "wide", "free(300)"),
        (2040, "same", "free(length(wide))"),
    ];
    let scenario = read(&long_list(&others));
    assert_eq!(scenario.problem.dimension(), 3498 + 600);
    for k in [0, 1023, 1024, 1499, 2041, 2499, 3499] {
        let (agent, size) = (&scenario.problem.agents()[k], k as f64);
        assert_eq!(
            agent.set.entry_range(0),
            (-size, size + std::f64::consts::PI)
        );
        let first = scenario.problem.range(k).start;
        assert_eq!(
            agent.cost.affine.terms.first(),
            (k > 0).then_some(&(first, size))
        );
    }
    let table = [
        (
            vec![(1700, "pi", "free(1)")],
            ":8509:",
            "reads an agent's state",
        ),
        (vec![(1700, "a3", "free(1)")], ":8502:", "two agents"),
        (
            vec![(1700, "b", "box(1, 0)"), (2700, "c", "bx")],
            ":8504:",
            "empty",
        ),
        (vec![(1700, "b", "free(4000000)")], ":8502:", "the limit"),
    ];
    for (others, line, cause) in table {
        let refusal = Scenario::from_toml(&long_list(&others)).unwrap_err();
        assert_mentions(&refusal.to_string(), &[line, cause]);
    }
}

#[test]
fn a_large_family_reads_as_it_would_in_order() {
    let family = |set: &str, cost: &str, more: &str| {
        format!(
            "[params]\nv = '[k for k in 1..6000]'\n[[agents]]\nname = 'x'\ncount = 6000\n\
             params = {{ w = '2 * i' }}\nset = '{set}'\ncost = '{cost}'\n{more}\n[problem]"
        )
    };
    let (set, cost) = ("box(0, v[i] / sum(v))", "w * x[i]");
    for (more, weight) in [("", 8000.0), ("members.4000.params.w = 7", 7.0)] {
        let problem = read(&family(set, cost, more)).problem;
        for (k, agent) in problem.agents().iter().enumerate() {
            let i = k as f64 + 1.0;
            assert_eq!(agent.name, format!("x[{i}]"));
            assert_eq!(agent.set.entry_range(0), (0.0, i / 18_003_000.0));
            let weight = if k == 3999 { weight } else { 2.0 * i };
            assert_eq!(agent.cost.affine.terms[..], [(k, weight)]);
        }
    }
    let wrong = "1 / (i - 3000) / (i - 5000)";
    let table = [
        (family(&format!("box(-9, {wrong})"), cost, ""), "`x[3000]`"),
        (family(set, &format!("x[i] * {wrong}"), ""), "`x[3000]`"),
        (
            family("free(max(1, 2000 * (i - 5900)))", "0", ""),
            "`x[5963]`",
        ),
    ];
    for (text, member) in table {
        assert_mentions(&refusal(&text), &[member]);
    }
}

#[test]
fn a_set_cannot_read_its_own_agent() {
    for (count, bound) in [("", "x"), ("", "length(x)"), ("count = 2", "x[1]")] {
        let text = format!("[[agents]]\nname = 'x'\nset = 'box(0, {bound})'\n{count}\n[problem]");
        assert_mentions(
            &refusal(&text),
            &["`x` has no state until its set is known", ":3:"],
        );
    }
}
