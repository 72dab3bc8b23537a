//! A simulation whose reference solutions are known, as studies and `saddlesim check` need.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use saddlesim_analysis::{Analysis, References, analyze};
use saddlesim_scenario::{Scenario, error_at, problem_key};

use super::{Simulation, analysis_settings};
use crate::error::{Error, Result};

/// A [`Simulation`] with its reference solutions, whatever `problem.reference` says.
#[derive(Clone, Debug)]
pub struct SolvedSimulation {
    simulation: Simulation,
    solutions: Arc<References>,
}

impl SolvedSimulation {
    /// Analyzes the scenario and solves its problem.
    pub fn new(scenario: &Scenario) -> Result<Self> {
        Self::with_analysis(scenario, Self::analyze(scenario)?)
    }

    /// Computes the constants and the reference solutions.
    pub fn analyze(scenario: &Scenario) -> Result<Arc<Analysis>> {
        let analysis = analyze(scenario.working_problem(), &analysis_settings(scenario))
            .map_err(|refusal| error_at(scenario, &refusal.places, refusal.message))?;
        Ok(Arc::new(analysis))
    }

    /// A key that is equal for scenarios with the same analysis. It is text, because floats do not
    /// implement `Hash`.
    pub fn analysis_key(scenario: &Scenario) -> String {
        let settings = analysis_settings(scenario);
        format!("{} {settings:?}", problem_key(scenario))
    }

    /// Reuses the result of [`Self::analyze`] for a scenario with the same [`Self::analysis_key`].
    /// It fails if the scenario asks for the safe τ where none is proven.
    pub fn with_analysis(scenario: &Scenario, analysis: Arc<Analysis>) -> Result<Self> {
        let simulation = Simulation::with_analysis(scenario, analysis)?;
        let solutions = (simulation.references.clone())
            .ok_or_else(|| Error::failed("the analysis holds no reference solutions"))?;
        Ok(Self {
            simulation,
            solutions,
        })
    }

    /// The reference solutions, in the user's units.
    pub fn solutions(&self) -> &References {
        &self.solutions
    }
}

impl Deref for SolvedSimulation {
    type Target = Simulation;

    fn deref(&self) -> &Simulation {
        &self.simulation
    }
}

impl DerefMut for SolvedSimulation {
    fn deref_mut(&mut self) -> &mut Simulation {
        &mut self.simulation
    }
}
