//! Brackets the value of one key at which convergence is lost.

pub(crate) mod theory;

use std::path::Path;

use serde::{Deserialize, Serialize};

use self::theory::Limit;
use super::folder::{Identity, StudyFolder};
use super::numbers::{self, Spacing, spell};
use super::trial::lanes_for;
use super::variants::Variants;
use super::{Crew, Summary};
use crate::error::Result;
use crate::{Scenario, Simulation};

pub(super) const KIND: &str = "boundary";
/// A range whose ends differ by this factor or more is searched in equal ratios.
const LOGARITHMIC_FROM: f64 = 100.0;
/// The most halvings. Only a boundary at 0, where no relative precision can be had, takes so many.
const MAX_HALVINGS: usize = 30;

/// With fewer dual updates than this, a run that swings can pass for one that is converging.
const TELLING_CYCLES: f64 = 100.0;

/// A key and the range to search.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Span {
    pub(crate) key: String,
    pub(crate) low: f64,
    pub(crate) high: f64,
}

impl Span {
    /// Reads `KEY=LOW..HIGH`, with the ends in either order.
    pub(crate) fn parse(text: &str) -> std::result::Result<Self, String> {
        let read = || {
            let (key, range) = text.split_once('=')?;
            let (from, to) = range
                .split_once("..")
                .filter(|(_, to)| !to.starts_with('.'))?;
            Some((key.trim(), numbers::parse(from)?, numbers::parse(to)?))
        };
        match read() {
            Some(("seed", ..)) => Err("every value is tried with the same seeds".into()),
            Some((key, from, to)) if from != to => Ok(Self {
                key: key.into(),
                low: from.min(to),
                high: from.max(to),
            }),
            _ => Err(
                "expected KEY=LOW..HIGH with two different numbers, as in method.tau=0.01..0.2"
                    .into(),
            ),
        }
    }

    pub(crate) fn overrides(&self, value: f64) -> Vec<(String, String)> {
        vec![(self.key.clone(), spell(value))]
    }
}

/// What is asked. The manifest holds it, so its fields are a stored format.
#[derive(Serialize)]
pub(crate) struct Question {
    #[serde(flatten)]
    pub(crate) span: Span,
    pub(crate) seeds: usize,
    /// How many values are tried before the bisection; at least 2.
    pub(crate) points: usize,
    /// The bracket's width, as a share of its larger end.
    pub(crate) precision: f64,
    pub(crate) target: f64,
}

/// The answer: what `boundary --json` prints and `summary.json` holds.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Boundary {
    /// The two values that bracket the first loss of convergence, as seen from the stable end.
    /// `None` if both ends behave alike.
    pub(crate) stable: Option<f64>,
    pub(crate) unstable: Option<f64>,
    /// Whether stability changes at most once among the probes.
    pub(crate) monotone: bool,
    /// The finding, in whole sentences.
    pub(crate) message: String,
    #[serde(flatten)]
    pub(crate) span: Span,
    /// Whether the probes are spaced in equal ratios.
    pub(crate) logarithmic: bool,
    pub(crate) first_seed: u64,
    pub(crate) seeds: usize,
    /// The theory's limits on the key; they may lie outside the range.
    pub(crate) limits: Vec<Limit>,
    /// By rising value.
    pub(crate) probes: Vec<Probe>,
    pub(crate) warnings: Vec<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Probe {
    pub(crate) value: f64,
    /// Whether every seed's run has converged or is converging.
    pub(crate) stable: bool,
    #[serde(flatten)]
    pub(crate) summary: Summary,
}

pub(crate) fn run(
    base: &Scenario,
    question: &Question,
    out: Option<&Path>,
    crew: &Crew,
) -> Result<Boundary> {
    let (span, prober) = (&question.span, Prober::new(base, question));
    let limits = theory::limits(&prober)?;
    let identity = Identity {
        kind: KIND,
        question,
        base,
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
        (crew.progress)(done, expected);
        let probe = prober.probe(value, crew)?;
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
    let boundary = Boundary {
        stable: bracket.map(|[stable, _]| stable),
        unstable: bracket.map(|[_, unstable]| unstable),
        monotone: changes <= 1,
        message: finding(span, bracket, probes[0].stable, changes)
            + &doubt(&probes, base.ticks).unwrap_or_default(),
        span: span.clone(),
        logarithmic: prober.spacing.logarithmic,
        first_seed: base.seed,
        seeds: question.seeds,
        limits,
        probes,
        warnings: typical.warnings(),
    };
    if let Some(folder) = folder {
        folder.write_summary(&boundary)?;
    }
    Ok(boundary)
}

fn finding(span: &Span, bracket: Option<[f64; 2]>, low_is_stable: bool, changes: usize) -> String {
    let (key, low, high) = (&span.key, spell(span.low), spell(span.high));
    let state = if low_is_stable { "stable" } else { "unstable" };
    let headline = match bracket.map(|ends| ends.map(spell)) {
        Some([stable, unstable]) => format!(
            "Convergence is lost between {key} = {stable} (stable) and {unstable} (unstable)."
        ),
        None => format!("Both ends behave alike: {key} is {state} at {low} and at {high}."),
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
    question: &'a Question,
    spacing: Spacing,
}

impl<'a> Prober<'a> {
    fn new(base: &'a Scenario, question: &'a Question) -> Self {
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

    fn at(&self, value: f64) -> Result<Simulation> {
        self.variants.with(&self.question.span.overrides(value))
    }

    fn probe(&self, value: f64, crew: &Crew) -> Result<Probe> {
        let (simulation, Question { seeds, target, .. }) = (self.at(value)?, self.question);
        let set_up = |index| self.variants.seeded(&simulation, index);
        let summary =
            Summary::of(&crew.run_all(*seeds, lanes_for(&simulation), *target, set_up)?);
        let shares = summary.shares;
        Ok(Probe {
            value,
            stable: shares.oscillating + shares.stalled + shares.failed == 0.0,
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
