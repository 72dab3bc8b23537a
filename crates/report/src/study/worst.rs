//! The report of a search for the worst schedule of round trips. It compares the worst schedule
//! found with the worst constant one and a typical random one.

use saddlesim_studies::worst::{Schedule, Worst};

use super::summary::Distance;
use crate::chart::palette::{BLUE, INK, RED};
use crate::chart::{Axis, Chart, Point, Stroke};
use crate::page::{Card, Report, Tone, key_figure};
use crate::text::{counted, grouped, number};

/// The number of cycles of each schedule that are drawn.
const DRAWN_CYCLES: usize = 100;

/// The study stores the harm of a run that failed as the largest float.
fn is_failure(harm: f64) -> bool {
    harm >= f64::MAX
}

fn harm_in_words(harm: f64) -> String {
    match is_failure(harm) {
        true => "failure".into(),
        false => number(harm, 3),
    }
}

/// The verdict of the run under a schedule, or the reason why it failed.
fn ending(schedule: &Schedule) -> String {
    let verdict = schedule.verdict.map(|verdict| verdict.to_string());
    verdict.or(schedule.failure.clone()).unwrap_or_default()
}

pub(super) fn report(found: &Worst) -> Report {
    let (question, worst) = (&found.question, &found.worst);
    let (tone, effect) = if is_failure(worst.harm) {
        (Tone::Bad, "makes the run fail".into())
    } else {
        let (measure, harm) = (question.measure.words(), number(worst.harm, 3));
        (Tone::Neutral, format!("takes the {measure} to {harm}"))
    };
    let summary = format!(
        "A typical random one gives {}. The search tried {} with round trips of {} to {} ticks. {}",
        harm_in_words(found.typical.harm),
        counted(found.search_runs as u64, "schedule"),
        grouped(question.min_delay),
        grouped(question.max_delay),
        match found.exhaustive {
            true => "Those are all there are.",
            false => "A worse one may exist.",
        },
    );
    let delay = counted(found.constant.delays.first().copied().unwrap_or(0), "tick");
    let constant = format!("always {delay}; {}", ending(&found.constant));
    let random = format!("of {}", counted(question.budget as u64, "random schedule"));
    let typical = format!("their median; {}", ending(&found.typical));
    let figure = |label, harm, remark| key_figure(label, harm_in_words(harm), remark);
    Report {
        subject: "worst schedule".into(),
        tone,
        headline: format!("The worst schedule found {effect}"),
        summary,
        key_figures: vec![
            figure("Worst found", worst.harm, ending(worst)),
            figure("Worst constant", found.constant.harm, constant),
            figure("Worst random", found.random.worst, random),
            figure("Typical", found.typical.harm, typical),
        ],
        warnings: found.warnings.clone(),
        sections: vec![(
            "The worst beside a typical one",
            vec![schedule_chart(found).wide(), error_chart(found).wide()],
        )],
    }
}

/// The three schedules in the order in which they are drawn, each with its name and its line
/// style.
fn compared(found: &Worst) -> [(&str, Stroke, &Schedule); 3] {
    [
        ("typical", Stroke::solid(BLUE).thin(), &found.typical),
        ("worst found", Stroke::solid(RED), &found.worst),
        ("worst constant", Stroke::dashed(INK), &found.constant),
    ]
}

fn schedule_chart(found: &Worst) -> Card {
    let longest = found.question.max_delay.max(1) as f64;
    let mut chart = Chart::new(
        Axis::from_zero("cycle", DRAWN_CYCLES as f64),
        Axis::between("round trip (ticks)", -0.04 * longest, 1.04 * longest, 1.0),
    );
    for (name, stroke, schedule) in compared(found) {
        let cycles = (0..).map(f64::from).zip(schedule.delays.iter().cycle());
        let step =
            |(cycle, &delay): (f64, &u64)| [(cycle, delay as f64), (cycle + 1.0, delay as f64)];
        let steps: Vec<_> = cycles.take(DRAWN_CYCLES).flat_map(step).collect();
        chart.series(name, stroke, &steps);
    }
    let period = counted(found.worst.delays.len() as u64, "cycle");
    Card::figure("schedules", "Round trips", chart).caption(format!(
        "The first {DRAWN_CYCLES} cycles. The worst schedule repeats after {period}; worst.toml holds it whole."
    ))
}

fn error_chart(found: &Worst) -> Card {
    let distance = Distance::of_curves(Some(found.question.measure));
    let compared = compared(found);
    let points = compared.iter().flat_map(|(_, _, schedule)| &schedule.curve);
    let end = points.clone().map(|point| point.0).max().unwrap_or(0);
    let errors = Axis::logarithmic(&distance.label(), points.map(|point| point.1));
    let mut chart = Chart::new(Axis::time(end), errors);
    for (name, stroke, schedule) in compared {
        let curve = schedule
            .curve
            .iter()
            .map(|&(tick, error)| (tick as f64, error));
        chart.series(name, stroke, &curve.collect::<Vec<Point>>());
    }
    Card::figure("schedule-errors", distance.title(), chart).caption(
        "Sampled at up to 65 ticks, which can miss fast swings. A run's own report shows them.",
    )
}
