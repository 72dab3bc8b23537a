//! Streams the robots' waypoints as JSON Lines, and paces a run by the wall clock.

mod clock;

use std::io::ErrorKind::{BrokenPipe, ConnectionReset};
use std::io::{self, Write};

use saddlesim_model::Agent;
use saddlesim_robots::Period;
use serde::Serialize;

use self::clock::Clock;
use crate::error::Result;
use crate::store::sink::{OpenedSink, Sink};
use crate::{Error, RunOptions, Simulation};

#[derive(Serialize)]
struct Line<'a> {
    time: f64,
    tick: u64,
    agent: &'a str,
    waypoint: [f64; 2],
    pose: [f64; 3],
}

/// Carries out the options `waypoints` and `realtime`. Without them it does nothing.
pub(crate) struct WaypointStream<'a> {
    agents: &'a [Agent],
    tick_ms: f64,
    pub(crate) sink: Option<Sink>,
    clock: Option<Clock<'a>>,
    /// Whether the reader has closed its pipe.
    pub(crate) is_closed: bool,
}

impl<'a> WaypointStream<'a> {
    /// Refuses both options for a scenario without robots.
    pub(crate) fn check(simulation: &Simulation, options: &RunOptions) -> Result<()> {
        let flag = match (&options.waypoints, &options.realtime) {
            _ if simulation.scenario.robots.is_some() => return Ok(()),
            (None, None) => return Ok(()),
            (Some(_), _) => "--waypoints",
            (None, Some(_)) => "--realtime",
        };
        Err(Error::input(format!(
            "{flag} needs robots, and the length of a tick; add a [robots] table to the \
             scenario, or run it with --set robots.tick_ms=2"
        )))
    }

    pub(crate) fn new(
        simulation: &'a Simulation,
        options: &'a RunOptions,
        file: Option<OpenedSink>,
    ) -> Result<Self> {
        let spec = simulation.scenario.robots.as_deref();
        let paced = spec.filter(|_| options.realtime.is_some());

        Ok(Self {
            agents: simulation.scenario.problem.agents(),
            tick_ms: spec.map_or(0.0, |spec| spec.tick_ms),
            sink: file.map(OpenedSink::continue_writing).transpose()?,
            clock: paced.map(|spec| Clock::new(options, spec.period_ms / 1000.0)),
            is_closed: false,
        })
    }

    pub(crate) fn is_paced(&self) -> bool {
        self.clock.is_some()
    }

    /// Sleeps until a tick is due, if the run is paced.
    pub(crate) fn wait_for(&mut self, tick: u64) {
        if let Some(clock) = &mut self.clock {
            clock.wait_until(tick as f64 * self.tick_ms / 1000.0);
        }
    }

    /// Writes a control period's lines when they are due.
    #[inline]
    pub(crate) fn period(&mut self, period: &Period) -> io::Result<()> {
        if let Some(clock) = &mut self.clock {
            clock.wait_until(period.seconds);
        }
        let Some(sink) = &mut self.sink else {
            return Ok(());
        };
        match write_lines(sink, self.agents, period) {
            Err(error) if matches!(error.kind(), BrokenPipe | ConnectionReset) => {
                (self.sink, self.clock, self.is_closed) = (None, None, true);
                Ok(())
            }
            result => result,
        }
    }
}

fn write_lines(sink: &mut Sink, agents: &[Agent], period: &Period) -> io::Result<()> {
    for ((agent, &waypoint), pose) in agents.iter().zip(period.waypoints).zip(period.poses) {
        let line = Line {
            time: period.seconds,
            tick: period.tick,
            agent: &agent.name,
            waypoint,
            pose: pose.numbers(),
        };
        serde_json::to_writer(&mut *sink, &line)?;
        sink.write_all(b"\n")?;
    }
    sink.flush()
}
