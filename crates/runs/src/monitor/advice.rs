//! The warning that says why a run ended far from the optimum, and what to do about it.

use saddlesim_analysis::TargetPoint;
use saddlesim_formats::numerals::{counted, number};

use crate::accuracy::{Accuracy, GOOD_ACCURACY};
use crate::{Outcome, StopReason, Verdict};

/// A run is near its target if its relative distance is at most this.
pub(super) const NEAR: f64 = 0.01;
/// A longer run than this is never advised.
const MOST_TICKS: f64 = 1e9;

/// The warning for a run that is inaccurate or barely moves. `at_target` is the accuracy of the
/// method's target, and `relative_distance` is the run's distance from that target. A run that
/// reproduces a published experiment states its accuracy in a note instead.
pub(super) fn warning(
    outcome: &Outcome,
    at_target: Accuracy,
    relative_distance: f64,
    target: TargetPoint,
) -> Option<String> {
    let accuracy = outcome.accuracy()?;
    let is_acceptable = accuracy.is_good() || outcome.is_reproduction();
    if is_acceptable && !(outcome.barely_moves() && relative_distance > NEAR) {
        return None;
    }
    let mut sentences = Vec::new();
    if !accuracy.is_good() {
        sentences.push(format!("The run ends far from the optimum: {accuracy}."));
    }
    let is_biased = !at_target.is_good();
    if is_biased {
        let keys = match target {
            TargetPoint::Saddle { .. } => "nu and epsilon",
            _ => "nu",
        };
        sentences.push(match relative_distance > NEAR {
            true => format!(
                "The regularization ({keys}) is one cause: at the saddle point that the \
                 method seeks, {at_target}."
            ),
            false => {
                format!(
                    "The cause is the regularization ({keys}), so running longer will not help."
                )
            }
        });
    }
    if !is_biased || relative_distance > NEAR {
        sentences.push(why_unfinished(outcome, target));
    }
    // Advise 1.5 times the estimate, since convergence usually slows down.
    let ticks = outcome.ticks_needed.map(|ticks| rounded_up(1.5 * ticks));
    let helps = !is_biased && outcome.verdict == Verdict::Converging && !outcome.barely_moves();
    let tune =
        format!("`saddlesim tune SCENARIO --accuracy {GOOD_ACCURACY}`, or add --tune to `run`");
    sentences.push(match ticks.filter(|&ticks| helps && ticks <= MOST_TICKS) {
        Some(ticks) => {
            let unbounded = match outcome.stop_reason {
                StopReason::Updates => " and without stop.updates",
                _ => "",
            };
            format!("Run it with --ticks {ticks}{unbounded}. For faster settings, use {tune}.")
        }
        None => format!("To mend it, use {tune}."),
    });
    Some(sentences.join(" "))
}

fn why_unfinished(outcome: &Outcome, target: TargetPoint) -> String {
    let estimate = outcome.ticks_needed.map(|ticks| {
        let times = number(ticks / outcome.ticks as f64, 2);
        format!(
            "at this pace it needs about {} ticks or more, {times} times as many",
            number(ticks, 2)
        )
    });
    let too_few = format!("It had too few ticks: {}", counted(outcome.ticks, "tick"));
    match (outcome.verdict, estimate) {
        _ if outcome.ticks == 0 => "It had too few ticks: none. Give some with --ticks N.".into(),
        (Verdict::Oscillating, _) => match target {
            TargetPoint::Saddle { .. } => {
                "It oscillates: method.tau or method.alpha is too large.".into()
            }
            _ => "It oscillates: its step sizes are too large for this problem and network.".into(),
        },
        _ if outcome.stop_reason == StopReason::Tolerance => {
            "It had too few ticks, because stop.tolerance is too loose for these units.".into()
        }
        (Verdict::Converged, _) => {
            "It has come to rest at another point than the reference.".into()
        }
        (_, Some(estimate)) if outcome.barely_moves() => {
            format!("It barely moves, and had far too few ticks: {estimate}.")
        }
        (Verdict::Stalled, _) => {
            "It has stalled: the cloud's answers do not arrive, or the steps are too small to move."
                .into()
        }
        (_, Some(estimate)) => format!("It had too few ticks: {estimate}."),
        (_, None) => too_few + ".",
    }
}

/// Rounds up to two significant digits.
fn rounded_up(ticks: f64) -> f64 {
    let unit = libm::exp10((libm::log10(ticks).floor() - 1.0).max(0.0)).round();
    (ticks / unit).ceil() * unit
}
