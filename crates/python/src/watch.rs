//! The observer of a run from Python. It records the run's cycles and messages in columns, and
//! passes each cycle to the user's callback.

use std::ops::{ControlFlow, Range};

use pyo3::prelude::*;
use pyo3::types::PyDict;
use saddlesim::Simulation;
use saddlesim::observe::{Actor, Cycle, Event, Kind, Note, Record, RunObserver};
use saddlesim_runs::accuracy::AccuracyMeter;
use serde::Serialize;

use crate::convert::{array, json, variant};
use crate::task::Task;

/// A column's name, and the function that reads its value from a cycle.
type Count = (&'static str, fn(&Cycle) -> u64);

const COUNTS: [Count; 8] = [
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

/// The columns of real numbers, in the order in which [`measure`] returns them.
const MEASURES: [&str; 7] = [
    "primal_error",
    "dual_error",
    "optimum_error",
    "objective",
    "max_violation",
    "objective_gap",
    "relative_violation",
];

type Measures = [f64; MEASURES.len()];

/// A run without reference solutions has no meter, and its gap and relative violation are NaN.
fn measure(cycle: &Cycle, meter: Option<&AccuracyMeter>) -> Measures {
    let accuracy = meter.map(|meter| meter.measure(cycle.x));
    [
        cycle.primal_error(),
        cycle.dual_error(),
        cycle.optimum_error(),
        cycle.objective(),
        cycle.max_violation(),
        accuracy.map_or(f64::NAN, |accuracy| accuracy.objective_gap),
        accuracy.map_or(f64::NAN, |accuracy| accuracy.relative_violation),
    ]
}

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
    /// The index in `payloads` at which each message's payload ends.
    payload: Vec<usize>,
    #[serde(skip)]
    payloads: Vec<f64>,
}

/// What to record of a run, and what has been recorded.
#[pyclass(module = "saddlesim._native")]
pub(crate) struct Watch {
    /// Every Nth cycle is recorded, or none if this is 0.
    history_every: u64,
    /// Messages are recorded if they are of these kinds and within these ticks.
    kinds: Vec<Kind>,
    ticks: Range<u64>,
    /// A function that takes a cycle's fields as keywords, and returns whether to stop the run.
    callback: Option<Py<PyAny>>,
    /// The run stops at the cycle that ends at this tick. That repeats a run that was stopped.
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
        let measures = MEASURES.into_iter().zip(&history.measures);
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
    /// The observer to pass to one run of this simulation.
    pub(crate) fn during<'a>(
        &'a mut self,
        simulation: &Simulation,
        task: &'a Task,
    ) -> impl RunObserver {
        Observer {
            watch: self,
            meter: AccuracyMeter::if_solved(simulation),
            task,
        }
    }
}

struct Observer<'a> {
    watch: &'a mut Watch,
    meter: Option<AccuracyMeter>,
    task: &'a Task,
}

impl RunObserver for Observer<'_> {
    fn cycle(&mut self, cycle: &Cycle) -> ControlFlow<()> {
        let Self { watch, meter, task } = self;
        if cycle.index.checked_rem(watch.history_every) == Some(0) {
            watch.history.push(cycle, measure(cycle, meter.as_ref()));
        }
        let asks_to_stop = |callback| {
            let measures = measure(cycle, meter.as_ref());
            task.call_python(|py| call(py, callback, cycle, measures))
                .unwrap_or(true)
        };
        // The engines check the interrupt only every few hundred ticks, which is a long time for a
        // method that is written in Python. So it is checked here too.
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
    fn push(&mut self, cycle: &Cycle, measures: Measures) {
        for (column, (_, count)) in self.counts.iter_mut().zip(COUNTS) {
            column.push(count(cycle));
        }
        for (column, value) in self.measures.iter_mut().zip(measures) {
            column.push(value);
        }
        self.x.extend(cycle.x);
        self.mu.extend(cycle.mu);
    }
}

fn call(py: Python, callback: &Py<PyAny>, cycle: &Cycle, measures: Measures) -> PyResult<bool> {
    let fields = PyDict::new(py);
    for (name, count) in COUNTS {
        fields.set_item(name, count(cycle))?;
    }
    for (name, value) in MEASURES.into_iter().zip(measures) {
        fields.set_item(name, value)?;
    }
    fields.set_item("x", array(py, cycle.x)?)?;
    fields.set_item("mu", array(py, cycle.mu)?)?;
    callback.call(py, (), Some(&fields))?.extract(py)
}
