//! The message and the notes of a stability analysis: how the scenario's τ compares with the
//! limits, and what the numbers assume.

use saddlesim_formats::numerals::{counted, grouped, number};
use saddlesim_runs::Simulation;
use saddlesim_theory::stability::{LARGEST_DENSE, LARGEST_SEARCHED};

use super::{Predictor, Stability};

fn range(found: &Stability) -> String {
    match (found.min_delay, found.max_delay) {
        (min, Some(max)) if min == max => counted(min, "tick"),
        (min, Some(max)) => format!("{} to {} ticks", grouped(min), grouped(max)),
        (min, None) => format!("{} or more", counted(min, "tick")),
    }
}

pub(super) fn message(found: &Stability, predictor: Result<&Predictor, &String>) -> String {
    let (tau, limits, range) = (number(found.tau, 4), found.tau_limit, range(found));
    let is_past = |limit: Option<f64>| limit.is_some_and(|limit| found.tau >= limit);
    let safe = limits.safe.filter(|&limit| found.tau < limit).map(|_| {
        format!("It is below the safe limit, so the method converges from any start, under every schedule of {range}.")
    });
    let method = match predictor {
        Ok(predictor) => &predictor.method,
        Err(reason) => {
            let safe = safe
                .map(|safe| format!(" τ is {tau}. {safe}"))
                .unwrap_or_default();
            return format!("The local analysis does not apply, because {reason}.{safe}");
        }
    };
    if method.primal_gain() >= 2.0 {
        return format!(
            "α = {} is unstable whatever τ is: near the saddle point, the agents' own steps settle only below about {}.",
            number(found.alpha, 4),
            number(2.0 * found.alpha / method.primal_gain(), 3)
        );
    }
    let own = match found.stable {
        Some(true) if is_past(limits.random) && predictor.is_ok_and(|p| p.is_memoryless) => {
            "is barely stable under the scenario's delays: a typical run converges, but rare streaks make the mean square of the error grow"
        }
        Some(true) => "is stable under the scenario's delays",
        _ => "is unstable under the scenario's delays",
    };
    let others = if let Some(safe) = safe {
        safe
    } else if !method.has_multipliers() {
        "No constraint is active there, so it has no local limit, and delays do not matter.".into()
    } else if found.tau_is_proven {
        format!("It is proven stable there under every schedule of {range}.")
    } else if let Some(delay) = found.critical_delay.filter(|_| is_past(limits.constant)) {
        format!(
            "It is above the limit for a constant delay of {}.",
            counted(delay, "tick")
        )
    } else if is_past(limits.refuted) {
        format!(
            "Every constant delay of {range} is stable, but τ is above the limit for a periodic schedule of long and short delays."
        )
    } else {
        format!(
            "Every constant delay of {range} is stable. For all other schedules, that is neither proven nor refuted."
        )
    };
    format!("Near the saddle point, τ = {tau} {own}. {others}")
}

pub(super) fn notes(
    found: &Stability,
    simulation: &Simulation,
    predictor: Option<&Predictor>,
    unsafe_because: Option<String>,
) -> Vec<String> {
    let mut notes = vec![
        "The analysis is local: all but the safe limit holds only near the saddle point, and a run from far away can fail at a smaller τ."
            .to_string(),
    ];
    let pinned = simulation.scenario.pinned;
    notes.extend(match unsafe_because {
        Some(reason) => Some(format!("No step is proven safe from every start, because {reason}.")),
        None => (pinned.l_f.or(pinned.l_g).or(pinned.m_g))
            .map(|_| "The safe limit rests on the pinned constants, and holds only if they are true bounds.".into()),
    });
    let Some(predictor) = predictor else {
        return notes;
    };
    let (method, plan) = (&predictor.method, &simulation.plan);
    let mut note_if = |holds: bool, note: &str| notes.extend(holds.then(|| note.into()));
    note_if(
        found.question.delays.is_some(),
        "The rate and the random limit are for the scenario's own delays, not for the range that was asked.",
    );
    note_if(
        !predictor.is_memoryless,
        "These delays depend on earlier ones, as in a burst, a sequence or a log. The rate follows their order. The random limit \
         assumes independent cycles with the same frequencies, so the true limit may differ.",
    );
    note_if(
        plan.network.regimes.len() > 1,
        &format!(
            "The rate and the random limit are for the regime in which the run ends, from tick {} on.",
            grouped(super::predictor::last_regime(plan).from_tick)
        ),
    );
    note_if(
        !plan.network.outages.is_empty(),
        "Outages are left out: they end, and so do not change the rate or the local limits.",
    );
    let (size, has_limits) = (
        grouped(method.largest_size() as u64),
        found.tau_limit.constant.is_some(),
    );
    note_if(
        has_limits && !method.is_exact(),
        &format!(
            "A certificate and a refuting schedule are out of reach: {size} unknowns are coupled, and dense matrices are kept to \
             about {LARGEST_DENSE}. The rate and the two limits are estimates from sparse products."
        ),
    );
    note_if(
        found.tau_limit.proven.is_some() && method.largest_size() > LARGEST_SEARCHED,
        &format!(
            "The best certificate is out of reach: {size} unknowns are coupled, and the search stops at {LARGEST_SEARCHED}. The \
             proven τ comes from a formula, and is cautious."
        ),
    );
    note_if(
        found.tau_limit.refuted.is_some() && found.tau_limit.proven.is_none(),
        "A certificate is out of reach: the rates of the modes differ so much that none could be checked beyond rounding.",
    );
    notes
}
