//! Sweeps shared among processes, by `--shard` and under launchers.

use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::support::{Finished, Sandbox};
use crate::sweep::{assert_same_results, sandbox, send, wait_until, words};

const GRID: &str = "--vary method.tau=0.01,-1,0.03 --vary params.goal=2,3 --seeds 11 --ticks 300";

/// A sandbox in which one process has done the whole sweep, into `whole`.
fn prepared() -> Sandbox {
    let sandbox = sandbox();
    assert_eq!(sweep(&sandbox, "--out whole", "")["complete"], true);
    sandbox
}

fn command(sandbox: &Sandbox, flags: &str, variables: &str) -> Command {
    let mut command = sandbox.command(&words(&format!("sweep s.toml {GRID} --json {flags}")));
    command.envs(
        words(variables)
            .iter()
            .filter_map(|pair| pair.split_once('=')),
    );
    command
}

fn sweep(sandbox: &Sandbox, flags: &str, variables: &str) -> Value {
    Finished::from(command(sandbox, flags, variables).output().unwrap()).json()
}

#[test]
fn missing_shards_are_named_and_any_division_fills_them() {
    let sandbox = prepared();
    let missing = |flags| sweep(&sandbox, flags, "")["missing_shards"].clone();
    assert_eq!(missing("--out o --shard 1/4"), json!([0, 2, 3]));
    assert_eq!(missing("--out o --shard 4/4"), json!([2, 3]));
    assert!(!sandbox.path("o/results.csv").exists());
    let line = format!("sweep s.toml {GRID} --out o --shard 1/4");
    assert!(
        sandbox
            .run(&words(&line))
            .text()
            .contains("Missing shards: 2/4, 3/4.")
    );
    assert_eq!(missing("--out o --shard 0/2"), json!([1]));
    assert_eq!(missing("--out o"), json!([]));
    assert_same_results(&sandbox, "whole", "o");
}

#[test]
fn shards_that_race_merge_to_the_same_bytes() {
    let sandbox = prepared();
    for round in 0..5 {
        let start = |index: usize| {
            // Two processes have each shard.
            let mut command = command(
                &sandbox,
                &format!("--out {round} --shard {}/4", index / 2),
                "",
            );
            command
                .stdout(Stdio::piped())
                .stderr(Stdio::piped())
                .spawn()
                .unwrap()
        };
        for child in Vec::from_iter((0..8).map(start)) {
            Finished::from(child.wait_with_output().unwrap()).json();
        }
        assert_same_results(&sandbox, "whole", &round.to_string());
    }
}

#[test]
fn each_launchers_variables_give_the_shard() {
    let sandbox = prepared();
    let array = |id, min, max, step| {
        let names = ["ID", "MIN", "MAX", "STEP", "COUNT"]
            .iter()
            .zip([id, min, max, step, 2]);
        String::from_iter(names.map(|(name, value)| format!("SLURM_ARRAY_TASK_{name}={value} ")))
    };
    let cases = [
        (
            "OMPI_COMM_WORLD_RANK=1 OMPI_COMM_WORLD_SIZE=3".into(),
            json!([0, 2]),
        ),
        (
            "PMI_RANK=2 PMI_SIZE=3 SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=1".into(),
            json!([0, 1]),
        ),
        ("SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=2".into(), json!([1])),
        // A batch script without srun is one process, however many tasks the job has.
        ("SLURM_PROCID=0 SLURM_NTASKS=8".into(), json!([])),
        (array(0, 0, 1, 1), json!([1])),
        (array(1, 1, 2, 1), json!([0])),
        (array(20, 10, 20, 10), json!([1])),
        (
            array(1, 0, 1, 1) + "SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=2",
            json!([0, 1, 3]),
        ),
    ];
    for (index, (variables, missing)) in cases.iter().enumerate() {
        let standing = sweep(&sandbox, &format!("--out {index}"), variables);
        assert_eq!(&standing["missing_shards"], missing, "{variables}");
    }
    for variables in [
        &array(2, 2, 8, 1),
        "PMI_RANK=3 PMI_SIZE=3",
        "PMI_RANK=x PMI_SIZE=3",
    ] {
        Finished::from(command(&sandbox, "--out o", variables).output().unwrap())
            .fails(2, &["--shard"]);
        assert_eq!(
            sweep(&sandbox, "--out o --shard 0/1", variables)["complete"],
            true
        );
    }
}

#[test]
fn a_lone_shard_names_its_variables_and_the_way_out() {
    let (sandbox, shell) = (sandbox(), "SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=4");
    let lone = Finished::from(command(&sandbox, "--out o", shell).output().unwrap());
    lone.fails(0, &["SLURM_STEP_NUM_TASKS=4", "--shard 0/1"]);
    assert_eq!(
        sweep(&sandbox, "--out o --shard 0/1", shell)["complete"],
        true
    );
}

#[cfg(unix)]
#[test]
fn under_open_mpi_a_killed_rank_is_reported_and_filled() {
    let version = Command::new("mpirun").arg("--version").output();
    if !version.is_ok_and(|output| String::from_utf8_lossy(&output.stdout).contains("Open MPI")) {
        let _ = writeln!(
            std::io::stderr(),
            "skipped: Open MPI's mpirun is not installed"
        );
        return;
    }
    let sandbox = prepared();
    let mpirun = |ranks: &str, script: &str| {
        let mut command = Command::new("mpirun");
        command
            .args(words(
                "--allow-run-as-root --oversubscribe --bind-to none --host localhost",
            ))
            .args(words(
                "--mca plm isolated --mca oob_tcp_if_include lo --mca btl self -n",
            ))
            .args([ranks, "sh", "-c", script, env!("CARGO_BIN_EXE_saddlesim")])
            .args(words(&format!("sweep {GRID} --json --out o")))
            .current_dir(sandbox.path(""))
            .stdin(Stdio::null())
            .stdout(Stdio::null());
        command
    };
    // Rank 1 waits for a scenario that never comes, so it is sure to be alive when it is killed.
    let script = r#"rank=$OMPI_COMM_WORLD_RANK file=s.toml
        if [ "$rank" = 1 ]; then file=never; mkfifo never; echo $$ > pid; fi
        exec "$0" "$@" $file > "rank-$rank.json""#;
    let mut job = mpirun("3", script).spawn().unwrap();
    let printed = |name: &str| std::fs::read_to_string(sandbox.path(name)).unwrap_or_default();
    wait_until("the other ranks ended", || {
        ["rank-0.json", "rank-2.json", "pid"]
            .iter()
            .all(|name| printed(name).ends_with('\n'))
    });
    send("KILL", printed("pid").trim());
    assert!(!job.wait().unwrap().success());
    assert!(!sandbox.path("o/results.csv").exists());
    assert_eq!(
        sweep(&sandbox, "--out o --shard 0/3", "")["missing_shards"],
        json!([1])
    );

    assert!(
        mpirun("2", r#"exec "$0" "$@" s.toml"#)
            .status()
            .unwrap()
            .success()
    );
    assert_same_results(&sandbox, "whole", "o");
}
