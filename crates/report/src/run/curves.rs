//! The charts of values over time.

use super::{Frame, Run};
use crate::chart::palette::{BLUE, FAINT, INK, MUTED, RED, SERIES};
use crate::chart::{Axis, Chart, Mark, Stroke, Symbol, extent, ys};
use crate::page::Card;
use crate::words::{clipped, grouped, number, subscript, with_unit};
use crate::{Point, Thinner};

/// How far above the error a bound may lift the axis.
const HEADROOM: f64 = 1e5;
/// The entries of a vector that get a color, and those that are drawn at all.
const NAMED_ENTRIES: usize = 6;
const DRAWN_ENTRIES: usize = 24;

fn error_chart(run: &Run, label: &str, error: &[Point], theorem: &str, bound: &[Point]) -> Chart {
    let ceiling = ys(error).fold(0.0, f64::max) * HEADROOM;
    let near = ys(bound).filter(|&value| value <= ceiling);
    // A bound that leaves at once is not worth the room.
    let is_worth_room = near.clone().count() * 2 >= bound.len();
    let shown = ys(error).chain(near.filter(|_| is_worth_room));
    let time = Axis::time(run.ending.ticks);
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

/// A line that falls tenfold in so many ticks, within the measured errors. It meets them late,
/// where the prediction holds, but before rounding ends their fall.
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

pub(super) fn primal_error(run: &Run) -> Card {
    let (error, bound) = (&run.history.primal_error, &run.history.primal_bound);
    let chart = error_chart(
        run,
        "primal error ‖x − x̂‖",
        error,
        "Theorem 2's bound",
        bound,
    );
    Card::figure("primal-error", "Primal error", chart)
        .caption("How far the agents are from the saddle point.")
        .caption(run.ticks_per_decade.map_or(String::new(), |ticks| {
            format!(
                "Near it, the error is predicted to fall tenfold in {} ticks.",
                number(ticks, 2)
            )
        }))
        .caption(final_bound(bound))
}

pub(super) fn dual_error(run: &Run) -> Option<Card> {
    let (error, bound) = (&run.history.dual_error, &run.history.dual_bound);
    let chart = error_chart(run, "dual error ‖μ − μ̂‖", error, "Theorem 1's bound", bound);
    let card = Card::figure("dual-error", "Dual error", chart)
        .caption("How far the multipliers are from theirs.")
        .caption(final_bound(bound));
    run.has_constraints().then_some(card)
}

/// A series beside the levels that it might reach.
fn approach(run: &Run, label: &str, series: &[Point], levels: &[(&str, Stroke, f64)]) -> Chart {
    let levels = levels.iter().filter(|level| !level.2.is_nan());
    let shown = ys(series).chain(levels.clone().map(|level| level.2));
    let mut chart = Chart::new(
        Axis::stretched_time(run.ending.ticks),
        Axis::linear(label, shown),
    );
    chart.series("measured", Stroke::solid(BLUE), series);
    for &(name, stroke, level) in levels {
        chart.key(Symbol::Line(stroke), name);
        chart.level(stroke, level);
    }
    chart
}

pub(super) fn objective(run: &Run) -> Card {
    let references = &run.references;
    let levels = [
        ("at x̂", Stroke::dashed(RED), references.saddle_objective),
        ("optimum", Stroke::dotted(INK), references.optimal_objective),
    ];
    let label = with_unit("objective f(x)", &run.cost_unit);
    let chart = approach(run, &label, &run.history.objective, &levels);
    Card::figure("objective", "Objective", chart)
        .caption("The total cost, without the regularization.")
        .caption_if(
            run.has_constraints(),
            "It can lie below the optimum while constraints are broken.",
        )
}

pub(super) fn violation(run: &Run) -> Option<Card> {
    let levels = [
        ("at x̂", Stroke::dashed(RED), run.references.saddle_violation),
        ("feasible", Stroke::dotted(INK), 0.0),
    ];
    let chart = approach(
        run,
        "largest violation",
        &run.history.max_violation,
        &levels,
    );
    let card = Card::figure("violation", "Constraint violation", chart)
        .caption("The most by which any constraint is broken.")
        .caption_if(
            !run.bounds.is_empty(),
            "At x̂, each active one is broken by ε times its multiplier.",
        );
    run.has_constraints().then_some(card)
}

/// The entries of a vector over time, each a name and a target. The largest targets come first.
fn entries(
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
        Thinner::thin(&run.frames.iter().map(point).collect::<Vec<_>>())
    };
    let series: Vec<_> = order.iter().map(series).collect();
    let targets = order[..colored].iter().map(|&entry| named[entry].1);
    let shown = series.iter().flat_map(|points| ys(points)).chain(targets);
    let mut chart = Chart::new(
        Axis::stretched_time(run.ending.ticks),
        Axis::linear(label, shown),
    );
    let others = Stroke::solid(FAINT).thin();
    for points in &series[colored..] {
        chart.mark(Mark::Line(others, points.clone()));
    }
    for ((&entry, points), color) in order[..colored].iter().zip(&series).zip(SERIES) {
        if run.has_references() {
            chart.level(Stroke::dashed(color), named[entry].1);
        }
        chart.series(&named[entry].0, Stroke::solid(color), points);
    }
    if order.len() > colored {
        chart.key(Symbol::Line(others), "others");
    }
    if run.has_references() {
        chart.key(Symbol::Line(Stroke::dashed(MUTED)), "saddle point");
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
    let targets = match run.has_references() {
        true => &run.references.mu,
        false => &run.frames.last()?.mu,
    };
    let mut named: Vec<_> = targets.iter().enumerate().map(name).collect();
    named.resize(run.references.mu.len(), Default::default());
    let (chart, selection) = entries(run, "multiplier μ", |frame| &frame.mu, &named);
    let card = Card::figure("multipliers", "Multipliers", chart)
        .caption("One for each constraint, in the scenario's order.")
        .caption(selection);
    run.has_constraints().then_some(card)
}

/// For agents that the paths do not show.
pub(super) fn states(run: &Run) -> Option<Card> {
    if run.agents.iter().all(|agent| agent.target.len() == 2) {
        return None;
    }
    let mut named = Vec::new();
    for agent in &run.agents {
        let name = clipped(&agent.name, 14);
        named.extend(
            (1..)
                .zip(&agent.target)
                .map(|(entry, &target)| match agent.target.len() {
                    1 => (name.clone(), target),
                    _ => (format!("{name}[{entry}]"), target),
                }),
        );
    }
    let label = with_unit("state x", &run.state_unit);
    let (chart, selection) = entries(run, &label, |frame| &frame.x, &named);
    let card =
        Card::figure("states", "States", chart).caption("The entries of the agents' states.");
    Some(card.caption(selection))
}
