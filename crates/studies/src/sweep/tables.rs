//! The CSV files of a sweep.

use saddlesim_runs::error::Result;
use saddlesim_runs::{Engine, Robots};

use super::results::{CURVES, Cell, Sweep};
use crate::csv_file::{self, Fields, RESULTS, SUMMARY};
use crate::folder::StudyFolder;
use crate::numbers::spell;
use crate::trial::{Measured, Trial};
use crate::{Spread, Summary};

type Column<T, V> = (&'static str, fn(&T) -> V);

const RUN_COLUMNS: [Column<Measured, String>; 19] = [
    ("ticks", |run| run.ticks.to_string()),
    ("dual_updates", |run| run.dual_updates.to_string()),
    ("objective", |run| spell(run.objective)),
    ("max_violation", |run| spell(run.max_violation)),
    ("primal_error", |run| spell(run.primal_error)),
    ("dual_error", |run| spell(run.dual_error)),
    ("primal_residual", |run| spell(run.primal_residual)),
    ("dual_residual", |run| spell(run.dual_residual)),
    ("stop_reason", |run| run.stop_reason.to_string()),
    ("verdict", |run| run.verdict.to_string()),
    ("messages_sent", |run| run.messages.sent.to_string()),
    ("messages_delivered", |run| {
        run.messages.delivered.to_string()
    }),
    ("messages_dropped", |run| run.messages.dropped.to_string()),
    ("messages_in_flight", |run| {
        run.messages.in_flight.to_string()
    }),
    ("fingerprint", |run| run.fingerprint.clone()),
    ("ticks_to_target", |run| {
        run.ticks_to_target
            .map(|tick| tick.to_string())
            .unwrap_or_default()
    }),
    ("objective_gap", |run| {
        run.objective_gap.map(spell).unwrap_or_default()
    }),
    ("relative_violation", |run| {
        run.relative_violation.map(spell).unwrap_or_default()
    }),
    ("optimum_error", |run| {
        run.optimum_error.map(spell).unwrap_or_default()
    }),
];

const MEASURES: [Column<Summary, Option<Spread>>; 9] = [
    ("primal_error", |cell| cell.primal_error),
    ("dual_error", |cell| cell.dual_error),
    ("max_violation", |cell| cell.max_violation),
    ("ticks_to_target", |cell| cell.ticks_to_target),
    ("dual_updates", |cell| cell.dual_updates),
    ("messages_sent", |cell| cell.messages_sent),
    ("objective_gap", |cell| cell.objective_gap),
    ("relative_violation", |cell| cell.relative_violation),
    ("optimum_error", |cell| cell.optimum_error),
];

const STATISTICS: [Column<Spread, Option<f64>>; 6] = [
    ("mean", |spread| Some(spread.mean)),
    ("ci_low", |spread| spread.interval.map(|ends| ends[0])),
    ("ci_high", |spread| spread.interval.map(|ends| ends[1])),
    ("median", |spread| Some(spread.median)),
    ("p95", |spread| Some(spread.p95)),
    ("worst", |spread| Some(spread.worst)),
];

pub(super) fn write(folder: &StudyFolder, sweep: &Sweep, trials: &[&[Trial]]) -> Result<()> {
    let keys = Vec::from_iter(sweep.vary.iter().map(|axis| &*axis.key));
    let table = |name, rows: &mut dyn Iterator<Item = (&Cell, Fields)>| {
        let rows = rows.map(|(cell, fields)| (&cell.values[..], fields));
        csv_file::write(folder, name, &keys, rows)
    };
    let robots = Robots::COMPARED.map(|(name, _)| name);
    let robots = if sweep.has_robots() { &robots[..] } else { &[] };
    let mut runs = sweep.cells.iter().zip(trials).flat_map(|(cell, trials)| {
        let seeds = (0..).map(|index| sweep.first_seed.wrapping_add(index));
        let runs = trials.iter().zip(seeds);
        runs.map(move |(trial, seed)| (cell, run_fields(trial, seed, robots)))
    });
    table(RESULTS, &mut runs)?;
    let cells = sweep.cells.iter();
    table(
        SUMMARY,
        &mut cells.map(|cell| (cell, cell_fields(&cell.summary, robots))),
    )?;
    let mut points = sweep
        .cells
        .iter()
        .zip(1_usize..)
        .flat_map(|(cell, number)| {
            cell.band
                .iter()
                .map(move |point| (cell, point.fields(number)))
        });
    table(CURVES, &mut points)
}

fn run_fields(trial: &Trial, seed: u64, robots: &[&str]) -> Fields {
    let mut fields = vec![
        ("engine".into(), Engine::Fast.to_string()),
        ("seed".into(), seed.to_string()),
    ];
    for (name, field) in RUN_COLUMNS {
        fields.push((name.into(), trial.measured().map(field).unwrap_or_default()));
    }
    for &name in robots {
        let value = trial
            .measured()
            .and_then(|run| run.robots.get(name).copied());
        fields.push((
            format!("robots_{name}").into(),
            value.map(spell).unwrap_or_default(),
        ));
    }
    fields.push(("failure".into(), trial.reason().unwrap_or_default().into()));
    fields
}

fn cell_fields(summary: &Summary, robots: &[&str]) -> Fields {
    let mut fields = vec![("runs".into(), summary.runs.to_string())];
    let shares = summary.shares.named().into_iter();
    for (name, share) in shares.chain([("reached_target", summary.reached_target)]) {
        fields.push((name.into(), spell(share)));
    }
    let measures = MEASURES.map(|(name, spread)| (name.to_owned(), spread(summary)));
    let of_robots = |&name: &&str| (format!("robots_{name}"), summary.robots.get(name).copied());
    for (measure, spread) in measures.into_iter().chain(robots.iter().map(of_robots)) {
        for (name, statistic) in STATISTICS {
            let value = spread.as_ref().and_then(statistic).map(spell);
            fields.push((
                format!("{measure}_{name}").into(),
                value.unwrap_or_default(),
            ));
        }
    }
    fields.push((
        "failure".into(),
        summary.failure.clone().unwrap_or_default(),
    ));
    fields
}
