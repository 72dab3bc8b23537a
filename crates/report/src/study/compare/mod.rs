//! The report of a comparison of algorithms. This file makes its header and its tables. A regime is
//! one set of conditions, such as a network, under which all the algorithms run.

mod charts;
pub mod ranking;

use std::cmp::Reverse;

use saddlesim_studies::compare::{Comparison, Entry, Estimate, Lead, Regime};

use self::ranking::{count_or_never, goal};
use super::MAX_TABLE_ROWS;
use crate::page::{Card, KeyFigure, Report, Tone, key_figure};
use crate::text::{counted, grouped, number, percent};

/// The two costs of reaching the accuracy by which a winner is named.
#[derive(Clone, Copy, PartialEq)]
enum Cost {
    Ticks,
    Messages,
}

impl Cost {
    const BOTH: [Self; 2] = [Self::Ticks, Self::Messages];

    fn name(self) -> &'static str {
        ["ticks", "messages"][self as usize]
    }

    fn estimate(self, entry: &Entry) -> Estimate {
        [entry.ticks, entry.messages][self as usize]
    }

    fn lead(self, regime: &Regime) -> &Lead {
        [&regime.by_ticks, &regime.by_messages][self as usize]
    }
}

pub(super) fn report(found: &Comparison) -> Report {
    let (goal, regimes) = (goal(found), found.regimes.iter());
    let has_leader = |regime: &Regime| !regime.by_ticks.leaders.is_empty();
    let (tone, headline) = if regimes.clone().any(has_leader) {
        let winners = winners_in_words(found, Cost::Ticks);
        (Tone::Neutral, format!("By ticks, {winners}"))
    } else {
        let headline = format!("No algorithm reaches {goal} in most runs");
        (Tone::Bad, headline)
    };
    let entries = regimes.flat_map(|regime| &regime.entries);
    let arrived: f64 = entries.clone().map(|entry| entry.arrived as f64).sum();
    let least = Cost::BOTH.map(|cost| least_median(found, cost));
    let mut key_figures = Vec::from_iter(least.into_iter().flatten());
    key_figures.push(key_figure(
        "Arrived",
        percent(arrived / (entries.count() as f64 * found.seeds as f64)),
        format!("of the runs reached {goal} and kept it"),
    ));
    Report {
        subject: "comparison".into(),
        tone,
        headline,
        summary: format!(
            "By messages, {}. The {} ran with the same {}, until the objective gap and the violation stayed within {goal}. {}",
            winners_in_words(found, Cost::Messages),
            counted(found.algorithms.len() as u64, "algorithm"),
            counted(found.seeds as u64, "seed"),
            ranking::tuning_in_words(found)
        ),
        key_figures,
        warnings: ranking::remarks(found),
        sections: vec![
            ("Who wins where", charts::overview(found)),
            ("Convergence", charts::curves(found)),
            ("Figures in full", tables(found)),
        ],
    }
}

/// Says which algorithms win by this cost, and in how many regimes.
fn winners_in_words(found: &Comparison, cost: Cost) -> String {
    if let [only] = &found.regimes[..] {
        return ranking::lead_in_words(cost.lead(only));
    }
    let mut wins = Vec::new();
    for name in &found.algorithms {
        let is_won = |regime: &&Regime| cost.lead(regime).winner.as_ref() == Some(name);
        wins.push((name, found.regimes.iter().filter(is_won).count()));
    }
    wins.retain(|(_, count)| *count > 0);
    wins.sort_by_key(|(_, count)| Reverse(*count));
    let regimes = found.regimes.len();
    match &wins[..] {
        [] => "no regime has a clear winner".into(),
        [(name, count), ..] if *count == regimes => format!("{name} wins in all {count} regimes"),
        [(name, count), others @ ..] => {
            let others = others.iter();
            let others = others.map(|(name, count)| format!(", {name} in {count}"));
            let others = String::from_iter(others);
            format!("{name} wins in {count} of {regimes} regimes{others}")
        }
    }
}

/// The least median of a cost over all algorithms and regimes.
fn least_median(found: &Comparison, cost: Cost) -> Option<KeyFigure> {
    let medians = found.regimes.iter().flat_map(|regime| {
        let entries = regime.entries.iter();
        entries.filter_map(move |entry| Some((cost.estimate(entry).median?, entry, regime)))
    });
    let (median, entry, regime) = medians.min_by(|a, b| a.0.total_cmp(&b.0))?;
    let remark = match &*regime.name {
        "" => entry.algorithm.clone(),
        name => format!("{}, under {name}", entry.algorithm),
    };
    let label = format!("Least median of {}", cost.name());
    Some(key_figure(label, count_or_never(Some(median)), remark))
}

fn tables(found: &Comparison) -> Vec<Card> {
    let listed = (MAX_TABLE_ROWS / found.algorithms.len()).max(1);
    // Joins the regimes' own tables, which each begin with a header, and adds a column for each key.
    let joined = |title: &str, table_of: &dyn Fn(&Regime) -> Vec<Vec<String>>| {
        let mut rows = Vec::new();
        for regime in found.regimes.iter().take(listed) {
            let own = table_of(regime).into_iter().skip(1);
            rows.extend(own.map(|row| [regime.values.clone(), row].concat()));
        }
        let (keys, names) = (found.axes(), table_of(&found.regimes[0]).swap_remove(0));
        let header = keys.iter().map(|key| &key.key).chain(&names);
        Card::table(title, &Vec::from_iter(header.map(String::as_str)), rows)
            .caption_if(
                found.regimes.len() > listed,
                format!("These are the first {listed} regimes."),
            )
            .wide()
    };
    vec![
        joined("Ranks", &|regime| ranking::table(found, regime))
            .caption(ranking::legend(found))
            .caption("A rank counts the algorithms whose intervals lie wholly below."),
        joined("Settings", &settings_table)
            .caption("They are in the units of each algorithm's scenario, in the folder tuned."),
    ]
}

fn settings_table(regime: &Regime) -> Vec<Vec<String>> {
    let header = ["algorithm", "settings", "pilot ticks", "ticks allowed"];
    let mut rows = vec![header.map(String::from).into()];
    for entry in &regime.entries {
        let pairs = entry.settings.iter();
        let pairs = pairs.map(|(name, value)| format!("{name} = {}", number(*value, 3)));
        rows.push(vec![
            entry.algorithm.clone(),
            Vec::from_iter(pairs).join(", "),
            grouped(entry.pilot_ticks),
            grouped(regime.deadline),
        ]);
    }
    rows
}
