//! Families, their members' names, and private constraints.

use saddlesim_engine::DelayModel;

use super::{assert_mentions, assert_reads_back, read, refusal};

const FLEET: &str = r#"
[params]
N = 3
need = [1, 2, 3, 4]

[[agents]]
name = "ev"
count = "N"
params = { top = "2 + i" }
set = "box(0, top, size = 2)"
cost = "sumsq(ev[i])"
constraints = ["sum(ev[i]) == need[i]", "ev[i][1] <= ev[i, 2]"]

[problem]
constraints = ["sum(ev[i] for i in 1..N) <= 9"]
"#;

fn parts(text: &str) -> String {
    let problem = read(text).problem;
    let agents = Vec::from_iter(
        problem
            .agents()
            .iter()
            .map(|a| (&a.set, &a.cost, &a.kinks, &a.start)),
    );
    format!(
        "{agents:?} {:?} {:?}",
        problem.shared_cost(),
        problem.constraints()
    )
}

proptest::proptest! {
    #![proptest_config(proptest::test_runner::Config {
        cases: 40,
        rng_seed: proptest::test_runner::RngSeed::Fixed(2015),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn a_family_has_the_bits_of_its_members_written_out(
        data in proptest::collection::vec(0.1..3.0_f64, 1..6),
        size in 2..5_usize,
        cost in proptest::sample::select(vec![
            "sumsq(X - D) / S", "sum(exp(D * X)) + K * norm1(diff(X))", "sum(max(X, D * X - 1)) - log1p(X[1])",
        ]),
        row in proptest::sample::select(vec!["sum(X) == D", "cumsum(X) <= K + D", "X[end] >= D / S"]),
        link in proptest::sample::select(vec!["sumsq(X - Y) <= D", "X == K * Y", "exp(Y[1]) + X[2]^4 <= S"]),
    ) {
        let count = data.len();
        let block = format!("set = 'box(0, 1 + D, size = {size})'\ncost = '{cost}'\nconstraints = ['{row}']\n");
        let fill = |text: &str, words: [&str; 5]| {
            let pairs = ["X", "Y", "D", "K", "S"].into_iter().zip(words);
            pairs.fold(text.to_owned(), |text, (mark, word)| text.replace(mark, word))
        };
        let family = fill(
            &format!(
                "params.d = {data:?}\n[[agents]]\nname = 'p'\ncount = {count}\n{block}[problem]\n\
                 shared_cost = 'sumsq(sum(p[k] for k in 1..{count}))'\n\
                 constraints = ['{link} for i in 1..{count} - 1']"
            ),
            ["p[i]", "p[i + 1]", "d[i]", "i", "sum(d)"],
        );
        let total = data.iter().sum::<f64>().to_string();
        let member = |text: &str, k: usize| {
            let [x, y, d, k] = [format!("p{k}"), format!("p{}", k + 1), data[k - 1].to_string(), k.to_string()];
            fill(text, [&x, &y, &d, &k, &total])
        };
        let blocks: String = (1..=count).map(|k| member(&format!("[[agents]]\nname = 'X'\n{block}"), k)).collect();
        let sum = Vec::from_iter((1..=count).map(|k| format!("p{k}"))).join(" + ");
        let links = Vec::from_iter((1..count).map(|k| member(link, k)));
        let flat = format!("{blocks}[problem]\nshared_cost = 'sumsq({sum})'\nconstraints = {links:?}");
        proptest::prop_assert_eq!(parts(&family), parts(&flat));
    }
}

#[test]
fn variables_lie_flat_in_their_order_and_a_family_reads_as_a_matrix() {
    let with = |constraint: &str| {
        format!(
            "[[agents]]\nname = 'room'\ncount = 2\nvariables = {{ u = 'free(2)', T = 'box(0, 9)' }}\n\
             [problem]\nconstraints = '{constraint}'"
        )
    };
    let problem = read(&with(
        "room[2].u[2] + 2 * sum(room.T) + 4 * room[:, 1][1] <= 1",
    ))
    .problem;
    assert_eq!(
        problem.constraints()[0].function.affine.terms[..],
        [(0, 4.0), (2, 2.0), (4, 1.0), (5, 2.0)]
    );
    assert_eq!(problem.variable_name(4), "room[2].u[2]");
    assert_mentions(
        &refusal(&with("room[1].v <= 1")),
        &["its variables are u, T"],
    );
    assert_mentions(&refusal(&with("u <= 1")), &["write room[i].u"]);
}

#[test]
fn the_new_words_are_still_free_as_names() {
    let text = "params = { in = 2, end = 1, zeros = 3, np = 4, csv = 5 }\n\
                agents = [{ name = 'i', set = 'box(0, 1)' }, { name = 'for', set = 'box(0, [1, 1])' }, { name = 'diff', set = 'box(0, 1)' }]\n\
                problem.constraints = 'in * i + zeros * for[end] + np * diff <= csv'";
    let problem = read(text).problem;
    assert_eq!(
        problem.constraints()[0].function.affine.terms[..],
        [(0, 2.0), (1, 3.0), (3, 4.0)]
    );
}

#[test]
fn a_large_family_costs_no_more_for_each_member() {
    // Copying or adding up `d` for each member would pass the limit on expansion 20 times over.
    let text = "params = { N = 40000, d = '[k for k in 1..N]' }\n\
                [[agents]]\nname = 'p'\ncount = 'N'\nparams = { e = '2 * d' }\n\
                set = 'box(0, e[i] / sum(d))'\ncost = 'cumsum(d)[i] * p[i]'\n[problem]";
    let problem = read(text).problem;
    assert_eq!(
        problem.agents()[39_999].cost.affine.terms[..],
        [(39_999, 800_020_000.0)]
    );
}

#[test]
fn overrides_reach_a_family_or_some_members() {
    let fleet = read(FLEET);
    let tops = |key: &str, value: &str| {
        let changed = fleet.with(key, value).unwrap();
        assert_reads_back(&changed);
        Vec::from_iter(
            changed
                .problem
                .agents()
                .iter()
                .map(|agent| agent.set.entry_range(0).1),
        )
    };
    assert_eq!(tops("params.N", "4"), [3.0, 4.0, 5.0, 6.0]);
    assert_eq!(tops("agents.ev.params.top", "7"), [7.0; 3]);
    assert_eq!(tops("agents.ev[2].params.top", "7"), [3.0, 7.0, 5.0]);
    assert_eq!(
        tops("agents.ev[2:3].set", "box(0, [8, i])"),
        [3.0, 8.0, 8.0]
    );
    assert_eq!(
        tops("agents.ev[3].constraints.3", "ev[i][1] <= 1"),
        [3.0, 4.0, 1.0]
    );
    let rows = |key: &str| {
        let problem = fleet.with(key, "").unwrap().problem;
        Vec::from_iter(problem.agents().iter().map(|agent| agent.set.rows().len()))
    };
    assert_eq!(rows("agents.ev[1].constraints.1"), [1, 2, 2]);
    assert_eq!(rows("agents.ev[2].constraints"), [2, 0, 2]);
    let refused = |key: &str| fleet.with(key, "1").unwrap_err().to_string();
    assert_mentions(
        &refused("agents.ev[4].cost"),
        &["no agent named `ev[4]`", "ev[1] to ev[3]"],
    );
    assert_mentions(
        &refused("agents.ev[1].params.tpo"),
        &["unknown parameter `tpo`"],
    );
}

#[test]
fn the_network_names_families_and_members_and_follows_the_count() {
    let network = "[network.agents.'ev[2]']\nuplink = 9\n[network.agents.ev]\nuplink = 4\nskip = 0.5\n\
                   [[network.outages]]\nfrom = 1\nagent = 'ev'\n[[network.outages]]\nfrom = 2\nagent = 'ev[3]'";
    let scenario = read(&format!("{FLEET}{network}"))
        .with("params.N", 4)
        .unwrap();
    assert_reads_back(&scenario);
    let overrides = scenario.network.regimes[0].overrides.iter();
    let found = Vec::from_iter(overrides.map(|(_, own)| (own.uplink.clone(), own.skip)));
    assert_eq!(
        found,
        [4, 9, 4, 4].map(|ticks| (Some(DelayModel::Constant(ticks)), Some(0.5)))
    );
    let outages = Vec::from_iter(scenario.network.outages.iter().map(|outage| outage.agent));
    assert_eq!(outages, [0, 1, 2, 3, 2].map(Some));
    assert_mentions(
        &refusal(&format!("{FLEET}[network.agents.ev[2]]")),
        &["needs quotes"],
    );
}
