//! Brackets the value of one key at which convergence is lost.

mod question;
pub mod theory;

use std::path::Path;

use saddlesim_formats::numerals::number;
use saddlesim_runs::SolvedSimulation;
use saddlesim_runs::error::Result;
use saddlesim_scenario::Scenario;
use serde::{Deserialize, Serialize};

pub use self::question::{BoundaryQuestion, Span};
use self::theory::Limit;
use super::folder::{Identity, StudyFolder};
use super::measure::Target;
use super::numbers::{Spacing, spell};
use super::trial::lanes_for;
use super::variants::Variants;
use super::{Measure, Summary, Workers};

pub(super) const KIND: &str = "boundary";
/// A range whose ends differ by this factor or more is searched in equal ratios.
const LOGARITHMIC_FROM: f64 = 100.0;
/// The most halvings. Only a boundary at 0, where no relative precision can be had, takes so many.
const MAX_HALVINGS: usize = 30;

/// With fewer dual updates than this, a run that swings can pass for one that is converging.
const TELLING_CYCLES: f64 = 100.0;

/// The answer: what `boundary --json` prints and `summary.json` holds.
#[derive(Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Boundary {
    /// The two values that bracket the first loss of convergence, as seen from the stable end.
    /// `None` if both ends behave alike.
    pub stable: Option<f64>,
    /// The unstable end of that bracket.
    pub unstable: Option<f64>,
    /// Whether stability changes at most once among the probes.
    pub monotone: bool,
    /// The finding, in whole sentences.
    pub message: String,
    /// The key and the range searched.
    #[serde(flatten)]
    pub span: Span,
    /// Whether the probes are spaced in equal ratios.
    pub logarithmic: bool,
    /// The seed of the first run of each setting.
    pub first_seed: u64,
    /// The runs of each setting.
    pub seeds: usize,
    /// The measure that a stable value must also keep within a target, and that target.
    pub within: Option<(Measure, f64)>,
    /// The theory's limits on the key; they may lie outside the range.
    pub limits: Vec<Limit>,
    /// The value at which the linearized method loses stability, if the analysis applies and finds
    /// one. It holds only near the saddle point.
    #[serde(default)]
    pub predicted: Option<f64>,
    /// By rising value.
    pub probes: Vec<Probe>,
    /// What deserves a look, in whole sentences.
    pub warnings: Vec<String>,
}

/// One value that was tried.
#[derive(Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Probe {
    /// The value.
    pub value: f64,
    /// Whether every seed's run has converged or is converging, and is within any target.
    pub stable: bool,
    /// Its runs, summed up.
    #[serde(flatten)]
    pub summary: Summary,
}

/// Searches, and keeps the answer in `out` if that is given.
pub fn run(
    base: &Scenario,
    question: &BoundaryQuestion,
    out: Option<&Path>,
    workers: &Workers,
) -> Result<Boundary> {
    question.check()?;
    let (span, prober) = (&question.span, Prober::new(base, question));
    let limits = theory::limits(&prober)?;
    let identity = Identity {
        kind: KIND,
        question,
        base: &saddlesim_scenario::with_data_files_for(
            base,
            [span.low, span.high]
                .into_iter()
                .map(|end| span.overrides(end)),
        ),
        others: Vec::new(),
        outputs: &[],
    };
    let folder = out
        .map(|out| StudyFolder::claim(out, identity))
        .transpose()?;

    let mut probes = Vec::new();
    let mut is_stable = |value| {
        // A bisection to 1% takes about this many more.
        let expected = (question.points + 6).max(probes.len() + 1);
        let [done, expected] =
            [probes.len(), expected].map(|count| (count * question.seeds) as u64);
        (workers.progress)(done, expected);
        let probe = prober.probe(value, workers)?;
        let stable = probe.stable;
        probes.push(probe);
        Ok(stable)
    };
    let values = prober.spacing.spread(span.low, span.high, question.points);
    let scan = values
        .into_iter()
        .map(|value| Ok((value, is_stable(value)?)));
    let mut scan: Vec<(f64, bool)> = scan.collect::<Result<_>>()?;
    let ends_differ = scan[0].1 != scan[scan.len() - 1].1;
    if !scan[0].1 {
        scan.reverse();
    }
    let first_loss = scan.windows(2).find(|pair| ends_differ && !pair[1].1);
    let bracket = first_loss
        .map(|pair| prober.bisect([pair[0].0, pair[1].0], question.precision, &mut is_stable))
        .transpose()?;
    probes.sort_by(|a, b| a.value.total_cmp(&b.value));

    let changes = probes
        .windows(2)
        .filter(|pair| pair[0].stable != pair[1].stable);
    let changes = changes.count();
    let typical = prober.at(bracket.map_or(span.low, |[stable, _]| stable))?;
    let predicted = theory::predicted(&prober);
    let prediction = predicted.map(|value| {
        format!(
            " Near the saddle point, the predicted limit is {}.",
            number(value, 4)
        )
    });
    let boundary = Boundary {
        stable: bracket.map(|[stable, _]| stable),
        unstable: bracket.map(|[_, unstable]| unstable),
        monotone: changes <= 1,
        message: finding(question, bracket, probes[0].stable, changes)
            + &prediction.unwrap_or_default()
            + &doubt(&probes, base.ticks).unwrap_or_default(),
        span: span.clone(),
        logarithmic: prober.spacing.logarithmic,
        first_seed: base.seed,
        seeds: question.seeds,
        within: question.measure.map(|measure| (measure, question.target)),
        limits,
        predicted,
        probes,
        warnings: typical.warnings(),
    };
    if let Some(folder) = folder {
        folder.write_summary(&boundary)?;
    }
    Ok(boundary)
}

fn finding(
    question: &BoundaryQuestion,
    bracket: Option<[f64; 2]>,
    low_is_stable: bool,
    changes: usize,
) -> String {
    let span = &question.span;
    let (key, low, high) = (&span.key, spell(span.low), spell(span.high));
    let state = if low_is_stable { "stable" } else { "unstable" };
    let headline = match bracket.map(|ends| ends.map(spell)) {
        Some([stable, unstable]) => format!(
            "{} is lost between {key} = {stable} (stable) and {unstable} (unstable).",
            question.measure.map_or("Convergence", |_| "Accuracy")
        ),
        None => format!("Both ends behave alike: {key} is {state} at {low} and at {high}."),
    };
    let headline = match question.measure {
        Some(measure) => format!(
            "Here a value is stable if its runs converge and end with the {} at most {}. {headline}",
            measure.words(),
            spell(question.target)
        ),
        None => headline,
    };
    match (changes, bracket) {
        (0, _) => format!("{headline} So is every value tried between them; try a wider range."),
        (1, _) => headline,
        (_, bracket) => format!(
            "{headline} The response is not monotone: stability changes {changes} times in the range{}.",
            match bracket {
                Some(_) => ", and this is the change nearest the stable end",
                None => "; narrow it to bracket one change",
            }
        ),
    }
}

/// A caution, if some values pass as stable only because their runs have too few cycles to swing.
fn doubt(probes: &[Probe], ticks: u64) -> Option<String> {
    let unsettled = probes
        .iter()
        .filter(|probe| probe.stable && probe.summary.shares.converging > 0.0);
    let counts =
        unsettled.filter_map(|probe| Some((probe.value, probe.summary.dual_updates?.median)));
    let short = Vec::from_iter(counts.filter(|(_, updates)| *updates < TELLING_CYCLES));
    let fewest = short.iter().map(|(_, updates)| *updates).reduce(f64::min)?;
    let (from, to) = (spell(short[0].0), spell(short[short.len() - 1].0));
    let values = if from == to {
        format!("at {from}")
    } else {
        format!("from {from} to {to}")
    };
    let enough = (ticks as f64 * 2.0 * TELLING_CYCLES / fewest.max(1.0)).ceil();
    Some(format!(
        " But the stable runs {values} had as few as {fewest} dual updates, too few to show an \
         oscillation, so they may not be stable; try --ticks {enough}."
    ))
}

struct Prober<'a> {
    variants: Variants<'a>,
    question: &'a BoundaryQuestion,
    spacing: Spacing,
}

impl<'a> Prober<'a> {
    fn new(base: &'a Scenario, question: &'a BoundaryQuestion) -> Self {
        let Span { low, high, .. } = question.span;
        let network = |step: f64| {
            let scenario = base.with_all(&question.span.overrides(low + step));
            scenario.ok().map(|scenario| scenario.network)
        };
        // A key that counts refuses a fraction, and a constant delay rounds it away.
        let [start, fraction, next] = [0.0, 0.37, 1.0].map(network);
        let counts = fraction.is_none() || (fraction == start && next != start);
        let spacing = Spacing {
            logarithmic: low > 0.0 && high / low >= LOGARITHMIC_FROM,
            whole: low.fract() == 0.0 && high.fract() == 0.0 && counts,
        };
        Self {
            variants: Variants::of(base),
            question,
            spacing,
        }
    }

    fn at(&self, value: f64) -> Result<SolvedSimulation> {
        self.variants.with(&self.question.span.overrides(value))
    }

    fn probe(&self, value: f64, workers: &Workers) -> Result<Probe> {
        let (
            simulation,
            &BoundaryQuestion {
                seeds,
                target,
                measure,
                ..
            },
        ) = (self.at(value)?, self.question);
        let set_up = |index| self.variants.seeded(&simulation, index);
        let trials = workers.run_all(
            seeds,
            lanes_for(&simulation),
            Target::new(target, measure),
            set_up,
        )?;
        let is_within = |measure| trials.iter().all(|trial| trial.harm(measure) <= target);
        let summary = Summary::of(&trials);
        let shares = summary.shares;
        Ok(Probe {
            value,
            stable: shares.oscillating + shares.stalled + shares.failed == 0.0
                && measure.is_none_or(is_within),
            summary,
        })
    }

    /// Narrows a pair of values, of which `is_like_first` holds for the first only.
    fn bisect(
        &self,
        mut ends: [f64; 2],
        precision: f64,
        mut is_like_first: impl FnMut(f64) -> Result<bool>,
    ) -> Result<[f64; 2]> {
        for _ in 0..MAX_HALVINGS {
            let [first, second] = ends;
            let middle = self.middle(first, second);
            let is_narrow = (first - second).abs() <= precision * first.abs().max(second.abs());
            if ends.contains(&middle) || (is_narrow && !self.spacing.whole) {
                break;
            }
            ends[usize::from(!is_like_first(middle)?)] = middle;
        }
        Ok(ends)
    }

    /// A value near the middle that is short to read.
    fn middle(&self, first: f64, second: f64) -> f64 {
        let exact = self.spacing.between(first, second, 0.5);
        let slack = 0.05 * (exact - first).abs().min((exact - second).abs());
        let mut shorter = (0..12).filter_map(|digits| format!("{exact:.digits$e}").parse().ok());
        shorter
            .find(|value: &f64| (value - exact).abs() <= slack)
            .unwrap_or(exact)
    }
}
