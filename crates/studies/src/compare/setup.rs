//! Resolves and validates a comparison before any run: which algorithms take part, and the scenario
//! of each in each regime.

use std::sync::Arc;

use saddlesim_methods::Method;
use saddlesim_model::lang::quoted;
use saddlesim_runs::error::Result;
use saddlesim_runs::{Error, SolvedSimulation};
use saddlesim_scenario::{Scenario, known_methods, problem_key, with_known_method};
use serde::{Deserialize, Serialize};

use super::arrival::STAY_TICKS;
use super::regimes::{self, Conditions};
use super::settings::{self, Overrides};
use super::{CompareQuestion, Tuning};
use crate::options::check_count;
use crate::sweep::{Axis, axes};
use crate::trial::first_line;
use crate::tune::TuneQuestion;
use crate::variants::first_success;

/// Merging holds every run in memory.
const MAX_RUNS: usize = 1_000_000;

/// An algorithm that cannot take the problem.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LeftOut {
    /// The algorithm's name.
    pub algorithm: String,
    /// The first line of its error.
    pub reason: String,
}

pub(super) struct Setup<'a> {
    pub request: &'a CompareQuestion,
    pub base: Scenario,
    /// The overrides of the algorithms' settings that hold in every regime.
    pub settings: Overrides,
    pub vary: Vec<Axis>,
    pub regimes: Vec<Conditions>,
    /// The `stop.ticks` of each regime.
    pub ticks: Vec<u64>,
    pub methods: Vec<Arc<dyn Method>>,
    pub left_out: Vec<LeftOut>,
}

impl<'a> Setup<'a> {
    pub fn new(scenario: &Scenario, request: &'a CompareQuestion) -> Result<Self> {
        check_count("seeds", request.seeds, 1..=MAX_RUNS)?;
        let (overrides, settings) = settings::split(&request.set);
        let vary = axes(&request.vary)?;
        let mut base = scenario.clone();
        for (index, method) in request.methods.iter().enumerate() {
            let mut earlier = request.methods[..index].iter();
            if earlier.any(|other| other.name() == method.name()) {
                let name = quoted(method.name());
                return Err(Error::input(format!("two methods have the name {name}")));
            }
            base = with_known_method(&base, method.clone())?;
        }
        let base = base.with_all(&overrides)?;
        let mut setup = Self {
            request,
            base,
            settings,
            regimes: regimes::expand(&request.regimes, &vary)?,
            vary,
            ticks: Vec::new(),
            methods: Vec::new(),
            left_out: Vec::new(),
        };
        let known = known_methods(&setup.base);
        settings::check(&setup.settings, &known)?;
        setup.ticks = (setup.regimes.iter())
            .map(|regime| setup.check_regime(regime, &known))
            .collect::<Result<_>>()?;
        setup.choose(&known)?;
        let runs = setup.entries() * request.seeds;
        check_count("the number of runs", runs, 1..=MAX_RUNS)?;
        setup.check_solvable().map(|()| setup)
    }

    pub fn algorithms(&self) -> Vec<String> {
        Vec::from_iter(self.methods.iter().map(|method| method.name().into()))
    }

    /// An entry is one algorithm in one regime.
    pub fn entries(&self) -> usize {
        self.regimes.len() * self.methods.len()
    }

    /// An entry's regime and algorithm. Batch files are named by entry, so this order must not
    /// change.
    pub fn coordinates(&self, entry: usize) -> (usize, usize) {
        (entry / self.methods.len(), entry % self.methods.len())
    }

    /// The parameters for tuning an algorithm whose runs have this many ticks.
    pub fn tune_request(&self, ticks: u64) -> TuneQuestion {
        let request = TuneQuestion::new(self.request.accuracy).max_ticks(ticks);
        // Pilots must keep the accuracy as long as the compared runs must, or tuning could choose
        // settings that lose it late. Under a short deadline the minimum stay is reduced, since it
        // would use up the budget.
        let request = request.required_stay(2.0, STAY_TICKS.min(ticks / 10));
        match self.request.budget {
            Some(budget) => request.budget(budget),
            None => request,
        }
    }

    /// The settings that an algorithm is given under a regime's overrides.
    pub fn given(&self, method: &dyn Method, regime: &[(String, String)]) -> Overrides {
        let lists = [&self.settings, &settings::split(regime).1];
        lists.map(|list| settings::of(method, list)).concat()
    }

    /// An algorithm's scenario under a regime's overrides, before any tuning.
    pub fn scenario(
        &self,
        method: &Arc<dyn Method>,
        regime: &[(String, String)],
    ) -> Result<Scenario> {
        let from_file = settings::of(&**method, &self.request.from_file);
        let (overrides, given) = (settings::split(regime).0, self.given(&**method, regime));
        self.with(&**method, [overrides, from_file, given].concat())
    }

    /// The base with this algorithm, and these keys changed at once.
    fn with(&self, method: &dyn Method, mut overrides: Overrides) -> Result<Scenario> {
        let name = toml::Value::from(method.name()).to_string();
        overrides.push(("method.algorithm".into(), name));
        Ok(self.base.with_all(&overrides)?)
    }

    /// Validates a regime, and returns its `stop.ticks`.
    fn check_regime(&self, regime: &Conditions, known: &[Arc<dyn Method>]) -> Result<u64> {
        let (overrides, settings) = settings::split(&regime.set);
        settings::check(&settings, known)?;
        let scenario = self.base.with_all(&overrides)?;
        if self.request.tuning == Tuning::Once && problem_key(&scenario) != problem_key(&self.base)
        {
            return Err(Error::input(format!(
                "the regime {} changes the problem or its units, so one tuning cannot serve; use --tuning each",
                quoted(&regime.name)
            )));
        }
        self.tune_request(scenario.ticks).check()?;
        Ok(scenario.ticks)
    }

    /// Fills `methods` and `left_out`. It is an error if an algorithm that the user named or
    /// supplied cannot take the problem.
    fn choose(&mut self, known: &[Arc<dyn Method>]) -> Result<()> {
        let CompareQuestion {
            algorithms,
            methods: own,
            ..
        } = self.request;
        let mut asked = Vec::new();
        for (index, name) in algorithms.iter().enumerate() {
            if algorithms[..index].contains(name) {
                return Err(Error::input(format!(
                    "the algorithm {} is named twice",
                    quoted(name)
                )));
            }
            let unknown = || {
                let names = Vec::from_iter(known.iter().map(|method| method.name())).join(", ");
                let name = quoted(name);
                Error::input(format!(
                    "unknown algorithm {name}\nhelp: choose from {names}"
                ))
            };
            let method = known.iter().find(|method| method.name() == name);
            asked.push(method.ok_or_else(unknown)?);
        }
        let is_named =
            |method: &Arc<dyn Method>| algorithms.iter().any(|name| name == method.name());
        match algorithms.is_empty() {
            true => asked.extend(known),
            false => asked.extend(own.iter().filter(|method| !is_named(method))),
        }
        for method in asked {
            let is_wanted = is_named(method) || own.iter().any(|own| Arc::ptr_eq(own, method));
            match self.refusal(method)? {
                None => self.methods.push(method.clone()),
                Some(error) if is_wanted => return Err(error),
                Some(error) => self.left_out.push(LeftOut {
                    algorithm: method.name().into(),
                    reason: first_line(&error),
                }),
            }
        }
        Ok(())
    }

    /// Returns the reason if an algorithm cannot take the problem in any regime. An invalid setting
    /// is returned as `Err` instead.
    fn refusal(&self, method: &Arc<dyn Method>) -> Result<Option<Error>> {
        let mut refusals = Vec::new();
        for regime in &self.regimes {
            match self.with(&**method, settings::split(&regime.set).0) {
                Ok(_) => drop(self.scenario(method, &regime.set)?),
                Err(error) => refusals.push(error),
            }
        }
        let takes_none = refusals.len() == self.regimes.len();
        Ok(refusals.into_iter().next().filter(|_| takes_none))
    }

    /// Refuses a problem on which nothing could run, such as one that is infeasible.
    fn check_solvable(&self) -> Result<()> {
        let attempt = |entry| {
            let (regime, method) = self.coordinates(entry);
            let scenario = self.scenario(&self.methods[method], &self.regimes[regime].set)?;
            SolvedSimulation::analyze(&scenario).map(drop)
        };
        first_success(self.entries(), attempt)
    }
}
