//! Reads the robots' recorded poses from a run folder. Lengths are converted to the scenario's
//! display unit.

use saddlesim_model::{Constraint, Problem, TapeScratch};
use saddlesim_runs::error::Result;
use saddlesim_runs::folder::{RECORDED_ROBOTS, ROBOT_PATHS, RunFolder, SUMMARY, read_rows};
use saddlesim_runs::{Error, Outcome, Simulation};

use crate::chart::Point;

/// The most constraints that are drawn as a line between two robots.
const MAX_LINKS: usize = 128;

/// The motion of the first [`RECORDED_ROBOTS`] robots.
pub(crate) struct RobotPaths {
    pub(super) diameter: f64,
    pub(super) seconds_per_tick: f64,
    /// For each constraint that involves exactly two recorded robots, the indices of those two.
    pub(super) links: Vec<[usize; 2]>,
    /// The recorded times, followed by the end of the run. So there is at least one frame.
    pub(super) frames: Vec<RobotFrame>,
}

/// The robots at one time.
pub(super) struct RobotFrame {
    pub(super) seconds: f64,
    /// The largest distance between a robot and its waypoint.
    pub(super) lag: f64,
    /// The least distance between two robots. `None` for a single robot, and in the last frame.
    pub(super) spacing: Option<f64>,
    /// The largest constraint violation at the robots' positions.
    pub(super) violation: f64,
    pub(super) robots: Vec<Robot>,
    /// For each link, whether its constraint is violated or undefined at the robots' positions.
    pub(super) broken: Vec<bool>,
}

/// One robot at one time.
#[derive(Clone, Copy)]
pub(super) struct Robot {
    pub(super) position: Point,
    /// The heading in radians.
    pub(super) heading: f64,
    pub(super) waypoint: Point,
}

/// A row of the file: the time, tick, lag, spacing and violation, and then five numbers for each
/// robot: its x, y and heading, and the x and y of its waypoint.
type Row = (f64, u64, f64, Option<f64>, f64, Vec<f64>);

impl RobotPaths {
    /// Returns `None` if the run had no robots.
    pub(crate) fn read(
        folder: &RunFolder,
        simulation: &Simulation,
        outcome: &Outcome,
    ) -> Result<Option<Self>> {
        let (scenario, file) = (&simulation.scenario, folder.file(ROBOT_PATHS));
        let (Some(spec), Some(end)) = (&scenario.robots, &outcome.robots) else {
            return Ok(None);
        };
        let (count, scale) = (spec.start.len(), scenario.units.state_scale);
        if (end.positions.len(), end.headings.len()) != (2 * count, count) {
            let reason = "its robots do not fit the scenario";
            return Err(Error::damaged(&folder.file(SUMMARY), reason));
        }
        let recorded = count.min(RECORDED_ROBOTS);
        let links = links(&scenario.problem, recorded);
        let frame = |row: std::io::Result<Row>| {
            let (seconds, _, lag, spacing, violation, numbers) = row.map_err(Error::input)?;
            if numbers.len() != 5 * recorded {
                return Err(Error::damaged(&file, "its columns do not fit the scenario"));
            }
            let robots = numbers.as_chunks::<5>().0.iter();
            let positions = Vec::from_iter(robots.clone().flat_map(|robot| [robot[0], robot[1]]));
            let is_broken = |(_, g): &(_, &Constraint)| {
                let value = g.function.value(&positions, &mut TapeScratch::default());
                !value.is_finite() || g.relation.violation(value) > spec.violation_tolerance
            };
            let robot = |&[x, y, heading, to_x, to_y]: &[f64; 5]| Robot {
                position: (x * scale, y * scale),
                heading,
                waypoint: (to_x * scale, to_y * scale),
            };
            Ok(RobotFrame {
                seconds,
                lag: lag * scale,
                spacing: spacing.map(|spacing| spacing * scale),
                violation,
                robots: robots.map(robot).collect(),
                broken: links.iter().map(is_broken).collect(),
            })
        };
        let ends = end.positions.chunks(2).zip(outcome.x.chunks(2));
        let ends = ends.zip(&end.headings).take(recorded);
        let ends = ends.flat_map(|((at, to), &heading)| [at[0], at[1], heading, to[0], to[1]]);
        let last_row = (
            end.duration,
            outcome.ticks,
            end.final_lag,
            None,
            end.final_violation,
            ends.collect(),
        );
        let rows = read_rows(&file)?.chain([Ok(last_row)]);
        Ok(Some(Self {
            diameter: spec.diameter * scale,
            seconds_per_tick: spec.tick_ms / 1000.0,
            frames: rows.map(frame).collect::<Result<_>>()?,
            links: links.iter().map(|link| link.0).collect(),
        }))
    }
}

/// The constraints that involve exactly two agents, both with an index below `agents`.
fn links(problem: &Problem, agents: usize) -> Vec<([usize; 2], &Constraint)> {
    let links = problem.constraints().iter().filter_map(|g| {
        let variables = g.function.variables();
        let mut owners = Vec::from_iter(variables.iter().map(|&entry| problem.owner(entry)));
        owners.dedup();
        let pair = <[usize; 2]>::try_from(owners).ok()?;
        (pair[1] < agents).then_some((pair, g))
    });
    links.take(MAX_LINKS).collect()
}
