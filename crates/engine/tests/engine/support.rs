//! Plans to run, and an observer that keeps everything.

use std::io;
use std::sync::Arc;

use saddlesim_engine::*;
use saddlesim_methods::{Anchored, Method, Paper, Settings};
use saddlesim_model::{Problem, lang};

/// The settings of the paper's method.
#[derive(Clone, Copy)]
pub struct Steps {
    pub nu: f64,
    pub alpha: f64,
    pub tau: f64,
    pub epsilon: f64,
    pub radius: f64,
}

pub const STEPS: Steps = Steps {
    nu: 0.5,
    alpha: 0.02,
    tau: 0.03,
    epsilon: 0.5,
    radius: 4.0,
};

impl Steps {
    fn settings(self, dual_start: &[f64]) -> Settings {
        let values = [
            ("nu", self.nu),
            ("alpha", self.alpha),
            ("tau", self.tau),
            ("epsilon", self.epsilon),
        ];
        let values = values.map(|(name, value)| (name.into(), value));
        Settings::new(values.into(), dual_start.into(), self.radius)
    }
}

/// The plan with a changed algorithm.
pub fn changing(plan: &Plan, change: impl FnOnce(&mut Algorithm)) -> Plan {
    let mut plan = plan.clone();
    change(Arc::make_mut(&mut plan.algorithm));
    plan
}

/// The plan with other steps.
pub fn stepping(plan: &Plan, change: impl FnOnce(&mut Steps)) -> Plan {
    let settings = &plan.algorithm.settings;
    let mut steps = Steps {
        nu: settings.get("nu"),
        alpha: settings.get("alpha"),
        tau: settings.get("tau"),
        epsilon: settings.get("epsilon"),
        radius: settings.dual_radius(),
    };
    change(&mut steps);
    changing(plan, |it| it.settings = steps.settings(&plan.dual_start))
}

/// The plan as it is, and with `anchored` in place of the paper's method.
pub fn with_each_folding(plan: Plan) -> [Plan; 2] {
    let unbounded = stepping(&plan, |steps| steps.radius = f64::INFINITY);
    let anchored = changing(&unbounded, |it| it.method = Arc::new(Anchored));
    [plan, anchored]
}

/// The plan with its method's own code in place of the accelerator.
pub fn unaccelerated(plan: &Plan) -> Plan {
    changing(plan, |algorithm| algorithm.may_accelerate = false)
}

pub fn plan(problem: Problem, network: NetworkSpec, ticks: u64) -> Plan {
    let dual_start = vec![0.0; problem.constraints().len()];
    Plan {
        algorithm: Arc::new(Algorithm {
            method: Arc::new(Paper),
            needs: Paper.needs(),
            settings: STEPS.settings(&dual_start),
            graph: None,
            may_accelerate: true,
        }),
        dual_start,
        problem: Arc::new(problem),
        network: Arc::new(network),
        seed: 1,
        ticks,
    }
}

/// Three scalar agents in a row, with an active constraint.
pub fn trio() -> Problem {
    let agents = [
        ("a", "box(-2, 2)", "(a - 1)^2"),
        ("b", "box(-2, 2)", "(b - 1)^2"),
        ("c", "box(-2, 2)", "c^2"),
    ];
    lang::problem(&agents, "(a - b)^2 + (b - c)^2", &["a + b + c <= 0.5"]).unwrap()
}

pub fn network(regime: Regime) -> NetworkSpec {
    NetworkSpec {
        regimes: vec![regime],
        ..NetworkSpec::default()
    }
}

pub fn legs(uplink: DelayModel, compute: DelayModel, downlink: DelayModel) -> Regime {
    Regime {
        timing: Timing::Legs(Legs {
            uplink,
            compute,
            downlink,
        }),
        ..Regime::default()
    }
}

pub fn fixed_legs(p: u64, q: u64, r: u64) -> Regime {
    legs(
        DelayModel::Constant(p),
        DelayModel::Constant(q),
        DelayModel::Constant(r),
    )
}

#[derive(Clone, Debug, PartialEq)]
pub struct Line {
    pub tick: u64,
    pub event: Event,
    pub kind: Kind,
    pub from: Actor,
    pub to: Actor,
    pub cycle: u64,
    pub id: u64,
    pub payload: Vec<f64>,
    pub note: Option<Note>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Cycle {
    pub tick: u64,
    pub legs: [u64; 3],
    pub x: Vec<f64>,
    pub mu: Vec<f64>,
}

#[derive(Default)]
pub struct Diary {
    /// Messages are kept before this tick.
    pub traced_ticks: u64,
    pub suspend_from: Option<u64>,
    pub lines: Vec<Line>,
    pub draws: Vec<Draw>,
    pub cycles: Vec<Cycle>,
    pub checkpoint: Option<String>,
}

impl Diary {
    pub fn tracing(traced_ticks: u64) -> Self {
        Self {
            traced_ticks,
            ..Self::default()
        }
    }

    pub fn values(&self, purpose: Purpose, agent: Option<usize>) -> Vec<u64> {
        let draws = self
            .draws
            .iter()
            .filter(|draw| draw.purpose == purpose && draw.agent == agent);
        draws.map(|draw| draw.value).collect()
    }

    pub fn cycle_ends(&self) -> Vec<u64> {
        self.cycles.iter().map(|cycle| cycle.tick).collect()
    }
}

impl Observer for Diary {
    fn watch(&self) -> Watch {
        Watch {
            cloud_ticks: 0..self.traced_ticks,
            state_ticks: 0..self.traced_ticks,
            draws: true,
            units: None,
        }
    }

    fn message(&mut self, record: &Record) -> io::Result<()> {
        let &Record {
            tick,
            event,
            kind,
            from,
            to,
            cycle,
            id,
            payload,
            note,
            ..
        } = record;
        self.lines.push(Line {
            tick,
            event,
            kind,
            from,
            to,
            cycle,
            id,
            payload: payload.to_vec(),
            note,
        });
        Ok(())
    }

    fn draw(&mut self, draw: &Draw) -> io::Result<()> {
        self.draws.push(*draw);
        Ok(())
    }

    fn cycle(&mut self, end: &CycleEnd) -> io::Result<Flow> {
        self.cycles.push(Cycle {
            tick: end.tick,
            legs: [end.p, end.q, end.r],
            x: end.x.to_vec(),
            mu: end.mu.to_vec(),
        });
        Ok(Flow::Continue)
    }

    fn pulse(&mut self, tick: u64) -> Pulse {
        if self.suspend_from.is_some_and(|from| tick >= from) {
            Pulse::Suspend
        } else {
            Pulse::Continue
        }
    }

    fn checkpoint(&mut self, state: &State) -> io::Result<()> {
        self.checkpoint = Some(serde_json::to_string(state)?);
        Ok(())
    }
}

pub const INTERPRETED: FastOptions = FastOptions {
    threads: None,
    block_work: usize::MAX,
    compile: Some(false),
    windows: true,
};
pub const COMPILED: FastOptions = FastOptions {
    compile: Some(true),
    ..INTERPRETED
};

/// Runs on the scalar path.
pub fn observe(plan: &Plan, traced_ticks: u64) -> (Ending, Diary) {
    let mut diary = Diary::tracing(traced_ticks);
    (
        run_fast(Job::new(plan, &mut diary), INTERPRETED).unwrap(),
        diary,
    )
}

/// Whether this build and this machine can compile runs side by side.
pub fn compiles_lanes() -> bool {
    #[cfg(all(feature = "compiler", target_arch = "x86_64", unix))]
    return is_x86_feature_detected!("avx2");
    #[cfg(not(all(feature = "compiler", target_arch = "x86_64", unix)))]
    false
}

/// How the runs of a batch end, and how many ticks ran as machine code.
pub fn side_by_side(plans: &[Plan], width: LaneWidth) -> (Vec<Result<Ending, Failure>>, u64) {
    let mut diaries = Vec::from_iter(plans.iter().map(|_| Diary::default()));
    let jobs = plans.iter().zip(&mut diaries);
    take_compiled_ticks();
    let endings = run_batch(
        jobs.map(|(plan, diary)| Job::new(plan, diary)).collect(),
        width,
    );
    (endings, take_compiled_ticks())
}
