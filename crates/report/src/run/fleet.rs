//! The charts about all agents together: the neighbor graph, and the agents' final errors.

use std::f64::consts::TAU;

use super::paths::{NAMED_AGENTS, color, plane};
use super::{Agent, Run};
use crate::chart::palette::{BLUE, FAINT, MUTED};
use crate::chart::{Axis, Chart, Dot, Mark, Point, Shape, Stroke, Symbol, round_step, ys};
use crate::downsample::downsample;
use crate::page::Card;
use crate::text::{counted, number, with_unit};

/// The limits up to which the neighbor graph is drawn. A larger one is shown as a histogram of
/// degrees.
const AGENTS_ON_CIRCLE: usize = 48;
const AGENTS_ON_PLANE: usize = 400;
const DRAWN_LINKS: usize = 1500;

pub(super) fn neighbors(run: &Run) -> Card {
    const TITLE: &str = "Neighbors";
    let agents = run.agents.len();
    let links = run
        .agents
        .iter()
        .map(|agent| agent.neighbors.len())
        .sum::<usize>()
        / 2;
    let is_planar = run.agents.iter().all(Agent::is_planar);
    let most_agents = match is_planar {
        true => AGENTS_ON_PLANE,
        false => AGENTS_ON_CIRCLE,
    };
    let (chart, remark) = if links == 0 {
        let text = "No agent writes to another, so all traffic goes through the cloud.";
        return Card::note(TITLE, text);
    } else if links > DRAWN_LINKS || agents > most_agents {
        (degree_histogram(run), "The graph is too large to draw.")
    } else if is_planar && agents > NAMED_AGENTS {
        let points: Vec<_> = run.agents.iter().map(Agent::target_point).collect();
        (
            graph(run, plane(run, &points), &points),
            match run.has_references() {
                true => "Each agent is drawn at its part of x̂.",
                false => "Each agent is drawn where it ended.",
            },
        )
    } else {
        let angles = (0..agents).map(|agent| TAU * agent as f64 / agents as f64);
        let points: Vec<_> = angles.map(libm::sincos).collect();
        let bare = |half: f64| Axis::labelled("", -half, half, Vec::new());
        let mut chart = Chart::new(bare(1.65), bare(1.3));
        chart.height = None;
        (graph(run, chart, &points), "")
    };
    let count = counted(links as u64, "pair");
    Card::figure("neighbors", TITLE, chart)
        .caption(format!(
            "The agents that write to each other: {count} here."
        ))
        .caption(remark)
}

/// Draws the neighbor graph into `chart`, with each agent at its entry of `points`.
fn graph(run: &Run, mut chart: Chart, points: &[Point]) -> Chart {
    let is_named = points.len() <= NAMED_AGENTS;
    let link = if is_named {
        Stroke::solid(FAINT)
    } else {
        Stroke::solid(FAINT).thin()
    };
    chart.add_to_legend(
        Symbol::Dot(Dot(Shape::Disc, if is_named { MUTED } else { BLUE }, 4.5)),
        "agent",
    );
    chart.add_to_legend(Symbol::Line(link), "neighbors");
    for (index, agent) in run.agents.iter().enumerate() {
        for &other in agent.neighbors.iter().filter(|&&other| other > index) {
            chart.mark(Mark::Line(link, vec![points[index], points[other]]));
        }
    }
    let radius = if is_named { 7.0 } else { 3.0 };
    for (index, (agent, &spot)) in run.agents.iter().zip(points).enumerate() {
        chart.mark(Mark::Dot(Dot(Shape::Disc, color(run, index), radius), spot));
        chart
            .point_labels
            .extend(is_named.then(|| (spot, agent.name.clone())));
    }
    chart
}

/// How many agents have each number of neighbors.
fn degree_histogram(run: &Run) -> Chart {
    let degrees = run.agents.iter().map(|agent| agent.neighbors.len());
    let most = degrees.clone().max().unwrap_or(0);
    let width = round_step((most as f64 / 40.0).max(1.0)).round();
    let mut counts = vec![0.0; most / width as usize + 1];
    degrees.for_each(|degree| counts[degree / width as usize] += 1.0);
    let end = counts.len() as f64 * width - 0.5;
    let x = Axis::between("neighbors of an agent", -0.5, end, 1.0);
    let tallest = counts.iter().copied().fold(0.0, f64::max);
    let mut chart = Chart::new(x, Axis::from_zero("agents", tallest * 1.05));
    for (bin, count) in (0..).map(f64::from).zip(counts).filter(|bar| bar.1 > 0.0) {
        let edge = |share: f64| (bin + share) * width - 0.5;
        chart.mark(Mark::Block(BLUE, (edge(0.1), 0.0), (edge(0.9), count)));
    }
    chart
}

/// The final errors of all agents as one sorted curve. It is drawn only if there are too many
/// agents to tell apart in the other charts.
pub(super) fn errors(run: &Run) -> Option<Card> {
    if run.agents.len() <= NAMED_AGENTS || !run.has_references() {
        return None;
    }
    let mut ranked: Vec<_> = run.agents.iter().collect();
    ranked.sort_by(|a, b| b.error.total_cmp(&a.error));
    let points = (1..)
        .map(f64::from)
        .zip(ranked.iter().map(|agent| agent.error));
    let points = downsample(&points.collect::<Vec<_>>());
    let label = with_unit("final error ‖xᵢ − x̂ᵢ‖", &run.units().state);
    let x = Axis::from_zero("agents, farthest first", ranked.len() as f64);
    let mut chart = Chart::new(x, Axis::logarithmic(&label, ys(&points)));
    chart.mark(Mark::Line(Stroke::solid(BLUE), points));
    let caption = format!(
        "The median agent ends {} from its part of x̂. The farthest, at {}, is {}.",
        number(ranked[ranked.len() / 2].error, 3),
        number(ranked[0].error, 3),
        ranked[0].name,
    );
    Some(Card::figure("agent-errors", "Error by agent", chart).caption(caption))
}
