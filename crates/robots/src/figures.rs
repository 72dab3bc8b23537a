//! The figures that are reported for a run's robots. The field names are stored in `summary.json`,
//! so they must not change.

use serde::{Deserialize, Deserializer, Serialize};

/// How well the robots followed the agents. Lengths are in the unit of x, and times are in seconds.
/// The robots are measured at the start of each control period and at the end of the run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Robots {
    /// The robots' final positions as one flat vector, in the same layout as x.
    pub positions: Vec<f64>,
    /// The robots' final headings, in radians from −π to π.
    pub headings: Vec<f64>,
    /// The simulated time for which the robots drove.
    pub duration: f64,
    /// ‖`positions` − x̂‖. It is NaN, and `null` in JSON, if the scenario has `problem.reference =
    /// false`.
    #[serde(deserialize_with = "or_unknown")]
    pub error: f64,
    /// The largest distance between a robot and its waypoint, over the whole run.
    pub max_lag: f64,
    /// The distance between a robot and its waypoint, averaged over all robots and measurements.
    pub mean_lag: f64,
    /// The largest distance between a robot and its waypoint at the end.
    pub final_lag: f64,
    /// The least distance between the centers of two robots, over the whole run. This field and the
    /// next two are `None` if there is only one robot.
    pub closest_approach: Option<f64>,
    /// The names of the two robots that came closest.
    pub closest_pair: Option<[String; 2]>,
    /// The time at which those two first were that close.
    pub closest_time: Option<f64>,
    /// The total time during which any two robots overlapped. There is no collision avoidance.
    pub overlap_time: f64,
    /// The largest constraint violation at the robots' positions, over the whole run.
    pub max_violation: f64,
    /// The largest constraint violation at the robots' final positions.
    pub final_violation: f64,
    /// The total time during which a constraint was violated by more than
    /// `robots.violation_tolerance`.
    pub violation_time: f64,
}

type Figure = fn(&Robots) -> Option<f64>;

impl Robots {
    /// The figures that a study summarizes over its runs, each under the name of its field.
    #[doc(hidden)]
    pub const COMPARED: [(&str, Figure); 9] = [
        ("error", |robots| Some(robots.error)),
        ("max_lag", |robots| Some(robots.max_lag)),
        ("mean_lag", |robots| Some(robots.mean_lag)),
        ("final_lag", |robots| Some(robots.final_lag)),
        ("closest_approach", |robots| robots.closest_approach),
        ("overlap_time", |robots| Some(robots.overlap_time)),
        ("max_violation", |robots| Some(robots.max_violation)),
        ("final_violation", |robots| Some(robots.final_violation)),
        ("violation_time", |robots| Some(robots.violation_time)),
    ];
}

fn or_unknown<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or(f64::NAN))
}
