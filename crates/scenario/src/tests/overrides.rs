//! `--set`, and what it leaves shared.

use std::sync::Arc;

use saddlesim_theory::StepRule;

use super::*;

#[test]
fn an_override_equals_the_edited_file() {
    let table = [
        ("agents.a.cost", "a^4", "(a - 1)^2", "a^4"),
        ("agents.1.cost", "\"a^4\"", "(a - 1)^2", "a^4"),
        ("agents.a.cost", "3", "(a - 1)^2", "3"),
        ("agents.a.cost", "", "(a - 1)^2", "0"),
        (
            "agents.b.start",
            "[0, 1]",
            "1)\"\n\n",
            "1)\"\nstart = [0, 1]\n",
        ),
        (
            "problem.constraints.2",
            "[1, 2] >= b",
            "b <= 0.5",
            "b <= [1, 2]",
        ),
        (
            "problem.constraints.3",
            "a <= 1",
            "0.5\"",
            "0.5\", \"a <= 1\"",
        ),
        ("problem.constraints.1", "", "\"a + b[1] == 1\", ", ""),
        ("problem.constraints", "b <= 0.5", "\"a + b[1] == 1\", ", ""),
        ("problem.shared_cost", "1 + a", "sumsq(b - a)", "1 + a"),
    ];
    for (key, value, old, new) in table {
        let changed = pair("").with(key, value).unwrap();
        assert_same(&changed, &read(&PAIR.replacen(old, new, 1)));
        assert_reads_back(&changed);
    }
}

#[test]
fn overrides_reach_into_the_network() {
    let trip = "[network]\nround_trip = 5\n";
    let legs = "[network]\nuplink = 1\ndownlink = 2\n";
    let change = "[[network.changes]]\nat = 9\nuplink = 1\n";
    let agent = "[network.agents.b]\nround_trip = 5\n";
    let table: [(&str, &str, &str, &str); 9] = [
        (legs, "network.round_trip", "5", trip),
        (
            trip,
            "network.compute",
            "poisson(3)",
            "[network]\ncompute = 'poisson(3)'",
        ),
        (trip, "network.round_trip", "", ""),
        (
            agent,
            "network.agents.b.uplink",
            "4",
            "[network.agents.b]\nuplink = 4",
        ),
        (
            agent,
            "network.agents.b.downlink",
            "4",
            &format!("{agent}downlink = 4"),
        ),
        (agent, "network.agents.b", "", ""),
        (
            change,
            "network.changes.1.at",
            "7",
            &change.replace('9', "7"),
        ),
        (
            change,
            "network.changes.1.round_trip",
            "1",
            &change.replace("uplink", "round_trip"),
        ),
        (
            "",
            "network.outages.1.from",
            "3",
            "[[network.outages]]\nfrom = 3",
        ),
    ];
    for (before, key, value, after) in table {
        let changed = pair(before).with(key, value).unwrap();
        assert_same(&changed, &pair(after));
        assert_reads_back(&changed);
    }
    let both = settings(&[("network.round_trip", "5"), ("network.uplink", "1")]);
    let text = pair("").with_all(&both).unwrap_err().to_string();
    assert_mentions(
        &text,
        &[
            "two ways",
            "--set network.round_trip=5",
            "--set network.uplink=1",
        ],
    );
}

#[test]
fn overrides_apply_before_anything_is_checked() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(
        file.path(),
        format!("{PAIR}[method]\nnu = -1\ntau = 'step'"),
    )
    .unwrap();
    let mended = settings(&[("method.nu", ".5"), ("params.step", "0.25")]);
    let s = crate::load(file.path(), &mended, crate::OtherMethod::None).unwrap();
    let method = s.method.saddle_settings.unwrap();
    assert_eq!((method.nu, method.tau), (0.5, StepRule::Fixed(0.25)));
}

#[test]
fn what_an_override_leaves_alone_is_shared() {
    let text = PAIR.replace("0.5\"", "twice * pi\"");
    let params = "[params]\nreach = 1\ntwice = '2 * reach'\nworst = 50\n";
    let base = read(&format!(
        "{params}{text}[network]\nround_trip = 'uniform(1, worst)'"
    ));
    let table = [
        ("seed", "2", true, true),
        ("method.tau", "0.01", true, true),
        ("problem.allow_nonconvex", "true", true, true),
        ("params.worst", "60", true, false),
        ("network.cap", "9", true, false),
        ("params.reach", "1.0", true, true),
        ("params.reach", "2", false, true),
        ("params.pi", "3", false, true),
        ("agents.a.cost", "a", false, true),
    ];
    for (key, value, same_problem, same_network) in table {
        let s = base.with(key, value).unwrap();
        assert_eq!(
            Arc::ptr_eq(&s.problem, &base.problem),
            same_problem,
            "{key}"
        );
        assert_eq!(
            crate::problem_key(&s) == crate::problem_key(&base),
            same_problem,
            "{key}"
        );
        assert_eq!(
            Arc::ptr_eq(&s.network, &base.network),
            same_network,
            "{key}"
        );
        assert_reads_back(&s);
    }
}

#[test]
fn removing_an_agent_renumbers_the_network() {
    let agents = "agents = [{ name = 'p', set = 'box(0, 1)' }, { name = 'q', set = 'box(0, 1)' }]";
    let base = read(&format!(
        "{agents}\n[problem]\n[network.agents.q]\nskip = 0.5"
    ));
    let s = base.with("agents.p", "").unwrap();
    assert_eq!(s.network.regimes[0].overrides[0].0, 0);
}

#[test]
fn a_wrong_override_is_named() {
    let table = [
        ("method.tua", "1", "did you mean `tau`?"),
        ("stop.tolerence", "", "did you mean `tolerance`?"),
        ("ticks", "5", "a key of [stop]"),
        ("method.nu", "-1", "above 0"),
        ("method.nu", "1 2", "expected an operator"),
        ("method.nu", "1\nepsilon = 2", "expected an operator"),
        ("params.raech", "2", "did you mean `reach`?"),
        ("params.raech", "", "did you mean `reach`?"),
        ("params.reach.x", "2", "single value"),
        ("agents.bb.cost", "0", "did you mean `b`?"),
        ("agents.0.cost", "0", "numbered from 1"),
        ("agents.a.cost", "a + zz", "| a + zz\n |     ^^"),
        ("network.agents.c.uplink", "1", "no agent named `c`"),
        ("network.changes.2.at", "1", "it has 0"),
        ("method..tau", "1", "not a key"),
    ];
    let base = pair("[params]\nreach = 1");
    for (key, value, words) in table {
        let text = base.with(key, value).unwrap_err().to_string();
        assert_mentions(&text, &[&format!("--> --set {key}="), words]);
    }
    assert_mentions(
        &base.with("params.a", 1).unwrap_err().to_string(),
        &["both an agent"],
    );
}
