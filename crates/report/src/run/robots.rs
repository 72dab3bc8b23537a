//! The robots that followed a run: where they ended, how they drove, and how they did.

use super::Run;
use super::paths::{DRAWN_AGENTS, NAMED_AGENTS, color, plane, spread_over_time};
use crate::chart::palette::{BLUE, FAINT, INK, MUTED, RED, SERIES};
use crate::chart::{Axis, Chart, Dot, Mark, Moving, Shape, Stroke, Symbol, ys};
use crate::page::Card;
use crate::words::{clipped, grouped, number, with_unit};
use crate::{Point, Thinner};

/// The slider's steps for robots that have names, and for more.
const STEPS: [usize; 2] = [300, 100];
/// The least radius at which a robot is drawn, as a share of the ground that they cover.
const SMALLEST_BODY: f64 = 0.015;
/// In radii.
const HEADING_STROKE: f64 = 1.7;

/// The robots of a run. Lengths are in the run's state unit.
#[derive(Clone, Debug)]
pub struct Robots {
    /// Of each robot.
    pub diameter: f64,
    /// The length of a tick, in seconds.
    pub tick_seconds: f64,
    /// The distance of their final positions from x̂, in the unit of the primal error.
    pub error: f64,
    /// For every agent, its final state and its robot's final position.
    pub ends: Vec<(Point, Point)>,
    /// The pairs of leading robots that a constraint joins.
    pub links: Vec<[usize; 2]>,
    /// From time 0 to the end; at least one.
    pub frames: Vec<RobotFrame>,
    /// For the top of the page: each a label, a value and a remark.
    pub highlights: Vec<[String; 3]>,
    /// Each a name and a value in words.
    pub figures: Vec<(String, String)>,
}

/// The robots at one time.
#[derive(Clone, Debug)]
pub struct RobotFrame {
    /// When.
    pub seconds: f64,
    /// The farthest that any is from its waypoint.
    pub lag: f64,
    /// The least distance between any two, if it is known.
    pub spacing: Option<f64>,
    /// The most by which they break a constraint.
    pub violation: f64,
    /// The leading robots, as many in every frame.
    pub robots: Vec<Robot>,
    /// For each link, whether its constraint is broken.
    pub broken: Vec<bool>,
}

/// One robot at one time.
#[derive(Clone, Copy, Debug)]
pub struct Robot {
    /// Its middle.
    pub position: Point,
    /// In radians.
    pub heading: f64,
    /// Where it is sent.
    pub waypoint: Point,
}

pub(super) fn cards(run: &Run, robots: &Robots) -> Vec<Option<Card>> {
    let rows = robots.figures.iter().cloned();
    let rows = rows.map(|(name, value)| vec![name, value]).collect();
    let table = Card::table("The robots' figures", &["What", "In this run"], rows);
    vec![
        run.has_references().then(|| final_positions(run, robots)),
        Some(motion(run, robots)),
        Some(lag(run, robots)),
        spacing(run, robots),
        violation(run, robots),
        Some(table.caption("Measured at every control period; the charts show fewer.")),
    ]
}

fn leading(card: Card, drawn: usize, run: &Run) -> Card {
    let all = grouped(run.agents.len() as u64);
    let text = format!("Shown are the first {drawn} of {all} robots.");
    card.caption_if(drawn < run.agents.len(), text)
}

fn final_positions(run: &Run, robots: &Robots) -> Card {
    let drawn = run.agents.iter().zip(&robots.ends).take(DRAWN_AGENTS);
    let spots = Vec::from_iter(drawn.map(|(agent, ends)| [agent.spot(), ends.0, ends.1]));
    let mut chart = plane(run, spots.as_flattened());
    let dots = |color, size: f64| {
        [
            Dot(Shape::Asterisk, INK, 4.0 * size),
            Dot(Shape::Ring, color, 5.5 * size),
            Dot(Shape::Diamond, color, 10.0 * size),
        ]
    };
    let names = ["saddle point x̂", "final state", "final robot position"];
    for (dot, name) in dots(MUTED, 1.0).into_iter().zip(names) {
        chart.key(Symbol::Dot(Dot(dot.0, dot.1, dot.2.min(7.0))), name);
    }
    let is_named = spots.len() <= NAMED_AGENTS;
    for (index, spots) in spots.iter().enumerate() {
        let dots = dots(color(run, index), if is_named { 1.0 } else { 0.5 });
        for (dot, &spot) in dots.into_iter().zip(spots) {
            chart.mark(Mark::Dot(dot, spot));
        }
        let name = || (spots[2], run.agents[index].name.clone());
        chart.tags.extend(is_named.then(name));
    }
    let card = Card::figure("final-positions", "Final positions", chart).caption(format!(
        "The agents end {} from x̂, and their robots {}.",
        number(run.ending.primal_error, 3),
        number(robots.error, 3)
    ));
    leading(card, spots.len(), run)
}

fn motion(run: &Run, robots: &Robots) -> Card {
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
        let nose = |Robot {
                        position, heading, ..
                    }| {
            let (sin, cos) = libm::sincos(heading);
            (
                Stroke::solid(INK),
                position,
                (position.0 + reach * cos, position.1 + reach * sin),
            )
        };
        chart.mark(Mark::Line(Stroke::solid(color).thin(), path.clone()));
        chart.moving.extend([
            Moving::Body(color, radius, path),
            Moving::Line(own.clone().map(nose).collect()),
            Moving::Dot(color, 2.75, own.map(|robot| robot.waypoint).collect()),
        ]);
        if count <= SERIES.len() {
            chart.key(
                Symbol::Dot(Dot(Shape::Ring, color, 5.0)),
                &clipped(&run.agents[index].name, 12),
            );
        }
    }
    chart.key(Symbol::Dot(Dot(Shape::Disc, MUTED, 2.75)), "waypoint");
    if !robots.links.is_empty() {
        chart.key(Symbol::Line(met), "constraint met");
        chart.key(Symbol::Line(broken), "broken");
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
    leading(card, count, run)
}

impl Robots {
    fn series(&self, value: impl Fn(&RobotFrame) -> Option<f64>) -> Vec<Point> {
        let known = |frame| Some((RobotFrame::time(frame), value(frame)?));
        Thinner::thin(&Vec::from_iter(self.frames.iter().filter_map(known)))
    }

    /// Logarithmic unless the run is short, since robots move most at the start.
    fn time_axis(&self) -> Axis {
        let (label, times) = ("time (s)", self.frames.iter().map(RobotFrame::time));
        match self.frames.len() {
            ..100 => Axis::linear(label, times),
            _ => Axis::logarithmic(label, times),
        }
    }
}

impl RobotFrame {
    fn time(&self) -> f64 {
        self.seconds
    }
}

fn lag(run: &Run, robots: &Robots) -> Card {
    let series = robots.series(|frame| Some(frame.lag));
    let axis = Axis::logarithmic(&with_unit("lag", &run.state_unit), ys(&series));
    let mut chart = Chart::new(robots.time_axis(), axis);
    chart.series("measured", Stroke::solid(BLUE), &series);
    Card::figure("robot-lag", "Lag", chart)
        .caption("The farthest that any robot is from its waypoint.")
}

fn spacing(run: &Run, robots: &Robots) -> Option<Card> {
    let series = robots.series(|frame| frame.spacing);
    let label = with_unit("least distance", &run.state_unit);
    let axis = Axis::linear(&label, ys(&series).chain([0.0, robots.diameter]));
    let mut chart = Chart::new(robots.time_axis(), axis);
    chart.series("measured", Stroke::solid(BLUE), &series);
    chart.key(Symbol::Line(Stroke::dashed(RED)), "a robot's diameter");
    chart.level(Stroke::dashed(RED), robots.diameter);
    let card = Card::figure("robot-spacing", "Spacing", chart).caption(
        "Between the middles of the two closest robots. There is no collision avoidance: below \
         the diameter, they overlap.",
    );
    (!series.is_empty()).then_some(card)
}

fn violation(run: &Run, robots: &Robots) -> Option<Card> {
    let own = robots.series(|frame| Some(frame.violation));
    let in_seconds = |&(tick, value): &Point| (tick * robots.tick_seconds, value);
    let mut agents = Vec::from_iter(run.history.max_violation.iter().map(in_seconds));
    // The axis has no room for the ticks within the first control period.
    let period = robots.frames.get(1).map_or(0.0, RobotFrame::time);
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
