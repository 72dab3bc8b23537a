//! Chooses the value of each constant: the one that the user pinned, or else the computed bound.

use saddlesim_model::{Place, Problem};

use crate::solve::round_up;
use crate::wording::{self, short};
use crate::{AnalysisSettings, Bracket, Constants, Examination, Pinned, Refusal};

/// The first words of the warning that `[constants]` gives too small a value. Run folders store
/// warnings as text, so these words are what identifies it.
pub const SMALL_CONSTANTS_WARNING: &str = "Pinned too small";

/// A pinned value may be too small by this fraction without a warning, so that a value rounded to
/// five digits is accepted.
const ROUNDING: f64 = 1e-4;
/// A computed radius that shortens the primal step by more than this factor gets a warning.
const WASTEFUL: f64 = 100.0;
/// An upper bound on a curvature more than this many times its lower bound gets a warning.
const LOOSE: f64 = 100.0;

/// The constants that do not depend on the dual radius.
pub(crate) struct Bounds {
    l_f: f64,
    l_g: f64,
    m_g: Option<f64>,
    m_x: f64,
}

/// Takes each pinned constant, and the proven upper bound for the others.
pub(crate) fn choose(
    problem: &Problem,
    examination: &Examination,
    pinned: &Pinned,
    needs_m_g: bool,
    warnings: &mut Vec<String>,
) -> Result<Bounds, Refusal> {
    let is_constraint = |place: &Place| matches!(place, Place::Constraint(_));
    let (constraints, costs): (Vec<Place>, Vec<Place>) = examination
        .unbounded
        .iter()
        .copied()
        .partition(is_constraint);
    let free = &examination.unbounded_variables;
    let mut too_small = Vec::new();
    let mut pick =
        |name: &str, pinned: Option<f64>, bracket: Bracket, suspects: &[Place]| match pinned {
            Some(value) => {
                if value < bracket.lower * (1.0 - ROUNDING) {
                    too_small.push(format!(
                        "{name} = {value} (at least {})",
                        short(bracket.lower)
                    ));
                }
                Ok(value)
            }
            None if bracket.upper.is_finite() => Ok(bracket.upper),
            // The diameter may be infinite, because no step size depends on it.
            None if name == "M_x" && !free.is_empty() => Ok(f64::INFINITY),
            None => Err(unbounded(problem, name, suspects, free)),
        };
    let bounds = Bounds {
        l_f: pick("L_f", pinned.l_f, examination.l_f, &costs)?,
        l_g: pick("L_g", pinned.l_g, examination.l_g, &constraints)?,
        m_g: (needs_m_g || pinned.m_g.is_some())
            .then(|| pick("M_g", pinned.m_g, examination.m_g, &constraints))
            .transpose()?,
        m_x: pick("M_x", pinned.m_x, examination.m_x, &[])?,
    };
    if !too_small.is_empty() {
        warnings.push(format!(
            "{SMALL_CONSTANTS_WARNING} for these sets, so steps and bounds are not guaranteed: {}.",
            too_small.join(", ")
        ));
    }
    let curvatures = [
        ("L_f", pinned.l_f, examination.l_f),
        ("L_g", pinned.l_g, examination.l_g),
    ];
    for (name, pinned, Bracket { lower, upper }) in curvatures {
        // On an unbounded set, the samples cover too little for the lower bound to be meaningful.
        if pinned.is_none() && upper > LOOSE * lower && free.is_empty() {
            warnings.push(format!(
                "The computed {name} = {} is a safe bound, but the largest value found on the sets \
                 is {}, so the steps may be far shorter than they need be. If you know a better \
                 bound, give it as constants.{name}.",
                short(upper),
                short(lower)
            ));
        }
    }
    Ok(bounds)
}

/// The error for a constant without a finite bound. `free` lists the unbounded variables.
fn unbounded(problem: &Problem, name: &str, suspects: &[Place], free: &[usize]) -> Refusal {
    let is_slope = name == "M_g";
    let reads_free = problem.functions().find_map(|(place, function)| {
        let is_curved = matches!(place, Place::Constraint(_)) && !function.is_affine();
        (suspects.contains(&place) || is_slope && is_curved).then_some(())?;
        let mut variables = function.curved_variables();
        Some((place, variables.find(|i| free.binary_search(i).is_ok())?))
    });
    if let Some((place, variable)) = reads_free {
        return Refusal {
            places: vec![place, Place::Set(problem.owner(variable))],
            message: format!(
                "{name}, which sets the step sizes, has no finite bound: `{}` is unbounded, and no \
                 limit is known for the {} of {} as it grows; give it a box or ball that holds \
                 the solution, or give constants.{name} yourself",
                problem.variable_name(variable),
                if is_slope { "slope" } else { "curvature" },
                wording::place(problem, place)
            ),
        };
    }
    let cause = match suspects {
        [] => String::new(),
        _ => format!(", because of {}", wording::places(problem, suspects)),
    };
    Refusal {
        places: suspects.to_vec(),
        message: format!(
            "{name} has no finite bound on the agents' sets{cause}; shrink the sets away from where \
             a slope or curvature grows without limit, or give constants.{name} yourself"
        ),
    }
}

impl Bounds {
    /// Adds the dual radius to the constants, and warns if it is too small or needlessly large.
    /// `needed` is the sum of the saddle point's inequality multipliers.
    pub fn with_radius(
        self,
        computed: f64,
        needed: f64,
        settings: &AnalysisSettings,
        warnings: &mut Vec<String>,
    ) -> Constants {
        let c_f = |radius: f64| self.complete(radius, settings).c_f;
        let ample = round_up(2.0 * needed);
        match settings.pinned.dual_radius {
            _ if !settings.uses_constants() => {}
            Some(pinned) if pinned < needed * (1.0 - 1e-9) => warnings.push(format!(
                "The pinned dual_radius = {pinned} excludes the saddle point, whose multipliers \
                 add up to {}, so a run cannot reach it. The computed radius is {computed}.",
                short(needed)
            )),
            None if needed > 0.0 && c_f(computed) > WASTEFUL * c_f(ample) => warnings.push(format!(
                "The dual radius {computed} is far above the saddle point's multipliers, which add \
                 up to {}. Setting constants.dual_radius = {ample} still holds them and allows a \
                 primal step {:.0} times as long.",
                short(needed),
                c_f(computed) / c_f(ample)
            )),
            _ => {}
        }
        self.complete(settings.pinned.dual_radius.unwrap_or(computed), settings)
    }

    /// The constants for this radius, which may be infinite.
    pub fn complete(&self, dual_radius: f64, settings: &AnalysisSettings) -> Constants {
        let Self { l_f, l_g, m_g, m_x } = *self;
        let of_constraints = if l_g == 0.0 { 0.0 } else { dual_radius * l_g };
        Constants {
            l_f,
            l_g,
            m_g,
            m_x,
            dual_radius,
            c_f: l_f + settings.target.solver_weights().nu + of_constraints,
        }
    }
}
