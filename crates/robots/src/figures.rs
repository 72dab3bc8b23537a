//! What is reported of a run's robots. The fields are those of `summary.json`, a stored format.

use serde::{Deserialize, Deserializer, Serialize};

/// How the robots did. Lengths are in the unit of x, and times in seconds. The robots are measured
/// at the start of each control period and at the end of the run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Robots {
    /// Where they ended, flat like x.
    pub positions: Vec<f64>,
    /// Which way each faced then, in radians from −π to π.
    pub headings: Vec<f64>,
    /// How long they drove.
    pub duration: f64,
    /// The distance of `positions` from x̂; NaN if that was not sought.
    #[serde(deserialize_with = "or_unknown")]
    pub error: f64,
    /// The farthest that a robot ever was from its waypoint.
    pub max_lag: f64,
    /// That distance on average, over the robots and the measurements.
    pub mean_lag: f64,
    /// The farthest that one was from its waypoint at the end.
    pub final_lag: f64,
    /// The least distance between the middles of two. This and the next two are `None` for a
    /// single robot.
    pub closest_approach: Option<f64>,
    /// Their names.
    pub closest_pair: Option<[String; 2]>,
    /// When they first were that close.
    pub closest_time: Option<f64>,
    /// For how long any two overlapped. Nothing keeps them apart.
    pub overlap_time: f64,
    /// The most by which their positions ever broke a constraint.
    pub max_violation: f64,
    /// The same at the end.
    pub final_violation: f64,
    /// For how long they broke one by more than `robots.violation_tolerance`.
    pub violation_time: f64,
}

type Figure = fn(&Robots) -> Option<f64>;

impl Robots {
    /// The figures that a study compares, by their fields' names.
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
