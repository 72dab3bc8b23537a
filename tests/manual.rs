//! The manual stays true: its commands and scenarios run, its links lead somewhere, and every
//! command's help has examples.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::{Finished, Sandbox, case, repository};

/// Commands in the manual that build, install or submit; CI and the scripts cover those.
const NOT_RUN: [&str; 5] = ["cargo ", "pip ", "scripts/", "sbatch ", "mpirun "];

fn pages() -> Vec<(PathBuf, String)> {
    let docs = ["guide", "reference", "internals"]
        .into_iter()
        .flat_map(|folder| fs::read_dir(repository(&format!("docs/{folder}"))).unwrap())
        .map(|entry| entry.unwrap().path());
    let files = docs
        .chain([repository("README.md").into()])
        .filter(|file| file.extension().unwrap() == "md");
    files
        .map(|file| (file.clone(), fs::read_to_string(file).unwrap()))
        .collect()
}

fn blocks<'a>(page: &'a str, language: &'a str) -> impl Iterator<Item = &'a str> {
    let fenced = page.split("```").skip(1).step_by(2);
    fenced.filter_map(move |block| block.strip_prefix(language)?.strip_prefix('\n'))
}

/// A page's commands run one after another, beside `configs/`. A scenario whose first line is
/// `# NAME.toml` is there under that name. What an `output` block shows is among what they print.
#[test]
#[cfg(unix)]
fn the_commands_run() {
    let binary = Path::new(env!("CARGO_BIN_EXE_saddlesim")).parent().unwrap();
    let path = format!("{}:{}", binary.display(), std::env::var("PATH").unwrap());
    let mut commands = 0;
    for (file, page) in pages() {
        let sandbox = Sandbox::new();
        std::os::unix::fs::symlink(repository("configs"), sandbox.path("configs")).unwrap();
        for block in blocks(&page, "toml") {
            let name = block
                .lines()
                .next()
                .and_then(|line| line.strip_prefix("# "));
            name.filter(|name| name.ends_with(".toml"))
                .inspect(|name| sandbox.write(name, block));
        }
        let mut printed = String::new();
        let script = blocks(&page, "sh").collect::<String>().replace("\\\n", " ");
        for line in script
            .lines()
            .filter(|line| !NOT_RUN.iter().any(|start| line.starts_with(start)))
        {
            let mut shell = Command::new("bash");
            shell
                .args(["-o", "pipefail", "-c", line])
                .env("PATH", &path)
                .current_dir(sandbox.path(""));
            let finished = Finished::from(shell.output().unwrap());
            assert_eq!(
                finished.status,
                Some(0),
                "{file:?}: {line}\n{}",
                finished.stderr
            );
            printed += &finished.stdout;
            commands += 1;
        }
        for shown in blocks(&page, "output").map(str::trim_end) {
            assert!(
                printed.contains(shown),
                "{file:?}: no\n{shown}\nin\n{printed}"
            );
        }
    }
    assert!(commands > 25, "{commands}");
}

/// A block with only network keys is tried on the paper's problem.
#[test]
fn the_scenarios_run() {
    let paper = fs::read_to_string(case("paper")).unwrap();
    let problem = paper.split("[network]").next().unwrap();
    let sandbox = Sandbox::new();
    sandbox.write("drive.csv", "time,delay(ms)\n0,31\n1,48\n");
    sandbox.write("irtt.json", include_str!("faults/irtt.json"));
    let mut scenarios = 0;
    for (file, page) in pages() {
        for block in blocks(&page, "toml") {
            match block {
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

#[test]
fn the_links_lead_somewhere() {
    for (file, page) in pages() {
        let prose: String = page.split('`').step_by(2).collect();
        for link in prose
            .split("](")
            .skip(1)
            .map(|rest| rest.split(')').next().unwrap())
        {
            if link.starts_with("http") {
                continue;
            }
            let (path, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if path.is_empty() {
                file.clone()
            } else {
                file.with_file_name(path)
            };
            assert!(target.exists(), "{file:?}: {link}");
            // As GitHub makes them: in lower case, without punctuation.
            let names_anchor = |line: &str| {
                line.starts_with('#')
                    && line
                        .trim_start_matches(['#', ' '])
                        .to_lowercase()
                        .replace(
                            |sign: char| !sign.is_alphanumeric() && !" -_".contains(sign),
                            "",
                        )
                        .replace(' ', "-")
                        == anchor
            };
            assert!(
                anchor.is_empty()
                    || fs::read_to_string(target)
                        .unwrap()
                        .lines()
                        .any(names_anchor),
                "{file:?}: {link}"
            );
        }
    }
}

#[test]
fn every_help_has_examples_and_every_command_completes() {
    let sandbox = Sandbox::new();
    let help = sandbox.run(&["--help"]).text();
    let listed = help
        .split("Commands:\n")
        .nth(1)
        .unwrap()
        .split("\n\n")
        .next()
        .unwrap()
        .lines();
    let commands: Vec<&str> = listed
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .collect();
    let completions = sandbox.run(&["completions", "bash"]).text();
    assert!(commands.len() > 12, "{commands:?}");
    for command in commands
        .into_iter()
        .filter(|command| !["", "help"].contains(command))
    {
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
