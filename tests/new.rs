//! `saddlesim new`.

use crate::support::{Sandbox, number, numbers, repository};

#[test]
fn the_templates_are_the_shipped_scenarios() {
    for template in ["paper", "swarm", "flows"] {
        let shipped =
            std::fs::read_to_string(repository(&format!("configs/{template}.toml"))).unwrap();
        assert_eq!(Sandbox::new().run(&["new", template]).text(), shipped);
    }
}

#[test]
fn templates_of_any_size_reach_their_saddle_point() {
    let sandbox = Sandbox::new();
    for template in ["swarm", "flows"] {
        for (agents, seed) in [(1, "1"), (2, "2"), (12, "1"), (25, "3"), (40, "4")] {
            let what = format!("{template} of {agents}");
            let scenario = sandbox
                .run(&[
                    "new",
                    template,
                    "--agents",
                    &agents.to_string(),
                    "--seed",
                    seed,
                ])
                .text();
            let check = sandbox.run_on(&scenario, &["check", "-", "--json"]).json();
            let neighbors = check["neighbors"].as_object().unwrap();
            assert_eq!(neighbors.len(), agents, "{what}");
            assert!(
                neighbors
                    .values()
                    .all(|list| list.as_array().unwrap().len() <= 6),
                "{what}"
            );
            assert!(
                agents > 25 || check["warnings"].as_array().unwrap().is_empty(),
                "{what}: {check}"
            );
            let multipliers = numbers(&check["saddle"]["mu"]);
            let active = multipliers.iter().filter(|&&mu| mu > 1e-6).count();
            assert!(
                agents < 12 || 5 * active >= multipliers.len(),
                "{what}: {active} active"
            );

            let run = sandbox
                .run_on(&scenario, &["run", "-", "--engine", "fast", "--json"])
                .json();
            assert!(
                number(&run["primal_error"]) < 0.01 && number(&run["dual_error"]) < 0.01,
                "{what}: {run}"
            );
        }
    }
}

#[test]
fn impossible_sizes_are_refused() {
    let sandbox = Sandbox::new();
    sandbox
        .run(&["new", "swarm", "--agents", "0"])
        .fails(2, &["from 1 to"]);
    sandbox
        .run(&["new", "flows", "--agents", "1e12"])
        .fails(2, &["from 1 to"]);
    sandbox
        .run(&["new", "paper", "--agents", "9"])
        .fails(2, &["new swarm"]);
}

#[test]
fn a_large_swarm_has_the_same_references_on_one_core_as_on_all() {
    let sandbox = Sandbox::new();
    let swarm = sandbox.run(&["new", "swarm", "--agents", "17000"]).text();
    sandbox.write("swarm.toml", swarm);
    let run = ["run", "swarm.toml", "--ticks", "300"];
    let on_all = sandbox.json(&run);
    assert!(on_all["optimum_error"].is_number());
    assert!(on_all == sandbox.json(&[&run[..], &["--threads", "1"]].concat()));
}
