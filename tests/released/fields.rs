//! Every public field and enum variant of release 8fbb797, with its type. The test is that this
//! file compiles.

use std::collections::BTreeMap;

use saddlesim::method::{
    Actor, AutoRule, CloudTiming, LocalTerm, Needs, NeighborStates, Neighbors, Payload, Reply,
    Scales, Setting, SettingKind, Settings, StepError, Target,
};
use saddlesim::observe::{self, Cycle, Event, Kind, Note, Record};
use saddlesim::study::{
    Arrival, Attempt, Axis, BandPoint, Boundary, Cell, Comparison, Entry, Estimate, Lead, LeftOut,
    Limit, Measure, Measured, NamedRegime, Probe, Regime, Schedule, Shares, Span, Spread,
    Stability, StabilityQuestion, Summary, Sweep, TauLimits, Trial, Tuned, Tuning, Worst,
    WorstQuestion,
};
use saddlesim::{
    Bound, Check, Constants, Engine, ErrorKind, Messages, MessagesByKind, Optimum, Outcome,
    Regularization, Robots, Saddle, Scenario, States, StopReason, Theory, Verdict, Work,
};

/// Compiles only if each struct has these public fields, with exactly these types.
macro_rules! fields {
    ($($struct:ty { $($field:ident: $type:ty),* $(,)? })*) => {$(
        const _: fn(&$struct) = |value| {
            $(let _: *const $type = &raw const value.$field;)*
        };
    )*};
}

/// Compiles only if each enum has these variants without data.
macro_rules! variants {
    ($($enum:ident { $($variant:ident),* $(,)? })*) => {$(
        const _: &[$enum] = &[$($enum::$variant),*];
    )*};
}

fields! {
    Check {
        constants: Constants, algorithm: String, settings: BTreeMap<String, f64>, alpha: f64,
        tau: f64, safe_tau_limit: Option<f64>, neighbors: Vec<(String, Vec<String>)>,
        saddle: Saddle, optimum: Optimum, regularization: Regularization, warnings: Vec<String>,
    }
    Constants { l_f: f64, l_g: f64, m_g: f64, m_x: f64, dual_radius: f64, c_f: f64 }
    Saddle { x: Vec<f64>, mu: Vec<f64>, residual: f64 }
    Optimum { x: Vec<f64>, objective: f64, residual: f64 }
    Regularization { distance: f64, objective_gap: f64, max_violation: f64, advice: String }
    Cycle<'static> {
        index: u64, tick: u64, legs: [u64; 3], x: &'static [f64], mu: &'static [f64],
        work: Option<Work>,
    }
    Outcome {
        engine: Engine, seed: u64, ticks: u64, dual_updates: u64, x: Vec<f64>, states: States,
        variables: States, mu: Vec<f64>, objective: f64, max_violation: f64, objective_gap: f64,
        relative_violation: f64, optimum_error: f64, primal_error: f64, dual_error: f64,
        primal_residual: f64, dual_residual: f64, stop_reason: StopReason, verdict: Verdict,
        ticks_needed: Option<f64>, messages: Messages, messages_by_kind: MessagesByKind,
        work: Option<Work>, fingerprint: String, theory: Theory, robots: Option<Robots>,
        warnings: Vec<String>,
    }
    Messages { sent: u64, delivered: u64, dropped: u64, in_flight: u64 }
    MessagesByKind { state: Messages, upload: Messages, dual: Messages }
    Theory {
        lemma_1: Option<Bound>, theorem_1: Option<Bound>, theorem_2_distance: Option<Bound>,
        theorem_2_violation: Option<Bound>, outside_theory: Vec<String>,
    }
    Bound { cycle: u64, measured: f64, bound: f64, vacuous: bool, first_failure: Option<u64> }
    Robots {
        positions: Vec<f64>, headings: Vec<f64>, duration: f64, error: f64, max_lag: f64,
        mean_lag: f64, final_lag: f64, closest_approach: Option<f64>,
        closest_pair: Option<[String; 2]>, closest_time: Option<f64>, overlap_time: f64,
        max_violation: f64, final_violation: f64, violation_time: f64,
    }
    Record<'static> {
        tick: u64, event: Event, kind: Kind, from: Actor, to: Actor, cycle: u64, id: u64,
        payload: &'static [f64], note: Option<Note>,
    }
    Work { messages: u64, numbers: u64, gradients: u64 }
    Needs { cloud: CloudTiming, neighbors: Neighbors, separable: bool, affine_constraints: bool }
    Scales { pull: f64, curvature: f64, coupling: f64, agents: usize }
    Setting { name: String, kind: SettingKind, default: f64, rule: Option<AutoRule> }
    Probe { value: f64, stable: bool, summary: Summary }
    Span { key: String, low: f64, high: f64 }
    Limit { name: String, value: f64 }
    Arrival { ticks: u64, messages: u64, numbers: u64, gradients: u64 }
    Attempt {
        seed: u64, arrival: Option<Arrival>, at_least: Option<Arrival>, ticks_run: u64,
        shortfall: Option<f64>, fingerprint: String, failure: Option<String>,
    }
    LeftOut { algorithm: String, reason: String }
    Estimate { median: Option<f64>, low: Option<f64>, high: Option<f64>, rank: Option<usize> }
    Lead { winner: Option<String>, leaders: Vec<String> }
    NamedRegime { name: String, set: Vec<(String, String)> }
    Comparison {
        algorithms: Vec<String>, left_out: Vec<LeftOut>, accuracy: f64, first_seed: u64,
        seeds: usize, confidence: f64, tuning: Tuning, budget: Option<u64>,
        set: Vec<(String, String)>, set_in_file: Vec<(String, String)>,
        named_regimes: Vec<NamedRegime>, vary: Vec<Axis>, regimes: Vec<Regime>, notes: Vec<String>,
        warnings: Vec<String>,
    }
    Regime {
        name: String, values: Vec<String>, deadline: u64, by_ticks: Lead, by_messages: Lead,
        entries: Vec<Entry>,
    }
    Entry {
        algorithm: String, arrived: usize, failed: usize, ticks: Estimate, messages: Estimate,
        numbers: Estimate, gradients: Estimate, settings: BTreeMap<String, f64>,
        tuned_keys: Vec<String>, pilot_ticks: u64, tuning_reached: Option<bool>,
        failure: Option<String>, scenario: Option<String>, band: Vec<BandPoint>,
        attempts: Vec<Attempt>,
    }
    StabilityQuestion { delays: Option<(u64, u64)> }
    Stability {
        question: StabilityQuestion, applies: bool, message: String, alpha: f64, tau: f64,
        stable: Option<bool>, ticks_per_decade: Option<f64>, tau_limit: TauLimits,
        tau_is_proven: bool, min_delay: u64, max_delay: Option<u64>, mean_delay: Option<f64>,
        critical_delay: Option<u64>, schedule: Option<Vec<u64>>, notes: Vec<String>,
        warnings: Vec<String>,
    }
    TauLimits {
        constant: Option<f64>, random: Option<f64>, proven: Option<f64>, refuted: Option<f64>,
        safe: Option<f64>,
    }
    Shares { converged: f64, converging: f64, oscillating: f64, stalled: f64, failed: f64 }
    Spread { mean: f64, interval: Option<[f64; 2]>, least: f64, median: f64, p95: f64, worst: f64 }
    Summary {
        runs: usize, shares: Shares, primal_error: Option<Spread>, dual_error: Option<Spread>,
        max_violation: Option<Spread>, objective_gap: Option<Spread>,
        relative_violation: Option<Spread>, optimum_error: Option<Spread>, reached_target: f64,
        ticks_to_target: Option<Spread>, dual_updates: Option<Spread>,
        messages_sent: Option<Spread>, robots: BTreeMap<String, Spread>, failure: Option<String>,
    }
    Axis { key: String, values: Vec<String> }
    Sweep {
        vary: Vec<Axis>, first_seed: u64, seeds: usize, target: f64, measure: Option<Measure>,
        best: Option<usize>, cells: Vec<Cell>, warnings: Vec<String>,
    }
    Cell { values: Vec<String>, summary: Summary, band: Vec<BandPoint>, trials: Vec<Trial> }
    BandPoint { tick: u64, low: f32, median: f32, high: f32 }
    Measured {
        ticks: u64, dual_updates: u64, objective: f64, max_violation: f64,
        objective_gap: Option<f64>, relative_violation: Option<f64>, optimum_error: Option<f64>,
        primal_error: f64, dual_error: f64, primal_residual: f64, dual_residual: f64,
        stop_reason: StopReason, verdict: Verdict, messages: Messages, fingerprint: String,
        ticks_to_target: Option<u64>, robots: BTreeMap<String, f64>,
    }
    Tuned {
        scenario: Scenario, reached: bool, accuracy: f64, settings: BTreeMap<String, f64>,
        ticks: u64, objective_gap: f64, relative_violation: f64, seeds: usize, pilot_runs: u64,
        pilot_ticks: u64, message: String, warnings: Vec<String>,
    }
    Worst {
        question: WorstQuestion, seed: u64, worst: Schedule, constant: Schedule, typical: Schedule,
        random: Spread, constant_runs: usize, search_runs: usize, exhaustive: bool,
        warnings: Vec<String>,
    }
    Schedule {
        harm: f64, verdict: Option<Verdict>, fingerprint: Option<String>, failure: Option<String>,
        delays: Vec<u64>, curve: Vec<(u64, f64)>, safe_tau: Option<f64>,
    }
    WorstQuestion { min_delay: u64, max_delay: u64, measure: Measure, budget: usize }
    Boundary {
        stable: Option<f64>, unstable: Option<f64>, monotone: bool, message: String, span: Span,
        logarithmic: bool, first_seed: u64, seeds: usize, within: Option<(Measure, f64)>,
        limits: Vec<Limit>, predicted: Option<f64>, probes: Vec<Probe>, warnings: Vec<String>,
    }
}

variants! {
    ErrorKind { Input, Failed }
    Engine { Threads, Fast }
    StopReason { Ticks, Tolerance, Interrupted, Updates }
    Verdict { Converged, Converging, Oscillating, Stalled }
    Event { Send, Deliver, Drop, Update }
    Note { Retry, Duplicate, Stale, Loss, Outage, CutOff }
    CloudTiming { Rounds, Free, NoCloud }
    Neighbors { None, Coupled, Graph }
    SettingKind { Positive, Count, Real, Agents }
    Target { Optimum, Saddle, RegularizedOptimum }
    Tuning { Each, Once, None }
    Measure {
        PrimalError, DualError, MaxViolation, Ticks, OptimumError, ObjectiveGap, RelativeViolation,
    }
}

// The variants with data.
const _: fn(usize) -> Actor = Actor::Agent;
const _: fn(Payload) -> Reply = Reply::ToAll;
const _: fn(Vec<(usize, Payload)>) -> Reply = Reply::ToEach;
const _: fn(Measured) -> Trial = Trial::Finished;
const _: fn(String) -> Trial = Trial::Failed;
const _: fn(f64, &[f64]) -> [LocalTerm; 4] = |weight, vector| {
    let (center, shift) = (vector, vector);
    [
        LocalTerm::Pull { weight, center },
        LocalTerm::SharedCost,
        LocalTerm::Prices(vector),
        LocalTerm::Penalty { weight, shift },
    ]
};

// These three enums are exhaustive, so a new variant would break a user's `match`.
const _: fn(Actor, Reply, Kind) = |actor, reply, kind| {
    let (Actor::Agent(_) | Actor::Cloud) = actor;
    let (Reply::ToAll(_) | Reply::ToEach(_)) = reply;
    let (Kind::State | Kind::Upload | Kind::Dual) = kind;
};

// The type aliases, and the one type that two modules export.
const _: fn(Payload) -> Vec<f64> = |same| same;
const _: fn(NeighborStates) -> BTreeMap<usize, Vec<f64>> = |same| same;
const _: fn(StepError) -> Box<dyn std::error::Error + Send + Sync> = |same| same;
#[allow(clippy::type_complexity)]
const _: fn(AutoRule) -> fn(&Scales, &Settings) -> f64 = |same| same;
const _: fn(observe::Actor) -> Actor = |same| same;
