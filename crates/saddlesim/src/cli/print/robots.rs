//! Prints how the robots did in a run and in a sweep.

use saddlesim_runs::Robots;
use saddlesim_studies::Sweep;

use super::numbers::rounded;
use super::output::DIM;
use super::page::{Page, table};
use super::study::median;

pub(crate) fn describe(page: &mut Page, robots: &Robots) {
    let short = |value| rounded(value, 4);
    page.heading(&format!("The robots, after {} s", short(robots.duration)));
    if !robots.error.is_nan() {
        page.row("error", short(robots.error), "their distance from x̂");
    }
    let (mean, last) = (short(robots.mean_lag), short(robots.final_lag));
    page.row(
        "max lag",
        short(robots.max_lag),
        format_args!("behind a waypoint; {mean} on average, {last} at the end"),
    );
    if let (Some(apart), Some([a, b])) = (robots.closest_approach, &robots.closest_pair) {
        let overlap = short(robots.overlap_time);
        page.row(
            "closest approach",
            short(apart),
            format_args!("{a} and {b}; {overlap} s of overlap, with no collision avoidance"),
        );
    }
    let (time, last) = (short(robots.violation_time), short(robots.final_violation));
    page.row(
        "max violation",
        short(robots.max_violation),
        format_args!("constraints broken for {time} s; by {last} at the end"),
    );
}

/// A table of the robots' figures in the first cells of a sweep.
pub(crate) fn compare(page: &mut Page, sweep: &Sweep, cells: usize) {
    let names = Robots::COMPARED.map(|(name, _)| name).into_iter();
    let names = names.filter(|name| !name.starts_with("final"));
    let keys = sweep.vary.iter().map(|axis| axis.key.clone());
    let mut rows = vec![Vec::from_iter(
        keys.chain(names.clone().map(|name| name.replace('_', " "))),
    )];
    for cell in sweep.cells.iter().take(cells) {
        let medians = names
            .clone()
            .map(|name| median(cell.summary.robots.get(name).copied()));
        rows.push(cell.values.iter().cloned().chain(medians).collect());
    }
    table(page, &rows);
    page.line(format_args!(
        "  {DIM}The robots' medians; times are in seconds.{DIM:#}\n"
    ));
}
