//! Records a run's cycles and messages in columns, and tells a callback of each cycle.

use std::ops::{ControlFlow, Range};

use pyo3::prelude::*;
use pyo3::types::PyDict;
use saddlesim::observe::{Actor, Cycle, Event, Kind, Note, Record, RunObserver};
use serde::Serialize;

use crate::convert::{array, json, variant};
use crate::task::Task;

type Field<T> = (&'static str, fn(&Cycle) -> T);

const COUNTS: [Field<u64>; 8] = [
    ("cycle", |cycle| cycle.index),
    ("tick", |cycle| cycle.tick),
    ("p", |cycle| cycle.legs[0]),
    ("q", |cycle| cycle.legs[1]),
    ("r", |cycle| cycle.legs[2]),
    ("messages", |cycle| cycle.work.unwrap_or_default().messages),
    ("numbers", |cycle| cycle.work.unwrap_or_default().numbers),
    ("gradients", |cycle| {
        cycle.work.unwrap_or_default().gradients
    }),
];

const MEASURES: [Field<f64>; 5] = [
    ("primal_error", |cycle| cycle.primal_error()),
    ("dual_error", |cycle| cycle.dual_error()),
    ("optimum_error", |cycle| cycle.optimum_error()),
    ("objective", |cycle| cycle.objective()),
    ("max_violation", |cycle| cycle.max_violation()),
];

#[derive(Default)]
struct History {
    counts: [Vec<u64>; COUNTS.len()],
    measures: [Vec<f64>; MEASURES.len()],
    x: Vec<f64>,
    mu: Vec<f64>,
}

#[derive(Default, Serialize)]
struct MessageLog {
    tick: Vec<u64>,
    event: Vec<Event>,
    kind: Vec<Kind>,
    /// An agent's index, or −1 for the cloud.
    from: Vec<i64>,
    to: Vec<i64>,
    cycle: Vec<u64>,
    id: Vec<u64>,
    note: Vec<Option<Note>>,
    /// Where each one ends in `payloads`.
    payload: Vec<usize>,
    #[serde(skip)]
    payloads: Vec<f64>,
}

#[pyclass(module = "saddlesim._native")]
pub(crate) struct Watch {
    /// 0 for no history.
    history_every: u64,
    kinds: Vec<Kind>,
    ticks: Range<u64>,
    /// Takes a cycle's fields as keywords, and says whether to stop.
    callback: Option<Py<PyAny>>,
    /// The run stops with the cycle that ends here.
    last_tick: Option<u64>,
    history: History,
    log: MessageLog,
}

#[pymethods]
impl Watch {
    #[new]
    fn new(
        history_every: u64,
        kinds: Vec<String>,
        ticks: (u64, u64),
        callback: Option<Py<PyAny>>,
        last_tick: Option<u64>,
    ) -> PyResult<Self> {
        let kinds = kinds.iter().map(|kind| variant("kind of message", kind));
        Ok(Self {
            history_every,
            kinds: kinds.collect::<PyResult<_>>()?,
            ticks: ticks.0..ticks.1,
            callback,
            last_tick,
            history: History::default(),
            log: MessageLog::default(),
        })
    }

    fn history<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (history, columns, numpy) = (&self.history, PyDict::new(py), py.import("numpy")?);
        for ((name, _), column) in COUNTS.iter().zip(&history.counts) {
            columns.set_item(name, numpy.call_method1("array", (column, "int64"))?)?;
        }
        let measures = MEASURES
            .iter()
            .map(|measure| measure.0)
            .zip(&history.measures);
        for (name, column) in measures.chain([("x", &history.x), ("mu", &history.mu)]) {
            columns.set_item(name, array(py, column)?)?;
        }
        Ok(columns)
    }

    fn message_log<'py>(&self, py: Python<'py>) -> PyResult<(String, Bound<'py, PyAny>)> {
        Ok((json(&self.log)?, array(py, &self.log.payloads)?))
    }
}

impl Watch {
    pub(crate) fn during<'a>(&'a mut self, task: &'a Task) -> impl RunObserver {
        Watching { watch: self, task }
    }
}

struct Watching<'a> {
    watch: &'a mut Watch,
    task: &'a Task,
}

impl RunObserver for Watching<'_> {
    fn cycle(&mut self, cycle: &Cycle) -> ControlFlow<()> {
        let Self { watch, task } = self;
        if cycle.index.checked_rem(watch.history_every) == Some(0) {
            watch.history.push(cycle);
        }
        let asks_to_stop = |callback| {
            Python::attach(|py| call(py, callback, cycle)).unwrap_or_else(|exception| {
                task.fail(exception);
                true
            })
        };
        // The engines look at the interrupt too seldom for a method that is written in Python.
        let stops = task.is_stopped()
            || watch.last_tick == Some(cycle.tick)
            || watch.callback.as_ref().is_some_and(asks_to_stop);
        match stops {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }

    fn watched_ticks(&self, kind: Kind) -> Range<u64> {
        match self.watch.kinds.contains(&kind) {
            true => self.watch.ticks.clone(),
            false => 0..0,
        }
    }

    fn message(&mut self, record: &Record) {
        let number = |actor| match actor {
            Actor::Agent(index) => index as i64,
            Actor::Cloud => -1,
        };
        let log = &mut self.watch.log;
        log.tick.push(record.tick);
        log.event.push(record.event);
        log.kind.push(record.kind);
        log.from.push(number(record.from));
        log.to.push(number(record.to));
        log.cycle.push(record.cycle);
        log.id.push(record.id);
        log.note.push(record.note);
        log.payloads.extend(record.payload);
        log.payload.push(log.payloads.len());
    }
}

impl History {
    fn push(&mut self, cycle: &Cycle) {
        for (column, (_, count)) in self.counts.iter_mut().zip(COUNTS) {
            column.push(count(cycle));
        }
        for (column, (_, measure)) in self.measures.iter_mut().zip(MEASURES) {
            column.push(measure(cycle));
        }
        self.x.extend(cycle.x);
        self.mu.extend(cycle.mu);
    }
}

fn call(py: Python, callback: &Py<PyAny>, cycle: &Cycle) -> PyResult<bool> {
    let fields = PyDict::new(py);
    for (name, count) in COUNTS {
        fields.set_item(name, count(cycle))?;
    }
    for (name, measure) in MEASURES {
        fields.set_item(name, measure(cycle))?;
    }
    fields.set_item("x", array(py, cycle.x)?)?;
    fields.set_item("mu", array(py, cycle.mu)?)?;
    callback.call(py, (), Some(&fields))?.extract(py)
}
