//! Implements the Rust trait `Method` for a method that is written in Python.

use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use saddlesim::method::{
    Agent, AgentProblem, Cloud, CloudProblem, CloudTiming, Context, Method, Needs, Neighbors,
    Setting, SettingKind, Settings, Target,
};

use crate::actors::{Caller, PythonActor};
use crate::convert::{InputError, array};
use crate::problems;
use crate::task::Task;

/// The keys that a method which ends at the saddle point gets beside its own.
const SADDLE_KEYS: [&str; 4] = ["nu", "epsilon", "alpha", "tau"];

/// A `saddlesim.Method`. What it declares is read once.
#[derive(Clone)]
pub(crate) struct PythonMethod {
    pub(crate) name: String,
    needs: Needs,
    settings: Vec<Setting>,
    target: Target,
    object: Arc<Py<PyAny>>,
    task: Task,
}

impl FromPyObject<'_, '_> for PythonMethod {
    type Error = PyErr;

    fn extract(object: Borrowed<PyAny>) -> PyResult<Self> {
        use {CloudTiming::*, SettingKind::*, Target::*};
        let timings = [("rounds", Rounds), ("free", Free), ("none", NoCloud)];
        let links = [
            ("none", Neighbors::None),
            ("coupled", Neighbors::Coupled),
            ("graph", Neighbors::Graph),
        ];
        let mut needs = Needs::new(
            choice(&object, "cloud_timing", timings)?,
            choice(&object, "neighbors", links)?,
        );
        let separable: Option<bool> = object.getattr("separable")?.extract()?;
        needs.separable = separable.unwrap_or(needs.separable);
        needs.affine_constraints = object.getattr("affine_constraints")?.extract()?;
        let mut settings = Vec::new();
        for pair in object.call_method0("_declared_settings")?.try_iter()? {
            let (name, setting): (String, Bound<PyAny>) = pair?.extract()?;
            let kind = choice(
                &setting,
                "kind",
                [
                    ("positive", Positive),
                    ("count", Count),
                    ("real", Real),
                    ("agents", Agents),
                ],
            )?;
            settings.push(Setting::new(
                &name,
                kind,
                setting.getattr("default")?.extract()?,
            ));
        }
        Ok(Self {
            name: object.getattr("name")?.extract()?,
            needs,
            settings,
            target: choice(
                &object,
                "target",
                [
                    ("optimum", Optimum),
                    ("saddle", Saddle),
                    ("regularized", RegularizedOptimum),
                ],
            )?,
            object: Arc::new(object.to_owned().unbind()),
            task: Task::default(),
        })
    }
}

fn choice<T: Copy, const N: usize>(
    object: &Bound<PyAny>,
    attribute: &str,
    choices: [(&str, T); N],
) -> PyResult<T> {
    let value = object.getattr(attribute)?;
    match choices
        .iter()
        .find(|(name, _)| value.eq(name).unwrap_or(false))
    {
        Some(&(_, chosen)) => Ok(chosen),
        None => Err(InputError::new_err(format!(
            "a method's `{attribute}` is one of {:?}, not {value:?}",
            choices.map(|choice| choice.0)
        ))),
    }
}

impl PythonMethod {
    pub(crate) fn for_task(&self, task: &Task) -> Self {
        let task = task.clone();
        Self {
            task,
            ..self.clone()
        }
    }

    fn caller(&self, actor: String, context: &Context) -> Caller {
        Caller {
            task: self.task.clone(),
            actor,
            context: context.clone(),
        }
    }

    /// Calls `_build_agent` or `_build_cloud`.
    fn build(
        &self,
        builder: &str,
        caller: Caller,
        problem: impl for<'py> IntoPyObject<'py>,
        settings: &Settings,
    ) -> PythonActor {
        let own = self.settings.iter().map(|setting| &*setting.name);
        let keys = own.chain(
            SADDLE_KEYS
                .into_iter()
                .filter(|_| self.target == Target::Saddle),
        );
        PythonActor::new(caller, |py| {
            let values = PyDict::new(py);
            for key in keys {
                values.set_item(key, settings.get(key))?;
            }
            let start = array(py, &settings.dual_start())?;
            self.object.call_method1(
                py,
                builder,
                (problem, values, start, settings.dual_radius()),
            )
        })
    }
}

impl Method for PythonMethod {
    fn name(&self) -> &str {
        &self.name
    }

    fn needs(&self) -> Needs {
        self.needs
    }

    fn settings(&self) -> Vec<Setting> {
        self.settings.clone()
    }

    fn target(&self) -> Target {
        self.target
    }

    fn agent(&self, problem: AgentProblem, settings: &Settings) -> Box<dyn Agent> {
        let caller = self.caller(format!("agent `{}`", problem.name()), problem.context());
        Box::new(self.build(
            "_build_agent",
            caller,
            problems::AgentProblem(problem),
            settings,
        ))
    }

    fn cloud(&self, problem: CloudProblem, settings: &Settings) -> Option<Box<dyn Cloud>> {
        let caller = self.caller("the cloud".into(), problem.context());
        let problem = problems::CloudProblem::new(problem, settings.dual_start().len());
        Some(Box::new(self.build(
            "_build_cloud",
            caller,
            problem,
            settings,
        )))
    }
}
