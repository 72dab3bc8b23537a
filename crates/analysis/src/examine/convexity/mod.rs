//! Decides the convexity of each function: proven, refuted by a witness, or unknown.

mod witness;

use saddlesim_model::Place;

use super::matrix::definite::Definiteness;
use super::piece::Piece;
use super::region::tangent::{FINE_TOLERANCE, TOLERANCE, definiteness_within};
use super::summands::Summands;
use super::{Examiner, Summary};
use crate::wording;
use crate::{Convexity, Refusal};
use witness::Witness;

/// A sum of terms is examined jointly, by subdividing its domain, only if it reads at most this
/// many variables.
const MAX_JOINT_VARIABLES: usize = 4;

/// The total number of Hessian entries that the search for one witness may test.
const PROBED_ENTRIES: usize = 1_000_000;

enum Verdict {
    Proven,
    Unknown,
    Refuted(Witness),
}

/// Judges the convexity of every function. Refuses a nonconvex problem unless `allow_nonconvex` is
/// set, and adds a warning for each kind of finding that does not stop the run.
pub fn assess(
    examiner: &Examiner,
    summaries: &[Summary],
    allow_nonconvex: bool,
    warnings: &mut Vec<String>,
) -> Result<Convexity, Refusal> {
    let problem = examiner.region.problem;
    let x = &mut examiner.region.center.clone();
    let (mut unknown, mut refuted) = (Vec::new(), Vec::new());
    let functions = examiner.functions.iter().zip(summaries);
    for (function, _) in functions.filter(|(_, summary)| !summary.is_convex) {
        match judge(examiner, &function.summands(), x) {
            Verdict::Proven => {}
            Verdict::Unknown => unknown.push(function.place),
            Verdict::Refuted(witness) => refuted.push((function.place, witness)),
        }
    }
    let is_cost = |place: &Place| !matches!(place, Place::Constraint(_));
    let places = |found: &[(Place, Witness)]| found.iter().map(|f| f.0).collect::<Vec<_>>();
    let describe = |found: &[(Place, Witness)]| {
        let (first, witness) = (
            wording::place(problem, found[0].0),
            found[0].1.describe(problem),
        );
        let mut text = format!("{first} is not convex: {witness}");
        if found.len() > 1 {
            text += &format!(
                " (likewise {})",
                wording::places(problem, &places(&found[1..]))
            );
        }
        text
    };
    // Only the total cost must be convex. Private costs have no variable in common, so the
    // curvature of one can be offset only by the shared cost, and vice versa.
    let doubtful_cost = unknown
        .iter()
        .chain(refuted.iter().map(|f| &f.0))
        .any(is_cost);
    if doubtful_cost && !problem.shared_cost().is_affine() {
        match judge(examiner, &examiner.objective(), x) {
            Verdict::Proven => {
                unknown.retain(|place| !is_cost(place));
                let outweighed: Vec<_> = refuted.extract_if(.., |f| is_cost(&f.0)).collect();
                if !outweighed.is_empty() {
                    warnings.push(format!(
                        "The total cost is convex, which is what the method needs, although {}.",
                        describe(&outweighed)
                    ));
                }
            }
            Verdict::Refuted(total) => {
                let moves = |i: &usize| total.direction.binary_search_by_key(i, |s| s.0).is_ok();
                refuted.sort_by_key(|(place, own)| {
                    !(is_cost(place) && own.direction.iter().any(|s| moves(&s.0)))
                });
            }
            Verdict::Unknown => {}
        }
    }
    if !refuted.is_empty() {
        if !allow_nonconvex {
            return Err(Refusal {
                places: places(&refuted),
                message: format!(
                    "{}; the method's guarantees need convexity, but --allow-nonconvex runs it anyway",
                    describe(&refuted)
                ),
            });
        }
        warnings.push(format!(
            "The method's guarantees do not hold, because {}.",
            describe(&refuted)
        ));
    }
    if !unknown.is_empty() {
        warnings.push(format!(
            "The convexity of {} could be neither proven nor refuted; the method's guarantees depend on it.",
            wording::places(problem, &unknown)
        ));
    }
    Ok(match (refuted.is_empty(), unknown.is_empty()) {
        (false, _) => Convexity::Refuted,
        (true, false) => Convexity::Unknown,
        (true, true) => Convexity::Proven,
    })
}

fn judge(examiner: &Examiner, summands: &Summands, x: &mut [f64]) -> Verdict {
    let mut verdict = Verdict::Proven;
    if !summands.is_convex_termwise() {
        for part in summands.independent_parts(&examiner.region) {
            match judge_part(examiner, &part, x) {
                Verdict::Proven => {}
                Verdict::Unknown => verdict = Verdict::Unknown,
                refuted => return refuted,
            }
        }
    }
    verdict
}

/// Judges one independent part. It first tests a constant lower bound on the Hessian, then tries a
/// joint proof by subdivision, and finally searches for a witness.
fn judge_part(examiner: &Examiner, part: &Summands, x: &mut [f64]) -> Verdict {
    let region = &examiner.region;
    if part.is_convex_termwise() {
        return Verdict::Proven;
    }
    let least_curvature = |piece: &Piece, k: usize| {
        let curvature = &piece.bounds.curvature;
        let constant = region.range(&piece.directions()[k]).is_point();
        let flat_is_better = piece.convex
            && curvature
                .iter()
                .any(|second_derivative| second_derivative.lo < 0.0);
        if constant || flat_is_better {
            0.0
        } else {
            curvature[k].lo
        }
    };
    // Long squares are convex, so leaving them out keeps a proof valid. A witness is verified on
    // the whole function, including them.
    let (_, short) = part.split_off_long_squares(region);
    let least = short.envelope(least_curvature);
    let probe_count = examiner
        .probe_count
        .min(PROBED_ENTRIES / least.len().max(1));
    let mut found = definiteness_within(region, least, FINE_TOLERANCE);
    if let Definiteness::Negative(direction) = found {
        found = definiteness_within(region, short.envelope(least_curvature), TOLERANCE);
        // The negative curvature is so slight that it may be rounding in the matrix. Evaluating the
        // original function along the direction decides.
        if matches!(found, Definiteness::Semidefinite) {
            let witness = Witness::verified(region, part, &region.center, direction);
            return witness.map_or(Verdict::Proven, Verdict::Refuted);
        }
    }
    let witness = match found {
        Definiteness::Semidefinite => return Verdict::Proven,
        Definiteness::Negative(direction) if part.pieces.is_empty() => {
            Witness::verified(region, part, &region.center, direction)
        }
        Definiteness::Unknown if part.pieces.is_empty() => None,
        _ => {
            let variables = part.variables();
            let joint = (variables.len() <= MAX_JOINT_VARIABLES).then(|| {
                Piece::joint(
                    part.terms().collect(),
                    &part.products,
                    variables,
                    region,
                    &examiner.budget,
                )
            });
            if joint.as_ref().is_some_and(|joint| joint.convex) {
                return Verdict::Proven;
            }
            Witness::search(region, part, joint.as_ref(), probe_count, x)
        }
    };
    witness.map_or(Verdict::Unknown, Verdict::Refuted)
}
