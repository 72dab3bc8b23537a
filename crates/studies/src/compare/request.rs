//! The builder for a comparison's parameters.

use std::fmt::{self, Display};
use std::str::FromStr;
use std::sync::Arc;

use saddlesim_methods::Method;
use saddlesim_runs::accuracy::GOOD_ACCURACY;
use serde::{Deserialize, Serialize};

use crate::sweep::split_list;

const DEFAULT_SEEDS: usize = 16;

/// A regime that changes any number of keys.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NamedRegime {
    /// The regime's name in tables and charts.
    pub name: String,
    /// The keys and their values, as `--set` takes them.
    pub set: Vec<(String, String)>,
}

impl NamedRegime {
    /// Reads `NAME:KEY=VALUE,KEY=VALUE`.
    pub fn parse(text: &str) -> Result<Self, String> {
        const FORM: &str = "expected NAME:KEY=VALUE,KEY=VALUE";
        let (name, list) = text.split_once(':').ok_or(FORM)?;
        let mut set = Vec::new();
        let items = split_list(list)?;
        for item in items.iter().filter(|item| !item.trim().is_empty()) {
            let (key, value) = item.split_once('=').ok_or(FORM)?;
            set.push((key.trim().into(), value.trim().into()));
        }
        let name = name.trim().into();
        Ok(Self { name, set })
    }
}

/// When the algorithms are tuned.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Tuning {
    /// Separately in each regime. This finds the best algorithm for a known network.
    #[default]
    Each,
    /// Once, on the scenario's own network. This tests the algorithms on networks that they were
    /// not tuned for.
    Once,
    /// Never. Each algorithm has the settings that it is given, or its defaults.
    None,
}

impl Display for Tuning {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Each => "each",
            Self::Once => "once",
            Self::None => "none",
        })
    }
}

impl FromStr for Tuning {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut all = [Self::Each, Self::Once, Self::None].into_iter();
        let found = all.find(|tuning| tuning.to_string() == text);
        found.ok_or_else(|| "expected \"each\", \"once\" or \"none\"".into())
    }
}

/// The parameters of [`compare`](crate::api::compare). By default, every algorithm that can take
/// the problem is tuned to an accuracy of 1% and run with 16 seeds.
#[derive(Clone)]
#[must_use]
pub struct CompareQuestion {
    pub(super) algorithms: Vec<String>,
    pub(super) methods: Vec<Arc<dyn Method>>,
    pub(super) seeds: usize,
    pub(super) accuracy: f64,
    pub(super) budget: Option<u64>,
    pub(super) tuning: Tuning,
    pub(super) set: Vec<(String, String)>,
    /// The keys in a scenario file's `[method]` that its own algorithm does not have.
    pub(super) from_file: Vec<(String, String)>,
    pub(super) vary: Vec<(String, Vec<String>)>,
    pub(super) regimes: Vec<NamedRegime>,
}

impl Default for CompareQuestion {
    fn default() -> Self {
        Self {
            algorithms: Vec::new(),
            methods: Vec::new(),
            seeds: DEFAULT_SEEDS,
            accuracy: GOOD_ACCURACY,
            budget: None,
            tuning: Tuning::default(),
            set: Vec::new(),
            from_file: Vec::new(),
            vary: Vec::new(),
            regimes: Vec::new(),
        }
    }
}

fn texts(items: impl IntoIterator<Item = impl Display>) -> Vec<String> {
    items.into_iter().map(|item| item.to_string()).collect()
}

impl CompareQuestion {
    /// Compares only the algorithms with these names, and those from [`method`](Self::method).
    pub fn algorithms(self, names: impl IntoIterator<Item = impl Display>) -> Self {
        let algorithms = texts(names);
        Self { algorithms, ..self }
    }

    /// Adds a method of your own.
    pub fn method(mut self, method: impl Method + 'static) -> Self {
        self.methods.push(Arc::new(method));
        self
    }

    /// The number of runs of each algorithm in each regime. Their seeds count up from the
    /// scenario's. Naming a winner needs at least six.
    pub fn seeds(self, seeds: usize) -> Self {
        Self { seeds, ..self }
    }

    /// The bound on |`objective_gap`| and `relative_violation` that a run must reach and keep.
    pub fn accuracy(self, accuracy: f64) -> Self {
        Self { accuracy, ..self }
    }

    /// The ticks of pilot runs for each tuning; 20 times `stop.ticks` by default.
    pub fn budget(self, ticks: u64) -> Self {
        let budget = Some(ticks);
        Self { budget, ..self }
    }

    /// When the algorithms are tuned.
    pub fn tuning(self, tuning: Tuning) -> Self {
        Self { tuning, ..self }
    }

    /// Changes a key in every regime. `method.KEY` goes to each algorithm that has the key, and
    /// `method.ALGORITHM.KEY` to one. Such a setting replaces what tuning chooses.
    pub fn set(mut self, key: &str, value: impl Display) -> Self {
        self.set.push((key.into(), value.to_string()));
        self
    }

    /// Makes a regime of each value, as [`SweepQuestion::vary`](crate::SweepQuestion::vary) makes
    /// a cell.
    pub fn vary(mut self, key: &str, values: impl IntoIterator<Item = impl Display>) -> Self {
        self.vary.push((key.into(), texts(values)));
        self
    }

    /// Adds a regime that changes any number of keys. It is combined with each varied value.
    pub fn regime(
        mut self,
        name: &str,
        keys: impl IntoIterator<Item = (impl Display, impl Display)>,
    ) -> Self {
        let keys = keys.into_iter();
        let set = keys.map(|(key, value)| (key.to_string(), value.to_string()));
        self.regimes.push(NamedRegime {
            name: name.into(),
            set: set.collect(),
        });
        self
    }
}

impl fmt::Debug for CompareQuestion {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("CompareQuestion")
            .field("algorithms", &self.algorithms)
            .field("seeds", &self.seeds)
            .field("accuracy", &self.accuracy)
            .field("tuning", &self.tuning)
            .finish_non_exhaustive()
    }
}
