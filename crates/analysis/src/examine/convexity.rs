//! Convexity of each function: proven, refuted with a witness, or unknown.

use saddlesim_model::Place;

use super::definite::Definiteness;
use super::piece::Piece;
use super::summands::Summands;
use super::tangent::{FINE_TOLERANCE, TOLERANCE, definiteness_within};
use super::witness::Witness;
use super::{Outline, Study, wording};
use crate::{Convexity, Refusal};

/// The most variables over which a whole sum's Hessian is subdivided.
const MOST_JOINT_VARIABLES: usize = 4;

/// The entries of Hessians that the search for one witness may test.
const PROBED_ENTRIES: usize = 1_000_000;

enum Verdict {
    Proven,
    Unknown,
    Refuted(Witness),
}

/// Judges every function, and adds a warning for each kind of finding that does not stop the run.
pub fn assess(
    study: &Study,
    outlines: &[Outline],
    allow_nonconvex: bool,
    warnings: &mut Vec<String>,
) -> Result<Convexity, Refusal> {
    let problem = study.region.problem;
    let x = &mut study.region.center.clone();
    let (mut unknown, mut refuted) = (Vec::new(), Vec::new());
    let functions = study.functions.iter().zip(outlines);
    for (function, _) in functions.filter(|(_, outline)| !outline.is_convex) {
        match judge(study, &function.summands(), x) {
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
    // Private costs share no variable, so only the shared cost can offset one or be offset.
    let doubtful_cost = unknown
        .iter()
        .chain(refuted.iter().map(|f| &f.0))
        .any(is_cost);
    if doubtful_cost && !problem.shared_cost().is_affine() {
        match judge(study, &study.objective(), x) {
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

fn judge(study: &Study, summands: &Summands, x: &mut [f64]) -> Verdict {
    let mut verdict = Verdict::Proven;
    if !summands.is_convex_at_sight() {
        for part in summands.independent_parts(&study.region) {
            match judge_part(study, &part, x) {
                Verdict::Proven => {}
                Verdict::Unknown => verdict = Verdict::Unknown,
                refuted => return refuted,
            }
        }
    }
    verdict
}

fn judge_part(study: &Study, part: &Summands, x: &mut [f64]) -> Verdict {
    let region = &study.region;
    if part.is_convex_at_sight() {
        return Verdict::Proven;
    }
    let least_bend = |piece: &Piece, k: usize| {
        let curvature = &piece.bounds.curvature;
        let constant = region.range(&piece.directions()[k]).is_point();
        let flat_is_better = piece.convex && curvature.iter().any(|bend| bend.lo < 0.0);
        if constant || flat_is_better {
            0.0
        } else {
            curvature[k].lo
        }
    };
    // Long squares can only add curvature, and a witness is checked with them.
    let (_, short) = part.split_off_long_squares(region);
    let least = short.envelope(least_bend);
    let probe_count = study.probe_count.min(PROBED_ENTRIES / least.len().max(1));
    let mut found = definiteness_within(region, least, FINE_TOLERANCE);
    if let Definiteness::Negative(direction) = found {
        found = definiteness_within(region, short.envelope(least_bend), TOLERANCE);
        // The function as written tells a slight downward bend from the matrix's rounding.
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
            let joint = (variables.len() <= MOST_JOINT_VARIABLES).then(|| {
                Piece::joint(
                    part.terms().collect(),
                    &part.products,
                    variables,
                    region,
                    &study.budget,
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
