//! A study folder as the data of its report.

use std::path::Path;

use clap::ValueEnum;
use saddlesim_report::study::{
    Boundary, Cell, Distance, Findings, Key, Probe, Schedule, Spread, Study, Summary, Sweep, Worst,
};
use saddlesim_runs::Error;
use saddlesim_runs::accuracy::{GOOD_ACCURACY, in_percent};
use saddlesim_runs::error::Result;
use saddlesim_runs::folder::{MANIFEST, SCENARIO, SUMMARY, read_text};
use saddlesim_studies as stored;
use saddlesim_studies::Measure;
use saddlesim_studies::compare::scenario_file;
use saddlesim_studies::sweep::results::BandPoint;
use saddlesim_studies::sweep::{Axis, CURVES};
use saddlesim_studies::worst::WORST_SCENARIO;
use serde::Deserialize;

use super::{compare, folder_name, shell_path, shell_word};

pub(super) fn read(folder: &Path) -> Result<Study> {
    let in_folder = |name: &str| shell_path(&folder.join(name));
    let mut commands = Vec::new();
    let (command, flags, warnings, findings) = match stored::read(folder)? {
        stored::StoredStudy::Sweep(found) => {
            check_sweep(folder, &found)?;
            (
                "sweep",
                sweep_flags(&found),
                Vec::new(),
                Findings::Sweep(sweep(found)),
            )
        }
        stored::StoredStudy::Comparison(found) => {
            if found.regimes[0].entries[0].tuning_reached.is_some() {
                let file = in_folder(&scenario_file(&found, 0, 0));
                let run = format!("saddlesim run {file} --engine fast");
                commands.push(("Run an algorithm as it was tuned:".into(), run));
            }
            let findings = Findings::Comparison(compare::data(&found));
            (
                "compare",
                compare::flags(&found),
                compare::remarks(&found),
                findings,
            )
        }
        stored::StoredStudy::Boundary(found) => {
            let (flags, findings) = (boundary_flags(folder, &found)?, boundary(&found));
            (
                "boundary",
                flags,
                found.warnings,
                Findings::Boundary(findings),
            )
        }
        stored::StoredStudy::Stability(found) => {
            let (flags, findings) = super::stability::read(folder, &found, &mut commands)?;
            ("stability", flags, found.warnings, findings)
        }
        stored::StoredStudy::Worst(found) => {
            let run = format!("saddlesim run {} --engine fast", in_folder(WORST_SCENARIO));
            commands.push(("Run the worst schedule:".into(), run));
            let (flags, findings) = (worst_flags(&found), worst(&found).into());
            ("worst", flags, found.warnings, Findings::Worst(findings))
        }
    };
    let logs = if flags.contains("trace") {
        ", with the latency logs that it names copied beside scenario.toml"
    } else {
        ""
    };
    commands.push((
        format!("Do the study again into a new folder{logs}:"),
        format!(
            "saddlesim {command} {} {flags} --out again",
            in_folder(SCENARIO)
        ),
    ));
    Ok(Study {
        name: folder_name(folder),
        findings,
        warnings,
        commands,
    })
}

/// The distance that the curves of a study with this measure follow.
fn followed(measure: Option<Measure>) -> Distance {
    match measure.is_some_and(Measure::is_of_optimum) {
        true => Distance::Optimum,
        false => Distance::Saddle,
    }
}

fn measure_flag(measure: Measure) -> String {
    format!(
        "--measure {}",
        measure.to_possible_value().unwrap_or_default().get_name()
    )
}

fn error(summary: &stored::Summary, distance: Distance) -> Option<stored::Spread> {
    match distance {
        Distance::Optimum => summary.optimum_error,
        Distance::Saddle => summary.primal_error,
    }
}

fn summary(summary: &stored::Summary, ranked: Distance) -> Summary {
    let medians = summary
        .objective_gap
        .zip(summary.relative_violation)
        .map(|(gap, violation)| [gap.median, violation.median]);
    let spread = |spread: stored::Spread| Spread {
        low: spread.least,
        median: spread.median,
        high: spread.worst,
    };
    let shares = summary.shares;
    Summary {
        shares: [
            shares.converged,
            shares.converging,
            shares.stalled,
            shares.oscillating,
            shares.failed,
        ],
        error: error(summary, ranked).map(spread),
        accuracy: medians.map(|shares| shares.map(in_percent)),
        is_accurate: medians.map(|shares| shares.iter().all(|share| share.abs() <= GOOD_ACCURACY)),
        reached_target: summary.reached_target,
        ticks_to_target: summary.ticks_to_target.map(spread),
        failure: summary.failure.clone(),
    }
}

fn check_sweep(folder: &Path, sweep: &stored::Sweep) -> Result<()> {
    let mut sizes = sweep.vary.iter().map(|axis| axis.values.len());
    if sizes.try_fold(1, usize::checked_mul) != Some(sweep.cells.len()) || sweep.cells.is_empty() {
        return Err(Error::damaged(
            &folder.join(SUMMARY),
            "its cells do not fit its keys",
        ));
    }
    for (cell, number) in sweep.cells.iter().zip(1..) {
        let worst = error(&cell.summary, followed(sweep.measure))
            .map(|error| (error.worst as f32).min(f32::MAX));
        if cell.band.last().map(|point| point.high) != worst {
            let reason = format!("the curve of cell {number} does not end as {SUMMARY} says");
            return Err(Error::damaged(&folder.join(CURVES), reason));
        }
    }
    Ok(())
}

fn sweep(found: stored::Sweep) -> Sweep {
    // A sweep that an earlier release stored has no distances from the optimum.
    let ranked = match found.best.is_some() && found.measure != Some(Measure::PrimalError) {
        true => Distance::Optimum,
        false => Distance::Saddle,
    };
    let target_moves = found.target_moves();
    let cells = found.cells.into_iter().map(|cell| Cell {
        summary: summary(&cell.summary, ranked),
        band: band(&cell.band),
    });
    let keys = found.vary.into_iter().map(|axis| Key {
        name: axis.key,
        values: axis.values,
    });
    Sweep {
        keys: keys.collect(),
        seeds: found.seeds as u64,
        target: found.target,
        ranked,
        followed: followed(found.measure),
        target_moves,
        cells: cells.collect(),
    }
}

pub(super) fn band(points: &[BandPoint]) -> Vec<(u64, Spread)> {
    let band = points.iter().map(|point| {
        let [low, median, high] = [point.low, point.median, point.high].map(f64::from);
        (point.tick, Spread { low, median, high })
    });
    band.collect()
}

pub(super) fn vary_flags(vary: &[Axis]) -> String {
    let flags = vary.iter().map(|axis| {
        let values = format!("{}={}", axis.key, axis.values.join(","));
        format!("--vary {} ", shell_word(&values))
    });
    flags.collect()
}

fn sweep_flags(sweep: &stored::Sweep) -> String {
    let (varied, seeds, target) = (vary_flags(&sweep.vary), sweep.seeds, sweep.target);
    let measure = sweep
        .measure
        .map(|measure| measure_flag(measure) + " ")
        .unwrap_or_default();
    format!("{varied}{measure}--seeds {seeds} --target {target:?}")
}

fn boundary(found: &stored::Boundary) -> Boundary {
    let distance = followed(found.within.map(|(measure, _)| measure));
    let probes = found.probes.iter().map(|probe| Probe {
        value: probe.value,
        stable: probe.stable,
        summary: summary(&probe.summary, distance),
    });
    let limits = found
        .limits
        .iter()
        .map(|limit| (limit.name.clone(), limit.value));
    let predicted = found
        .predicted
        .map(|value| ("predicted near the saddle point".into(), value));
    Boundary {
        key: found.span.key.clone(),
        distance,
        needs_accuracy: found.within.is_some(),
        bracket: found.stable.zip(found.unstable),
        message: found.message.clone(),
        logarithmic: found.logarithmic,
        seeds: found.seeds as u64,
        limits: predicted.into_iter().chain(limits).collect(),
        probes: probes.collect(),
    }
}

fn boundary_flags(folder: &Path, found: &stored::Boundary) -> Result<String> {
    /// What only the manifest holds.
    #[derive(Deserialize)]
    struct Search {
        points: usize,
        precision: f64,
    }
    #[derive(Deserialize)]
    struct Manifest {
        study: Search,
    }
    let file = folder.join(MANIFEST);
    let manifest = serde_json::from_str::<Manifest>(&read_text(&file)?);
    let Search { points, precision } = manifest
        .map_err(|error| Error::damaged(&file, error))?
        .study;
    let (span, seeds) = (&found.span, found.seeds);
    let span = shell_word(&format!("{}={}..{}", span.key, span.low, span.high));
    let within = found
        .within
        .map(|(measure, target)| format!(" {} --target {target:?}", measure_flag(measure)))
        .unwrap_or_default();
    Ok(format!(
        "--vary {span} --seeds {seeds} --points {points} --precision {precision}{within}"
    ))
}

fn worst(found: &stored::Worst) -> Worst {
    let harm = |harm: f64| (harm < f64::MAX).then_some(harm);
    let schedule = |schedule: &stored::worst::Schedule| {
        let verdict = schedule.verdict.map(|verdict| verdict.to_string());
        Schedule {
            harm: harm(schedule.harm),
            ending: verdict.or(schedule.failure.clone()).unwrap_or_default(),
            delays: schedule.delays.clone(),
            curve: schedule.curve.clone(),
        }
    };
    let question = &found.question;
    Worst {
        measure: question.measure.words().into(),
        followed: followed(Some(question.measure)),
        delays: (question.min_delay, question.max_delay),
        worst: schedule(&found.worst),
        constant: schedule(&found.constant),
        typical: schedule(&found.typical),
        worst_random: harm(found.random.worst),
        random_runs: question.budget as u64,
        search_runs: found.search_runs as u64,
        exhaustive: found.exhaustive,
    }
}

fn worst_flags(found: &stored::Worst) -> String {
    let question = &found.question;

    format!(
        "--delays {}..{} {} --budget {}",
        question.min_delay,
        question.max_delay,
        measure_flag(question.measure),
        question.budget
    )
}
