//! Any method gets the network's guarantees, whatever its messages hold and whenever they leave.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use saddlesim_engine::*;
use saddlesim_methods::{
    Agent, AgentProblem, Cloud, CloudProblem, CloudTiming, Memory, Method, Needs, Neighbors,
    Payload, Reply, Settings, StepError, built_in,
};

use crate::random::Picker;
use crate::support::{Diary, INTERPRETED, fixed_legs, network, observe, plan, trio};

pub const TIMINGS: [CloudTiming; 3] =
    [CloudTiming::Rounds, CloudTiming::Free, CloudTiming::NoCloud];

/// No optimizer: every message and step changes all that follows, and messages come irregularly
/// and in all lengths. With `mishap`, an actor goes wrong at its third turn.
#[derive(Clone, Copy, Default)]
struct Scrambler {
    mishap: Option<Mishap>,
}

type Mishap = fn(&mut Party) -> Result<(), StepError>;

struct Party {
    values: Vec<f64>,
    mix: f64,
    turns: u64,
    agents: usize,
    mishap: Option<Mishap>,
}

impl Party {
    fn stir(&mut self, value: f64) -> usize {
        self.mix = (7.3 * self.mix + value.abs() + 0.1).fract();
        (self.mix * 1000.0) as usize
    }

    fn turn(&mut self) -> Result<(), StepError> {
        self.turns += 1;
        for index in 0..self.values.len() {
            self.stir(0.0);
            self.values[index] = self.mix;
        }
        self.mishap
            .filter(|_| self.turns == 3)
            .map_or(Ok(()), |mishap| mishap(self))
    }

    fn hear(&mut self, sender: usize, payload: &[f64]) {
        self.stir(0.01 * sender as f64 + payload.iter().sum::<f64>());
    }

    fn remember(&mut self, memory: &mut Memory) {
        memory.keep("values", &mut self.values);
        memory.keep("mix", &mut self.mix);
        memory.keep("turns", &mut self.turns);
    }
}

impl Method for Scrambler {
    fn name(&self) -> &str {
        "scrambler"
    }

    fn needs(&self) -> Needs {
        Needs::new(CloudTiming::Free, Neighbors::Graph)
    }

    fn agent(&self, problem: AgentProblem, _: &Settings) -> Box<dyn Agent> {
        let mishap = self.mishap.filter(|_| problem.index() == 1);
        Box::new(Party {
            values: problem.start(),
            mix: 0.07 * problem.index() as f64,
            turns: 0,
            agents: 0,
            mishap,
        })
    }

    fn cloud(&self, problem: CloudProblem, settings: &Settings) -> Option<Box<dyn Cloud>> {
        Some(Box::new(Party {
            values: settings.dual_start(),
            mix: 0.5,
            turns: 0,
            agents: problem.agents(),
            mishap: None,
        }))
    }
}

impl Agent for Party {
    fn state(&self) -> &[f64] {
        &self.values
    }

    fn step(&mut self) -> Result<(), StepError> {
        self.turn()
    }

    fn message(&mut self, _: Actor) -> Option<Payload> {
        let length = self.stir(0.0) % 20;
        (length < 7).then(|| vec![self.mix; length])
    }

    fn receive(&mut self, from: Actor, payload: &[f64]) {
        self.hear(
            if let Actor::Agent(from) = from {
                from
            } else {
                77
            },
            payload,
        );
    }

    fn keep(&mut self, memory: &mut Memory) {
        self.remember(memory);
    }
}

impl Cloud for Party {
    fn receive(&mut self, agent: usize, payload: &[f64]) {
        self.hear(agent, payload);
    }

    fn is_ready(&self, tick: u64) -> bool {
        (tick + (self.mix * 1000.0) as u64).is_multiple_of(5)
    }

    fn update(&mut self) -> Result<Reply, StepError> {
        self.turn()?;
        let some = (0..self.agents)
            .rev()
            .filter(|agent| !(agent + self.turns as usize).is_multiple_of(3));
        Ok(match self.turns % 2 {
            0 => Reply::ToAll(vec![self.mix; 2]),
            _ => Reply::ToEach(some.map(|agent| (agent, vec![self.mix; agent])).collect()),
        })
    }

    fn multipliers(&self) -> &[f64] {
        &self.values
    }

    fn keep(&mut self, memory: &mut Memory) {
        self.remember(memory);
    }
}

/// The plan with this method and these settings. A graph puts the agents in a row.
fn with_settings(
    plan: Plan,
    method: Arc<dyn Method>,
    needs: Needs,
    values: &[(&str, f64)],
) -> Plan {
    let agents = plan.problem.agents().len();
    let beside = |i: usize| (0..agents).filter(|j| j.abs_diff(i) == 1).collect();
    let values = values.iter().map(|&(name, value)| (name.into(), value));
    let algorithm = Algorithm {
        method,
        needs,
        settings: Settings::new(values.collect(), plan.dual_start.clone(), f64::INFINITY),
        graph: Some(Arc::new((0..agents).map(beside).collect())),
        may_accelerate: false,
    };
    Plan {
        algorithm: Arc::new(algorithm),
        ..plan
    }
}

/// The plan with this method and timing, and its agents in a row.
pub fn with(plan: Plan, method: impl Method + 'static, cloud: CloudTiming) -> Plan {
    let needs = Needs::new(cloud, Neighbors::Graph);
    with_settings(plan, Arc::new(method), needs, &[])
}

fn scrambled(seed: u64, ticks: u64) -> Plan {
    let plan = Picker::new(seed).plan(ticks, ticks * 3 / 4);
    with(plan, Scrambler::default(), TIMINGS[seed as usize % 3])
}

/// Each built-in algorithm in turn, on the seed's first problem that it can take.
fn with_built_in(seed: u64, ticks: u64) -> Plan {
    let method = built_in().swap_remove(seed as usize % built_in().len());
    let (needs, mut picker) = (method.needs(), Picker::new(seed));
    let mut plans = std::iter::repeat_with(|| picker.plan(ticks, ticks * 3 / 4));
    let fits = |plan: &Plan| needs.unmet_by(&plan.problem).is_none();
    let plan = plans.find(fits).unwrap();
    let agents = plan.problem.agents().len();
    let values = [
        ("nu", 0.5),
        ("epsilon", 0.5),
        ("alpha", 0.02),
        ("tau", 0.03),
        ("rho", 2.0),
        ("period", 4.0),
        ("quorum", agents.div_ceil(2) as f64),
        ("staleness", 3.0),
        ("solve_ticks", (2 + seed % 3) as f64),
    ];
    with_settings(plan, method, needs, &values)
}

/// For each seed, the scrambler and a built-in algorithm.
fn plans(seeds: Range<u64>, ticks: u64) -> impl Iterator<Item = (u64, Plan)> {
    seeds.flat_map(move |seed| [scrambled, with_built_in].map(|plan| (seed, plan(seed, ticks))))
}

#[test]
fn both_engines_agree_and_every_message_is_accounted_for() {
    for (seed, plan) in plans(0..60, 300) {
        let (expected, traced) = observe(&plan, 301);
        let mut diary = Diary::tracing(301);
        let jitter = (seed < 6).then_some(seed);
        let ending = run_threads(Job::new(&plan, &mut diary), ThreadOptions { jitter });
        assert_eq!(ending.unwrap(), expected, "seed {seed}");
        assert!(
            diary.lines == traced.lines && diary.draws == traced.draws,
            "seed {seed}"
        );
        assert_eq!(observe(&plan, 0).0, expected, "seed {seed}");

        let mut flying = BTreeMap::new();
        for line in traced
            .lines
            .iter()
            .filter(|line| line.event != Event::Update)
        {
            let message = (line.kind, line.from, line.to, &line.payload);
            match line.event {
                Event::Send => assert_eq!(flying.insert(line.id, message), None, "seed {seed}"),
                _ => assert_eq!(flying.remove(&line.id), Some(message), "seed {seed}"),
            }
        }
        let MessagesByKind {
            state,
            upload,
            dual,
            ..
        } = expected.traffic;
        let sends = traced.lines.iter().filter(|line| line.event == Event::Send);
        let numbers: usize = sends.clone().map(|line| line.payload.len()).sum();
        let work = expected.work.unwrap();
        assert_eq!(work.numbers, numbers as u64, "seed {seed}");
        assert_eq!(
            [state.sent + upload.sent + dual.sent, work.messages],
            [sends.count() as u64; 2],
            "seed {seed}"
        );
        assert_eq!(
            state.in_flight + upload.in_flight + dual.in_flight,
            flying.len() as u64,
            "seed {seed}"
        );
    }
}

/// Suspends a run at the end of a cycle.
pub struct SuspendAt<'a>(pub u64, pub &'a mut Diary);

impl Observer for SuspendAt<'_> {
    fn cycle(&mut self, end: &CycleEnd) -> std::io::Result<Flow> {
        Ok(if end.cycle == self.0 {
            Flow::Suspend
        } else {
            Flow::Continue
        })
    }

    fn checkpoint(&mut self, state: &State) -> std::io::Result<()> {
        self.1.checkpoint(state)
    }
}

#[test]
fn a_run_resumes_in_the_other_engine_and_replays_under_another_seed() {
    let mut resumed = 0;
    for (seed, plan) in plans(100..160, 400) {
        let (expected, whole) = observe(&plan, 0);
        let mut diary = Diary::default();
        let mut suspending = SuspendAt(expected.dual_updates / 2, &mut diary);
        run_fast(Job::new(&plan, &mut suspending), INTERPRETED).unwrap();
        if let Some(checkpoint) = diary.checkpoint {
            let resume = serde_json::from_str(&checkpoint).unwrap();
            let ending = run_threads(
                Job {
                    resume,
                    ..Job::new(&plan, &mut ())
                },
                ThreadOptions::default(),
            );
            assert_eq!(ending.unwrap(), expected, "seed {seed}");
            resumed += 1;
        }
        let reseeded = Plan {
            seed: !plan.seed,
            ..plan
        };
        let recorded: Option<RecordedDraws> = Some(Box::new(whole.draws.into_iter().map(Ok)));
        let ending = run_fast(
            Job {
                recorded,
                ..Job::new(&reseeded, &mut ())
            },
            INTERPRETED,
        );
        assert_eq!(ending.unwrap(), expected, "seed {seed}");
    }
    assert!(resumed > 100, "{resumed}");
}

#[test]
fn without_rounds_an_upload_takes_p_ticks_and_a_reply_q_and_r() {
    let plan = plan(trio(), network(fixed_legs(2, 3, 4)), 200);
    let lines = observe(&with(plan, Scrambler::default(), CloudTiming::Free), 200)
        .1
        .lines;
    let mut seen = [0; 2];
    for arrival in lines
        .iter()
        .filter(|line| line.event == Event::Deliver && line.kind != Kind::State)
    {
        let sent = lines.iter().find(|line| line.id == arrival.id).unwrap();
        let is_reply = usize::from(arrival.kind == Kind::Dual);
        assert_eq!(arrival.tick - sent.tick, [2, 7][is_reply]);
        seen[is_reply] += 1;
    }
    assert!(seen[0] > 50 && seen[1] > 50, "{seen:?}");
}

#[test]
fn without_rounds_only_the_newest_lost_message_is_sent_again() {
    let regime = Regime {
        uplink_loss: Loss::Independent(0.5),
        timeout: 2,
        ..fixed_legs(0, 0, 1)
    };
    let plan = with(
        plan(trio(), network(regime), 500),
        Scrambler::default(),
        CloudTiming::Free,
    );
    let mut lines = observe(&plan, 501).1.lines;
    lines.retain(|line| line.kind == Kind::Upload && line.from == Actor::Agent(0));
    let mut retries = 0;
    for (index, lost) in lines
        .iter()
        .enumerate()
        .filter(|(_, line)| line.event == Event::Drop && line.tick < 498)
    {
        let next = &lines[index + 1];
        assert_eq!(
            next.note == Some(Note::Retry),
            next.tick == lost.tick + 2,
            "{next:?}"
        );
        if next.note == Some(Note::Retry) {
            assert_eq!(next.payload, lost.payload);
            retries += 1;
        }
    }
    assert!(retries > 20, "{retries}");
}

#[test]
fn a_method_that_goes_wrong_is_named_alike_in_both_engines() {
    let mishaps: [(Mishap, &str); 4] = [
        (|_| panic!("oops"), "agent `b` panicked at tick 2: oops"),
        (
            |_| Err("no luck".into()),
            "agent `b` failed at tick 2: no luck",
        ),
        (
            |party| {
                party.values[0] = f64::NAN;
                Ok(())
            },
            "agent `b` computed a non-finite value for b at tick 2",
        ),
        (
            |party| {
                party.values.push(0.0);
                Ok(())
            },
            "agent `b` failed at tick 2: it gives 2 entries of its state, and the problem has 1",
        ),
    ];
    for ((mishap, message), cloud) in mishaps.into_iter().zip(TIMINGS.into_iter().cycle()) {
        let method = Scrambler {
            mishap: Some(mishap),
        };
        let plan = with(plan(trio(), NetworkSpec::default(), 50), method, cloud);
        let fast = run_fast(Job::new(&plan, &mut ()), INTERPRETED);
        let threads = run_threads(Job::new(&plan, &mut ()), ThreadOptions::default());
        for failure in [fast, threads] {
            assert_eq!(failure.unwrap_err().to_string(), message);
        }
    }
}
