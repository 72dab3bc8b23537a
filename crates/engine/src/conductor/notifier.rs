//! Passes records to the observer and the log, if either wants them.

use std::ops::Range;

use saddlesim_model::Problem;

use super::log::MessageLog;
use crate::failure::Result;
use crate::network::random::DrawSource;
use crate::{Actor, Failure, Kind, Observer, Record, Watch};

const ALWAYS: Range<u64> = 0..u64::MAX;

pub(super) struct Notifier<'a> {
    pub(super) observer: &'a mut dyn Observer,
    problem: &'a Problem,
    watch: Watch,
    log: Option<MessageLog>,
    /// The ticks for which anyone wants uploads, duals and updates.
    pub(super) cloud_ticks: Range<u64>,
    /// The ticks for which anyone wants states.
    pub(super) state_ticks: Range<u64>,
}

impl<'a> Notifier<'a> {
    pub(super) fn new(observer: &'a mut dyn Observer, problem: &'a Problem) -> Self {
        let (watch, log) = (observer.watch(), MessageLog::open(problem));
        let logs_states = log.as_ref().is_some_and(MessageLog::wants_states);
        Self {
            cloud_ticks: if log.is_some() {
                ALWAYS
            } else {
                watch.cloud_ticks.clone()
            },
            state_ticks: if logs_states {
                ALWAYS
            } else {
                watch.state_ticks.clone()
            },
            observer,
            problem,
            watch,
            log,
        }
    }

    pub(super) fn wants_draws(&self) -> bool {
        self.watch.draws
    }

    pub(super) fn record(&mut self, record: &Record) -> Result<()> {
        let converted = self.watch.units.as_ref().map(|units| match record.from {
            Actor::Agent(agent) => {
                Vec::from_iter(units.states(self.problem.range(agent).start, record.payload))
            }
            Actor::Cloud => units.multipliers(record.payload).collect(),
        });
        let record = &Record {
            payload: converted.as_deref().unwrap_or(record.payload),
            ..*record
        };
        if let Some(log) = &self.log {
            log.write(record, self.problem);
        }
        let wanted = match record.kind {
            Kind::State => &self.watch.state_ticks,
            _ => &self.watch.cloud_ticks,
        };
        if wanted.contains(&record.tick) {
            self.observer
                .message(record)
                .map_err(Failure::io(record.tick))?;
        }
        Ok(())
    }

    /// Gives the observer the draws that were made since the last call, if it wants them.
    #[inline(always)]
    pub(super) fn hand_over_draws(&mut self, draws: &mut DrawSource) -> Result<()> {
        if let Some(log) = &mut draws.log {
            for draw in log.drain(..) {
                self.observer.draw(&draw).map_err(Failure::io(draw.tick))?;
            }
        }
        Ok(())
    }
}
