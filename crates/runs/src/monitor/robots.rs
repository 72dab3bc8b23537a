//! Feeds the agents' states to the robots as waypoints, and adds the robots' figures to the
//! outcome.

use std::io;

use saddlesim_formats::numerals::number;
use saddlesim_robots::Period;

use super::Monitor;
use crate::error::Result;
use crate::placeholders::distance_or_nan;
use crate::{Error, Outcome};

impl Monitor<'_> {
    /// Starts each control period that falls in this tick and passes it to `show`. Returns the next
    /// tick in which a period starts.
    #[inline]
    pub(crate) fn control_robots(
        &mut self,
        tick: u64,
        x: &[f64],
        mut show: impl FnMut(&Period) -> io::Result<()>,
    ) -> io::Result<u64> {
        let scenario = &self.simulation.scenario;
        let (Some(spec), Some(team)) = (&scenario.robots, &mut self.memory.robots) else {
            return Ok(u64::MAX);
        };
        let x = self.simulation.in_user_units(x);
        loop {
            show(&team.begin_period(spec, &scenario.problem, &x))?;
            let next = team.next_tick(spec);
            if next > tick {
                return Ok(next);
            }
        }
    }

    /// Adds the robots' figures. There are none if an observer that wraps this monitor did not
    /// forward the samples.
    pub(super) fn add_robots(&mut self, outcome: &mut Outcome) -> Result<()> {
        let (scenario, team) = (&self.simulation.scenario, self.memory.robots.take());
        let followed = scenario.robots.as_ref().zip(team);
        let Some((spec, team)) =
            followed.filter(|(spec, team)| team.next_tick(spec) >= outcome.ticks)
        else {
            return Ok(());
        };
        let target = self.simulation.target().map(|target| target.x);
        let end = (outcome.ticks, &outcome.x[..]);
        let robots = team.finish(spec, &scenario.problem, end, |at| {
            distance_or_nan(at, target)
        });
        if !robots.error.is_finite() && target.is_some() {
            let message = format!("the robots' error is non-finite at tick {}", outcome.ticks);
            return Err(Error::failed(message));
        }
        if let (Some(apart), Some([a, b]), Some(time)) = (
            robots.closest_approach,
            &robots.closest_pair,
            robots.closest_time,
        ) && apart < spec.diameter
        {
            let [lasted, apart, time, diameter] =
                [robots.overlap_time, apart, time, spec.diameter].map(|value| number(value, 3));
            outcome.warnings.push(format!(
                "Robots overlap for {lasted} s, as there is no collision avoidance. Each is {diameter} \
                 across, and `{a}` and `{b}` come within {apart} at {time} s."
            ));
        }
        outcome.robots = Some(robots);
        Ok(())
    }
}
