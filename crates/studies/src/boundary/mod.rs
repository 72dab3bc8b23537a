//! Brackets the value of one key at which convergence is lost.

mod request;
mod theory;

use saddlesim_formats::numerals::number;
use saddlesim_runs::SolvedSimulation;
use saddlesim_runs::error::Result;
use saddlesim_scenario::{Scenario, with_data_files_for};
use serde::{Deserialize, Serialize};
use serde_json::json;

pub use self::request::{BoundaryQuestion, Span};
pub use self::theory::Limit;
use super::folder::{Identity, StudyFolder};
use super::measure::ErrorTarget;
use super::numbers::{Spacing, exact_text};
use super::trial::lanes_for;
use super::variants::Variants;
use super::{Measure, StudyOptions, Summary};

pub(super) const KIND: &str = "boundary";
/// A range whose ends differ by this factor or more is searched in equal ratios.
const LOGARITHMIC_FROM: f64 = 100.0;
/// The limit on bisection steps. Only a boundary at 0, where no relative precision can be reached,
/// needs so many.
const MAX_HALVINGS: usize = 30;

/// With fewer dual updates than this, an oscillating run can look like a converging one.
const MIN_DUAL_UPDATES: f64 = 100.0;

/// The results of [`boundary`](crate::api::boundary), as stored in `summary.json`.
#[derive(Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Boundary {
    /// The stable end of the bracket around the first loss of convergence, seen from the stable end
    /// of the range. `None` if both ends of the range behave alike.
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
    /// The seed of each probe's first run.
    pub first_seed: u64,
    /// The number of runs for each probe.
    pub seeds: usize,
    /// The measure that a stable value must also keep within a target, and that target.
    pub within: Option<(Measure, f64)>,
    /// The theory's limits on the key; they may lie outside the range.
    pub limits: Vec<Limit>,
    /// The value at which the linearized method loses stability, if the analysis applies and finds
    /// one. It holds only near the saddle point.
    #[serde(default)]
    pub predicted: Option<f64>,
    /// The values that were tried, in ascending order.
    pub probes: Vec<Probe>,
    /// Warnings about the scenario, in whole sentences.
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
    /// Statistics of the probe's runs.
    #[serde(flatten)]
    pub summary: Summary,
}

pub(crate) fn run(
    base: &Scenario,
    request: &BoundaryQuestion,
    options: &StudyOptions,
) -> Result<Boundary> {
    request.check()?;
    let (span, prober) = (&request.span, Prober::new(base, request));
    let limits = theory::limits(&prober)?;
    let ends = [span.low, span.high].map(|end| span.overrides(end));
    let folder = StudyFolder::claim(options, &|| Identity {
        kind: KIND,
        parameters: json!(request),
        base: with_data_files_for(base, ends.iter().cloned()),
        others: Vec::new(),
        outputs: &[],
    })?;

    let mut probes: Vec<Probe> = Vec::new();
    let mut is_stable = |value| {
        // A bisection to 1% takes about six more probes.
        let expected = (request.points + 6).max(probes.len() + 1);
        let [done, expected] = [probes.len(), expected].map(|count| (count * request.seeds) as u64);
        options.report_progress(done, expected);
        let probe = prober.probe(value, options)?;
        let stable = probe.stable;
        probes.insert(
            probes.partition_point(|earlier| earlier.value <= value),
            probe,
        );
        Ok(stable)
    };
    let values = prober.spacing.spread(span.low, span.high, request.points);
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
        .map(|pair| prober.bisect([pair[0].0, pair[1].0], request.precision, &mut is_stable))
        .transpose()?;

    let changes = probes
        .windows(2)
        .filter(|pair| pair[0].stable != pair[1].stable);
    let changes = changes.count();
    let typical = prober.at(bracket.map_or(span.low, |[stable, _]| stable))?;
    let predicted = theory::predicted(&prober);
    let prediction = predicted
        .map(|value| number(value, 4))
        .map(|limit| format!(" Near the saddle point, the predicted limit is {limit}."));
    let boundary = Boundary {
        stable: bracket.map(|[stable, _]| stable),
        unstable: bracket.map(|[_, unstable]| unstable),
        monotone: changes <= 1,
        message: finding(request, bracket, probes[0].stable, changes)
            + &prediction.unwrap_or_default()
            + &short_run_caution(&probes, base.ticks).unwrap_or_default(),
        span: span.clone(),
        logarithmic: prober.spacing.logarithmic,
        first_seed: base.seed,
        seeds: request.seeds,
        within: request.measure.map(|measure| (measure, request.target)),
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
    request: &BoundaryQuestion,
    bracket: Option<[f64; 2]>,
    low_is_stable: bool,
    changes: usize,
) -> String {
    let span = &request.span;
    let (key, low, high) = (&span.key, exact_text(span.low), exact_text(span.high));
    let state = if low_is_stable { "stable" } else { "unstable" };
    let headline = match bracket.map(|ends| ends.map(exact_text)) {
        Some([stable, unstable]) => format!(
            "{} is lost between {key} = {stable} (stable) and {unstable} (unstable).",
            request.measure.map_or("Convergence", |_| "Accuracy")
        ),
        None => format!("Both ends behave alike: {key} is {state} at {low} and at {high}."),
    };
    let headline = match request.measure {
        Some(measure) => format!(
            "Here a value is stable if its runs converge and end with the {} at most {}. {headline}",
            measure.words(),
            exact_text(request.target)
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

/// A caution if some probes that count as stable had too few cycles to show an oscillation.
fn short_run_caution(probes: &[Probe], ticks: u64) -> Option<String> {
    let unsettled = probes
        .iter()
        .filter(|probe| probe.stable && probe.summary.shares.converging > 0.0);
    let counts =
        unsettled.filter_map(|probe| Some((probe.value, probe.summary.dual_updates?.median)));
    let short = Vec::from_iter(counts.filter(|(_, updates)| *updates < MIN_DUAL_UPDATES));
    let fewest = short.iter().map(|(_, updates)| *updates).reduce(f64::min)?;
    let (from, to) = (exact_text(short[0].0), exact_text(short[short.len() - 1].0));
    let values = if from == to {
        format!("at {from}")
    } else {
        format!("from {from} to {to}")
    };
    let enough = (ticks as f64 * 2.0 * MIN_DUAL_UPDATES / fewest.max(1.0)).ceil();
    Some(format!(
        " But the stable runs {values} had as few as {fewest} dual updates, too few to show an \
         oscillation, so they may not be stable; try --ticks {enough}."
    ))
}

/// Builds and runs the scenario for a value of the varied key.
struct Prober<'a> {
    variants: Variants<'a>,
    request: &'a BoundaryQuestion,
    spacing: Spacing,
}

impl<'a> Prober<'a> {
    fn new(base: &'a Scenario, request: &'a BoundaryQuestion) -> Self {
        let Span { low, high, .. } = request.span;
        let network = |step: f64| {
            let scenario = base.with_all(&request.span.overrides(low + step));
            scenario.ok().map(|scenario| scenario.network)
        };
        // Detect an integer key: it either refuses a fraction or, like a constant delay, rounds it.
        let [start, fraction, next] = [0.0, 0.37, 1.0].map(network);
        let counts = fraction.is_none() || (fraction == start && next != start);
        let spacing = Spacing {
            logarithmic: low > 0.0 && high / low >= LOGARITHMIC_FROM,
            whole: low.fract() == 0.0 && high.fract() == 0.0 && counts,
        };
        Self {
            variants: Variants::of(base),
            request,
            spacing,
        }
    }

    fn at(&self, value: f64) -> Result<SolvedSimulation> {
        self.variants.with(&self.request.span.overrides(value))
    }

    fn probe(&self, value: f64, options: &StudyOptions) -> Result<Probe> {
        let BoundaryQuestion {
            target, measure, ..
        } = *self.request;
        let simulation = self.at(value)?;
        let set_up = |index| self.variants.seeded(&simulation, index);
        let (seeds, lanes) = (self.request.seeds, lanes_for(&simulation));
        let trials = options.run_all(seeds, lanes, ErrorTarget::new(target, measure), &set_up)?;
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

    /// Narrows a bracket. `is_like_first` must be true at its first end and false at its second.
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

    /// A value near the midpoint, with as few digits as possible.
    fn middle(&self, first: f64, second: f64) -> f64 {
        let exact = self.spacing.between(first, second, 0.5);
        let slack = 0.05 * (exact - first).abs().min((exact - second).abs());
        let mut shorter = (0..12).filter_map(|digits| format!("{exact:.digits$e}").parse().ok());
        shorter
            .find(|value: &f64| (value - exact).abs() <= slack)
            .unwrap_or(exact)
    }
}
