//! Runs a simulation from tick 0 or from a checkpoint, and passes its events to the monitor, the
//! files and the caller's observer.

use std::borrow::Cow;
use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;
use std::time::{Duration, Instant};

use saddlesim_engine::{
    CycleEnd, Draw, Ending, Failure, FastOptions, Flow, Job, Kind, Observer, Pulse, Record, State,
    ThreadOptions, Watch, run_fast, run_threads,
};
use saddlesim_model::cores;

use super::misread_tables;
use super::waypoints::WaypointStream;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::store::folder::{Checkpoint, Progress, Recorder, RunFolder, open_outputs};
use crate::store::sink::{OpenedSink, Sink};
use crate::store::trace::Tracer;
use crate::{Cycle, Engine, Error, Outcome, RunObserver, RunOptions, Simulation, StopReason};

const KINDS: [Kind; 3] = [Kind::State, Kind::Upload, Kind::Dual];
const CHECKPOINT_EVERY: Duration = Duration::from_secs(2);
/// By default, the time between checkpoints is at least this many times what writing one takes.
const RUN_TO_CHECKPOINT_RATIO: u32 = 20;

/// Runs a simulation from tick 0.
pub(crate) fn start(
    simulation: &Simulation,
    options: &RunOptions,
    observer: Option<&mut dyn RunObserver>,
) -> Result<Outcome> {
    let problem = &simulation.plan.problem;
    let default_engine = Engine::default_for(problem.agents().len());
    let engine = options.engine.unwrap_or(default_engine);
    let tracer = Tracer::new(problem, options.trace.as_ref())?;
    WaypointStream::check(simulation, options)?;
    let (folder, sink, waypoints) = open_outputs(simulation, engine, options)?;
    let waypoints = WaypointStream::new(simulation, options, waypoints)?;
    let start = |folder| Recorder::new(folder, simulation, None);
    let recorder = folder.as_ref().map(start).transpose()?;
    let mut session = Session::new(simulation, options, recorder, tracer.zip(sink), waypoints);
    if let Some(observer) = observer {
        session.watched = KINDS.map(|kind| observer.watched_ticks(kind));
        session.observer = Some(observer);
    }
    session.run(engine, None)
}

/// Continues the run in a folder from its last checkpoint, to the outcome and files that it would
/// have had uninterrupted. A run that has finished is only read.
///
/// The folder decides where the run and its trace are written; `options` gives the rest.
///
/// # Errors
///
/// If the folder is damaged, and as [`Simulation::run_with`].
pub fn resume(folder: impl AsRef<Path>, options: &RunOptions) -> Result<Outcome> {
    Ok(cores::with_limit(options.threads, || continue_run(folder.as_ref(), options))?.1)
}

/// Like [`resume`], but it also returns the simulation that the folder holds.
pub fn continue_run(path: &Path, options: &RunOptions) -> Result<(Simulation, Outcome)> {
    let (folder, checkpoint) = RunFolder::open_to_continue(path)?;
    let simulation = folder.simulation(options.other_method()?)?;
    WaypointStream::check(&simulation, options)?;
    if let Some(finished @ Checkpoint { progress: None, .. }) = &checkpoint {
        folder.verify()?;
        let mut outcome = folder.outcome(&simulation)?;
        outcome.warnings.extend(folder.trace_warning(finished));
        outcome.warnings.extend(options.waypoints.as_ref().map(|_| {
            "The run had finished, so no waypoints were written; `saddlesim replay` can.".into()
        }));
        return Ok((simulation, outcome));
    }
    if let Some(progress) = checkpoint.as_ref().and_then(|it| it.progress.as_ref()) {
        misread_tables::check(&folder, &simulation.plan, &progress.engine, options)?;
    }
    let engine = options.engine.unwrap_or(folder.manifest.engine);
    let tracer = Tracer::new(&simulation.plan.problem, folder.manifest.trace.as_ref())?;
    let opened = folder.reopen_trace(checkpoint.as_ref())?;
    let mut warnings = Vec::new();
    let waypoints = folder.reopen_waypoints(options, checkpoint.as_ref(), &mut warnings)?;
    let recorder = Recorder::new(&folder, &simulation, checkpoint.as_ref())?;
    let trace = tracer.zip(opened.map(OpenedSink::continue_writing).transpose()?);
    let waypoints = WaypointStream::new(&simulation, options, waypoints)?;
    let session = Session::new(&simulation, options, Some(recorder), trace, waypoints);
    let progress = checkpoint.and_then(|checkpoint| checkpoint.progress);
    let mut outcome = session.run(engine, progress)?;
    warnings.extend(folder.moved_trace_warning());
    outcome.warnings.extend(warnings);
    Ok((simulation, outcome))
}

pub(crate) fn run_engine(
    job: Job,
    engine: Engine,
    options: &RunOptions,
) -> std::result::Result<Ending, Failure> {
    let (jitter, threads) = (options.jitter, options.threads);
    let fast = FastOptions {
        threads,
        ..FastOptions::default()
    };
    match engine {
        Engine::Threads => run_threads(job, ThreadOptions { jitter }),
        Engine::Fast => run_fast(job, fast),
    }
}

/// The engine's observer for a single run.
struct Session<'a> {
    simulation: &'a Simulation,
    options: &'a RunOptions,
    monitor: Monitor<'a>,
    recorder: Option<Recorder<'a>>,
    trace: Option<(Tracer<'a>, Sink)>,
    waypoints: WaypointStream<'a>,
    observer: Option<&'a mut dyn RunObserver>,
    /// For each of [`KINDS`], the ticks whose messages the caller's observer wants.
    watched: [Range<u64>; 3],
    last_checkpoint: Instant,
    checkpoint_gap: Duration,
}

impl<'a> Session<'a> {
    fn new(
        simulation: &'a Simulation,
        options: &'a RunOptions,
        recorder: Option<Recorder<'a>>,
        trace: Option<(Tracer<'a>, Sink)>,
        waypoints: WaypointStream<'a>,
    ) -> Self {
        Self {
            simulation,
            options,
            monitor: Monitor::new(simulation),
            recorder,
            trace,
            waypoints,
            observer: None,
            watched: Default::default(),
            last_checkpoint: Instant::now(),
            checkpoint_gap: options.checkpoint_every.unwrap_or(CHECKPOINT_EVERY),
        }
    }

    fn run(mut self, engine: Engine, progress: Option<Progress>) -> Result<Outcome> {
        let (plan, options) = (&self.simulation.plan, self.options);
        let resume = progress.map(|progress| {
            self.monitor.memory = progress.monitor.into_owned();
            progress.engine.into_owned()
        });
        let mut job = Job::new(plan, &mut self);
        job.resume = resume;
        let ending = run_engine(job, engine, options)?;
        self.waypoints.wait_for(ending.ticks);
        let mut sink = self.trace.map(|(_, sink)| sink);
        let tick = ending.ticks;
        let failed = |source| Error::from(Failure::Io { tick, source });
        sink.as_mut().map(Sink::flush).transpose().map_err(failed)?;
        let outcome = self.monitor.conclude(ending, engine)?;
        if let Some(recorder) = &mut self.recorder {
            recorder.summary(&outcome).map_err(failed)?;
            // The final checkpoint is written last, so a run killed earlier counts as unfinished.
            if outcome.stop_reason != StopReason::Interrupted {
                recorder
                    .checkpoint(None, sink.as_mut(), None)
                    .map_err(failed)?;
            }
        }
        Ok(outcome)
    }
}

impl Observer for Session<'_> {
    fn watch(&self) -> Watch {
        let units = self.simulation.scenario.scaled.clone();
        let traced = self.trace.as_ref().map(|(tracer, _)| tracer.watch());
        let (traced, [state, upload, dual]) = (traced.unwrap_or_default(), self.watched.clone());
        Watch {
            cloud_ticks: spanning(traced.cloud_ticks, spanning(upload, dual)),
            state_ticks: spanning(traced.state_ticks, state),
            draws: self.recorder.is_some(),
            // Only the paper's messages are known to be states and multipliers, so only they are
            // converted to the user's units.
            units: units.filter(|_| self.simulation.theory.is_some()),
        }
    }

    fn message(&mut self, record: &Record) -> io::Result<()> {
        if let Some(observer) = &mut self.observer
            && self.watched[record.kind as usize].contains(&record.tick)
        {
            observer.message(record);
        }
        self.trace
            .as_mut()
            .map_or(Ok(()), |(tracer, sink)| tracer.write(record, sink))
    }

    fn draw(&mut self, draw: &Draw) -> io::Result<()> {
        self.recorder
            .as_mut()
            .map_or(Ok(()), |recorder| recorder.draw(draw))
    }

    fn cycle(&mut self, end: &CycleEnd) -> io::Result<Flow> {
        let flow = self.monitor.cycle(end)?;
        if let Some(recorder) = &mut self.recorder {
            recorder.cycle(&mut self.monitor, end)?;
        }
        let Some(observer) = &mut self.observer else {
            return Ok(flow);
        };
        let stops = Cycle::visit(self.simulation, end, |cycle| observer.cycle(cycle)).is_break();
        let is_over = flow == Flow::Stop || end.tick == self.simulation.plan.ticks;
        Ok(match stops && !is_over {
            true => Flow::Suspend,
            false => flow,
        })
    }

    fn first_sample(&self) -> Option<u64> {
        self.monitor.first_sample()
    }

    fn is_paced(&self) -> bool {
        self.waypoints.is_paced()
    }

    fn sample(&mut self, tick: u64, x: &[f64]) -> io::Result<u64> {
        self.monitor.control_robots(tick, x, |period| {
            self.waypoints.period(period)?;
            let recorder = self.recorder.as_mut();
            recorder.map_or(Ok(()), |recorder| recorder.period(period))
        })
    }

    fn pulse(&mut self, tick: u64) -> Pulse {
        self.waypoints.wait_for(tick);
        let updates = self.simulation.scenario.updates.unwrap_or(u64::MAX);
        let planned = self.simulation.plan.ticks.min(updates).max(tick);
        self.options.report_progress(tick, planned);
        if self.options.is_interrupted() || self.waypoints.is_closed {
            Pulse::Suspend
        } else if self.recorder.is_some() && self.last_checkpoint.elapsed() >= self.checkpoint_gap {
            Pulse::Checkpoint
        } else {
            Pulse::Continue
        }
    }

    fn checkpoint(&mut self, state: &State) -> io::Result<()> {
        let Some(recorder) = &mut self.recorder else {
            return Ok(());
        };
        let began = Instant::now();
        let progress = Progress {
            engine: Cow::Borrowed(state),
            monitor: Cow::Borrowed(&self.monitor.memory),
        };
        let trace = self.trace.as_mut().map(|(_, sink)| sink);
        recorder.checkpoint(Some(progress), trace, self.waypoints.sink.as_mut())?;
        self.last_checkpoint = Instant::now();
        if self.options.checkpoint_every.is_none() {
            self.checkpoint_gap = CHECKPOINT_EVERY.max(began.elapsed() * RUN_TO_CHECKPOINT_RATIO);
        }
        Ok(())
    }
}

/// The shortest range that contains both ranges.
fn spanning(a: Range<u64>, b: Range<u64>) -> Range<u64> {
    match (a.is_empty(), b.is_empty()) {
        (true, _) => b,
        (_, true) => a,
        _ => a.start.min(b.start)..a.end.max(b.end),
    }
}
