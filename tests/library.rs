//! The library as a program uses it: its own method, an observer, and studies in memory.

#[allow(dead_code)]
#[path = "../crates/saddlesim/examples/own_method.rs"]
mod own_method;

use std::ops::{ControlFlow, Range};
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use saddlesim::method::{Agent, AgentProblem, Method, Needs, Setting, Settings, Target};
use saddlesim::observe::{Cycle, Kind, Record, RunObserver};
use saddlesim::study::{
    self, BoundaryQuestion, StudyOptions, SweepQuestion, TuneQuestion, WorstQuestion,
};
use saddlesim::{Engine, ErrorKind, RunOptions, Scenario, Simulation, StopReason, Verdict};
use serde_json::{Value, to_value};

use self::own_method::TimedPrices;
use crate::support::{Sandbox, assert_close, case};

/// At the optimum 2(3 − a) = 4(2 − b) = μ and a + b = 3, so a = 5/3, b = 4/3 and μ = 8/3.
const PAIR: &str = "agents = [
    { name = 'a', set = 'box(0, 4)', cost = '(a - 3)^2' },
    { name = 'b', set = 'box(0, 4)', cost = '2 * (b - 2)^2' },
]
problem.constraints = ['a + b <= 3']
network = { uplink_loss = 0.2, downlink_loss = 0.2, duplicate = 0.1, skip = 0.1 }
stop.ticks = 4000";

fn pair() -> Scenario {
    Scenario::from_toml(PAIR).unwrap()
}

fn timed(ticks: u64) -> Simulation {
    let scenario = pair().with_method(TimedPrices).unwrap();
    let scenario = scenario.with("method.price_step", 0.05).unwrap();
    Simulation::new(&scenario.with("stop.ticks", ticks).unwrap()).unwrap()
}

fn fast() -> RunOptions {
    RunOptions::default().engine(Engine::Fast)
}

/// Declares `nu` with a rule that gives 0.5.
struct AutoNu;

impl Method for AutoNu {
    fn name(&self) -> &str {
        "auto-nu"
    }

    fn needs(&self) -> Needs {
        TimedPrices.needs()
    }

    fn settings(&self) -> Vec<Setting> {
        vec![Setting::auto("nu", |_, _| 0.5)]
    }

    fn target(&self) -> Target {
        Target::RegularizedOptimum
    }

    fn agent(&self, problem: AgentProblem, settings: &Settings) -> Box<dyn Agent> {
        TimedPrices.agent(problem, settings)
    }
}

#[test]
fn a_regularized_optimum_has_the_nu_that_auto_gives() {
    let text = "agents = [{ name = 'a', set = 'box(0, 4)', cost = '(a - 3)^2' }]\n[problem]";
    let scenario = Scenario::from_toml_with_method(text, AutoNu).unwrap();
    let check = Simulation::new(&scenario).unwrap().check();
    assert_eq!(check.settings["nu"], 0.5);
    // 2(a − 3) + ν·a = 0.
    assert!((check.saddle.x[0] - 6.0 / 2.5).abs() < 1e-9, "{check:?}");
}

#[test]
fn the_example_method_finds_the_optimum_with_the_same_bits_in_both_engines() {
    let simulation = timed(12_000);
    let (threads, fast) = (
        simulation.run().unwrap(),
        simulation.run_with(&fast()).unwrap(),
    );
    assert_eq!(threads.fingerprint, fast.fingerprint);
    assert_eq!(threads.messages, fast.messages);
    assert!(fast.messages.dropped > 1000);
    assert_eq!(fast.verdict, Verdict::Converged);
    assert_close(
        &[fast.x, fast.mu].concat(),
        &[5.0 / 3.0, 4.0 / 3.0, 8.0 / 3.0],
        1e-6,
        "x, mu",
    );
    assert!(fast.primal_error < 1e-6 && fast.dual_error < 1e-6);
    assert_eq!(fast.theory, Default::default());
    assert!(
        include_str!("../crates/saddlesim/examples/own_method.rs")
            .lines()
            .count()
            < 100
    );
}

#[test]
fn the_example_method_resumes_after_a_kill() {
    const NAME: &str = "library::the_example_method_resumes_after_a_kill";
    const FOLDER: &str = "SADDLESIM_TEST_FOLDER";
    let simulation = timed(30_000);
    if let Ok(folder) = std::env::var(FOLDER) {
        // This is the process to be killed. It waits for that in mid-run, past a checkpoint.
        let mut wait = |cycle: &Cycle| {
            if cycle.tick >= 20_000 {
                std::fs::write(format!("{folder}.ready"), "").unwrap();
                std::thread::sleep(Duration::from_secs(600));
            }
            ControlFlow::Continue(())
        };
        let options = fast().out(&folder).checkpoint_every(Duration::ZERO);
        simulation.observe(&options, &mut wait).unwrap();
        return;
    }
    let sandbox = Sandbox::new();
    let mut command = Command::new(std::env::current_exe().unwrap());
    command
        .args(["--exact", NAME])
        .env(FOLDER, sandbox.path("killed"));
    let mut child = command.stdout(Stdio::null()).spawn().unwrap();
    while !sandbox.path("killed.ready").exists() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(10));
    }
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success());
    assert!(sandbox.read("killed/checkpoint.json").contains("memories"));

    sandbox
        .run(&["resume", "killed"])
        .fails(2, &["timed-prices", "the program that defines it"]);
    let options = fast().method(TimedPrices);
    let resumed = saddlesim::resume(sandbox.path("killed"), &options).unwrap();
    let unbroken = simulation
        .run_with(&fast().out(sandbox.path("unbroken")))
        .unwrap();
    assert_eq!(resumed, unbroken);
    for file in ["history.csv", "delays.csv", "snapshots.csv"] {
        assert!(
            sandbox.read(&format!("killed/{file}")) == sandbox.read(&format!("unbroken/{file}")),
            "{file}"
        );
    }
    assert_eq!(
        saddlesim::replay(sandbox.path("killed"), &options).unwrap(),
        unbroken
    );
    sandbox.run(&["report", "killed"]).text();
    assert!(sandbox.read("killed/report.html").contains("timed-prices"));
}

#[test]
fn a_method_is_refused_a_problem_or_a_key_that_it_cannot_take() {
    let paper = Scenario::from_path(case("paper")).unwrap();
    let coupled = paper.with_method(TimedPrices).unwrap_err().to_string();
    assert!(
        coupled.contains("one-agent terms") && coupled.contains("`paper`"),
        "{coupled}"
    );
    // The paper's settings go with the paper's method.
    let own = pair()
        .with("method.nu", 0.5)
        .unwrap()
        .with_method(TimedPrices)
        .unwrap();
    assert!(!own.to_toml().contains("nu = "));
    for (key, value, mention) in [
        ("method.nu", "0.5", "`nu` is a key of `paper`"),
        ("method.stp", "0.5", "did you mean `step`"),
        ("method.step", "0", "above 0"),
        ("method.algorithm", "papre", "did you mean `paper`"),
        ("network.graph", "[['a', 'c']]", "no agent named `c`"),
        ("network.graph", "[]", "no path joins `a` and `b`"),
        ("network.graph", "random(0)", "connected"),
        ("network.graph", "star", "unknown graph"),
    ] {
        let error = own.with(key, value).unwrap_err().to_string();
        assert!(error.contains(mention), "{error}");
    }
}

#[test]
fn the_plain_file_ends_where_the_accelerator_does() {
    let sandbox = Sandbox::new();
    let run = ["run", &case("paper"), "--ticks", "3000", "--engine", "fast"];
    let plain = sandbox.json(&[&run[..], &["--set", "method.accelerator=false"]].concat());
    let accelerated = sandbox.json(&run);
    let point = |run: &Value| {
        [&run["x"], &run["mu"]]
            .map(crate::support::numbers)
            .concat()
    };
    assert_close(&point(&plain), &point(&accelerated), 1e-12, "x, mu");
    assert_eq!(plain["messages"], accelerated["messages"]);
    let log = sandbox.run(&[&run[..], &["-v"]].concat()).stderr;
    assert!(log.contains("interpreting the step, as the run is too short"));
}

#[derive(Default)]
struct Replies(Vec<(u64, u64)>);

impl RunObserver for Replies {
    fn watched_ticks(&self, kind: Kind) -> Range<u64> {
        if kind == Kind::Dual { 500..1500 } else { 0..0 }
    }

    fn message(&mut self, record: &Record) {
        self.0.push((record.tick, record.id));
    }

    fn cycle(&mut self, cycle: &Cycle) -> ControlFlow<()> {
        if cycle.index == 19 {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}

#[test]
fn an_observer_sees_the_trace_and_stops_a_run_that_can_go_on() {
    let simulation = Simulation::new(&pair()).unwrap();
    let whole = simulation.run().unwrap();
    for engine in [Engine::Threads, Engine::Fast] {
        let (sandbox, mut observer) = (Sandbox::new(), Replies::default());
        let (plain, folder) = (RunOptions::default().engine(engine), sandbox.path("run"));
        let options = plain.clone().out(&folder).trace(sandbox.path("trace"));
        let stopped = simulation.observe(&options, &mut observer).unwrap();
        assert_eq!(
            (stopped.stop_reason, stopped.dual_updates),
            (StopReason::Interrupted, 20)
        );
        let trace = sandbox.read("trace");
        let lines = trace
            .lines()
            .map(|line| serde_json::from_str::<Value>(line).unwrap());
        let replies = lines.filter(|line| line["kind"] == "dual");
        let mut replies = Vec::from_iter(
            replies.map(|line| (line["tick"].as_u64().unwrap(), line["id"].as_u64().unwrap())),
        );
        replies.retain(|(tick, _)| (500..1500).contains(tick));
        assert!(replies.len() > 20 && observer.0 == replies);
        assert_eq!(
            saddlesim::replay(&folder, &plain).unwrap().fingerprint,
            stopped.fingerprint
        );
        assert!(saddlesim::report(&folder).unwrap().exists());
        assert_eq!(
            saddlesim::resume(&folder, &plain).unwrap().fingerprint,
            whole.fingerprint
        );
    }
}

#[test]
fn studies_in_memory_give_what_the_commands_give() {
    let (sandbox, options) = (Sandbox::new(), StudyOptions::default());
    sandbox.write("pair.toml", PAIR);
    let question = SweepQuestion::default()
        .vary("method.tau", [0.01, 0.1])
        .seeds(3);
    let sweep = study::sweep(&pair(), &question, &options).unwrap();
    let printed = sandbox.json(&[
        "sweep",
        "pair.toml",
        "--vary",
        "method.tau=0.01,0.1",
        "--seeds",
        "3",
        "--out",
        "s",
    ]);
    assert_eq!(to_value(&sweep.cells).unwrap(), printed["cells"]);
    let stored = study::sweep(&pair(), &question, &options.clone().out(sandbox.path("s")));
    assert_eq!(
        to_value(stored.unwrap()).unwrap(),
        to_value(&sweep).unwrap()
    );

    let boundary = study::boundary(
        &pair(),
        &BoundaryQuestion::new("method.tau", 0.1, 9.0),
        &options,
    );
    let printed = sandbox.json(&["boundary", "pair.toml", "--vary", "method.tau=0.1..9"]);
    assert_eq!(to_value(boundary.unwrap()).unwrap(), printed);

    let worst = study::worst(&pair(), &WorstQuestion::new(1, 50).budget(20), &options).unwrap();
    let printed = sandbox.json(&["worst", "pair.toml", "--delays", "1..50", "--budget", "20"]);
    assert_eq!(to_value(&worst.worst).unwrap(), printed["worst"]);
    let again = Simulation::new(&worst.worst.applied_to(&pair()).unwrap()).unwrap();
    assert_eq!(
        Some(again.run().unwrap().fingerprint),
        worst.worst.fingerprint
    );
}

#[test]
fn a_sweep_of_an_own_method_repeats_its_single_runs() {
    let scenario = pair().with_method(TimedPrices).unwrap();
    let question = SweepQuestion::default()
        .vary("method.price_step", [0.01, 0.05])
        .seeds(2);
    let sweep = study::sweep(&scenario, &question, &StudyOptions::default()).unwrap();
    let alone = timed(4000).with_seed(2).unwrap().run().unwrap();
    assert_eq!(
        sweep.cells[1].trials[1].measured().unwrap().fingerprint,
        alone.fingerprint
    );
}

#[test]
fn an_offered_method_runs_only_where_it_is_named() {
    let fingerprint = |scenario: &Scenario| {
        let outcome = Simulation::new(scenario).unwrap().run_with(&fast());
        outcome.unwrap().fingerprint
    };
    let offered = pair().offering(TimedPrices).unwrap();
    assert_eq!(offered.algorithm(), "paper");
    let keys = [
        ("method.algorithm", "timed-prices"),
        ("method.price_step", "0.05"),
    ];
    let named = offered.with_all(&keys.map(|(key, value)| (key.into(), value.into())));
    let text = named.unwrap().offering(TimedPrices).unwrap().to_toml();
    assert_eq!(
        fingerprint(&Scenario::from_toml_with_method(&text, TimedPrices).unwrap()),
        timed(4000).run_with(&fast()).unwrap().fingerprint
    );
}

#[test]
fn a_study_refuses_a_senseless_question_and_heeds_an_interrupt() {
    let options = StudyOptions::default();
    let errors = [
        study::sweep(&pair(), &SweepQuestion::default().seeds(0), &options).err(),
        study::boundary(
            &pair(),
            &BoundaryQuestion::new("method.tau", 1.0, f64::NAN),
            &options,
        )
        .err(),
        study::worst(&pair(), &WorstQuestion::new(9, 3), &options).err(),
    ];
    assert!(
        errors
            .into_iter()
            .all(|error| error.unwrap().kind() == ErrorKind::Input)
    );
    let options = options.interrupt(Arc::new(AtomicBool::new(true)));
    let error = study::worst(&pair(), &WorstQuestion::new(1, 9), &options).unwrap_err();
    assert!(error.to_string().contains("interrupted"));
}

#[test]
fn an_own_method_is_tuned_through_its_declared_settings() {
    // Its defaults are useless in these units.
    let text = PAIR.replace("cost = '", "cost = '1e6 * ");
    let scenario = Scenario::from_toml(&text)
        .unwrap()
        .with_method(TimedPrices)
        .unwrap();
    let question = TuneQuestion::new(0.01).budget(200_000);
    let tuned = study::tune(&scenario, &question, &StudyOptions::default()).unwrap();
    assert!(tuned.reached && tuned.settings.keys().eq(["price_step", "step"]));
    let outcome = Simulation::new(&tuned.scenario).unwrap().run().unwrap();
    assert!((outcome.objective / (1e6 * 8.0 / 3.0) - 1.0).abs() <= 0.01);
    assert_close(&outcome.x, &[5.0 / 3.0, 4.0 / 3.0], 0.05, "x");
}

#[test]
fn the_stability_of_another_method_is_not_predicted() {
    let scenario = pair().with_method(TimedPrices).unwrap();
    let found = saddlesim::study::stability(&scenario, &Default::default(), &Default::default());
    let found = found.unwrap();
    assert!(!found.applies && found.message.contains("not the paper's"));
    assert_eq!(
        (found.ticks_per_decade, found.tau_limit),
        (None, Default::default())
    );
}

#[test]
fn anchored_is_compiled_and_ends_where_its_plain_file_does() {
    let (sandbox, paper) = (Sandbox::new(), case("paper"));
    let flags = "--ticks 50000 --engine fast --set method.algorithm=anchored";
    let run = Vec::from_iter(["run", &paper].into_iter().chain(flags.split(' ')));
    let accelerated = sandbox.json(&run);
    let plain = sandbox.json(&[&run[..], &["--set", "method.accelerator=false"]].concat());
    let point = |run: &Value| {
        [&run["x"], &run["mu"]]
            .map(crate::support::numbers)
            .concat()
    };
    assert_close(&point(&plain), &point(&accelerated), 1e-11, "x, mu");
    assert_eq!(plain["messages"], accelerated["messages"]);
    // They round differently, so these are two computations.
    assert_ne!(plain["fingerprint"], accelerated["fingerprint"]);
    let log = sandbox.run(&[&run[..], &["-v"]].concat()).stderr;
    assert!(!log.contains("interpreting the step"), "{log}");
}
