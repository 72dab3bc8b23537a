//! Who is compared, and the scenario that each has in each regime. All is checked before any run.

use std::sync::Arc;

use saddlesim_methods::Method;
use saddlesim_model::lang::quoted;
use saddlesim_runs::error::Result;
use saddlesim_runs::{Error, SolvedSimulation};
use saddlesim_scenario::Scenario;
use serde::{Deserialize, Serialize};

use super::arrival::{STAY_TICKS, first_line};
use super::regimes::{self, Conditions};
use super::settings::{self, Overrides};
use super::{CompareQuestion, Tuning};
use crate::options::check_count;
use crate::sweep::Axis;
use crate::tune::TuneQuestion;

/// Merging holds every run in memory.
const MAX_RUNS: usize = 1_000_000;

/// An algorithm that cannot take the problem.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LeftOut {
    /// Its name.
    pub algorithm: String,
    /// Why, in one line.
    pub reason: String,
}

pub(super) struct Lineup<'a> {
    pub question: &'a CompareQuestion,
    pub base: Scenario,
    /// The settings that hold in every regime.
    pub settings: Overrides,
    pub vary: Vec<Axis>,
    pub regimes: Vec<Conditions>,
    /// The `stop.ticks` of each regime.
    pub ticks: Vec<u64>,
    pub methods: Vec<Arc<dyn Method>>,
    pub left_out: Vec<LeftOut>,
}

impl<'a> Lineup<'a> {
    pub fn new(scenario: &Scenario, question: &'a CompareQuestion) -> Result<Self> {
        check_count("seeds", question.seeds, 1..=MAX_RUNS)?;
        let (overrides, settings) = settings::split(&question.set);
        let vary = regimes::axes(question)?;
        let mut base = scenario.clone();
        for (index, method) in question.methods.iter().enumerate() {
            let mut earlier = question.methods[..index].iter();
            if earlier.any(|other| other.name() == method.name()) {
                let name = quoted(method.name());
                return Err(Error::input(format!("two methods have the name {name}")));
            }
            base = saddlesim_scenario::with_known_method(&base, method.clone())?;
        }
        let base = base.with_all(&overrides)?;
        let mut lineup = Self {
            question,
            base,
            settings,
            regimes: regimes::expand(&question.regimes, &vary)?,
            vary,
            ticks: Vec::new(),
            methods: Vec::new(),
            left_out: Vec::new(),
        };
        let known = saddlesim_scenario::known_methods(&lineup.base);
        settings::check(&lineup.settings, &known)?;
        lineup.ticks = (lineup.regimes.iter())
            .map(|regime| lineup.check_regime(regime, &known))
            .collect::<Result<_>>()?;
        lineup.choose(&known)?;
        let runs = lineup.entries() * question.seeds;
        check_count("the number of runs", runs, 1..=MAX_RUNS)?;
        lineup.check_solvable().map(|()| lineup)
    }

    pub fn algorithms(&self) -> Vec<String> {
        Vec::from_iter(self.methods.iter().map(|method| method.name().into()))
    }

    /// An entry is one algorithm in one regime.
    pub fn entries(&self) -> usize {
        self.regimes.len() * self.methods.len()
    }

    /// An entry's regime and algorithm. Batches are named by entries, so this order is stored.
    pub fn coordinates(&self, entry: usize) -> (usize, usize) {
        (entry / self.methods.len(), entry % self.methods.len())
    }

    /// What each algorithm's tuning is asked, if its runs have this many ticks.
    pub fn tune_question(&self, ticks: u64) -> TuneQuestion {
        let question = TuneQuestion::new(self.question.accuracy).max_ticks(ticks);
        // Pilots are judged as the runs will be, or settings that relapse late would be chosen. Under
        // a short deadline, the whole stay would use up the budget.
        let question = question.staying(2.0, STAY_TICKS.min(ticks / 10));
        match self.question.budget {
            Some(budget) => question.budget(budget),
            None => question,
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
        let from_file = settings::of(&**method, &self.question.from_file);
        let (overrides, given) = (settings::split(regime).0, self.given(&**method, regime));
        self.with(&**method, [overrides, from_file, given].concat())
    }

    /// The base with this algorithm, and these keys changed at once.
    fn with(&self, method: &dyn Method, mut overrides: Overrides) -> Result<Scenario> {
        let name = toml::Value::from(method.name()).to_string();
        overrides.push(("method.algorithm".into(), name));
        Ok(self.base.with_all(&overrides)?)
    }

    /// Gives its ticks.
    fn check_regime(&self, regime: &Conditions, known: &[Arc<dyn Method>]) -> Result<u64> {
        let (overrides, settings) = settings::split(&regime.set);
        settings::check(&settings, known)?;
        let scenario = self.base.with_all(&overrides)?;
        if self.question.tuning == Tuning::Once
            && saddlesim_scenario::problem_key(&scenario)
                != saddlesim_scenario::problem_key(&self.base)
        {
            return Err(Error::input(format!(
                "the regime {} changes the problem or its units, so one tuning cannot serve; use --tuning each",
                quoted(&regime.name)
            )));
        }
        self.tune_question(scenario.ticks).check()?;
        Ok(scenario.ticks)
    }

    fn choose(&mut self, known: &[Arc<dyn Method>]) -> Result<()> {
        let CompareQuestion {
            algorithms,
            methods: own,
            ..
        } = self.question;
        let mut asked = Vec::new();
        for (index, name) in algorithms.iter().enumerate() {
            if algorithms[..index].contains(name) {
                return Err(Error::input(format!(
                    "the algorithm {} is named twice",
                    quoted(name)
                )));
            }
            asked.push(
                known
                    .iter()
                    .find(|method| method.name() == name)
                    .ok_or_else(|| {
                        let names = Vec::from_iter(known.iter().map(|method| method.name()));
                        Error::input(format!(
                            "unknown algorithm {}\nhelp: choose from {}",
                            quoted(name),
                            names.join(", ")
                        ))
                    })?,
            );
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

    /// Why an algorithm can take no regime, if so. A wrong setting is an error, and no such reason.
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
        attempt(0).or_else(|error| {
            (1..self.entries())
                .find_map(|entry| attempt(entry).ok())
                .ok_or(error)
        })
    }
}
