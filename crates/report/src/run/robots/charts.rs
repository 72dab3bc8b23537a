//! The charts of the robots: their final positions, their motion, and their lag, spacing and
//! constraint violation over time.

use saddlesim_runs::Robots;

use super::recording::{Robot, RobotFrame, RobotPaths};
use crate::chart::palette::{BLUE, FAINT, INK, MUTED, RED, SERIES};
use crate::chart::{Axis, Chart, Dot, Mark, Moving, Point, Shape, Stroke, Symbol, ys};
use crate::downsample::downsample;
use crate::page::Card;
use crate::run::Run;
use crate::run::paths::{DRAWN_AGENTS, NAMED_AGENTS, color, plane, spread_over_time};
use crate::text::{grouped, number, truncated, with_unit};

/// The positions of the slider for up to [`NAMED_AGENTS`] robots, and for more.
const STEPS: [usize; 2] = [300, 100];
/// The least radius at which a robot is drawn, as a share of the extent of all paths.
const SMALLEST_BODY: f64 = 0.015;
/// The length of the line that shows a robot's heading, in radii.
const HEADING_STROKE: f64 = 1.7;

/// Adds a caption if the card shows only the first `drawn` robots.
fn note_selection(card: Card, drawn: usize, run: &Run) -> Card {
    let all = grouped(run.agents.len() as u64);
    let text = format!("Shown are the first {drawn} of {all} robots.");
    card.caption_if(drawn < run.agents.len(), text)
}

/// Draws three points for each agent: its part of x̂, its final state, and its robot's position.
pub(super) fn final_positions(run: &Run, robots: &Robots) -> Option<Card> {
    run.references()?;
    let scale = run.units().state_scale;
    let point = |flat: &[f64], agent: usize| (flat[2 * agent] * scale, flat[2 * agent + 1] * scale);
    let agents = run.agents.iter().enumerate().take(DRAWN_AGENTS);
    let points = Vec::from_iter(agents.map(|(index, agent)| {
        let (state, robot) = (
            point(&run.outcome.x, index),
            point(&robots.positions, index),
        );
        [agent.target_point(), state, robot]
    }));
    let mut chart = plane(run, points.as_flattened());
    let dots = |color, size: f64| {
        [
            Dot(Shape::Asterisk, INK, 4.0 * size),
            Dot(Shape::Ring, color, 5.5 * size),
            Dot(Shape::Diamond, color, 10.0 * size),
        ]
    };
    let names = ["saddle point x̂", "final state", "final robot position"];
    for (dot, name) in dots(MUTED, 1.0).into_iter().zip(names) {
        chart.add_to_legend(Symbol::Dot(Dot(dot.0, dot.1, dot.2.min(7.0))), name);
    }
    let is_named = points.len() <= NAMED_AGENTS;
    for (index, points) in points.iter().enumerate() {
        let dots = dots(color(run, index), if is_named { 1.0 } else { 0.5 });
        for (dot, &spot) in dots.into_iter().zip(points) {
            chart.mark(Mark::Dot(dot, spot));
        }
        let name = || (points[2], run.agents[index].name.clone());
        chart.point_labels.extend(is_named.then(name));
    }
    let card = Card::figure("final-positions", "Final positions", chart).caption(format!(
        "The agents end {} from x̂, and their robots {}.",
        number(run.outcome.primal_error, 3),
        number(robots.error, 3)
    ));
    Some(note_selection(card, points.len(), run))
}

/// The robots' paths, with a slider that moves their bodies, their waypoints and the constraints
/// between them.
pub(super) fn motion(run: &Run, robots: &RobotPaths) -> Card {
    let count = robots.frames[0].robots.len();
    let period = robots.frames.get(1).map_or(1.0, |frame| frame.seconds);
    let steps = STEPS[usize::from(count > NAMED_AGENTS)];
    let frames = spread_over_time(&robots.frames, steps, |frame| frame.seconds / period);
    let all = frames.iter().flat_map(|frame| &frame.robots);
    let mut points = Vec::from_iter(all.flat_map(|robot| [robot.position, robot.waypoint]));
    let apart = |(x, y): &Point| libm::hypot(x - points[0].0, y - points[0].1);
    let least = SMALLEST_BODY * points.iter().map(apart).fold(0.0, f64::max);
    let radius = least.max(robots.diameter / 2.0);
    let reach = HEADING_STROKE * radius;
    for (x, y) in points.clone() {
        points.extend([(x - radius, y - radius), (x + radius, y + radius)]);
    }
    let mut chart = plane(run, &points);

    let (met, broken) = (Stroke::solid(FAINT), Stroke::solid(RED).thick());
    for (link, &[a, b]) in robots.links.iter().enumerate() {
        let line = |frame: &&RobotFrame| {
            let stroke = if frame.broken[link] { broken } else { met };
            (stroke, frame.robots[a].position, frame.robots[b].position)
        };
        chart
            .moving
            .push(Moving::Line(frames.iter().map(line).collect()));
    }
    for index in 0..count {
        let (color, own) = (
            color(run, index),
            frames.iter().map(|frame| frame.robots[index]),
        );
        let path = Vec::from_iter(own.clone().map(|robot| robot.position));
        let heading_line = |robot: Robot| {
            let ((x, y), (sin, cos)) = (robot.position, libm::sincos(robot.heading));
            (
                Stroke::solid(INK),
                (x, y),
                (x + reach * cos, y + reach * sin),
            )
        };
        chart.mark(Mark::Line(Stroke::solid(color).thin(), path.clone()));
        chart.moving.extend([
            Moving::Body(color, radius, path),
            Moving::Line(own.clone().map(heading_line).collect()),
            Moving::Dot(color, 2.75, own.map(|robot| robot.waypoint).collect()),
        ]);
        if count <= SERIES.len() {
            chart.add_to_legend(
                Symbol::Dot(Dot(Shape::Ring, color, 5.0)),
                &truncated(&run.agents[index].name, 12),
            );
        }
    }
    chart.add_to_legend(Symbol::Dot(Dot(Shape::Disc, MUTED, 2.75)), "waypoint");
    if !robots.links.is_empty() {
        chart.add_to_legend(Symbol::Line(met), "constraint met");
        chart.add_to_legend(Symbol::Line(broken), "broken");
    }
    let labels = frames.iter().map(|frame| format!("{:.3} s", frame.seconds));
    let card = Card::with_slider("robots", "The robots on their way", chart, labels.collect())
        .caption(match least > robots.diameter / 2.0 {
            true => "Each robot is enlarged, with a stroke for its heading.",
            false => "Each robot is to scale, with a stroke for its heading.",
        })
        .caption_if(
            !robots.links.is_empty(),
            "A line joins two that share a constraint, such as a range.",
        )
        .caption("Time on the slider is stretched at the start.");
    note_selection(card, count, run)
}

impl RobotPaths {
    fn series(&self, value: impl Fn(&RobotFrame) -> Option<f64>) -> Vec<Point> {
        let known = |frame: &RobotFrame| Some((frame.seconds, value(frame)?));
        downsample(&Vec::from_iter(self.frames.iter().filter_map(known)))
    }

    /// The time axis is logarithmic unless the run is short, since robots move most at the start.
    fn time_axis(&self) -> Axis {
        let (label, times) = ("time (s)", self.frames.iter().map(|frame| frame.seconds));
        match self.frames.len() {
            ..100 => Axis::linear(label, times),
            _ => Axis::logarithmic(label, times),
        }
    }
}

pub(super) fn lag(run: &Run, robots: &RobotPaths) -> Card {
    let series = robots.series(|frame| Some(frame.lag));
    let axis = Axis::logarithmic(&with_unit("lag", &run.units().state), ys(&series));
    let mut chart = Chart::new(robots.time_axis(), axis);
    chart.series("measured", Stroke::solid(BLUE), &series);
    Card::figure("robot-lag", "Lag", chart)
        .caption("The farthest that any robot is from its waypoint.")
}

pub(super) fn spacing(run: &Run, robots: &RobotPaths) -> Option<Card> {
    let series = robots.series(|frame| frame.spacing);
    let label = with_unit("least distance", &run.units().state);
    let axis = Axis::linear(&label, ys(&series).chain([0.0, robots.diameter]));
    let mut chart = Chart::new(robots.time_axis(), axis);
    chart.series("measured", Stroke::solid(BLUE), &series);
    chart.add_to_legend(Symbol::Line(Stroke::dashed(RED)), "a robot's diameter");
    chart.horizontal_line(Stroke::dashed(RED), robots.diameter);
    let card = Card::figure("robot-spacing", "Spacing", chart).caption(
        "Between the middles of the two closest robots. There is no collision avoidance: below \
         the diameter, they overlap.",
    );
    (!series.is_empty()).then_some(card)
}

pub(super) fn violation(run: &Run, robots: &RobotPaths) -> Option<Card> {
    let own = robots.series(|frame| Some(frame.violation));
    let in_seconds = |&(tick, value): &Point| (tick * robots.seconds_per_tick, value);
    let mut agents = Vec::from_iter(run.history.max_violation.iter().map(in_seconds));
    // The logarithmic axis begins at the first control period, so earlier ticks are dropped.
    let period = robots.frames.get(1).map_or(0.0, |frame| frame.seconds);
    agents.retain(|point| point.0 == 0.0 || point.0 >= period);
    let axis = Axis::linear(
        "largest violation",
        ys(&own).chain(ys(&agents)).chain([0.0]),
    );
    let mut chart = Chart::new(robots.time_axis(), axis);
    chart.series("agents' states", Stroke::dashed(RED), &agents);
    chart.series("robots", Stroke::solid(BLUE), &own);
    let card = Card::figure("robot-violation", "The robots' constraint violation", chart)
        .caption("The most by which any constraint is broken where the robots are.");
    run.has_constraints().then_some(card)
}
