//! Every public function of release 8fbb797, with its signature. The test is that this file
//! compiles. A generic function is listed with each kind of argument that users pass.
#![allow(clippy::type_complexity)]

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use saddlesim::method::{
    AgentProblem, AutoRule, CloudProblem, CloudTiming, LocalTerm, Memory, Needs, NeighborStates,
    Neighbors, Setting, SettingKind, Settings, SolveTimer, StepError,
};
use saddlesim::observe::{Cycle, RunObserver};
use saddlesim::study::{
    self, Axis, Boundary, BoundaryQuestion, Cell, CompareQuestion, Comparison, Entry, Estimate,
    Measure, Measured, Schedule, Shares, Spread, Stability, StabilityQuestion, StudyOptions, Sweep,
    SweepQuestion, Trial, TuneQuestion, Tuned, Tuning, Worst, WorstQuestion,
};
use saddlesim::{
    Check, Engine, Error, ErrorKind, Outcome, RunOptions, Scenario, ScenarioError, Simulation,
    States,
};

use super::first_program::Square;
use super::own_method::Exchange;

type Read = Result<Scenario, ScenarioError>;
type Step = Result<(), StepError>;
type Study<Question, Answer> = fn(&Scenario, &Question, &StudyOptions) -> Result<Answer, Error>;

/// Compiles only if each function can be called with these types.
macro_rules! signatures {
    ($($function:path: $type:ty;)*) => {$(const _: $type = $function;)*};
}

/// The same for methods of the form `fn(self, arguments) -> Self`.
macro_rules! builders {
    ($($builder:ident { $($method:ident($($argument:ty),*);)* })*) => {$($(
        const _: fn($builder, $($argument),*) -> $builder = $builder::$method;
    )*)*};
}

// The crate's root.
signatures! {
    saddlesim::command: fn(Vec<OsString>) -> u8;
    saddlesim::command: fn(std::env::ArgsOs) -> u8;
    saddlesim::replay: fn(PathBuf, &RunOptions) -> Result<Outcome, Error>;
    saddlesim::resume: fn(&'static str, &RunOptions) -> Result<Outcome, Error>;
    saddlesim::report: fn(&'static Path) -> Result<PathBuf, Error>;
    saddlesim::report_html: fn(String) -> Result<String, Error>;
    Error::kind: fn(&Error) -> ErrorKind;
    Scenario::from_path: fn(&'static str) -> Read;
    Scenario::from_toml: fn(&str) -> Read;
    Scenario::from_path_with_method: fn(PathBuf, Exchange) -> Read;
    Scenario::from_toml_with_method: fn(&str, Exchange) -> Read;
    Scenario::with: fn(&Scenario, &str, f64) -> Read;
    Scenario::with: fn(&Scenario, &str, &'static str) -> Read;
    Scenario::with_all: fn(&Scenario, &[(String, String)]) -> Read;
    Scenario::with_cost: fn(&Scenario, &str, Square) -> Read;
    Scenario::with_cost: fn(&Scenario, &str, Arc<dyn saddlesim::CustomCost>) -> Read;
    Scenario::with_method: fn(&Scenario, Exchange) -> Read;
    Scenario::offering: fn(&Scenario, Exchange) -> Read;
    Scenario::algorithm: fn(&Scenario) -> &str;
    Scenario::to_toml: fn(&Scenario) -> String;
    Scenario::text_for_printing: fn(&Scenario) -> String;
    Simulation::new: fn(&Scenario) -> Result<Simulation, Error>;
    Simulation::with_seed: fn(&Simulation, u64) -> Result<Simulation, Error>;
    Simulation::has_references: fn(&Simulation) -> bool;
    Simulation::check: fn(&Simulation) -> Check;
    Simulation::run: fn(&Simulation) -> Result<Outcome, Error>;
    Simulation::run_with: fn(&Simulation, &RunOptions) -> Result<Outcome, Error>;
    Simulation::observe:
        fn(&Simulation, &RunOptions, &mut dyn RunObserver) -> Result<Outcome, Error>;
    States::get: for<'a> fn(&'a States, &str) -> Option<&'a [f64]>;
}
const _: fn(&States) -> Vec<(&str, &[f64])> = |states| states.iter().collect();
const _: fn(&States) -> &[f64] = |states| &states["name"];

// The module `observe`.
signatures! {
    Cycle::primal_error: fn(&Cycle<'static>) -> f64;
    Cycle::optimum_error: fn(&Cycle<'static>) -> f64;
    Cycle::dual_error: fn(&Cycle<'static>) -> f64;
    Cycle::objective: fn(&Cycle<'static>) -> f64;
    Cycle::max_violation: fn(&Cycle<'static>) -> f64;
}

// The module `method`.
signatures! {
    AgentProblem::index: fn(&AgentProblem) -> usize;
    AgentProblem::start: fn(&AgentProblem) -> Vec<f64>;
    AgentProblem::neighbors: fn(&AgentProblem) -> &[usize];
    AgentProblem::neighbor_starts: fn(&AgentProblem) -> NeighborStates;
    AgentProblem::equalities: fn(&AgentProblem) -> &[bool];
    AgentProblem::cost_gradient: fn(&mut AgentProblem, &[f64]) -> Vec<f64>;
    AgentProblem::prices_at_start: fn(&mut AgentProblem, &[f64]) -> Vec<f64>;
    AgentProblem::gradient: fn(&mut AgentProblem, &[f64], &NeighborStates, &[f64]) -> Vec<f64>;
    AgentProblem::constraint_share: fn(&mut AgentProblem, &[f64]) -> Vec<f64>;
    AgentProblem::descend: fn(&mut AgentProblem, &mut [f64], &[f64], f64) -> Step;
    AgentProblem::minimize: fn(&mut AgentProblem, &mut [f64], &[LocalTerm]) -> Step;
    CloudProblem::agents: fn(&CloudProblem) -> usize;
    CloudProblem::entries: fn(&CloudProblem, usize) -> Range<usize>;
    CloudProblem::start: fn(&CloudProblem) -> Vec<f64>;
    CloudProblem::constraints: fn(&mut CloudProblem, &[f64]) -> Vec<f64>;
    CloudProblem::project: fn(&mut CloudProblem, &mut [f64], f64) -> Step;
    CloudProblem::minimize: fn(&mut CloudProblem, &mut [f64], &mut [f64], f64, &[f64]) -> Step;
    Memory::keep: fn(&mut Memory, &str, &mut Vec<f64>);
    Needs::new: fn(CloudTiming, Neighbors) -> Needs;
    Setting::new: fn(&str, SettingKind, f64) -> Setting;
    Setting::auto: fn(&str, AutoRule) -> Setting;
    Settings::get: fn(&Settings, &str) -> f64;
    Settings::dual_start: fn(&Settings) -> Vec<f64>;
    Settings::dual_radius: fn(&Settings) -> f64;
    SolveTimer::setting: fn() -> Setting;
    SolveTimer::new: fn(&Settings) -> SolveTimer;
    SolveTimer::tick: fn(&mut SolveTimer, Box<dyn FnOnce() -> Option<Vec<f64>>>) -> Option<Vec<f64>>;
    SolveTimer::keep: fn(&mut SolveTimer, &mut Memory);
}

// The module `study`.
signatures! {
    study::sweep: Study<SweepQuestion, Sweep>;
    study::compare: Study<CompareQuestion, Comparison>;
    study::boundary: Study<BoundaryQuestion, Boundary>;
    study::worst: Study<WorstQuestion, Worst>;
    study::stability: Study<StabilityQuestion, Stability>;
    study::tune: Study<TuneQuestion, Tuned>;
    BoundaryQuestion::new: fn(&str, f64, f64) -> BoundaryQuestion;
    TuneQuestion::new: fn(f64) -> TuneQuestion;
    WorstQuestion::new: fn(u64, u64) -> WorstQuestion;
    Comparison::axes: fn(&Comparison) -> Vec<Axis>;
    Entry::estimates: fn(&Entry) -> [(&'static str, Estimate); 4];
    Measure::words: fn(Measure) -> &'static str;
    Schedule::applied_to: fn(&Schedule, &Scenario) -> Result<Scenario, Error>;
    Shares::named: fn(Shares) -> [(&'static str, f64); 5];
    Stability::certificate: fn(&Stability) -> Option<String>;
    Stability::failing_scenario: fn(&Stability) -> Option<&Scenario>;
    Sweep::distance: fn(&Sweep, &Cell) -> Option<Spread>;
    Trial::measured: fn(&Trial) -> Option<&Measured>;
    Trial::reason: fn(&Trial) -> Option<&str>;
}

builders! {
    RunOptions {
        engine(Engine);
        threads(NonZeroUsize);
        out(&'static str);
        overwrite(bool);
        checkpoint_every(Duration);
        method(Exchange);
        trace(PathBuf);
        waypoints(&'static Path);
        realtime(fn(Duration));
        interrupt(Arc<AtomicBool>);
        progress(fn(u64, u64));
    }
    Needs {
        separable(bool);
        affine_constraints(bool);
    }
    StudyOptions {
        threads(NonZeroUsize);
        out(&'static str);
        interrupt(Arc<AtomicBool>);
        progress(fn(u64, u64));
    }
    SweepQuestion {
        vary(&str, [f64; 2]);
        vary(&str, Vec<String>);
        seeds(usize);
        target(f64);
        measure(Measure);
    }
    CompareQuestion {
        algorithms([&'static str; 2]);
        method(Exchange);
        seeds(usize);
        accuracy(f64);
        budget(u64);
        tuning(Tuning);
        set(&str, u64);
        vary(&str, Range<u64>);
        regime(&str, [(&'static str, f64); 1]);
    }
    BoundaryQuestion {
        seeds(usize);
        points(usize);
        precision(f64);
        within(Measure, f64);
    }
    WorstQuestion {
        measure(Measure);
        budget(usize);
    }
    StabilityQuestion {
        delays(u64, u64);
    }
    TuneQuestion {
        max_ticks(u64);
        budget(u64);
    }
}
