//! The most harmful delay schedule found, beside ordinary ones.

use super::Distance;
use crate::chart::palette::{BLUE, INK, RED};
use crate::chart::{Axis, Chart, Stroke};
use crate::page::{Card, Tone};
use crate::words::{counted, grouped, number};
use crate::{Point, Report};

/// The cycles of a schedule that are drawn.
const DRAWN_CYCLES: usize = 100;

/// The result of a search.
#[derive(Clone, Debug)]
pub struct Worst {
    /// What counts as harm, as a noun in lower case.
    pub measure: String,
    /// What the curves are of.
    pub followed: Distance,
    /// The shortest and the longest round trip allowed.
    pub delays: (u64, u64),
    /// The most harmful of all.
    pub worst: Schedule,
    /// The most harmful constant one.
    pub constant: Schedule,
    /// The random one of median harm.
    pub typical: Schedule,
    /// The most harm that a random one did; `None` if one made its run fail.
    pub worst_random: Option<f64>,
    /// The number of random ones.
    pub random_runs: u64,
    /// The number that the search tried.
    pub search_runs: u64,
    /// Whether those were all there are.
    pub exhaustive: bool,
}

/// One schedule and its run.
#[derive(Clone, Debug)]
pub struct Schedule {
    /// `None` if the run failed.
    pub harm: Option<f64>,
    /// Its verdict, or why it failed.
    pub ending: String,
    /// The round trip of each cycle, repeating.
    pub delays: Vec<u64>,
    /// The error at some ticks.
    pub curve: Vec<(u64, f64)>,
}

fn harm(harm: Option<f64>) -> String {
    harm.map_or("failure".into(), |harm| number(harm, 3))
}

impl Worst {
    pub(super) fn report(&self) -> Report {
        let measure = &self.measure;
        let (tone, headline) = match self.worst.harm {
            None => (
                Tone::Bad,
                "The worst schedule found makes the run fail".into(),
            ),
            Some(worst) => (
                Tone::Neutral,
                format!(
                    "The worst schedule found takes the {measure} to {}",
                    number(worst, 3)
                ),
            ),
        };
        let lead = format!(
            "A typical random one gives {}. The search tried {} with round trips of {} to {} ticks. {}",
            harm(self.typical.harm),
            counted(self.search_runs, "schedule"),
            grouped(self.delays.0),
            grouped(self.delays.1),
            if self.exhaustive {
                "Those are all there are."
            } else {
                "A worse one may exist."
            },
        );
        let random = counted(self.random_runs, "random schedule");
        let tile = |label: &str, value, remark: String| [label.into(), harm(value), remark];
        let constant = counted(self.constant.delays.first().copied().unwrap_or(0), "tick");
        Report {
            subject: "worst schedule".into(),
            tone,
            headline,
            lead,
            numbers: vec![
                tile("Worst found", self.worst.harm, self.worst.ending.clone()),
                tile(
                    "Worst constant",
                    self.constant.harm,
                    format!("always {constant}; {}", self.constant.ending),
                ),
                tile("Worst random", self.worst_random, format!("of {random}")),
                tile(
                    "Typical",
                    self.typical.harm,
                    format!("their median; {}", self.typical.ending),
                ),
            ],
            warnings: Vec::new(),
            sections: vec![(
                "The worst beside a typical one",
                vec![self.schedules().wide(), self.errors().wide()],
            )],
        }
    }

    /// In the order of drawing.
    fn compared(&self) -> [(&str, Stroke, &Schedule); 3] {
        [
            ("typical", Stroke::solid(BLUE).thin(), &self.typical),
            ("worst found", Stroke::solid(RED), &self.worst),
            ("worst constant", Stroke::dashed(INK), &self.constant),
        ]
    }

    fn schedules(&self) -> Card {
        let longest = self.delays.1.max(1) as f64;
        let mut chart = Chart::new(
            Axis::whole("cycle", DRAWN_CYCLES as f64),
            Axis::between("round trip (ticks)", -0.04 * longest, 1.04 * longest, 1.0),
        );
        for (name, stroke, schedule) in self.compared() {
            let cycles = (0..).map(f64::from).zip(schedule.delays.iter().cycle());
            let step =
                |(cycle, &delay): (f64, &u64)| [(cycle, delay as f64), (cycle + 1.0, delay as f64)];
            let steps: Vec<_> = cycles.take(DRAWN_CYCLES).flat_map(step).collect();
            chart.series(name, stroke, &steps);
        }
        let period = counted(self.worst.delays.len() as u64, "cycle");
        Card::figure("schedules", "Round trips", chart).caption(format!(
            "The first {DRAWN_CYCLES} cycles. The worst schedule repeats after {period}; worst.toml holds it whole."
        ))
    }

    fn errors(&self) -> Card {
        let compared = self.compared();
        let points = compared.iter().flat_map(|(_, _, schedule)| &schedule.curve);
        let end = points.clone().map(|point| point.0).max().unwrap_or(0);
        let errors = Axis::logarithmic(&self.followed.label(), points.map(|point| point.1));
        let mut chart = Chart::new(Axis::time(end), errors);
        for (name, stroke, schedule) in compared {
            let curve = schedule
                .curve
                .iter()
                .map(|&(tick, error)| (tick as f64, error));
            chart.series(name, stroke, &curve.collect::<Vec<Point>>());
        }
        Card::figure("schedule-errors", self.followed.title(), chart).caption(
            "Sampled at up to 65 ticks, which can miss fast swings. A run's own report shows them.",
        )
    }
}
