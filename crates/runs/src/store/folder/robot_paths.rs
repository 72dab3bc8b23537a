//! `robot-paths.csv`: the robots at ever more widely spaced control periods.

use saddlesim_model::Problem;
use saddlesim_robots::Period;
use serde::Serialize;

/// The most robots whose poses a row holds: the first ones.
pub const RECORDED_ROBOTS: usize = 64;

/// The lag, the spacing and the violation are those of all the robots.
pub(super) fn header(problem: &Problem) -> String {
    let columns = ["x", "y", "heading", "waypoint_x", "waypoint_y"];
    let agents = problem.agents().iter().take(RECORDED_ROBOTS);
    let own = agents.flat_map(|agent| columns.map(|column| format!(",{}.{column}", agent.name)));
    String::from("time,tick,lag,spacing,violation") + &own.collect::<String>()
}

pub(super) fn row(period: &Period) -> impl Serialize {
    let robots = period
        .poses
        .iter()
        .zip(period.waypoints)
        .take(RECORDED_ROBOTS);
    let robots = Vec::from_iter(robots.map(|(pose, &waypoint)| (pose.numbers(), waypoint)));
    (
        period.seconds,
        period.tick,
        period.lag,
        period.spacing(),
        period.violation,
        robots,
    )
}
