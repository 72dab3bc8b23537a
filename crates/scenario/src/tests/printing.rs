//! The user's text with overrides applied.

use std::fs;

use super::{PAIR, assert_same, read, settings};
use crate::Scenario;

#[test]
fn comments_stay_and_only_what_was_set_changes() {
    let text = format!("# Two agents.\n{PAIR}\n[method]\nnu   = 0.5  # a guess\ntau = 0.01\n");
    let scenario = read(&text);
    assert_eq!(scenario.text_for_printing(), text);
    let changes = settings(&[
        ("method.nu", "1e-9"),
        ("method.tau", ""),
        ("stop.ticks", "7"),
    ]);
    assert_eq!(
        scenario.with_all(&changes).unwrap().text_for_printing(),
        format!("# Two agents.\n{PAIR}\n[method]\nnu   = 1e-9  # a guess\n\n[stop]\nticks = 7\n")
    );
}

#[test]
fn every_kind_of_override_reads_back() {
    let tables = format!(
        "# kept\n{PAIR}[[agents]]\nname = 'f'\ncount = 2\nset = 'free(1)'\n[network]\nround_trip = 3\n"
    );
    let inline = "# kept\nagents = [{ name = 'a', set = 'box(0, 2)' }, { name = 'b', set = 'free(2)' }, { name = 'f', count = 2, set = 'free(1)' }]\n\
                  problem.constraints = ['a <= 1', 'b <= 1']\nnetwork = { round_trip = 3 }\n";
    for text in [&tables, inline] {
        let mut scenario = read(text);
        for (key, value) in [
            ("seed", "18446744073709551615"),
            (
                "agents.a",
                "{ name = 'a', params.c = [[1, -2], [3, 4]], set = 'box(0, c[2, 1])' }",
            ),
            ("agents.a.set", "box(0, c[1, 1])"),
            ("agents.f[2].cost", "f[i]^2"),
            ("agents.4", "{ name = 'g', set = 'box(0, 1)' }"),
            ("problem.constraints.1", ""),
            ("problem.constraints.2", "g <= a"),
            ("network.uplink", "poisson(4)"),
            ("network.agents.f[1].skip", "0.5"),
            ("network.outages.1.from", "5"),
            ("network.outages.1", ""),
            ("problem", "{}"),
        ]
        .into_iter()
        .skip(usize::from(text == inline))
        {
            scenario = scenario.with(key, value).unwrap();
            let printed = scenario.text_for_printing();
            assert!(printed.contains("# kept"), "{key}: {printed}");
            assert_same(&read(&printed), &scenario);
        }
    }
}

#[test]
fn files_are_found_from_any_folder() {
    let root = tempfile::tempdir().unwrap();
    let folder = root.path().join("Ann's {new} data");
    fs::create_dir(&folder).unwrap();
    let text = "# kept\n[[agents]]\nname = 'w'\ncount = 2\nset = \"box(0, csv('site{i}.csv'))\"\n[problem]\n\
                [network]\nround_trip = 'trace(tick_ms = 1, file = \"log.csv\")'\n";
    for (name, contents) in [
        ("s.toml", text),
        ("site1.csv", "1"),
        ("site2.csv", "2"),
        ("log.csv", "delay (ms)\n4\n"),
    ] {
        fs::write(folder.join(name), contents).unwrap();
    }
    let scenario = Scenario::from_path(folder.join("s.toml")).unwrap();
    let printed = scenario.text_for_printing();
    assert!(printed.starts_with("# kept"), "{printed}");
    assert_same(&read(&printed), &scenario);
    let resolved = read(&scenario.to_toml());
    assert_eq!(resolved.text_for_printing(), scenario.to_toml());
}
