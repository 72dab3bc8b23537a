//! Checks the manual against the program: its commands print what it shows, its links resolve, and
//! its lists of options, keys and fields are complete. docs/internals/testing.md has the
//! conventions for code blocks.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::support::{Sandbox, case, number, repository};

/// Every file below a path, except what tools have installed or cached there.
fn files_in(path: &Path) -> Vec<PathBuf> {
    if path.ends_with("node_modules") || path.ends_with("__pycache__") {
        return Vec::new();
    }
    match fs::read_dir(path) {
        Ok(entries) => Vec::from_iter(entries.flat_map(|entry| files_in(&entry.unwrap().path()))),
        Err(_) => vec![path.into()],
    }
}

fn read(path: &str) -> String {
    fs::read_to_string(repository(path)).unwrap()
}

/// The path and the text of the README and of each page.
fn pages() -> Vec<(PathBuf, String)> {
    let mut files = files_in(repository("docs").as_ref());
    files.retain(|file| file.extension().is_some_and(|ending| ending == "md"));
    files.push(repository("README.md").into());
    let with_text = |file: PathBuf| (file.clone(), fs::read_to_string(file).unwrap());
    files.into_iter().map(with_text).collect()
}

/// The language and the text of each fenced block.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    let fenced = page.split("```").skip(1).step_by(2);
    fenced.map(|block| block.split_once('\n').unwrap())
}

/// The name under which a block is saved, if its first line is `# NAME.toml` or `# NAME.py`.
fn file_name(block: &str) -> Option<&str> {
    let name = block.lines().next()?.strip_prefix("# ")?;
    (name.ends_with(".toml") || name.ends_with(".py")).then_some(name)
}

/// Whether the printed lines are the shown ones. A shown line `...` stands for any lines, and
/// ` ...` at the end of one for the rest of that line.
fn shows(shown: &[&str], printed: &[&str]) -> bool {
    match (shown, printed) {
        ([], _) => printed.is_empty(),
        (["...", rest @ ..], _) => (0..=printed.len()).any(|skip| shows(rest, &printed[skip..])),
        ([line, rest @ ..], [first, later @ ..]) => {
            let is_alike = match line.strip_suffix(" ...") {
                Some(start) => first.starts_with(start),
                None => *line == first.trim_end(),
            };
            is_alike && shows(rest, later)
        }
        (_, []) => false,
    }
}

#[test]
fn only_marked_output_may_be_left_out() {
    let printed = ["one", "two words", "three"];
    assert!(shows(&["one", "two ...", "three"], &printed));
    assert!(shows(&["...", "one", "...", "three", "..."], &printed));
    assert!(!shows(&["one", "three"], &printed));
    assert!(!shows(&["one", "two words"], &printed));
    assert!(!shows(&["...", "two", "..."], &printed));
    assert!(!shows(&["...", "three", "...", "one"], &printed));
}

#[cfg(unix)]
mod examples {
    use std::process::Command;

    use super::*;
    use crate::support::Finished;

    /// The commands that build, install or submit a job. CI and the scripts cover those.
    const NOT_RUN: [&str; 5] = ["cargo ", "pip ", "scripts/", "sbatch ", "mpirun "];

    /// An empty folder with the files that the pages define.
    fn folder_with_named_blocks() -> Sandbox {
        let sandbox = Sandbox::new();
        for (_, page) in pages() {
            for (_, block) in blocks(&page) {
                if let Some(name) = file_name(block) {
                    assert!(!sandbox.path(name).exists(), "two blocks are named {name}");
                    sandbox.write(name, block);
                }
            }
        }
        sandbox
    }

    /// Runs a command, checks its exit status, and returns what a terminal would show.
    fn run(sandbox: &Sandbox, command: &str) -> String {
        let binaries = Path::new(env!("CARGO_BIN_EXE_saddlesim")).parent().unwrap();
        let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
        let mut shell = Command::new("bash");
        shell
            .args(["-o", "pipefail", "-c", &format!("exec 2>&1; {command}")])
            .env("PATH", path)
            .env("NO_COLOR", "1")
            .env_remove("RUST_LOG")
            .current_dir(sandbox.path(""));
        let finished = Finished::from(shell.output().unwrap());
        let status = command.split_once("# exits with ");
        let status = status.map_or(0, |(_, status)| status.parse().unwrap());
        assert_eq!(
            finished.status,
            Some(status),
            "{command}\n{}",
            finished.stdout
        );
        finished.stdout
    }

    /// The folder has no `configs/`, so the guide also works for someone without a checkout.
    #[test]
    fn the_transcripts_show_what_is_printed() {
        let (mut commands, mut differences) = (0, Vec::new());
        for (file, page) in pages() {
            let sandbox = folder_with_named_blocks();
            for (_, block) in blocks(&page).filter(|(language, _)| *language == "console") {
                let transcript = block.strip_prefix("$ ").unwrap().replace("\\\n", " ");
                for entry in transcript.split("\n$ ") {
                    let lines = Vec::from_iter(entry.lines());
                    // python/tests/test_manual.py runs these.
                    if lines[0].contains("python3") {
                        continue;
                    }
                    let printed = run(&sandbox, lines[0]);
                    if !shows(&lines[1..], &Vec::from_iter(printed.lines())) {
                        differences.push(format!("{file:?} shows\n{entry}\nbut it is\n{printed}"));
                    }
                    commands += 1;
                }
            }
        }
        assert!(differences.is_empty(), "{}", differences.join("\n"));
        assert!(commands > 20, "{commands}");
    }

    #[test]
    fn the_commands_without_a_transcript_succeed() {
        let mut commands = 0;
        for (_, page) in pages() {
            let sandbox = folder_with_named_blocks();
            std::os::unix::fs::symlink(repository("configs"), sandbox.path("configs")).unwrap();
            for (_, block) in blocks(&page).filter(|(language, _)| *language == "sh") {
                // tests/cases.rs runs the README's first command in the slower default engine.
                let script =
                    block.replace("cargo run --release -- run", "saddlesim run --engine fast");
                for line in script.replace("\\\n", " ").lines() {
                    if !NOT_RUN.iter().any(|start| line.starts_with(start)) {
                        run(&sandbox, line);
                        commands += 1;
                    }
                }
            }
        }
        assert!(commands > 8, "{commands}");
    }
}

/// In the README and the guide, a block is a transcript or a file that a transcript uses. Only the
/// README's commands to build and install go without one.
#[test]
fn no_block_of_the_guide_escapes_the_tests() {
    for (file, page) in pages() {
        let is_readme = file.ends_with("README.md");
        if !is_readme && !file.parent().unwrap().ends_with("guide") {
            continue;
        }
        for (language, block) in blocks(&page) {
            let is_used = |name| {
                blocks(&page).any(|(language, text)| language == "console" && text.contains(name))
            };
            let is_tested = match language {
                "console" => true,
                "sh" => is_readme,
                _ => file_name(block).is_some_and(is_used),
            };
            assert!(is_tested, "{file:?}:\n{block}");
        }
    }
}

/// A block with only network keys is tried on the paper's problem.
#[test]
fn the_scenarios_of_the_reference_run() {
    let paper = fs::read_to_string(case("paper")).unwrap();
    let problem = paper.split("[network]").next().unwrap();
    let sandbox = Sandbox::new();
    sandbox.write("drive.csv", "time,delay(ms)\n0,31\n1,48\n");
    sandbox.write("irtt.json", include_str!("faults/irtt.json"));
    let mut scenarios = 0;
    for (file, page) in pages() {
        for (language, block) in blocks(&page) {
            match block {
                _ if language != "toml" || file_name(block).is_some() => continue,
                whole if whole.contains("[[agents]]") => sandbox.write("s.toml", whole),
                part if part.trim_start_matches('[').starts_with("network") => {
                    sandbox.write("s.toml", [problem, part].concat())
                }
                _ => continue,
            }
            let finished = sandbox.run(&["run", "s.toml", "--engine", "fast"]);
            assert_eq!(
                finished.status,
                Some(0),
                "{file:?}:\n{block}\n{}",
                finished.stderr
            );
            scenarios += 1;
        }
    }
    assert!(scenarios > 5, "{scenarios}");
}

/// The cells of each table row in a text.
fn table_rows(text: &str) -> impl Iterator<Item = Vec<&str>> {
    let rows = text.lines().filter_map(|line| line.strip_prefix('|'));
    rows.map(|row| row.split('|').map(str::trim).collect())
}

#[test]
fn the_figures_of_the_papers_experiment_are_those_of_its_sweep() {
    let (sandbox, scenario) = (Sandbox::new(), repository("configs/paper.toml"));
    let ticks = "--vary=stop.ticks=25000,73720,250000";
    let sweep = sandbox.json(&["sweep", &scenario, ticks, "--seeds=1000", "--out=paper"]);
    let tables = [
        ("README.md", vec![(1, "primal_error"), (3, "dual_updates")]),
        (
            "docs/internals/paper.md",
            vec![(1, "dual_updates"), (3, "primal_error"), (5, "dual_error")],
        ),
    ];
    for (file, columns) in tables {
        let page = read(file);
        for (cell, ticks) in ["25,000", "73,720", "250,000"].into_iter().enumerate() {
            let row = table_rows(&page).find(|row| row[0] == ticks).unwrap();
            for &(column, field) in &columns {
                let shown = row[column].split(' ').next().unwrap().replace(',', "");
                let decimals = shown.split_once('.').map_or(0, |(_, digits)| digits.len());
                let mean = number(&sweep["cells"][cell][field]["mean"]);
                assert_eq!(
                    shown,
                    format!("{mean:.decimals$}"),
                    "{file}: {field} at {ticks}"
                );
            }
        }
    }
}

/// The anchors of a page's headings as GitHub makes them: in lower case, without punctuation.
fn anchors(page: &str) -> Vec<String> {
    let prose = page.split("```").step_by(2).flat_map(str::lines);
    let anchor = |heading: &str| {
        let mut words = heading.trim_start_matches(['#', ' ']).to_lowercase();
        words.retain(|sign| sign.is_alphanumeric() || " -_".contains(sign));
        words.replace(' ', "-")
    };
    prose
        .filter(|line| line.starts_with('#'))
        .map(anchor)
        .collect()
}

/// Whether a file exists, and has the heading that the anchor names, if there is one.
fn resolves(file: &Path, anchor: &str) -> bool {
    let has_heading = |page: String| anchors(&page).iter().any(|known| known == anchor);
    file.exists() && (anchor.is_empty() || fs::read_to_string(file).is_ok_and(has_heading))
}

#[test]
fn every_link_resolves_and_every_page_and_picture_is_linked() {
    let (mut broken, mut linked) = (Vec::new(), BTreeSet::new());
    for (file, page) in pages() {
        let prose: String = page.split('`').step_by(2).collect();
        let links = prose.split("](").skip(1);
        let links = links.map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.starts_with("http")) {
            let (target, anchor) = match link.split_once('#').unwrap_or((link, "")) {
                ("", anchor) => (file.clone(), anchor),
                (path, anchor) => (file.with_file_name(path), anchor),
            };
            if !resolves(&target, anchor) {
                broken.push(format!("{file:?}: {link}"));
            } else if target != file {
                linked.insert(target.canonicalize().unwrap());
            }
        }
    }
    assert!(broken.is_empty(), "{}", broken.join("\n"));
    for file in files_in(repository("docs").as_ref()) {
        assert!(
            linked.contains(&file.canonicalize().unwrap()),
            "nothing links to {file:?}"
        );
    }
}

#[test]
fn every_page_that_the_source_names_exists() {
    let roots = ".ci Cargo.toml configs crates docs pyproject.toml python scripts tests".split(' ');
    let (mut mentions, mut broken) = (0, Vec::new());
    for file in roots.flat_map(|root| files_in(repository(root).as_ref())) {
        let text = fs::read_to_string(&file).unwrap_or_default();
        let words = text.split(|sign: char| !sign.is_alphanumeric() && !"/.-_#".contains(sign));
        for word in words {
            let word = word.trim_matches(['.', '/']);
            let (path, anchor) = word.split_once('#').unwrap_or((word, ""));
            if path.starts_with("docs/") && path.ends_with(".md") {
                mentions += 1;
                if !resolves(repository(path).as_ref(), anchor) {
                    broken.push(format!("{file:?}: {word}"));
                }
            }
        }
    }
    assert!(broken.is_empty(), "{}", broken.join("\n"));
    assert!(mentions > 10, "{mentions}");
}

/// The words that a text has in backticks.
fn code_spans(text: &str) -> impl Iterator<Item = &str> {
    text.split('`').skip(1).step_by(2)
}

/// The text below a heading of the second level, up to the next one.
fn section(file: &str, heading: &str) -> String {
    let page = read(file);
    let (_, rest) = page.split_once(&format!("\n## {heading}\n")).unwrap();
    rest.split("\n## ").next().unwrap().into()
}

#[track_caller]
fn assert_same_names(documented: &BTreeSet<String>, actual: &BTreeSet<String>, what: &str) {
    let missing = Vec::from_iter(actual.difference(documented));
    let unknown = Vec::from_iter(documented.difference(actual));
    assert!(
        missing.is_empty() && unknown.is_empty(),
        "{what}: the manual lacks {missing:?}, and the program lacks {unknown:?}"
    );
}

/// The commands that `saddlesim --help` lists.
fn command_names(sandbox: &Sandbox) -> BTreeSet<String> {
    let help = sandbox.run(&["--help"]).text();
    let (_, list) = help.split_once("Commands:\n").unwrap();
    let lines = list.lines().take_while(|line| !line.is_empty());
    let names = lines.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    let names = names.filter(|name| !["", "help"].contains(name));
    let names = BTreeSet::from_iter(names.map(String::from));
    assert!(names.len() > 12, "{names:?}");
    names
}

/// The long option that a line of help defines. Descriptions are indented further than options.
fn defined_option(line: &str) -> Option<String> {
    let definition = line.get(6..).filter(|rest| rest.starts_with("--"));
    let definition =
        definition.filter(|_| line.starts_with("      ") || line.starts_with("  -"))?;
    Some(definition.split([' ', '.']).next()?.into())
}

#[test]
fn the_commands_page_lists_the_options_of_the_help() {
    let (sandbox, page) = (Sandbox::new(), read("docs/reference/commands.md"));
    let rows = Vec::from_iter(table_rows(page.split("\n## ").next().unwrap()));
    let shared = |takers: &str| rows.iter().find(|row| row[1] == takers).unwrap()[0];
    let mut commands = BTreeSet::new();
    for row in &rows {
        let Some(usage) = code_spans(row[0]).find(|span| !span.starts_with('-')) else {
            continue;
        };
        let mut lists = vec![row[2], shared("Every command")];
        if usage.ends_with("SCENARIO") {
            lists.push(shared("Every command with a `SCENARIO`"));
        }
        let documented = lists.into_iter().flat_map(code_spans).map(String::from);
        let command = usage.split(' ').next().unwrap();
        let help = sandbox.run(&[command, "--help"]).text();
        let options = help.lines().filter_map(defined_option);
        assert_same_names(&documented.collect(), &options.collect(), command);
        commands.insert(command.into());
    }
    assert_same_names(&commands, &command_names(&sandbox), "the commands");
}

/// Adds the dotted path of every key below a node of the schema. `NAME` stands for any name.
fn add_schema_keys(schema: &Value, node: &Value, path: &str, keys: &mut BTreeSet<String>) {
    let reference = node["$ref"].as_str();
    let node = reference.map_or(node, |pointer| schema.pointer(&pointer[1..]).unwrap());
    if node["items"].is_object() {
        return add_schema_keys(schema, &node["items"], path, keys);
    }
    let named = node["properties"].as_object().into_iter().flatten();
    let named = named.map(|(name, child)| (name.as_str(), child));
    let any_name = Some(&node["additionalProperties"]).filter(|child| child.is_object());
    let mut children = Vec::from_iter(named.chain(any_name.map(|child| ("NAME", child))));
    // The manual describes these tables as one key each.
    let whole = [".params", ".variables", "changes.agents"];
    if path != ".params" && whole.iter().any(|end| path.ends_with(end)) {
        children.clear();
    }
    if children.is_empty() {
        keys.insert(path.into());
    }
    for (name, child) in children {
        add_schema_keys(schema, child, &format!("{path}.{name}"), keys);
    }
}

#[test]
fn the_tables_of_keys_list_those_of_the_schema() {
    let mut documented = BTreeSet::new();
    for file in ["docs/reference/scenario.md", "docs/reference/robots.md"] {
        let mut table = String::new();
        for row in table_rows(&section(file, "Keys")) {
            if let Some(header) = code_spans(row[0]).next() {
                table = format!(".{}", header.trim_matches(['[', ']']));
            }
            documented.extend(code_spans(row[1]).map(|key| format!("{table}.{key}")));
        }
    }
    let (schema, mut keys) = (Sandbox::new().json(&["schema"]), BTreeSet::new());
    add_schema_keys(&schema, &schema, "", &mut keys);
    assert_same_names(&documented, &keys, "the scenario's keys");
}

#[test]
fn the_results_page_lists_the_fields_of_a_run() {
    let scenario = repository("configs/paper-robots.toml");
    let published = "--set=published={source = 'A paper', objective = 1}";
    let run = Sandbox::new().json(&["run", &scenario, "--ticks=100", "--engine=fast", published]);
    let names = |object: &Value| object.as_object().unwrap().keys().cloned().collect();
    for (file, heading, object) in [
        ("docs/reference/results.md", "Fields", &run),
        ("docs/reference/robots.md", "Figures", &run["robots"]),
    ] {
        let text = section(file, heading);
        let fields = table_rows(&text).flat_map(|row| code_spans(row[0]).map(String::from));
        assert_same_names(&fields.collect(), &names(object), file);
    }
}

#[test]
fn every_help_has_examples_and_every_command_completes() {
    let sandbox = Sandbox::new();
    let completions = sandbox.run(&["completions", "bash"]).text();
    for command in &command_names(&sandbox) {
        let help = sandbox.run(&[command, "--help"]).text();
        assert!(
            help.contains("Examples:") && help.contains(&format!("saddlesim {command}")),
            "{help}"
        );
        // The help is wrapped, and an example that was would not survive being pasted.
        let examples = help.split("Examples:\n").nth(1).unwrap();
        let commands = examples.split("\n\n").next().unwrap().replace("\\\n", " ");
        let is_whole = |line: &str| line.split(' ').any(|word| word == "saddlesim");
        assert!(commands.lines().all(is_whole), "{examples}");
        assert!(completions.contains(command), "{command}");
    }
    assert!(sandbox.json(&["schema"])["properties"]["agents"].is_object());
}

#[test]
fn no_color_is_honored() {
    let colored = |variables: &[&str]| {
        let sandbox = Sandbox::new();
        let mut command = sandbox.command(&["run", &case("hs22"), "-v"]);
        command
            .env_remove("NO_COLOR")
            .envs(variables.iter().map(|name| (name, "1")));
        let output = command.output().unwrap();
        [output.stdout, output.stderr].map(|stream| stream.contains(&0x1b))
    };
    assert_eq!(colored(&["CLICOLOR_FORCE"]), [true; 2]);
    assert_eq!(colored(&["CLICOLOR_FORCE", "NO_COLOR"]), [false; 2]);
}
