//! The traits that each public type of release 8fbb797 implements, automatic ones included. The
//! test is that this file compiles.

use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::str::FromStr;

use saddlesim::method::*;
use saddlesim::observe::{Cycle, Event, Kind, Note, Record, RunObserver};
use saddlesim::study::*;
use saddlesim::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// A type that threads can share.
trait Shared: Send + Sync + Unpin {}
impl<T: Send + Sync + Unpin> Shared for T {}

/// A type with every automatic trait.
trait Data: Shared + UnwindSafe + RefUnwindSafe {}
impl<T: Shared + UnwindSafe + RefUnwindSafe> Data for T {}

/// Compiles only if each type meets the bounds before it.
macro_rules! implements {
    ($([$($bounds:tt)*] $($type:ty),*;)*) => {$(
        const _: () = {
            const fn check<T: $($bounds)*>() {}
            $(check::<$type>();)*
        };
    )*};
}

implements! {
    [Data + Clone + Debug] Setting, SolveTimer, TuneQuestion;
    [Data + Clone + Debug + Default] SweepQuestion;
    [Data + Clone + Debug + Default + DeserializeOwned + PartialEq + Serialize] Theory, States;
    [Data + Clone + Debug + Default + DeserializeOwned + Serialize] Attempt, StabilityQuestion;
    [Data + Clone + Debug + DeserializeOwned + PartialEq + Serialize] Outcome, Robots, Lead;
    [Data + Clone + Debug + DeserializeOwned + Serialize]
        Span, Limit, LeftOut, NamedRegime, Summary, Axis, Trial, Measured, WorstQuestion;
    [Data + Clone + Debug + Eq + std::error::Error] ScenarioError;
    [Data + Clone + Debug + From<ScenarioError> + std::error::Error] Error;
    [Data + Clone + Debug + PartialEq] Settings, Reply;
    [Data + Clone + Debug + PartialEq + Serialize] Check, Saddle, Optimum, Regularization;
    [Data + Clone + Debug + Serialize] BoundaryQuestion;
    [Data + Copy + Debug] Record<'static>, LocalTerm<'static>;
    [Data + Copy + Debug + Default + DeserializeOwned + Display + Eq + FromStr<Err = String> + Serialize]
        Tuning;
    [Data + Copy + Debug + Default + DeserializeOwned + Eq + Serialize] Work;
    [Data + Copy + Debug + Default + DeserializeOwned + PartialEq + Serialize] TauLimits;
    [Data + Copy + Debug + DeserializeOwned + Display + Eq + Serialize] Engine, StopReason, Verdict;
    [Data + Copy + Debug + DeserializeOwned + Eq + Serialize] Messages, MessagesByKind, Arrival;
    [Data + Copy + Debug + DeserializeOwned + Ord + Serialize] Kind;
    [Data + Copy + Debug + DeserializeOwned + PartialEq + Serialize] Bound, Estimate, Measure;
    [Data + Copy + Debug + DeserializeOwned + Serialize] Shares, Spread;
    [Data + Copy + Debug + Eq] ErrorKind, SettingKind, Target, CloudTiming, Neighbors, Needs;
    [Data + Copy + Debug + Eq + Serialize] Event, Note;
    [Data + Copy + Debug + Ord] Actor;
    [Data + Copy + Debug + PartialEq] Scales, BandPoint;
    [Data + Copy + Debug + PartialEq + Serialize] Constants;
    [Data + Debug] Memory;
    [Data + Debug + DeserializeOwned + Serialize]
        Probe, Comparison, Regime, Entry, Sweep, Cell, Worst, Schedule, Boundary;
    [Shared] AgentProblem, CloudProblem;
    [Shared + Clone + Debug] Simulation, Scenario;
    [Shared + Clone + Debug + Default] RunOptions, CompareQuestion, StudyOptions;
    [Shared + Clone + Debug + DeserializeOwned + Serialize] Stability;
    [Shared + Clone + Debug + Serialize] Tuned;
    [Shared + Copy + Debug] Cycle<'static>;
    [Kept] f64, u64, usize, bool, Vec<f64>, Option<Vec<u64>>, BTreeMap<usize, Vec<f64>>;
    [Send] Box<dyn Agent>, Box<dyn Cloud>, Box<dyn RunObserver>;
    [Send + Sync] Box<dyn Method>, Box<dyn CustomCost>;
}
