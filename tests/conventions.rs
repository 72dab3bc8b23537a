//! What shells, schedulers and other programs expect of a command.
#![cfg(unix)]

use std::io::Read;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};

use crate::support::{Finished, Sandbox};
use crate::sweep::{sandbox, send, wait_until, words};

/// Runs a line in which `saddlesim` is the binary under test.
fn shell(sandbox: &Sandbox, line: &str) -> Finished {
    let script = format!("saddlesim() {{ \"$0\" \"$@\"; }}; {line}");
    let mut shell = Command::new("bash");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_saddlesim")]);
    shell.current_dir(sandbox.path("")).output().unwrap().into()
}

#[test]
#[cfg(target_os = "linux")]
fn what_memory_cannot_hold_is_refused_before_it_begins() {
    let sandbox = sandbox();
    let capped = |line: &str| shell(&sandbox, &format!("ulimit -v 4000000; saddlesim {line}"));
    let sweep = "sweep s.toml --seeds 5000 --ticks 10 --out o --threads";
    capped(&format!("{sweep} 5000")).fails(2, &["5000 threads", "memory", "--threads"]);
    capped("new swarm --agents 50 > swarm.toml").text();
    let late = "swarm.toml --engine fast --set network.neighbor_delay=1e7";
    capped(&format!("run {late} --ticks 1e8 --out late")).fails(2, &["GB", "neighbor_delay"]);
    assert!(!sandbox.path("late").exists());
    // States that would arrive after the end take no memory.
    capped(&format!("run {late} --ticks 100")).text();
    let cell = "swarm.toml --set network.neighbor_delay=1e7 --vary stop.ticks=100,1e8";
    let swept = capped(&format!("sweep {cell} --out cells")).text();
    assert!(swept.contains("failed") && swept.contains("GB"), "{swept}");
}

#[test]
fn a_count_is_read_exactly_however_it_is_written() {
    let sandbox = sandbox();
    let run = |ticks| {
        sandbox.run(&[
            "run",
            "s.toml",
            "--set",
            "stop.tolerance=1e-3",
            "--json",
            "--ticks",
            ticks,
            "--out",
            "o",
            "--force",
        ])
    };
    for (typed, meant) in [
        ("1e18", "1000000000000000000"),
        ("9.007199254740993e15", "9007199254740993"),
        ("2_500e-2", "25"),
        ("12.0", "12"),
    ] {
        run(typed).text();
        let stored = sandbox.read("o/scenario.toml").replace('_', "");
        assert!(stored.contains(&format!("ticks = {meant}\n")), "{stored}");
    }
    run("2e18").fails(2, &["1000000000000000000"]);
    run("1e30").fails(2, &["too large"]);
    for wrong in ["1.5", "1e-1", "1e", "e3", "inf", "1000000000000000.01"] {
        run(wrong).fails(2, &["whole number"]);
    }
}

#[test]
fn ctrl_c_is_what_a_command_dies_of_once_it_has_saved() {
    let sandbox = sandbox();
    let line = "run s.toml --ticks 1e15 --jitter 1 --checkpoint-every 0 --out o";
    let child = sandbox
        .command(&words(line))
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    wait_until("it began", || sandbox.path("o/checkpoint.json").exists());
    send("INT", &child.id().to_string());
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.signal(), Some(2));
    assert!(Finished::from(output).stdout.contains("interrupted"));
    assert_eq!(sandbox.json(&["replay", "o"])["confirmed"], true);
}

#[test]
fn a_trace_goes_to_a_socket_as_to_a_pipe() {
    let (sandbox, line) = (sandbox(), words("run s.toml --ticks 50 --trace -"));
    let (mut ours, theirs) = UnixStream::pair().unwrap();
    let output = sandbox
        .command(&line)
        .stdout(OwnedFd::from(theirs))
        .output();
    Finished::from(output.unwrap()).text();
    let mut trace = String::new();
    ours.read_to_string(&mut trace).unwrap();
    assert!(trace.starts_with("{\"tick\":0") && trace == sandbox.run(&line).text());
}

#[test]
fn the_advice_to_tune_can_be_pasted() {
    let sandbox = sandbox();
    for line in [
        "run s.toml --set 'params.goal=1 + 2' --out 'my run'",
        "check s.toml --set 'params.goal=1 + 2'",
        "resume 'my run'",
        "replay 'my run'",
    ] {
        let said = shell(&sandbox, &format!("saddlesim {line} 2>&1")).text();
        let advice = said
            .split('`')
            .find(|part| part.starts_with("saddlesim tune"));
        let advice = advice.unwrap_or_else(|| panic!("{said}"));
        let tuned = shell(&sandbox, &format!("{advice} | saddlesim check - --json")).json();
        // (x − 3)² at x = 1.
        let optimum = tuned["optimum"]["objective"].as_f64().unwrap();
        assert!((optimum - 4.0).abs() < 1e-6, "{advice}: {optimum}");
    }
}
