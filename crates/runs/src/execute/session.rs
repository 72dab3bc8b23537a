//! One run from start or checkpoint to outcome, with the files it writes on the way.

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

use super::waypoints::Feed;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::store::folder::{Checkpoint, Progress, Recorder, RunFolder, TRACE_SEAL, begin};
use crate::store::sink::{Seal, Sink, Verified};
use crate::store::trace::Tracer;
use crate::{Cycle, Engine, Error, Outcome, RunObserver, RunOptions, Simulation, StopReason};

const KINDS: [Kind; 3] = [Kind::State, Kind::Upload, Kind::Dual];
const CHECKPOINT_EVERY: Duration = Duration::from_secs(2);
/// By default, checkpoints are spaced to take at most one part in this many of the time.
const CHECKPOINT_SHARE: u32 = 20;

pub(crate) fn start(
    simulation: &Simulation,
    options: &RunOptions,
    observer: Option<&mut dyn RunObserver>,
) -> Result<Outcome> {
    let problem = &simulation.plan.problem;
    let engine = options
        .engine
        .unwrap_or(Engine::default_for(problem.agents().len()));
    let tracer = options
        .trace
        .as_ref()
        .map(|trace| Tracer::new(problem, trace))
        .transpose()?;
    Feed::check(simulation, options)?;
    let (folder, sink, waypoints) = begin(simulation, engine, options)?;
    let feed = Feed::new(simulation, options, waypoints)?;
    let recorder = folder
        .as_ref()
        .map(|folder| Recorder::start(folder, simulation));
    let recorder = recorder.transpose()?;
    let mut session = Session::new(simulation, options, recorder, tracer.zip(sink), feed);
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

/// As [`resume`], with the simulation that the folder holds.
pub fn continue_run(path: &Path, options: &RunOptions) -> Result<(Simulation, Outcome)> {
    let (folder, checkpoint) = RunFolder::open_to_continue(path)?;
    let simulation = folder.simulation(options.other_method()?)?;
    Feed::check(&simulation, options)?;
    if let Some(finished @ Checkpoint { progress: None, .. }) = &checkpoint {
        folder.check_unedited(finished)?;
        let mut outcome = folder.outcome(&simulation)?;
        outcome.warnings.extend(folder.trace_warning(finished));
        outcome.warnings.extend(options.waypoints.as_ref().map(|_| {
            "The run had finished, so no waypoints were written; `saddlesim replay` can.".into()
        }));
        return Ok((simulation, outcome));
    }
    let engine = options.engine.unwrap_or(folder.manifest.engine);
    let trace = folder.manifest.trace.as_ref();
    let tracer = trace
        .map(|trace| Tracer::new(&simulation.plan.problem, trace))
        .transpose()?;
    let sealed = checkpoint
        .iter()
        .find_map(|found| found.seals.get(TRACE_SEAL));
    let verified = folder.reopen_trace(sealed.copied().unwrap_or_else(Seal::empty))?;
    let mut warnings = Vec::new();
    let waypoints = folder.reopen_waypoints(options, checkpoint.as_ref(), &mut warnings)?;
    let recorder = match &checkpoint {
        None => Recorder::start(&folder, &simulation)?,
        Some(checkpoint) => Recorder::resume(&folder, &simulation, checkpoint)?,
    };
    let sink = verified.map(Verified::continue_writing);
    let trace = tracer.zip(sink.transpose().map_err(Error::failed)?);
    let feed = Feed::new(&simulation, options, waypoints)?;
    let session = Session::new(&simulation, options, Some(recorder), trace, feed);
    let mut outcome = session.run(
        engine,
        checkpoint.and_then(|checkpoint| checkpoint.progress),
    )?;
    warnings.extend(folder.moved_trace_warning());
    outcome.warnings.extend(warnings);
    Ok((simulation, outcome))
}

/// Hands a job to an engine.
pub(crate) fn drive(
    job: Job,
    engine: Engine,
    options: &RunOptions,
) -> std::result::Result<Ending, Failure> {
    match engine {
        Engine::Threads => run_threads(
            job,
            ThreadOptions {
                jitter: options.jitter,
            },
        ),
        Engine::Fast => run_fast(
            job,
            FastOptions {
                threads: options.threads,
                ..FastOptions::default()
            },
        ),
    }
}

/// Reports progress, and says whether the run has been asked to stop.
pub(crate) fn is_interrupted(options: &RunOptions, tick: u64, ticks: u64) -> bool {
    if let Some(progress) = &options.progress {
        progress.0((tick, ticks));
    }
    options.is_interrupted()
}

struct Session<'a> {
    simulation: &'a Simulation,
    options: &'a RunOptions,
    monitor: Monitor<'a>,
    recorder: Option<Recorder<'a>>,
    trace: Option<(Tracer<'a>, Sink)>,
    feed: Feed<'a>,
    observer: Option<&'a mut dyn RunObserver>,
    /// The ticks that the observer wants of each of [`KINDS`].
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
        feed: Feed<'a>,
    ) -> Self {
        Self {
            simulation,
            options,
            monitor: Monitor::new(simulation),
            recorder,
            trace,
            feed,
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
        let ending = drive(
            Job {
                resume,
                ..Job::new(plan, &mut self)
            },
            engine,
            options,
        )?;
        self.feed.wait_for(ending.ticks);
        let mut sink = self.trace.map(|(_, sink)| sink);
        let last_tick = ending.ticks;
        let failed = |source| {
            Error::from(Failure::Io {
                tick: last_tick,
                source,
            })
        };
        sink.as_mut().map(Sink::flush).transpose().map_err(failed)?;
        let outcome = self.monitor.conclude(ending, engine)?;
        if let Some(recorder) = &mut self.recorder {
            recorder.summary(&outcome).map_err(failed)?;
            // Last, so that a run killed before this point still counts as unfinished.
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
        let scenario = &self.simulation.scenario;
        let traced = self.trace.as_ref().map(|(tracer, _)| tracer.watch());
        let (traced, [state, upload, dual]) = (traced.unwrap_or_default(), self.watched.clone());
        Watch {
            cloud_ticks: spanning(traced.cloud_ticks, spanning(upload, dual)),
            state_ticks: spanning(traced.state_ticks, state),
            draws: self.recorder.is_some(),
            // What another method sends is its own affair.
            units: scenario
                .scaled
                .clone()
                .filter(|_| self.simulation.theory.is_some()),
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
        let (x, mu) = (
            self.simulation.in_user_units(end.x),
            self.simulation.multipliers_in_user_units(end.mu),
        );
        let stops = observer
            .cycle(&Cycle::of(self.simulation, end, [&x, &mu]))
            .is_break();
        let is_over = flow == Flow::Stop || end.tick == self.simulation.plan.ticks;
        Ok(if stops && !is_over {
            Flow::Suspend
        } else {
            flow
        })
    }

    fn first_sample(&self) -> Option<u64> {
        self.monitor.first_sample()
    }

    fn is_paced(&self) -> bool {
        self.feed.is_paced()
    }

    fn sample(&mut self, tick: u64, x: &[f64]) -> io::Result<u64> {
        self.monitor.steer_robots(tick, x, |period| {
            self.feed.period(period)?;
            let recorder = self.recorder.as_mut();
            recorder.map_or(Ok(()), |recorder| recorder.period(period))
        })
    }

    fn pulse(&mut self, tick: u64) -> Pulse {
        self.feed.wait_for(tick);
        let updates = self.simulation.scenario.updates.unwrap_or(u64::MAX);
        let planned = self.simulation.plan.ticks.min(updates).max(tick);
        if is_interrupted(self.options, tick, planned) || self.feed.is_closed {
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
        recorder.checkpoint(Some(progress), trace, self.feed.sink.as_mut())?;
        self.last_checkpoint = Instant::now();
        if self.options.checkpoint_every.is_none() {
            self.checkpoint_gap = CHECKPOINT_EVERY.max(began.elapsed() * CHECKPOINT_SHARE);
        }
        Ok(())
    }
}

/// The shortest range that holds both.
fn spanning(a: Range<u64>, b: Range<u64>) -> Range<u64> {
    match (a.is_empty(), b.is_empty()) {
        (true, _) => b,
        (_, true) => a,
        _ => a.start.min(b.start)..a.end.max(b.end),
    }
}
