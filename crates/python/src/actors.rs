//! Implements the Rust traits `Agent` and `Cloud` for actors that are written in Python.

use std::cell::OnceCell;
use std::panic::resume_unwind;

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyMapping;
use saddlesim::method::{Actor, Agent, Cloud, Context, Memory, Payload, Reply, StepError};

use crate::convert::{array, vector};
use crate::problems;
use crate::task::Task;

/// Runs Python code. An exception goes to the task, and the run ends by unwinding, which the
/// engines catch: most of the traits' functions cannot fail. No panic message is printed.
fn call<T>(task: &Task, code: impl FnOnce(Python) -> PyResult<T>) -> T {
    task.call_python(code)
        .unwrap_or_else(|| resume_unwind(Box::new("its Python code was stopped")))
}

/// Runs the Python code of one actor.
pub(crate) struct Caller {
    pub(crate) task: Task,
    /// The actor as an error names it, such as "agent `a`".
    pub(crate) actor: String,
    pub(crate) context: Context,
}

impl Caller {
    /// Runs the code. An exception gets a note that names the actor and the tick.
    fn call<T>(&self, code: impl FnOnce(Python) -> PyResult<T>) -> T {
        call(&self.task, |py| {
            code(py).inspect_err(|exception| {
                let note = format!("Raised by {} at tick {}.", self.actor, self.context.tick());
                // The exception matters more than a failure to annotate it.
                _ = exception.value(py).call_method1("add_note", (note,));
            })
        })
    }
}

/// A `saddlesim.Agent` or `saddlesim.Cloud`.
pub(crate) struct PythonActor {
    object: Py<PyAny>,
    caller: Caller,
    /// Copies of its attributes. They are dropped whenever its code may have changed them.
    x: OnceCell<Vec<f64>>,
    mu: OnceCell<Option<Vec<f64>>>,
}

impl PythonActor {
    pub(crate) fn new(caller: Caller, build: impl FnOnce(Python) -> PyResult<Py<PyAny>>) -> Self {
        Self {
            object: caller.call(build),
            caller,
            x: OnceCell::new(),
            mu: OnceCell::new(),
        }
    }

    fn read<T>(&self, code: impl FnOnce(&Bound<PyAny>) -> PyResult<T>) -> T {
        self.caller.call(|py| code(self.object.bind(py)))
    }

    fn change<T>(&mut self, code: impl FnOnce(&Bound<PyAny>) -> PyResult<T>) -> T {
        self.x.take();
        self.mu.take();
        self.read(code)
    }

    /// An overflow fails only this run, as in a built-in method, so that a study goes on.
    fn work<T>(&mut self, code: impl FnOnce(&Bound<PyAny>) -> PyResult<T>) -> Result<T, StepError> {
        self.change(|actor| match code(actor) {
            Ok(value) => Ok(Ok(value)),
            Err(exception) => problems::step_error(actor.py(), exception).map(Err),
        })
    }

    fn deliver(&mut self, sender: Option<usize>, payload: &[f64]) {
        self.change(|actor| {
            let py = actor.py();
            actor
                .call_method1(intern!(py, "receive"), (sender, array(py, payload)?))
                .map(drop)
        });
    }

    fn keep_attributes(&mut self, memory: &mut Memory) {
        let saved: String = self.read(|actor| actor.call_method0("_save")?.extract());
        let mut words = to_words(&saved);
        memory.keep("attributes", &mut words);
        if words != to_words(&saved) {
            self.change(|actor| {
                actor
                    .call_method1("_restore", (from_words(&words),))
                    .map(drop)
            });
        }
    }
}

/// Packs JSON text into the 64-bit words of a checkpoint, padded with spaces.
fn to_words(json: &str) -> Vec<u64> {
    let word =
        |chunk: &[u8]| u64::from_le_bytes(std::array::from_fn(|i| *chunk.get(i).unwrap_or(&b' ')));
    json.as_bytes().chunks(8).map(word).collect()
}

fn from_words(words: &[u64]) -> String {
    let bytes = Vec::from_iter(words.iter().flat_map(|word| word.to_le_bytes()));
    String::from_utf8_lossy(&bytes).into_owned()
}

/// `saddlesim.CLOUD` is `None`, so that it cannot be taken for an index.
fn index(actor: Actor) -> Option<usize> {
    match actor {
        Actor::Agent(index) => Some(index),
        Actor::Cloud => None,
    }
}

fn optional_vector(what: &str, value: &Bound<PyAny>) -> PyResult<Option<Vec<f64>>> {
    (!value.is_none()).then(|| vector(what, value)).transpose()
}

impl Agent for PythonActor {
    fn state(&self) -> &[f64] {
        let read = |agent: &Bound<PyAny>| {
            vector("an agent's `x`", &agent.getattr(intern!(agent.py(), "x"))?)
        };
        self.x.get_or_init(|| self.read(read))
    }

    fn step(&mut self) -> Result<(), StepError> {
        self.work(|agent| agent.call_method0(intern!(agent.py(), "step")).map(drop))
    }

    fn message(&mut self, to: Actor) -> Option<Payload> {
        self.change(|agent| {
            let message = agent.call_method1(intern!(agent.py(), "message"), (index(to),))?;
            optional_vector("a message", &message)
        })
    }

    fn receive(&mut self, from: Actor, payload: &[f64]) {
        self.deliver(index(from), payload);
    }

    fn multipliers(&self) -> Option<&[f64]> {
        let read = |agent: &Bound<PyAny>| match agent.getattr_opt("mu")? {
            Some(mu) => optional_vector("an agent's `mu`", &mu),
            None => Ok(None),
        };
        self.mu.get_or_init(|| self.read(read)).as_deref()
    }

    fn keep(&mut self, memory: &mut Memory) {
        self.keep_attributes(memory);
    }
}

impl Cloud for PythonActor {
    fn receive(&mut self, agent: usize, payload: &[f64]) {
        self.deliver(Some(agent), payload);
    }

    fn is_ready(&self, tick: u64) -> bool {
        self.read(|cloud| {
            cloud
                .call_method1(intern!(cloud.py(), "is_ready"), (tick,))?
                .is_truthy()
        })
    }

    fn update(&mut self) -> Result<Reply, StepError> {
        const REPLY: &str = "what the cloud's `update` returns";
        self.work(|cloud| {
            let reply = cloud.call_method0("update")?;
            let Ok(replies) = reply.cast::<PyMapping>() else {
                return vector(REPLY, &reply).map(Reply::ToAll);
            };
            let each = replies.items()?.into_iter().map(|pair| {
                let (agent, payload): (usize, Bound<PyAny>) = pair.extract()?;
                Ok((agent, vector(REPLY, &payload)?))
            });
            each.collect::<PyResult<_>>().map(Reply::ToEach)
        })
    }

    fn multipliers(&self) -> &[f64] {
        let read =
            |cloud: &Bound<PyAny>| vector("the cloud's `mu`", &cloud.getattr("mu")?).map(Some);
        self.mu
            .get_or_init(|| self.read(read))
            .as_deref()
            .unwrap_or_default()
    }

    fn keep(&mut self, memory: &mut Memory) {
        self.keep_attributes(memory);
    }
}
