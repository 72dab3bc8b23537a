//! The charts of a run's values over time: errors, objective, violation, multipliers and states.

use super::settings::checked_bounds;
use super::{Agent, Frame, Run};
use crate::chart::palette::{BLUE, FAINT, INK, MUTED, RED, SERIES};
use crate::chart::{Axis, Chart, Mark, Point, Stroke, Symbol, extent, ys};
use crate::downsample::downsample;
use crate::page::Card;
use crate::text::{grouped, number, subscript, truncated, with_unit};

/// The y axis is extended to show a bound only up to this many times the largest error.
const HEADROOM: f64 = 1e5;
/// The number of entries of a vector that get a color and a name, and the number that are drawn.
const NAMED_ENTRIES: usize = 6;
const DRAWN_ENTRIES: usize = 24;

fn error_chart(run: &Run, label: &str, error: &[Point], theorem: &str, bound: &[Point]) -> Chart {
    let ceiling = ys(error).fold(0.0, f64::max) * HEADROOM;
    let near = ys(bound).filter(|&value| value <= ceiling);
    // The axis is not extended for a bound that is mostly too large to show.
    let is_worth_room = near.clone().count() * 2 >= bound.len();
    let shown = ys(error).chain(near.filter(|_| is_worth_room));
    let time = Axis::time(run.outcome.ticks);
    let mut chart = Chart::new(time, Axis::logarithmic(label, shown));
    chart.series("measured", Stroke::solid(BLUE), error);
    chart.series(theorem, Stroke::dashed(RED), bound);
    let slope = run
        .ticks_per_decade
        .and_then(|ticks| predicted_slope(error, ticks));
    chart.series(
        "predicted slope",
        Stroke::dotted(INK),
        &slope.unwrap_or_default(),
    );
    chart
}

/// A line on the logarithmic chart that falls tenfold in `ticks_per_decade` ticks, cut to the range
/// of the measured errors. It passes through a late point of the curve, because the prediction
/// holds near the saddle point, but not through one where rounding has already stopped the fall.
fn predicted_slope(error: &[Point], ticks_per_decade: f64) -> Option<Vec<Point>> {
    let (least, most) = extent(ys(error).filter(|&value| value > 0.0))?;
    let floor = if least < 1e-11 * most {
        1e3 * least
    } else {
        0.0
    };
    let &(tick, value) = error.iter().rfind(|point| point.1 > floor)?;
    let when = |level: f64| tick + ticks_per_decade * libm::log10(value / level);
    let ends = [when(most).max(0.0), when(least).min(error.last()?.0)];
    let line = ends.map(|at| (at, value * libm::exp10((tick - at) / ticks_per_decade)));
    (ends[0] < ends[1]).then(|| line.into())
}

fn final_bound(bound: &[Point]) -> String {
    let ends = |&(_, value): &Point| format!("The paper's bound ends at {}.", number(value, 3));
    bound.last().map(ends).unwrap_or_default()
}

pub(super) fn primal_error(run: &Run) -> Option<Card> {
    let (error, bound) = (&run.history.primal_error, &run.history.primal_bound);
    let label = "primal error ‖x − x̂‖";
    let chart = error_chart(run, label, error, "Theorem 2's bound", bound);
    let prediction = run.ticks_per_decade.map(|ticks| {
        let ticks = number(ticks, 2);
        format!("Near it, the error is predicted to fall tenfold in {ticks} ticks.")
    });
    let card = Card::figure("primal-error", "Primal error", chart)
        .caption("How far the agents are from the saddle point.")
        .caption(prediction.unwrap_or_default())
        .caption(final_bound(bound));
    run.has_references().then_some(card)
}

pub(super) fn dual_error(run: &Run) -> Option<Card> {
    let (error, bound) = (&run.history.dual_error, &run.history.dual_bound);
    let chart = error_chart(run, "dual error ‖μ − μ̂‖", error, "Theorem 1's bound", bound);
    let card = Card::figure("dual-error", "Dual error", chart)
        .caption("How far the multipliers are from theirs.")
        .caption(final_bound(bound));
    (run.has_references() && run.has_constraints()).then_some(card)
}

/// A series, and a named horizontal line for each value that it might converge to.
fn chart_with_levels(
    run: &Run,
    label: &str,
    series: &[Point],
    levels: &[(&str, Stroke, f64)],
) -> Chart {
    let shown = ys(series).chain(levels.iter().map(|level| level.2));
    let time = Axis::log_time(run.outcome.ticks);
    let mut chart = Chart::new(time, Axis::linear(label, shown));
    chart.series("measured", Stroke::solid(BLUE), series);
    for &(name, stroke, level) in levels {
        chart.add_to_legend(Symbol::Line(stroke), name);
        chart.horizontal_line(stroke, level);
    }
    chart
}

pub(super) fn objective(run: &Run) -> Card {
    let mut levels = Vec::new();
    if let Some(references) = run.references() {
        let (optimum, scale) = (references.optimum.objective, run.units().cost_scale);
        let at_saddle = optimum + saddlesim_runs::regularization(&run.simulation).objective_gap;
        levels.push(("at x̂", Stroke::dashed(RED), at_saddle * scale));
        levels.push(("optimum", Stroke::dotted(INK), optimum * scale));
    }
    let label = with_unit("objective f(x)", &run.units().cost);
    let chart = chart_with_levels(run, &label, &run.history.objective, &levels);
    Card::figure("objective", "Objective", chart)
        .caption("The total cost, without the regularization.")
        .caption_if(
            run.has_constraints(),
            "It can lie below the optimum while constraints are broken.",
        )
}

pub(super) fn violation(run: &Run) -> Option<Card> {
    let mut levels = Vec::new();
    if run.has_references() {
        let at_saddle = saddlesim_runs::regularization(&run.simulation).max_violation;
        levels.push(("at x̂", Stroke::dashed(RED), at_saddle));
    }
    levels.push(("feasible", Stroke::dotted(INK), 0.0));
    let series = &run.history.max_violation;
    let chart = chart_with_levels(run, "largest violation", series, &levels);
    let card = Card::figure("violation", "Constraint violation", chart)
        .caption("The most by which any constraint is broken.")
        .caption_if(
            checked_bounds(&run.outcome.theory).next().is_some(),
            "At x̂, each active one is broken by ε times its multiplier.",
        );
    run.has_constraints().then_some(card)
}

/// Draws the entries of x or μ over time. `named` holds the name and the target value of every
/// entry, and those with the largest targets in magnitude are drawn. Returns the chart and a
/// caption that says which entries are left out, if any.
fn entries_chart(
    run: &Run,
    label: &str,
    vector: fn(&Frame) -> &[f64],
    named: &[(String, f64)],
) -> (Chart, String) {
    let recorded = run.frames.first().map_or(0, |frame| vector(frame).len());
    let mut order: Vec<usize> = (0..recorded.min(named.len())).collect();
    order.sort_by(|&a, &b| named[b].1.abs().total_cmp(&named[a].1.abs()));
    order.truncate(DRAWN_ENTRIES);
    let colored = order.len().min(NAMED_ENTRIES);
    order[..colored].sort_unstable();
    let series = |&entry: &usize| {
        let point = |frame: &Frame| (frame.tick as f64, vector(frame)[entry]);
        downsample(&run.frames.iter().map(point).collect::<Vec<_>>())
    };
    let series: Vec<_> = order.iter().map(series).collect();
    let targets = order[..colored].iter().map(|&entry| named[entry].1);
    let shown = series.iter().flat_map(|points| ys(points)).chain(targets);
    let mut chart = Chart::new(
        Axis::log_time(run.outcome.ticks),
        Axis::linear(label, shown),
    );
    let others = Stroke::solid(FAINT).thin();
    for points in &series[colored..] {
        chart.mark(Mark::Line(others, points.clone()));
    }
    for ((&entry, points), color) in order[..colored].iter().zip(&series).zip(SERIES) {
        if run.has_references() {
            chart.horizontal_line(Stroke::dashed(color), named[entry].1);
        }
        chart.series(&named[entry].0, Stroke::solid(color), points);
    }
    if order.len() > colored {
        chart.add_to_legend(Symbol::Line(others), "others");
    }
    if run.has_references() {
        chart.add_to_legend(Symbol::Line(Stroke::dashed(MUTED)), "saddle point");
    }
    let (drawn, all) = (order.len(), grouped(named.len() as u64));
    let selection = if recorded < named.len() {
        format!("Of {all}, these are the {drawn} largest among the first {recorded}.")
    } else if drawn < named.len() {
        format!("Of {all}, these are the {drawn} largest.")
    } else {
        String::new()
    };
    (chart, selection)
}

pub(super) fn multipliers(run: &Run) -> Option<Card> {
    let name = |(j, &target): (usize, &f64)| (format!("μ{}", subscript(j + 1)), target);
    let targets = match run.references() {
        Some(references) => references.target().mu,
        None => &run.frames.last()?.mu,
    };
    let mut named: Vec<_> = targets.iter().enumerate().map(name).collect();
    // A frame may hold only the first multipliers, but the caption counts all of them.
    named.resize(run.outcome.mu.len(), Default::default());
    let (chart, selection) = entries_chart(run, "multiplier μ", |frame| &frame.mu, &named);
    let card = Card::figure("multipliers", "Multipliers", chart)
        .caption("One for each constraint, in the scenario's order.")
        .caption(selection);
    run.has_constraints().then_some(card)
}

/// The states over time. The card is left out if all agents are planar, since their paths are
/// drawn.
pub(super) fn states(run: &Run) -> Option<Card> {
    if run.agents.iter().all(Agent::is_planar) {
        return None;
    }
    let mut named = Vec::new();
    for agent in &run.agents {
        let name = truncated(&agent.name, 14);
        named.extend(
            (1..)
                .zip(&agent.target)
                .map(|(entry, &target)| match agent.target.len() {
                    1 => (name.clone(), target),
                    _ => (format!("{name}[{entry}]"), target),
                }),
        );
    }
    let label = with_unit("state x", &run.units().state);
    let (chart, selection) = entries_chart(run, &label, |frame| &frame.x, &named);
    let card =
        Card::figure("states", "States", chart).caption("The entries of the agents' states.");
    Some(card.caption(selection))
}
