//! `csv(…)`.

use std::fs;

use super::{assert_mentions, assert_reads_back, read};
use crate::Scenario;

const SITES: &str = r#"
params = { N = 2, top = 'csv("tops.csv", column = "top")' }
[[agents]]
name = "w"
count = "N"
params = { D = 'csv("site{i:02}.csv", column = ["b", 2])' }
set = "box(D[1, 1], top[i] + D[1, 2])"
[problem]
"#;

fn sites() -> (tempfile::TempDir, Scenario) {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, bytes: &[u8]| fs::write(folder.path().join(name), bytes).unwrap();
    let wide = "\u{feff}name;top\r\n'''\\;10,5\r\nB;20\r\nC;30\r\n".encode_utf16();
    write("tops.csv", &Vec::from_iter(wide.flat_map(u16::to_le_bytes)));
    for k in 1..=3 {
        write(
            &format!("site0{k}.csv"),
            format!("id,a,b\nx,{k},-{k}\n").as_bytes(),
        );
    }
    write("s.toml", SITES.as_bytes());
    let scenario = Scenario::from_path(folder.path().join("s.toml")).unwrap();
    (folder, scenario)
}

#[test]
fn the_resolved_scenario_needs_no_file() {
    let (folder, scenario) = sites();
    let ranges = scenario
        .problem
        .agents()
        .iter()
        .map(|agent| agent.set.entry_range(0));
    assert_eq!(Vec::from_iter(ranges), [(-1.0, 11.5), (-2.0, 22.0)]);
    let three = vec![("params.N".to_owned(), "3".to_owned())];
    let for_study = crate::with_data_files_for(&scenario, [three].into_iter()).to_toml();
    drop(folder);
    assert_reads_back(&scenario);
    let larger = read(&for_study).with("params.N", 3).unwrap();
    assert_eq!(larger.problem.agents()[2].set.entry_range(0), (-3.0, 33.0));
    assert_eq!(read(&for_study).to_toml(), for_study);
}

#[test]
fn mistakes_name_the_member_and_the_file() {
    let (folder, scenario) = sites();
    let refusal = |count: u32| scenario.with("params.N", count).unwrap_err().to_string();
    assert_mentions(&refusal(4), &["in `w[4]`", "cannot read", "site04.csv"]);
    fs::write(folder.path().join("site04.csv"), "id,a,b\nx,1,2\ny,3,\n").unwrap();
    assert_mentions(&refusal(4), &["site04.csv: line 3", "column `b` is empty"]);
}
