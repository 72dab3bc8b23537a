//! The robots that followed a run: their section of the report, and their key figures.

mod charts;
mod recording;

use saddlesim_runs::Robots;

pub(super) use self::recording::RobotPaths;
use super::Run;
use crate::page::{Card, KeyFigure, key_figure};
use crate::text::{number, quantity};

/// The section's cards. There are none if the run had no robots.
pub(super) fn cards(run: &Run) -> Vec<Option<Card>> {
    let (Some(paths), Some(robots)) = (&run.robot_paths, &run.outcome.robots) else {
        return Vec::new();
    };
    vec![
        charts::final_positions(run, robots),
        Some(charts::motion(run, paths)),
        Some(charts::lag(run, paths)),
        charts::spacing(run, paths),
        charts::violation(run, paths),
        Some(table(run, robots)),
    ]
}

fn length(run: &Run, value: f64) -> String {
    quantity(value * run.units().state_scale, 3, &run.units().state)
}

fn time(seconds: f64) -> String {
    quantity(seconds, 4, "s")
}

/// The robots' figures for the top of the page. There are none if the run had no robots.
pub(super) fn key_figures(run: &Run) -> Vec<KeyFigure> {
    let Some(robots) = &run.outcome.robots else {
        return Vec::new();
    };
    let error = number(robots.error, 3);
    let largest_lag = format!("{} at most", length(run, robots.max_lag));
    let mut figures = vec![
        key_figure("Robots' error", error, "from x̂ at the end"),
        key_figure(
            "Robots' mean lag",
            length(run, robots.mean_lag),
            largest_lag,
        ),
    ];
    if let Some(apart) = robots.closest_approach {
        let overlap = format!("{} of overlap", time(robots.overlap_time));
        figures.push(key_figure("Closest approach", length(run, apart), overlap));
    }
    figures
}

fn table(run: &Run, robots: &Robots) -> Card {
    let mut rows = vec![
        ("Time driven", time(robots.duration)),
        ("Largest lag", length(run, robots.max_lag)),
        ("Mean lag", length(run, robots.mean_lag)),
        ("Lag at the end", length(run, robots.final_lag)),
    ];
    if let (Some(apart), Some([a, b]), Some(when)) = (
        robots.closest_approach,
        &robots.closest_pair,
        robots.closest_time,
    ) {
        let approach = format!("{}: {a} and {b} at {}", length(run, apart), time(when));
        rows.push(("Closest approach", approach));
        rows.push(("Time with an overlap", time(robots.overlap_time)));
    }
    if run.has_constraints() {
        rows.extend([
            ("Largest violation", number(robots.max_violation, 3)),
            ("Violation at the end", number(robots.final_violation, 3)),
            ("Time with a violation", time(robots.violation_time)),
        ]);
    }
    Card::named_values("The robots' figures", rows)
        .caption("Measured at every control period; the charts show fewer.")
}
