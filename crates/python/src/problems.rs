//! Each actor's share of a problem, for a method that is written in Python.

use std::sync::{Mutex, PoisonError};

use pyo3::exceptions::{PyIndexError, PyKeyError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PySlice;
use saddlesim::method::{self, LocalTerm, NeighborStates, StepError};

use crate::context::Context;
use crate::convert::{RunError, array, sized_vector};

type Array<'py> = PyResult<Bound<'py, PyAny>>;

/// Carries a step's error through Python code, as the argument of a `RunError`.
#[pyclass(frozen, module = "saddlesim._native")]
struct FailedStep {
    text: String,
    error: Mutex<Option<StepError>>,
}

#[pymethods]
impl FailedStep {
    fn __str__(&self) -> &str {
        &self.text
    }
}

fn failed_step(error: StepError) -> PyErr {
    let (text, error) = (error.to_string(), Mutex::new(Some(error)));
    RunError::new_err(FailedStep { text, error })
}

/// Returns the step's error that this exception carries, or else fails with the exception.
pub(crate) fn step_error(py: Python, exception: PyErr) -> PyResult<StepError> {
    let carried = || {
        let argument = exception.value(py).getattr("args").ok()?.get_item(0).ok()?;
        let failed = argument.cast::<FailedStep>().ok()?.get();
        failed
            .error
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take()
    };
    carried().ok_or(exception)
}

/// All that one agent knows: its own cost f_i and set X_i, and the terms of the shared cost c and
/// of the constraints g that it takes part in. Every array that it gives is a new one.
#[pyclass(module = "saddlesim")]
pub(crate) struct AgentProblem(pub(crate) method::AgentProblem);

impl AgentProblem {
    fn own(&self, what: &str, value: &Bound<PyAny>) -> PyResult<Vec<f64>> {
        sized_vector(what, value, self.0.start().len())
    }
}

#[pymethods]
impl AgentProblem {
    /// Its index, from 0 in the scenario's order.
    #[getter]
    fn index(&self) -> usize {
        self.0.index()
    }

    /// Its name in the scenario.
    #[getter]
    fn name(&self) -> &str {
        self.0.name()
    }

    /// The number of agents in the problem.
    #[getter]
    fn agents(&self) -> usize {
        self.0.agents()
    }

    /// The current tick and the agent's own random stream.
    #[getter]
    fn context(&self) -> Context {
        Context(self.0.context().clone())
    }

    /// Its state at tick 0.
    #[getter]
    fn start<'py>(&self, py: Python<'py>) -> Array<'py> {
        array(py, &self.0.start())
    }

    /// The indices of the agents that it exchanges messages with.
    #[getter]
    fn neighbors(&self) -> Vec<usize> {
        self.0.neighbors().to_vec()
    }

    /// The states at tick 0 of the agents that its gradient reads, by their indices.
    #[getter]
    fn neighbor_starts<'py>(&self, py: Python<'py>) -> Array<'py> {
        let states = pyo3::types::PyDict::new(py);
        for (agent, state) in self.0.neighbor_starts() {
            states.set_item(agent, array(py, &state)?)?;
        }
        Ok(states.into_any())
    }

    /// For each constraint, whether it is an equality, whose multiplier may be negative.
    #[getter]
    fn equalities<'py>(&self, py: Python<'py>) -> Array<'py> {
        py.import("numpy")?
            .call_method1("array", (self.0.equalities(), "bool"))
    }

    /// f_i(x), the value of its own cost, with its kinks (terms such as abs(x) that are not smooth).
    fn cost(&mut self, x: &Bound<PyAny>) -> PyResult<f64> {
        let state = self.own("`x`", x)?;
        Ok(self.0.cost(&state))
    }

    /// The gradient of f_i without its kinks, which `descend` handles by a proximal step.
    fn cost_gradient<'py>(&mut self, x: &Bound<'py, PyAny>) -> Array<'py> {
        let state = self.own("`x`", x)?;
        array(x.py(), &self.0.cost_gradient(&state))
    }

    /// The gradient of f_i + c + mu @ g with respect to its own state, without the kinks.
    ///
    /// `neighbors` holds a state for each key of `neighbor_starts`.
    fn gradient<'py>(
        &mut self,
        x: &Bound<'py, PyAny>,
        neighbors: &Bound<PyAny>,
        mu: &Bound<PyAny>,
    ) -> Array<'py> {
        let mut states = NeighborStates::new();
        for (agent, start) in self.0.neighbor_starts() {
            let missing =
                |_| PyKeyError::new_err(format!("the gradient needs the state of agent {agent}"));
            let state = neighbors.get_item(agent).map_err(missing)?;
            states.insert(
                agent,
                sized_vector("a neighbor's state", &state, start.len())?,
            );
        }
        let (state, mu) = (
            self.own("`x`", x)?,
            sized_vector("`mu`", mu, self.0.equalities().len())?,
        );
        array(x.py(), &self.0.gradient(&state, &states, &mu))
    }

    /// g_i(x) of a separable problem, where g is the sum of all g_i.
    fn constraint_share<'py>(&mut self, x: &Bound<'py, PyAny>) -> Array<'py> {
        let state = self.own("`x`", x)?;
        array(x.py(), &self.0.constraint_share(&state))
    }

    /// The projection of x - size * gradient onto X_i; with kinks, their proximal step.
    fn descend<'py>(
        &mut self,
        x: &Bound<'py, PyAny>,
        gradient: &Bound<PyAny>,
        size: f64,
    ) -> Array<'py> {
        let (mut state, gradient) = (self.own("`x`", x)?, self.own("`gradient`", gradient)?);
        at_least_zero("size", size)?;
        self.0
            .descend(&mut state, &gradient, size)
            .map_err(failed_step)?;
        array(x.py(), &state)
    }

    /// The minimizer over X_i of f_i and these terms, searched from x. All but `pull` are for a
    /// separable problem.
    ///
    /// shared_cost: Its summands of c.
    /// pull: (weight, center), for weight/2 * |x - center|^2.
    /// prices: mu, for mu @ g_i(x).
    /// penalty: (weight, shift), for weight/2 * |max(g_i(x) + shift, 0)|^2; no max for an equality.
    #[pyo3(signature = (x, *, shared_cost = false, pull = None, prices = None, penalty = None))]
    fn minimize<'py>(
        &mut self,
        x: &Bound<'py, PyAny>,
        shared_cost: bool,
        pull: Option<Weighted>,
        prices: Option<&Bound<PyAny>>,
        penalty: Option<Weighted>,
    ) -> Array<'py> {
        let (mut state, constraints) = (self.own("`x`", x)?, self.0.equalities().len());
        let pull = pull
            .map(|pull| weighted("`pull`", pull, state.len()))
            .transpose()?;
        let prices = prices
            .map(|mu| sized_vector("`prices`", mu, constraints))
            .transpose()?;
        let penalty = penalty
            .map(|term| weighted("`penalty`", term, constraints))
            .transpose()?;
        let terms = [
            shared_cost.then_some(LocalTerm::SharedCost),
            pull.as_ref().map(|(weight, center)| LocalTerm::Pull {
                weight: *weight,
                center,
            }),
            prices.as_deref().map(LocalTerm::Prices),
            penalty.as_ref().map(|(weight, shift)| LocalTerm::Penalty {
                weight: *weight,
                shift,
            }),
        ];
        let terms = Vec::from_iter(terms.into_iter().flatten());
        self.0.minimize(&mut state, &terms).map_err(failed_step)?;
        array(x.py(), &state)
    }
}

type Weighted<'py> = (f64, Bound<'py, PyAny>);

fn weighted(what: &str, (weight, vector): Weighted, size: usize) -> PyResult<(f64, Vec<f64>)> {
    match weight > 0.0 {
        true => Ok((weight, sized_vector(what, &vector, size)?)),
        false => Err(PyValueError::new_err(format!(
            "the weight of {what} is {weight}, but must be above 0"
        ))),
    }
}

fn at_least_zero(name: &str, value: f64) -> PyResult<()> {
    match value >= 0.0 {
        true => Ok(()),
        false => Err(PyValueError::new_err(format!(
            "`{name}` is {value}, but must be at least 0"
        ))),
    }
}

/// All that the cloud knows: the shared cost c and the constraints g, as functions of the
/// concatenated states.
#[pyclass(module = "saddlesim")]
pub(crate) struct CloudProblem {
    share: method::CloudProblem,
    dimension: usize,
    constraints: usize,
}

impl CloudProblem {
    pub(crate) fn new(share: method::CloudProblem, constraints: usize) -> Self {
        let dimension = share.start().len();
        Self {
            share,
            dimension,
            constraints,
        }
    }
}

#[pymethods]
impl CloudProblem {
    /// How many agents there are.
    #[getter]
    fn agents(&self) -> usize {
        self.share.agents()
    }

    /// The current tick and the cloud's own random stream.
    #[getter]
    fn context(&self) -> Context {
        Context(self.share.context().clone())
    }

    /// All states at tick 0.
    #[getter]
    fn start<'py>(&self, py: Python<'py>) -> Array<'py> {
        array(py, &self.share.start())
    }

    /// The slice of all states that is this agent's.
    fn entries<'py>(&self, py: Python<'py>, agent: usize) -> PyResult<Bound<'py, PySlice>> {
        if agent >= self.share.agents() {
            return Err(PyIndexError::new_err(format!("there is no agent {agent}")));
        }
        let range = self.share.entries(agent);
        Ok(PySlice::new(
            py,
            range.start as isize,
            range.end as isize,
            1,
        ))
    }

    /// g(x).
    fn constraints<'py>(&mut self, x: &Bound<'py, PyAny>) -> Array<'py> {
        let states = sized_vector("`x`", x, self.dimension)?;
        array(x.py(), &self.share.constraints(&states))
    }

    /// mu, with the inequalities' multipliers projected onto {mu >= 0, sum(mu) <= radius}.
    #[pyo3(signature = (mu, radius = None))]
    fn project<'py>(&mut self, mu: &Bound<'py, PyAny>, radius: Option<f64>) -> Array<'py> {
        let mut multipliers = sized_vector("`mu`", mu, self.constraints)?;
        let radius = radius.unwrap_or(f64::INFINITY);
        at_least_zero("radius", radius)?;
        self.share
            .project(&mut multipliers, radius)
            .map_err(failed_step)?;
        array(mu.py(), &multipliers)
    }

    /// The minimizer of c(z) + weight/2 * |z - center|^2 subject to the constraints, and its
    /// multipliers, searched from z and mu. `pull` is (weight, center).
    #[pyo3(signature = (z, mu, *, pull))]
    fn minimize<'py>(
        &mut self,
        z: &Bound<'py, PyAny>,
        mu: &Bound<PyAny>,
        pull: Weighted,
    ) -> PyResult<(Bound<'py, PyAny>, Bound<'py, PyAny>)> {
        let mut states = sized_vector("`z`", z, self.dimension)?;
        let mut multipliers = sized_vector("`mu`", mu, self.constraints)?;
        let (weight, center) = weighted("`pull`", pull, self.dimension)?;
        self.share
            .minimize(&mut states, &mut multipliers, weight, &center)
            .map_err(failed_step)?;
        Ok((array(z.py(), &states)?, array(z.py(), &multipliers)?))
    }
}
