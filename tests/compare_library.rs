//! `study::compare`, on methods whose course is scripted, so that each figure is known beforehand.

use saddlesim::method::*;
use saddlesim::study::{self, CompareQuestion, Comparison, StudyOptions, Tuning};
use saddlesim::{ErrorKind, Scenario};

use crate::support::Sandbox;
use crate::sweep::rows;

/// The least cost is 2. With both states at 0 the gap is 4, and at [`THERE`] it is 0.
const PAIR: &str =
    "agents = [{ name = 'a', count = 2, set = 'box(0, 4)', start = 0, cost = '(a[i] - 2)^2 + 1' }]
problem = {}
stop.ticks = 5000";
const THERE: f64 = 2.0;

/// Each agent is at the optimum after the steps for which `is_there` holds, which it takes
/// `slowness` times too slowly. At each tick it sends its neighbor three numbers, if it talks.
#[derive(Clone)]
struct Scripted {
    name: &'static str,
    is_there: fn(u64) -> bool,
    needs: Needs,
    slowness: u64,
    steps: u64,
    x: Vec<f64>,
}

fn scripted(name: &'static str, is_there: fn(u64) -> bool) -> Scripted {
    Scripted {
        name,
        is_there,
        needs: Needs::new(CloudTiming::NoCloud, Neighbors::Graph),
        slowness: 1,
        steps: 0,
        x: vec![0.0],
    }
}

/// It sends nothing, and arrives at tick 500.
fn silent() -> Scripted {
    Scripted {
        needs: Needs::new(CloudTiming::NoCloud, Neighbors::None),
        ..scripted("silent", |step| step >= 500)
    }
}

impl Method for Scripted {
    fn name(&self) -> &str {
        self.name
    }
    fn needs(&self) -> Needs {
        self.needs
    }
    fn settings(&self) -> Vec<Setting> {
        vec![Setting::new("slowness", SettingKind::Count, 1.0)]
    }
    fn agent(&self, _: AgentProblem, settings: &Settings) -> Box<dyn Agent> {
        let slowness = settings.get("slowness") as u64;
        Box::new(Self {
            slowness,
            ..self.clone()
        })
    }
}

impl Agent for Scripted {
    fn state(&self) -> &[f64] {
        &self.x
    }
    fn step(&mut self) -> Result<(), StepError> {
        self.steps += 1;
        let is_there = (self.is_there)(self.steps / self.slowness);
        self.x = vec![if is_there { THERE } else { 0.0 }];
        Ok(())
    }
    fn message(&mut self, _: Actor) -> Option<Payload> {
        Some(vec![0.0; 3])
    }
    fn receive(&mut self, _: Actor, _: &[f64]) {}
    fn keep(&mut self, memory: &mut Memory) {
        memory.keep("steps", &mut self.steps);
        memory.keep("x", &mut self.x);
    }
}

fn question(methods: Vec<Scripted>) -> CompareQuestion {
    let question = CompareQuestion::default().tuning(Tuning::None).seeds(6);
    let question = question.algorithms(methods.iter().map(|method| method.name));
    methods.into_iter().fold(question, CompareQuestion::method)
}

fn compare(question: &CompareQuestion) -> Comparison {
    let scenario = Scenario::from_toml(PAIR).unwrap();
    study::compare(&scenario, question, &StudyOptions::default()).unwrap()
}

fn median_ticks(found: &Comparison, regime: usize) -> Vec<Option<f64>> {
    let entries = found.regimes[regime].entries.iter();
    entries.map(|entry| entry.ticks.median).collect()
}

#[test]
fn a_run_arrives_only_if_it_comes_in_time_and_stays() {
    let found = compare(&question(vec![
        scripted("steady", |step| step >= 95),
        scripted("passing", |step| (20..900).contains(&step) || step >= 2000),
        scripted("leaving", |step| (3000..5900).contains(&step)),
        scripted("last", |step| step >= 5000),
        scripted("late", |step| step >= 5001),
        scripted("broken", |step| step < 50 || panic!("a scripted failure")),
    ]));
    // Without a cloud, the states are seen every ten ticks.
    let expected = [Some(100.0), Some(2000.0), None, Some(5000.0), None, None];
    assert_eq!(median_ticks(&found, 0), expected);
    let regime = &found.regimes[0];
    let ranks = regime.entries.iter().map(|entry| entry.ticks.rank);
    assert!(ranks.eq([Some(1), Some(2), None, Some(3), None, None]));
    assert_eq!(regime.by_ticks.winner.as_deref(), Some("steady"));

    let [steady, .., late, broken] = &regime.entries[..] else {
        unreachable!()
    };
    let spent = [steady.messages, steady.numbers, steady.gradients].map(|cost| cost.median);
    assert_eq!(spent, [2.0 * 100.0, 3.0 * 2.0 * 100.0, 0.0].map(Some));
    assert_eq!(
        [steady.attempts[0].ticks_run, late.attempts[0].ticks_run],
        [1100, 5000]
    );
    let gap_at = |tick| {
        steady
            .band
            .iter()
            .find(|point| point.tick >= tick)
            .unwrap()
            .median
    };
    assert_eq!([gap_at(90), gap_at(130)], [4.0, 0.0]);
    assert_eq!([broken.arrived, broken.failed], [0, 6]);
    assert!(
        broken
            .failure
            .as_ref()
            .unwrap()
            .contains("a scripted failure")
    );
    assert!(found.notes[0].contains("neighbor_delay"));
}

#[test]
fn a_run_must_outlast_a_planned_change_of_the_network() {
    let question = question(vec![scripted("a", |step| (10..3000).contains(&step))]);
    let question = question.vary(
        "network.changes",
        ["[]", "[{ at = 2900, neighbor_loss = 0.5 }]"],
    );
    let found = compare(&question);
    assert_eq!(
        [median_ticks(&found, 0), median_ticks(&found, 1)],
        [[Some(10.0)], [None]]
    );
}

#[test]
fn ticks_and_messages_are_ranked_apart_and_equals_tie() {
    let twins = ["first", "second"].map(|name| scripted(name, |step| step >= 100));
    let regime = compare(&question([&twins[..], &[silent()]].concat()))
        .regimes
        .remove(0);
    assert_eq!(regime.by_ticks.winner, None);
    assert_eq!(regime.by_ticks.leaders, ["first", "second"]);
    assert_eq!(regime.by_messages.winner.as_deref(), Some("silent"));
}

#[test]
fn a_lead_within_one_cycle_is_no_win() {
    // The other is last seen outside at tick 0, before it has sent anything.
    let found = compare(&question(vec![
        silent(),
        scripted("quick", |step| step >= 3),
    ]));
    let (regime, quick) = (&found.regimes[0], &found.regimes[0].entries[1]);
    assert_eq!([quick.ticks.low, quick.ticks.high], [1.0, 10.0].map(Some));
    assert_eq!(
        [quick.messages.low, quick.messages.high],
        [0.0, 20.0].map(Some)
    );
    assert_eq!(regime.by_messages.winner, None);
}

#[test]
fn a_setting_goes_to_those_that_have_it_or_to_the_one_named() {
    let pair = ["a", "b"].map(|name| scripted(name, |step| step >= 100));
    let question = question(pair.into())
        .set("method.b.slowness", 3)
        .set("method.slowness", 2)
        .set("method.epsilon", 0.5)
        .regime("plain", [("network.neighbor_loss", 0.1)])
        .regime("slow", [("method.a.slowness", 4)]);
    let found = compare(&question);
    assert_eq!(median_ticks(&found, 0), [200.0, 300.0].map(Some));
    assert_eq!(median_ticks(&found, 1), [400.0, 300.0].map(Some));
}

#[test]
fn one_that_cannot_take_the_problem_is_left_out_unless_it_was_asked_for() {
    let joined = "(a[1] - a[2])^2";
    let own = Scenario::from_toml(PAIR)
        .unwrap()
        .offering(scripted("own", |_| true));
    let scenario = own.unwrap().with("problem.shared_cost", joined).unwrap();
    let (all, options) = (question(Vec::new()).seeds(1), StudyOptions::default());
    let found = study::compare(&scenario, &all, &options).unwrap();
    let left_out = found.left_out.last().unwrap();
    assert!(left_out.algorithm == "own" && left_out.reason.contains("joins `a[1]` and `a[2]`"));
    assert_eq!(found.algorithms[0], "paper");
    assert!(found.notes.last().unwrap().contains("6 seeds"));

    for question in [
        all.clone().algorithms(["own"]),
        all.method(scripted("paper", |_| true)),
    ] {
        let error = study::compare(&scenario, &question, &options).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Input);
    }
}

#[test]
fn a_folder_gives_the_same_results_and_keeps_names_as_text() {
    let name = "=../<b>";
    let question = question(vec![
        scripted(name, |step| step >= 100),
        scripted("b", |_| false),
    ]);
    let (sandbox, scenario) = (Sandbox::new(), Scenario::from_toml(PAIR).unwrap());
    let options = StudyOptions::default().out(sandbox.path("o"));
    let in_memory = serde_json::to_value(compare(&question)).unwrap();
    for _ in 0..2 {
        let found = study::compare(&scenario, &question, &options).unwrap();
        assert_eq!(serde_json::to_value(found).unwrap(), in_memory);
    }
    let summary = rows(&sandbox, "o/summary.csv");
    assert_eq!(summary[0]["algorithm"], format!("'{name}"));
    assert_eq!(summary[0]["scenario"], "tuned/1-1.toml");
    assert_eq!(
        [&summary[1]["arrived"], &summary[1]["ticks_median"]],
        ["0", ""]
    );
    sandbox.run(&["report", "o"]).text();
    assert!(
        sandbox
            .read("o/report.html")
            .contains("By ticks, =../&lt;b&gt; wins")
    );
}
