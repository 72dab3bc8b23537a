//! Each actor sees the tick, and has a random stream that follows the seed and survives a checkpoint.

use std::collections::BTreeSet;
use std::error::Error;

use saddlesim_engine::*;
use saddlesim_methods::{
    Agent, AgentProblem, Cloud, CloudProblem, CloudTiming, Context, Memory, Method, Needs,
    Neighbors, Payload, Reply, Settings, StepError,
};
use saddlesim_model::lang;

use crate::methods::{SuspendAt, TIMINGS, with};
use crate::random::Picker;
use crate::support::{Diary, INTERPRETED, observe, plan, trio};

/// Every message holds its sender's tick and a random number, and every step is random. With
/// `fails`, agent 1 fails at tick 7.
#[derive(Default)]
struct Dice {
    fails: bool,
}

struct Player {
    context: Context,
    /// It is drawn while the actor is built, and is not kept in a checkpoint.
    bias: f64,
    values: Vec<f64>,
    fails: bool,
}

impl Player {
    fn new(context: &Context, values: Vec<f64>, fails: bool) -> Box<Self> {
        assert_eq!(context.tick(), 0);
        Box::new(Self {
            context: context.clone(),
            bias: context.uniform(),
            values,
            fails,
        })
    }

    fn roll(&mut self) {
        for value in &mut self.values {
            *value = *value / 2.0 + self.bias + self.context.normal();
        }
    }

    fn payload(&self) -> Payload {
        vec![self.context.tick() as f64, self.context.uniform()]
    }
}

impl Method for Dice {
    fn name(&self) -> &str {
        "dice"
    }

    fn needs(&self) -> Needs {
        Needs::new(CloudTiming::Free, Neighbors::Graph)
    }

    fn agent(&self, problem: AgentProblem, _: &Settings) -> Box<dyn Agent> {
        let fails = self.fails && problem.index() == 1;
        Player::new(problem.context(), problem.start(), fails)
    }

    fn cloud(&self, problem: CloudProblem, settings: &Settings) -> Option<Box<dyn Cloud>> {
        Some(Player::new(problem.context(), settings.dual_start(), false))
    }
}

impl Agent for Player {
    fn state(&self) -> &[f64] {
        &self.values
    }

    fn step(&mut self) -> Result<(), StepError> {
        if self.fails && self.context.tick() == 7 {
            "seven".parse::<u8>()?;
        }
        self.roll();
        Ok(())
    }

    fn message(&mut self, _: Actor) -> Option<Payload> {
        Some(self.payload())
    }

    fn receive(&mut self, _: Actor, _: &[f64]) {
        self.context.below(3);
    }

    fn keep(&mut self, memory: &mut Memory) {
        memory.keep("values", &mut self.values);
    }
}

impl Cloud for Player {
    fn receive(&mut self, _: usize, _: &[f64]) {}

    fn is_ready(&self, _: u64) -> bool {
        self.context.below(4) == 0
    }

    fn update(&mut self) -> Result<Reply, StepError> {
        self.roll();
        Ok(Reply::ToAll(self.payload()))
    }

    fn multipliers(&self) -> &[f64] {
        &self.values
    }

    fn keep(&mut self, memory: &mut Memory) {
        memory.keep("values", &mut self.values);
    }
}

fn dice(seed: u64) -> Plan {
    let plan = Picker::new(seed).plan(400, 300);
    with(plan, Dice::default(), TIMINGS[seed as usize % 3])
}

#[test]
fn an_actor_sees_the_tick_at_which_its_message_leaves() {
    let mut kinds = BTreeSet::new();
    for seed in 0..12 {
        let lines = observe(&dice(seed), 400).1.lines;
        let first_sends = lines
            .iter()
            .filter(|line| line.event == Event::Send && line.note.is_none());
        for line in first_sends {
            assert_eq!(line.payload[0], line.tick as f64, "seed {seed}: {line:?}");
            kinds.insert(line.kind);
        }
    }
    assert_eq!(kinds, [Kind::State, Kind::Upload, Kind::Dual].into());
}

#[test]
fn each_actor_and_seed_has_its_own_stream() {
    let mut firsts = BTreeSet::new();
    for seed in 0..5 {
        let plan = plan(trio(), NetworkSpec::default(), 200);
        let plan = with(Plan { seed, ..plan }, Dice::default(), CloudTiming::Rounds);
        let lines = observe(&plan, 200).1.lines;
        for actor in (0..3).map(Actor::Agent).chain([Actor::Cloud]) {
            let first = lines.iter().find(|line| line.from == actor).unwrap();
            firsts.insert(first.payload[1].to_bits());
        }
    }
    assert_eq!(firsts.len(), 5 * 4);
}

#[test]
fn drawing_changes_no_delay() {
    let quiet = plan(trio(), NetworkSpec::default(), 2000);
    let drawing = with(quiet.clone(), Dice::default(), CloudTiming::Rounds);
    assert_eq!(observe(&drawing, 0).1.draws, observe(&quiet, 0).1.draws);
}

#[test]
fn the_streams_go_on_after_a_checkpoint_in_the_other_engine() {
    let mut resumed = 0;
    for seed in 100..130 {
        let plan = dice(seed);
        let expected = observe(&plan, 0).0;
        let mut diary = Diary::default();
        let mut suspending = SuspendAt(expected.dual_updates / 2, &mut diary);
        run_threads(Job::new(&plan, &mut suspending), ThreadOptions::default()).unwrap();
        if let Some(checkpoint) = diary.checkpoint {
            let mut observer = ();
            let mut job = Job::new(&plan, &mut observer);
            job.resume = serde_json::from_str(&checkpoint).unwrap();
            assert_eq!(run_fast(job, INTERPRETED).unwrap(), expected, "seed {seed}");
            resumed += 1;
        }
    }
    assert!(resumed > 20, "{resumed}");
}

#[test]
fn an_error_keeps_its_source() {
    let plan = plan(trio(), NetworkSpec::default(), 50);
    let plan = with(plan, Dice { fails: true }, CloudTiming::Rounds);
    let failure = run_fast(Job::new(&plan, &mut ()), INTERPRETED).unwrap_err();
    let message = failure.to_string();
    assert!(
        message.starts_with("agent `b` failed at tick 7: "),
        "{message}"
    );
    assert!(failure.source().unwrap().is::<std::num::ParseIntError>());
}

/// Each agent's state becomes its cost at 3, plus 100 times the number of agents.
struct Appraiser;

struct Appraisal(Vec<f64>);

impl Method for Appraiser {
    fn name(&self) -> &str {
        "appraiser"
    }

    fn needs(&self) -> Needs {
        Needs::new(CloudTiming::NoCloud, Neighbors::None)
    }

    fn agent(&self, mut problem: AgentProblem, _: &Settings) -> Box<dyn Agent> {
        let value = problem.cost(&[3.0]) + 100.0 * problem.agents() as f64;
        Box::new(Appraisal(vec![value]))
    }
}

impl Agent for Appraisal {
    fn state(&self) -> &[f64] {
        &self.0
    }

    fn step(&mut self) -> Result<(), StepError> {
        Ok(())
    }

    fn receive(&mut self, _: Actor, _: &[f64]) {}

    fn keep(&mut self, _: &mut Memory) {}
}

#[test]
fn an_agent_knows_the_number_of_agents_and_the_value_of_its_cost() {
    let agents = [
        ("a", "box(-5, 5)", "(a - 1)^2 + 7"),
        ("b", "box(-5, 5)", "2 * abs(b - 5) + b"),
    ];
    let problem = lang::problem(&agents, "(a - b)^2", &[]).unwrap();
    let plan = plan(problem, NetworkSpec::default(), 1);
    let ending = observe(&with(plan, Appraiser, CloudTiming::NoCloud), 0).0;
    assert_eq!(ending.x, [200.0 + 4.0 + 7.0, 200.0 + 4.0 + 3.0]);
}
