//! Processes that want the same folder or trace, copies of folders, and kills.
#![cfg(unix)]

use std::fs;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::{Finished, Sandbox};
use crate::sweep::{assert_same_results, sandbox, send, wait_until, words};

const FILES: [&str; 6] = [
    "manifest.json",
    "scenario.toml",
    "summary.json",
    "history.csv",
    "delays.csv",
    "snapshots.csv",
];
const RUN: &str = "run s.toml --engine fast --ticks 300";
/// It goes on until it is stopped, and slowly enough to keep its files small.
const ENDLESS: &str = "run s.toml --ticks 1e15 --jitter 1 --checkpoint-every 0";

fn start(sandbox: &Sandbox, line: &str) -> Child {
    let mut command = sandbox.command(&words(line));
    let piped = command.stdout(Stdio::piped()).stderr(Stdio::piped());
    piped.spawn().unwrap()
}

fn finish(child: Child) -> Finished {
    child.wait_with_output().unwrap().into()
}

fn run(sandbox: &Sandbox, line: &str) -> Finished {
    sandbox.run(&words(line))
}

fn shell(sandbox: &Sandbox, line: &str) {
    let mut shell = Command::new("sh");
    let status = shell
        .args(["-c", line])
        .current_dir(sandbox.path(""))
        .status();
    assert!(status.unwrap().success(), "{line}");
}

#[track_caller]
fn assert_same_run(sandbox: &Sandbox, first: &str, second: &str) {
    for name in FILES {
        let read = |folder| sandbox.read(&format!("{folder}/{name}"));
        assert!(read(first) == read(second), "{second}/{name} differs");
    }
}

/// Starts both within two milliseconds, in either order.
fn race(sandbox: &Sandbox, lines: [&str; 2], random: &mut ChaCha8Rng) -> [Finished; 2] {
    let first = random.random_range(0..2);
    let early = start(sandbox, lines[first]);
    std::thread::sleep(Duration::from_micros(random.random_range(0..2000)));
    let mut children = [early, start(sandbox, lines[1 - first])];
    children.rotate_left(first);
    children.map(finish)
}

#[track_caller]
fn winner(rivals: &[Finished; 2]) -> usize {
    match rivals.each_ref().map(|rival| rival.status) {
        [Some(0), Some(2)] => 0,
        [Some(2), Some(0)] => 1,
        _ => panic!("not exactly one won: {rivals:?}"),
    }
}

#[test]
fn of_two_runs_into_one_folder_exactly_one_wins() {
    let (sandbox, mut random) = (sandbox(), ChaCha8Rng::seed_from_u64(1));
    let line = |seed, out: &str| format!("{RUN} --seed {seed} --out {out} --trace {out}/t");
    for seed in 0..2 {
        run(&sandbox, &line(seed, &format!("alone{seed}"))).text();
    }
    for round in 0..20 {
        let out = round.to_string();
        let won = winner(&race(
            &sandbox,
            [&line(0, &out), &line(1, &out)],
            &mut random,
        ));
        assert_same_run(&sandbox, &format!("alone{won}"), &out);
        assert!(sandbox.read(&format!("{out}/t")) == sandbox.read(&format!("alone{won}/t")));

        // With --force both may succeed, one after the other.
        let forced = [0, 1].map(|seed| line(seed, &out) + " --force");
        let rivals = race(&sandbox, [&forced[0], &forced[1]], &mut random);
        let last = usize::from(sandbox.read(&format!("{out}/t")) == sandbox.read("alone1/t"));
        assert_eq!(rivals[last].status, Some(0), "{rivals:?}");
        assert_same_run(&sandbox, &format!("alone{last}"), &out);
    }
}

#[test]
fn of_a_run_and_a_study_or_of_two_studies_exactly_one_wins() {
    let (sandbox, mut random) = (sandbox(), ChaCha8Rng::seed_from_u64(2));
    let sweep = |seed| format!("sweep s.toml --ticks 300 --seed {seed} --out");
    let commands = [format!("{RUN} --force --out"), sweep(1), sweep(2)];
    for (index, command) in commands.iter().enumerate() {
        run(&sandbox, &format!("{command} alone{index}")).text();
    }
    for round in 0..20 {
        let (out, pair) = (round.to_string(), [round % 2, 2]);
        let lines = pair.map(|index| format!("{} {out}", commands[index]));
        match pair[winner(&race(&sandbox, [&lines[0], &lines[1]], &mut random))] {
            0 => assert_same_run(&sandbox, "alone0", &out),
            won => assert_same_results(&sandbox, &format!("alone{won}"), &out),
        }
        run(&sandbox, &format!("report {out}")).text();
    }
}

#[test]
fn after_a_kill_at_any_moment_the_advice_leads_to_the_whole_run() {
    let (sandbox, mut random) = (sandbox(), ChaCha8Rng::seed_from_u64(3));
    let line = format!("{RUN} --out o --trace t --checkpoint-every 0");
    let began = Instant::now();
    run(&sandbox, &line).text();
    let length = began.elapsed();
    shell(&sandbox, "mv o whole; mv t whole.t");
    for round in 0..30 {
        // Every other run replaces an earlier one.
        shell(&sandbox, ["rm -rf o t", "true"][round % 2]);
        let mut child = start(&sandbox, &format!("{line} --force"));
        std::thread::sleep(length.mul_f64(random.random()));
        child.kill().unwrap();
        child.wait().unwrap();
        let resumed = run(&sandbox, "resume o");
        if resumed.status != Some(0) {
            resumed.fails(2, &[]);
            run(&sandbox, &line).text();
        }
        assert_same_run(&sandbox, "whole", "o");
        assert!(sandbox.read("t") == sandbox.read("whole.t"), "{round}");
    }
}

#[test]
fn a_run_that_was_stopped_as_it_began_starts_again() {
    let sandbox = sandbox();
    run(&sandbox, &format!("{RUN} --out whole")).text();
    // Earlier releases wrote the scenario first.
    for left in ["manifest.json", "scenario.toml"] {
        let leave = format!("rm -rf o; mkdir o; cp whole/{left} o; touch o/.lock o/{left}.partial");
        shell(&sandbox, &leave);
        run(&sandbox, "resume o").fails(2, &["stopped as it began", "again"]);
        run(&sandbox, &format!("{RUN} --out o")).text();
        assert_same_run(&sandbox, "whole", "o");
        assert!(!sandbox.path("o/.lock").exists());
    }
}

#[test]
fn nothing_of_a_live_run_can_be_taken() {
    let sandbox = sandbox();
    run(&sandbox, &format!("{RUN} --out other")).text();
    let live = start(&sandbox, &format!("{ENDLESS} --out o --trace t"));
    wait_until("it began", || sandbox.path("o/checkpoint.json").exists());
    shell(&sandbox, "ln t hard; ln -s t soft; ln -s o alias");
    let refusals = [
        ("--trace t", "another process"),
        ("--trace hard", "another process"),
        ("--trace soft --out other --force", "another process"),
        ("--out alias --force", "another process"),
        ("--trace alias/summary.json", "own files"),
        ("--trace o/.lock", "own files"),
    ];
    let refusals = refusals.map(|(flags, why)| (run(&sandbox, &format!("{RUN} {flags}")), why));
    send("TERM", &live.id().to_string());
    finish(live).fails(130, &["saddlesim resume"]);
    for (refused, why) in refusals {
        refused.fails(2, &[why]);
    }
    for folder in ["o", "other"] {
        assert_eq!(sandbox.json(&["replay", folder])["confirmed"], true);
    }
    let ticks = sandbox.json(&["replay", "o"])["ticks"].to_string();
    let alone = run(&sandbox, &format!("run s.toml --ticks {ticks} --trace -")).text();
    let written = sandbox.read("t");
    assert!(!written.is_empty() && (alone.starts_with(&written) || written.starts_with(&alone)));
}

/// A sandbox with the killed run `a`, and the trace of a run that was never stopped.
fn killed(trace: &str) -> (Sandbox, String) {
    let (sandbox, line) = (sandbox(), "run s.toml --ticks 20000");
    let whole = run(&sandbox, &format!("{line} --engine fast --trace -")).text();
    let slow = format!("{line} --jitter 1 --checkpoint-every 0 --out a --trace {trace}");
    let mut child = start(&sandbox, &slow);
    wait_until("a checkpoint sealed some of the trace", || {
        let text = fs::read(sandbox.path("a/checkpoint.json")).unwrap_or_default();
        let stored: serde_json::Value = serde_json::from_slice(&text).unwrap_or_default();
        stored["checkpoint"]["seals"]["trace"]["bytes"].as_u64() > Some(0)
    });
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(sandbox.read(trace).len() < whole.len());
    (sandbox, whole)
}

fn resume(sandbox: &Sandbox, folder: &str) -> Finished {
    run(sandbox, &format!("resume {folder} --engine fast"))
}

#[test]
fn a_copied_folder_leaves_the_originals_trace_alone() {
    let (sandbox, whole) = killed("t");
    shell(
        &sandbox,
        "for to in b c d; do cp -R a $to; done; rm d/checkpoint.json",
    );
    let assert_resumes_apart = |copy: &str| {
        let (before, own) = (sandbox.read("t"), format!("{copy}/resumed-trace.jsonl"));
        resume(&sandbox, copy).fails(0, &[&own]);
        assert!(sandbox.read("t") == before && sandbox.read(&own) == whole);
    };
    assert_resumes_apart("b");
    // The original may move, and keeps its trace.
    shell(&sandbox, "mv a moved");
    resume(&sandbox, "moved").text();
    assert!(sandbox.read("t") == whole && !sandbox.path(".t.owner").exists());
    assert_resumes_apart("c");
    sandbox.write("t", "no trace at all");
    assert_resumes_apart("d");
}

#[test]
fn a_trace_that_a_later_run_replaced_is_no_longer_the_folders() {
    let (sandbox, whole) = killed("t");
    run(&sandbox, &format!("{RUN} --trace t --trace-no-payload")).text();
    let other = sandbox.read("t");
    resume(&sandbox, "a").fails(2, &["t is damaged", "checkpoint.json"]);
    assert!(sandbox.read("t") == other);
    // This one begins as the folder's did.
    run(&sandbox, "run s.toml --engine fast --ticks 21000 --trace t").text();
    let longer = sandbox.read("t");
    resume(&sandbox, "a").text();
    assert!(sandbox.read("t") == longer && sandbox.read("a/resumed-trace.jsonl") == whole);
}

#[test]
fn a_copy_made_of_links_leaves_the_original_alone() {
    let (sandbox, whole) = killed("a/t");
    run(&sandbox, &format!("{RUN} --trace a/t")).fails(2, &["trace of the run in"]);
    shell(
        &sandbox,
        "cp -R a before; mkdir hard soft; ln a/* hard; ln -s $PWD/a/* soft",
    );
    for copy in ["hard", "soft"] {
        resume(&sandbox, copy).text();
        assert!(sandbox.read(&format!("{copy}/t")) == whole);
        shell(&sandbox, "diff -r a before");
    }
}

#[test]
fn a_finished_run_is_read_without_a_write() {
    let sandbox = sandbox();
    run(&sandbox, &format!("{RUN} --out o")).text();
    let changed = || fs::metadata(sandbox.path("o")).unwrap().modified().unwrap();
    let before = changed();
    resume(&sandbox, "o").text();
    assert_eq!(changed(), before);
}
