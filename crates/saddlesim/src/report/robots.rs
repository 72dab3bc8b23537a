//! A run folder's robots as the data of its report.

use saddlesim_model::{Constraint, Problem, TapeScratch};
use saddlesim_report::run::{Robot, RobotFrame, Robots};
use saddlesim_report::{Point, number};
use saddlesim_runs::error::Result;
use saddlesim_runs::folder::{RECORDED_ROBOTS, ROBOT_PATHS, RunFolder, SUMMARY, read_rows};
use saddlesim_runs::{Error, Outcome, Simulation};

/// The most constraints that are drawn between robots.
const LINKS: usize = 128;
const LONGEST_UNIT: usize = 20;

/// The time, tick, lag, spacing and violation, and then each robot's pose and waypoint.
type Row = (f64, u64, f64, Option<f64>, f64, Vec<f64>);

pub(super) fn read(
    folder: &RunFolder,
    simulation: &Simulation,
    outcome: &Outcome,
) -> Result<Option<Robots>> {
    let (scenario, file) = (&simulation.scenario, folder.file(ROBOT_PATHS));
    let (Some(spec), Some(end)) = (&scenario.robots, &outcome.robots) else {
        return Ok(None);
    };
    let (count, scale) = (spec.start.len(), scenario.units.state_scale);
    if (end.positions.len(), end.headings.len()) != (2 * count, count) {
        return Err(Error::damaged(
            &folder.file(SUMMARY),
            "its robots do not fit the scenario",
        ));
    }
    let recorded = count.min(RECORDED_ROBOTS);
    let links = links(&scenario.problem, recorded);
    let point = |x: f64, y: f64| -> Point { (x * scale, y * scale) };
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
            position: point(x, y),
            heading,
            waypoint: point(to_x, to_y),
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
    let last = ends.clone().zip(&end.headings).take(recorded);
    let last = last.flat_map(|((at, to), &heading)| [at[0], at[1], heading, to[0], to[1]]);
    let last = (
        end.duration,
        outcome.ticks,
        end.final_lag,
        None,
        end.final_violation,
        last.collect(),
    );
    let rows = read_rows(&file)?.chain([Ok(last)]);
    Ok(Some(Robots {
        diameter: spec.diameter * scale,
        tick_seconds: spec.tick_ms / 1000.0,
        error: end.error,
        ends: Vec::from_iter(ends.map(|(at, to)| (point(to[0], to[1]), point(at[0], at[1])))),
        frames: rows.map(frame).collect::<Result<_>>()?,
        links: links.iter().map(|link| link.0).collect(),
        highlights: highlights(simulation, end),
        figures: figures(simulation, end),
    }))
}

/// The constraints that read exactly two of the first agents.
fn links(problem: &Problem, agents: usize) -> Vec<([usize; 2], &Constraint)> {
    let links = problem.constraints().iter().filter_map(|g| {
        let mut owners = Vec::from_iter(
            g.function
                .variables()
                .iter()
                .map(|&entry| problem.owner(entry)),
        );
        owners.dedup();
        let pair = <[usize; 2]>::try_from(owners).ok()?;
        (pair[1] < agents).then_some((pair, g))
    });
    links.take(LINKS).collect()
}

fn length(simulation: &Simulation, value: f64) -> String {
    let units = &simulation.scenario.units;
    let unit = String::from_iter(units.state.chars().take(LONGEST_UNIT));
    let text = format!("{} {unit}", number(value * units.state_scale, 3));
    text.trim_end().into()
}

fn time(seconds: f64) -> String {
    format!("{} s", number(seconds, 4))
}

fn highlights(simulation: &Simulation, robots: &saddlesim_runs::Robots) -> Vec<[String; 3]> {
    let length = |value| length(simulation, value);
    let mut highlights = vec![
        [
            "Robots' error".into(),
            number(robots.error, 3),
            "from x̂ at the end".into(),
        ],
        [
            "Robots' mean lag".into(),
            length(robots.mean_lag),
            format!("{} at most", length(robots.max_lag)),
        ],
    ];
    highlights.extend(robots.closest_approach.map(|apart| {
        [
            "Closest approach".into(),
            length(apart),
            format!("{} of overlap", time(robots.overlap_time)),
        ]
    }));
    highlights
}

fn figures(simulation: &Simulation, robots: &saddlesim_runs::Robots) -> Vec<(String, String)> {
    let length = |value| length(simulation, value);
    let mut figures = vec![
        ("Time driven", time(robots.duration)),
        ("Largest lag", length(robots.max_lag)),
        ("Mean lag", length(robots.mean_lag)),
        ("Lag at the end", length(robots.final_lag)),
    ];
    if let (Some(apart), Some([a, b]), Some(when)) = (
        robots.closest_approach,
        &robots.closest_pair,
        robots.closest_time,
    ) {
        figures.extend([
            (
                "Closest approach",
                format!("{}: {a} and {b} at {}", length(apart), time(when)),
            ),
            ("Time with an overlap", time(robots.overlap_time)),
        ]);
    }
    if !simulation.scenario.problem.constraints().is_empty() {
        figures.extend([
            ("Largest violation", number(robots.max_violation, 3)),
            ("Violation at the end", number(robots.final_violation, 3)),
            ("Time with a violation", time(robots.violation_time)),
        ]);
    }
    Vec::from_iter(
        figures
            .into_iter()
            .map(|(name, value)| (name.into(), value)),
    )
}
