//! Methods written against the `method` module of release 8fbb797, and the runs that they gave.
//!
//! `Exchange` is no useful algorithm. Its state depends on the order and content of every message,
//! so its fingerprint changes if the engine calls an actor at another time or in another order.

use saddlesim::method::*;
use saddlesim::{Engine, Error, RunOptions, Scenario, Simulation};

use super::stored::{copy_of, scenario_path, stored_json};

/// Overrides every provided function of the three traits.
#[derive(Clone, Copy, Debug)]
pub(super) struct Exchange(pub(super) CloudTiming, pub(super) Neighbors);

impl Method for Exchange {
    fn name(&self) -> &str {
        "exchange"
    }

    fn needs(&self) -> Needs {
        Needs::new(self.0, self.1).separable(self.1 != Neighbors::Coupled)
    }

    fn settings(&self) -> Vec<Setting> {
        vec![
            Setting::auto("pull", |scales, _| scales.pull + scales.curvature),
            Setting::new("step", SettingKind::Positive, 0.05),
            Setting::new("period", SettingKind::Count, 4.0),
            SolveTimer::setting(),
        ]
    }

    fn target(&self) -> Target {
        Target::Optimum
    }

    fn agent(&self, problem: AgentProblem, settings: &Settings) -> Box<dyn Agent> {
        Box::new(ExchangeAgent {
            x: problem.start(),
            mu: settings.dual_start(),
            neighbors: problem.neighbor_starts(),
            calls: CallHash(problem.index() as u64),
            timer: SolveTimer::new(settings),
            settings: settings.clone(),
            problem,
        })
    }

    fn cloud(&self, problem: CloudProblem, settings: &Settings) -> Option<Box<dyn Cloud>> {
        let cloud = ExchangeCloud {
            x: problem.start(),
            mu: settings.dual_start(),
            calls: CallHash(0),
            settings: settings.clone(),
            problem,
        };
        (self.0 != CloudTiming::NoCloud).then(|| Box::new(cloud) as Box<dyn Cloud>)
    }
}

/// A hash of the sequence of calls that an actor has received.
struct CallHash(u64);

impl CallHash {
    /// Adds one call, and returns a number from 0 to 7 that depends on all calls so far.
    fn add(&mut self, call: u64) -> u64 {
        self.0 = (self.0 ^ call).wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ (self.0 >> 29);
        self.0 >> 61
    }
}

impl Kept for CallHash {
    fn write(&self, words: &mut Vec<u64>) {
        self.0.write(words);
    }

    fn read(words: &mut &[u64]) -> Option<Self> {
        u64::read(words).map(Self)
    }
}

fn number_of(actor: Actor) -> u64 {
    match actor {
        Actor::Cloud => 0,
        Actor::Agent(index) => index as u64 + 1,
    }
}

struct ExchangeAgent {
    problem: AgentProblem,
    settings: Settings,
    x: Vec<f64>,
    mu: Vec<f64>,
    neighbors: NeighborStates,
    calls: CallHash,
    timer: SolveTimer,
}

impl Agent for ExchangeAgent {
    fn state(&self) -> &[f64] {
        &self.x
    }

    fn step(&mut self) -> Result<(), StepError> {
        let size = self.settings.get("step") / (1 + self.calls.add(100)) as f64;
        let gradient = self.problem.gradient(&self.x, &self.neighbors, &self.mu);
        self.problem.descend(&mut self.x, &gradient, size)?;
        if let Some(center) = &self.timer.tick(|| Some(self.x.clone())) {
            let weight = 20.0 * self.settings.get("pull");
            let terms = [LocalTerm::Pull { weight, center }];
            self.problem.minimize(&mut self.x, &terms)?;
        }
        Ok(())
    }

    fn message(&mut self, to: Actor) -> Option<Payload> {
        (self.calls.add(200 + number_of(to)) > 2).then(|| self.x.clone())
    }

    fn receive(&mut self, from: Actor, payload: &[f64]) {
        self.calls.add(300 + number_of(from));
        match from {
            Actor::Cloud if payload.is_empty() => {}
            Actor::Cloud => self.mu = payload.to_vec(),
            Actor::Agent(index) => {
                self.calls.add(payload[0].to_bits());
                self.neighbors.insert(index, payload.to_vec());
            }
        }
    }

    fn multipliers(&self) -> Option<&[f64]> {
        Some(&self.mu)
    }

    fn keep(&mut self, memory: &mut Memory) {
        memory.keep("x", &mut self.x);
        memory.keep("mu", &mut self.mu);
        memory.keep("neighbors", &mut self.neighbors);
        memory.keep("calls", &mut self.calls);
        self.timer.keep(memory);
    }
}

struct ExchangeCloud {
    problem: CloudProblem,
    settings: Settings,
    x: Vec<f64>,
    mu: Vec<f64>,
    calls: CallHash,
}

impl Cloud for ExchangeCloud {
    fn receive(&mut self, agent: usize, payload: &[f64]) {
        self.calls.add(agent as u64);
        if !payload.is_empty() {
            self.x[self.problem.entries(agent)].copy_from_slice(payload);
        }
    }

    fn is_ready(&self, tick: u64) -> bool {
        tick.is_multiple_of(self.settings.get("period") as u64)
    }

    fn update(&mut self) -> Result<Reply, StepError> {
        for (mu, g) in self.mu.iter_mut().zip(self.problem.constraints(&self.x)) {
            *mu += self.settings.get("step") * g;
        }
        let radius = self.settings.dual_radius();
        self.problem.project(&mut self.mu, radius)?;
        let agent = self.calls.add(100) as usize;
        Ok(match agent < self.problem.agents() {
            true => Reply::ToEach(vec![(agent, self.mu.clone())]),
            false => Reply::ToAll(self.mu.clone()),
        })
    }

    fn multipliers(&self) -> &[f64] {
        &self.mu
    }

    fn keep(&mut self, memory: &mut Memory) {
        memory.keep("x", &mut self.x);
        memory.keep("mu", &mut self.mu);
        memory.keep("calls", &mut self.calls);
    }
}

/// Implements only the required functions of the three traits. Nothing moves.
struct Idle(Vec<f64>);

impl Method for Idle {
    fn name(&self) -> &str {
        "idle"
    }

    fn needs(&self) -> Needs {
        Needs::new(CloudTiming::NoCloud, Neighbors::Graph)
    }

    fn agent(&self, problem: AgentProblem, _: &Settings) -> Box<dyn Agent> {
        Box::new(Self(problem.start()))
    }
}

impl Agent for Idle {
    fn state(&self) -> &[f64] {
        &self.0
    }

    fn step(&mut self) -> Result<(), StepError> {
        Ok(())
    }

    fn receive(&mut self, _: Actor, _: &[f64]) {}

    fn keep(&mut self, _: &mut Memory) {}
}

impl Cloud for Idle {
    fn receive(&mut self, _: usize, _: &[f64]) {}

    fn update(&mut self) -> Result<Reply, StepError> {
        Err("an idle cloud has no answer".into())
    }

    fn multipliers(&self) -> &[f64] {
        &self.0
    }

    fn keep(&mut self, _: &mut Memory) {}
}

#[test]
fn a_method_with_only_the_required_functions_runs() -> Result<(), Error> {
    let scenario = Scenario::from_path_with_method(scenario_path("plain"), Idle(Vec::new()))?;
    let outcome = Simulation::new(&scenario)?.run()?;
    assert_eq!(scenario.algorithm(), "idle");
    // By default each of three agents sends its state to both neighbors on the ring at every tick.
    assert_eq!(outcome.messages.sent, 6 * outcome.ticks);
    assert_eq!(outcome.fingerprint, "5a0f0aea44ec43fc");
    Ok(())
}

#[test]
fn the_engine_calls_a_method_as_the_release_did() -> Result<(), Error> {
    use CloudTiming::{Free, NoCloud, Rounds};
    let released = [
        (Rounds, Neighbors::None, "plain", "bdcfe178e58a18f9"),
        (Rounds, Neighbors::None, "lossy", "d14ed6a5967b30d6"),
        (Rounds, Neighbors::None, "neighbors", "27fd5a556d3fe8f2"),
        (Rounds, Neighbors::None, "everything", "235b90bd9fde90d4"),
        (Rounds, Neighbors::Coupled, "plain", "047ff2a9d416a4fb"),
        (Rounds, Neighbors::Coupled, "lossy", "f9d1eaee9d29e759"),
        (Rounds, Neighbors::Coupled, "neighbors", "4710f5bc5288f177"),
        (Rounds, Neighbors::Coupled, "everything", "b57c62e7b25ed900"),
        (Free, Neighbors::Coupled, "plain", "8ce707fe08be427a"),
        (Free, Neighbors::Coupled, "lossy", "294a1f9e7fe1e0ea"),
        (Free, Neighbors::Coupled, "neighbors", "b045114ae15833d1"),
        (Free, Neighbors::Coupled, "everything", "2ef39d5e36454abf"),
        (Free, Neighbors::Graph, "plain", "913f94064a59539e"),
        (Free, Neighbors::Graph, "lossy", "f4b64167d4980b88"),
        (Free, Neighbors::Graph, "neighbors", "91a7c277b6d0a226"),
        (Free, Neighbors::Graph, "everything", "c20bd7d1e55279e3"),
        (NoCloud, Neighbors::Graph, "plain", "c70389557f93db5f"),
        (NoCloud, Neighbors::Graph, "neighbors", "98d2fa4fadc947a9"),
        (NoCloud, Neighbors::Graph, "everything", "580ba79c5582c5ae"),
    ];
    for (timing, neighbors, name, fingerprint) in released {
        let method = Exchange(timing, neighbors);
        let mut scenario = Scenario::from_path_with_method(scenario_path(name), method)?;
        if neighbors == Neighbors::Coupled {
            scenario = scenario.with("problem.shared_cost", "(a[1] - b)^2 + (b - c)^2")?;
        }
        let simulation = Simulation::new(&scenario.with("method.solve_ticks", 3)?)?;
        for engine in [Engine::Fast, Engine::Threads] {
            let outcome = simulation.run_with(&RunOptions::default().engine(engine))?;
            assert_eq!(
                outcome.fingerprint, fingerprint,
                "{method:?} {name} {engine}"
            );
        }
    }
    Ok(())
}

#[test]
fn a_stored_run_of_a_method_replays_and_resumes() -> Result<(), Error> {
    let options = RunOptions::default().method(Exchange(CloudTiming::Free, Neighbors::Graph));
    let folder = copy_of("own-method");
    let stored = stored_json("own-method/summary.json");
    let replayed = saddlesim::replay(folder.path(""), &options)?;
    assert_eq!(replayed.fingerprint, stored["fingerprint"]);
    // This is the fingerprint of the released run without an interruption.
    let resumed = saddlesim::resume(folder.path(""), &options)?;
    assert_eq!(resumed.fingerprint, "e24417e3d35b18c9");
    assert!(saddlesim::report_html(folder.path(""))?.contains("exchange"));
    Ok(())
}
