//! Advances all the robots of a run, one control period at a time, and keeps the statistics of how
//! well they follow.

use saddlesim_model::{Problem, TapeScratch};
use serde::{Deserialize, Serialize};

use crate::drive::Wheels;
use crate::sensor::Sensor;
use crate::spacing::Spacing;
use crate::{Noise, Pose, RobotSpec, Robots};

/// The state of the robots at the start of the latest control period. Checkpoints store it, so the
/// names of its fields, and of theirs, must not change.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Team {
    /// The number of control periods that have begun.
    periods: u64,
    poses: Vec<Pose>,
    wheels: Vec<Wheels>,
    /// `None` if the poses are measured without noise.
    sensor: Option<Sensor>,
    tally: Statistics,
    #[serde(skip)]
    scratch: Scratch,
}

/// Buffers that are reused from one measurement to the next.
#[derive(Clone, Debug, Default)]
struct Scratch {
    positions: Vec<[f64; 2]>,
    spacing: Spacing,
    tape: TapeScratch,
}

/// The statistics over all measurements so far.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Statistics {
    /// The largest distance between a robot and its waypoint.
    lag: LatestAndLargest,
    /// That distance, summed over all robots and measurements.
    summed_lag: f64,
    closest: Option<ClosestApproach>,
    /// The time during which two robots overlap.
    overlap: ConditionTimer,
    /// The largest constraint violation.
    violation: LatestAndLargest,
    /// The time during which a constraint is violated beyond the tolerance, or is undefined.
    breach: ConditionTimer,
}

/// A quantity's latest value, and its largest so far.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct LatestAndLargest {
    now: f64,
    most: f64,
}

impl LatestAndLargest {
    fn set(&mut self, now: f64) {
        // JSON cannot hold an infinity.
        self.now = now.min(f64::MAX);
        self.most = self.most.max(self.now);
    }
}

/// Adds up the time during which a condition holds. A condition that holds at a measurement is
/// taken to hold until the next one.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct ConditionTimer {
    holds: bool,
    total_ms: f64,
}

/// The closest approach of two robots: the squared distance, their indices, and the time.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct ClosestApproach {
    squared: f64,
    pair: [usize; 2],
    ms: f64,
}

/// The robots at the start of a control period.
pub struct Period<'a> {
    /// The index of the period, from 0.
    pub index: u64,
    /// The time at which the period begins.
    pub seconds: f64,
    /// The tick during which the period begins.
    pub tick: u64,
    /// The agents' states at that tick.
    pub waypoints: &'a [[f64; 2]],
    /// The robots' true poses.
    pub poses: &'a [Pose],
    /// The largest distance between a robot and its waypoint.
    pub lag: f64,
    /// The largest constraint violation at the robots' positions.
    pub violation: f64,
}

impl Period<'_> {
    /// The least distance between two robots, if there are two.
    pub fn spacing(&self) -> Option<f64> {
        let positions = Vec::from_iter(self.poses.iter().map(|pose| pose.position));
        let closest = Spacing::default().closest(&positions, f64::INFINITY);
        closest.map(|(squared, _)| squared.sqrt())
    }
}

impl Team {
    /// The robots at rest at time 0. `seed` seeds the measurement noise.
    pub fn new(spec: &RobotSpec, seed: u64) -> Self {
        Self {
            periods: 0,
            poses: spec.start.clone(),
            wheels: vec![[0.0; 2]; spec.start.len()],
            sensor: (spec.noise != Noise::default()).then(|| Sensor::new(seed)),
            tally: Statistics::default(),
            scratch: Scratch::default(),
        }
    }

    /// The tick whose agent states are the waypoints of the next control period.
    #[inline]
    pub fn next_tick(&self, spec: &RobotSpec) -> u64 {
        spec.tick_of(self.periods)
    }

    /// Moves the robots to the start of the next control period, measures them, and steers them
    /// toward `x`. That is the agents' flat state at [`Team::next_tick`].
    pub fn begin_period<'a>(
        &'a mut self,
        spec: &RobotSpec,
        problem: &Problem,
        x: &'a [f64],
    ) -> Period<'a> {
        let (index, waypoints) = (self.periods, x.as_chunks().0);
        let ms = index as f64 * spec.period_ms;
        self.drive(spec, spec.period_ms);
        self.measure(spec, problem, waypoints, ms);
        let (drive, controller, rate) = (spec.drive, spec.controller, 1000.0 / spec.period_ms);
        for ((wheels, &pose), &waypoint) in self.wheels.iter_mut().zip(&self.poses).zip(waypoints) {
            let sensor = self.sensor.as_mut();
            let seen = sensor.map_or(pose, |sensor| sensor.measure(pose, spec.noise));
            *wheels = controller.steer(&drive, seen, waypoint, rate);
        }
        self.periods += 1;
        Period {
            index,
            seconds: ms / 1000.0,
            tick: spec.tick_of(index),
            waypoints,
            poses: &self.poses,
            lag: self.tally.lag.now,
            violation: self.tally.violation.now,
        }
    }

    /// Moves the robots for `ms` milliseconds at their current wheel speeds.
    fn drive(&mut self, spec: &RobotSpec, ms: f64) {
        let (drive, seconds) = (spec.drive, ms / 1000.0);
        for (pose, &wheels) in self.poses.iter_mut().zip(&self.wheels) {
            *pose = drive.advance(*pose, wheels, seconds);
        }
        for timer in [&mut self.tally.overlap, &mut self.tally.breach] {
            timer.total_ms += if timer.holds { ms } else { 0.0 };
        }
    }

    /// Updates the statistics with the robots' current positions, at the time `ms`.
    fn measure(&mut self, spec: &RobotSpec, problem: &Problem, waypoints: &[[f64; 2]], ms: f64) {
        let (tally, scratch) = (&mut self.tally, &mut self.scratch);
        let positions = &mut scratch.positions;
        positions.clear();
        positions.extend(self.poses.iter().map(|pose| pose.position));

        let (mut largest, mut sum) = (0.0_f64, 0.0);
        for (position, waypoint) in positions.iter().zip(waypoints) {
            let [dx, dy] = [0, 1].map(|axis| waypoint[axis] - position[axis]);
            let lag = (dx * dx + dy * dy).sqrt();
            (largest, sum) = (largest.max(lag), sum + lag);
        }
        tally.lag.set(largest);
        tally.summed_lag = (tally.summed_lag + sum).min(f64::MAX);

        let touching = spec.diameter * spec.diameter;
        let record = tally.closest.map_or(f64::MAX, |closest| closest.squared);
        let found = scratch.spacing.closest(positions, record.max(touching));
        tally.overlap.holds = found.is_some_and(|(squared, _)| squared < touching);
        if let Some((squared, pair)) = found.filter(|(squared, _)| *squared < record) {
            tally.closest = Some(ClosestApproach { squared, pair, ms });
        }

        // A robot can leave its agent's set, and with it the domain of a constraint. That counts as
        // time with a violation, but adds no value to the largest violation.
        let (mut largest, mut is_undefined) = (0.0_f64, false);
        for g in problem.constraints() {
            let value = g
                .function
                .value(positions.as_flattened(), &mut scratch.tape);
            match value.is_finite() {
                true => largest = largest.max(g.relation.violation(value)),
                false => is_undefined = true,
            }
        }
        tally.violation.set(largest);
        tally.breach.holds = is_undefined || largest > spec.violation_tolerance;
    }

    /// Moves the robots to the end of a run and returns their figures. The run ended after `ticks`
    /// with the flat state `x`. `error` gives the distance of the robots' flat positions from x̂.
    pub fn finish(
        mut self,
        spec: &RobotSpec,
        problem: &Problem,
        (ticks, x): (u64, &[f64]),
        error: impl Fn(&[f64]) -> f64,
    ) -> Robots {
        let ms = ticks as f64 * spec.tick_ms;
        let commanded = self.periods.saturating_sub(1) as f64 * spec.period_ms;
        self.drive(spec, ms - commanded);
        self.measure(spec, problem, x.as_chunks().0, ms);
        let (tally, positions) = (self.tally, self.scratch.positions.into_flattened());
        let name = |agent: usize| problem.agents()[agent].name.clone();
        Robots {
            error: error(&positions),
            positions,
            headings: self.poses.iter().map(Pose::heading).collect(),
            duration: ms / 1000.0,
            max_lag: tally.lag.most,
            mean_lag: tally.summed_lag / (self.periods + 1) as f64 / self.poses.len() as f64,
            final_lag: tally.lag.now,
            closest_approach: tally.closest.map(|closest| closest.squared.sqrt()),
            closest_pair: tally.closest.map(|closest| closest.pair.map(name)),
            closest_time: tally.closest.map(|closest| closest.ms / 1000.0),
            overlap_time: tally.overlap.total_ms / 1000.0,
            max_violation: tally.violation.most,
            final_violation: tally.violation.now,
            violation_time: tally.breach.total_ms / 1000.0,
        }
    }
}
