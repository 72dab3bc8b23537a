//! The paths of the agents whose state is a point in the plane.

use std::collections::BTreeMap;

use super::{Agent, Frame, Run};
use crate::chart::palette::{BLUE, Color, INK, MUTED, SERIES};
use crate::chart::{
    Axis, Chart, ColorScale, Dot, Mark, Point, Shape, Stroke, Symbol, extent, xs, ys,
};
use crate::page::Card;
use crate::text::{grouped, with_unit};

/// The most agents that get their own name and color, and the most whose paths are drawn.
pub(super) const NAMED_AGENTS: usize = 16;
pub(super) const DRAWN_AGENTS: usize = 200;
const SLIDER_STEPS: usize = 150;
/// The most squares along the longer side of the error map.
const MAP_SQUARES: usize = 32;

pub(super) fn color(run: &Run, agent: usize) -> Color {
    if run.agents.len() <= NAMED_AGENTS {
        SERIES[agent % SERIES.len()]
    } else {
        BLUE
    }
}

/// An empty chart that covers the points, with the same scale on both axes.
pub(super) fn plane(run: &Run, points: &[Point]) -> Chart {
    let measure = |range: Option<Point>| {
        let (low, high) = range.unwrap_or_default();
        (low / 2.0 + high / 2.0, high / 2.0 - low / 2.0)
    };
    let ((x, half_width), (y, half_height)) =
        (measure(extent(xs(points))), measure(extent(ys(points))));
    let half_width = match half_width.max(half_height) * 1.2 {
        ..1e-290 => 1.0,
        half => half,
    };
    let half_width = half_width.max(x.abs().max(y.abs()) * 1e-6).min(1e300);
    let half_height = (half_height * 1.2).clamp(half_width * 0.7, half_width);
    let axis = |name, middle: f64, half: f64| {
        let label = with_unit(name, &run.units().state);
        Axis::between(&label, middle - half, middle + half, half_width / 3.25)
    };
    let mut chart = Chart::new(
        axis("first coordinate", x, half_width),
        axis("second coordinate", y, half_height),
    );
    chart.height = None;
    chart
}

/// About `steps` frames, spread evenly over the logarithm of time, with the first and the last.
pub(super) fn spread_over_time<F>(frames: &[F], steps: usize, time: impl Fn(&F) -> f64) -> Vec<&F> {
    let mut chosen: Vec<&F> = frames.iter().collect();
    if let (true, Some(last)) = (frames.len() > steps, frames.last()) {
        let logarithm = |frame: &F| libm::log1p(time(frame));
        let step = |frame: &F| (logarithm(frame) / logarithm(last) * steps as f64) as usize;
        chosen.dedup_by_key(|frame| step(frame));
    }
    chosen
}

/// One planar agent, with its position in each of the chosen frames.
struct AgentPath<'a> {
    agent: &'a Agent,
    color: Color,
    path: Vec<Point>,
}

/// The paths of those planar agents whose entries the frames hold.
fn agent_paths<'a>(run: &'a Run, frames: &[&Frame]) -> Vec<AgentPath<'a>> {
    let recorded = frames.first().map_or(0, |frame| frame.x.len());
    let (mut paths, mut offset) = (Vec::new(), 0);
    for (index, agent) in run.agents.iter().enumerate() {
        if agent.is_planar() && offset + 2 <= recorded {
            let path = frames
                .iter()
                .map(|frame| (frame.x[offset], frame.x[offset + 1]));
            paths.push(AgentPath {
                agent,
                color: color(run, index),
                path: path.collect(),
            });
        }
        offset += agent.target.len();
    }
    paths
}

/// The paths with a time slider, or the error map if there are too many to draw.
pub(super) fn paths(run: &Run) -> Option<Card> {
    let planar = run.agents.iter().filter(|agent| agent.is_planar());
    if planar.clone().count() > DRAWN_AGENTS {
        return run
            .has_references()
            .then(|| error_map(run, &planar.collect::<Vec<_>>()));
    }
    let frames = spread_over_time(&run.frames, SLIDER_STEPS, |frame| frame.tick as f64);
    let paths = agent_paths(run, &frames);
    if paths.is_empty() {
        return None;
    }
    let visited = paths.iter().flat_map(|own| own.path.clone());
    let points: Vec<_> = visited
        .chain(paths.iter().map(|own| own.agent.target_point()))
        .collect();
    let mut chart = plane(run, &points);
    let is_named = paths.len() <= NAMED_AGENTS;
    let size = if is_named { 1.0 } else { 0.5 };
    let start = |size| Dot(Shape::Cross, MUTED, 3.5 * size);
    let end = |color, size| Dot(Shape::Disc, color, 3.5 * size);
    let target = |size| Dot(Shape::Ring, INK, 6.5 * size);
    chart.add_to_legend(Symbol::Dot(start(1.0)), "start");
    chart.add_to_legend(Symbol::Line(Stroke::solid(MUTED)), "path");
    chart.add_to_legend(Symbol::Dot(end(MUTED, 1.0)), "end");
    if run.has_references() {
        chart.add_to_legend(Symbol::Dot(target(1.0)), "saddle point x̂");
    }
    for AgentPath { color, path, .. } in &paths {
        let stroke = Stroke::solid(*color);
        chart.mark(Mark::Line(
            if is_named { stroke } else { stroke.thin() },
            path.clone(),
        ));
    }
    for AgentPath { agent, color, path } in &paths {
        let last = path[path.len() - 1];
        chart.mark(Mark::Dot(start(size), path[0]));
        if run.has_references() {
            chart.mark(Mark::Dot(target(size), agent.target_point()));
        }
        chart.mark(Mark::Dot(end(*color, size), last));
        chart.tracks.push((*color, path.clone()));
        chart
            .point_labels
            .extend(is_named.then(|| (last, agent.name.clone())));
    }
    let steps = Vec::from_iter(
        frames
            .iter()
            .map(|frame| format!("tick {}", grouped(frame.tick))),
    );
    let (drawn, all) = (paths.len(), run.agents.len());
    let card = Card::with_slider("paths", "Paths", chart, steps)
        .caption_if(run.has_references(), "A dot inside its ring has arrived.")
        .caption("Time on the slider is stretched at the start.")
        .caption_if(
            drawn < all,
            format!(
                "Shown are the first {drawn} planar agents, of {} agents.",
                grouped(all as u64)
            ),
        );
    Some(card)
}

/// A heat map of the largest final error of the agents whose target lies in each square of the
/// plane.
fn error_map(run: &Run, agents: &[&Agent]) -> Card {
    let points: Vec<_> = agents.iter().map(|agent| agent.target_point()).collect();
    let [across, up] = [extent(xs(&points)), extent(ys(&points))].map(Option::unwrap_or_default);
    let squares = ((agents.len() / 2).isqrt()).min(MAP_SQUARES) as f64;
    let side = match (across.1 - across.0).max(up.1 - up.0) {
        0.0 => 1.0,
        span => span / (squares - 0.01),
    };
    let mut worst: BTreeMap<(u16, u16), f64> = BTreeMap::new();
    for (agent, (x, y)) in agents.iter().zip(points) {
        let square = (((x - across.0) / side) as u16, ((y - up.0) / side) as u16);
        let error = worst.entry(square).or_default();
        *error = error.max(agent.error);
    }
    let corner = |(column, row): (u16, u16), inset: f64| {
        let along = |start: f64, index: u16| start + (f64::from(index) + inset) * side;
        (along(across.0, column), along(up.0, row))
    };
    let corners = worst
        .keys()
        .flat_map(|&square| [corner(square, 0.0), corner(square, 1.0)]);
    let mut chart = plane(run, &corners.collect::<Vec<_>>());
    let scale = ColorScale::covering(worst.values().copied());
    scale.add_legend(
        &mut chart,
        &with_unit("largest final error", &run.units().state),
    );
    for (&square, &error) in &worst {
        chart.mark(Mark::Block(
            scale.color(error),
            corner(square, 0.03),
            corner(square, 0.97),
        ));
    }
    Card::figure("error-map", "Error across the plane", chart).caption(format!(
        "In place of {} paths: each square stands for the agents whose part of x̂ lies in it.",
        grouped(agents.len() as u64)
    ))
}
