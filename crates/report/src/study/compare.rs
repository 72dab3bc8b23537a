//! A comparison of algorithms: its data, its findings in words, and its tables.

use super::{Key, LISTED_ROWS, Spread, compare_charts};
use crate::Report;
use crate::page::{Card, Tone};
use crate::words::{counted, grouped, number, percent};

/// What is counted up to the accuracy. The first two have a [`Lead`].
pub const COSTS: [&str; 4] = ["ticks", "messages", "numbers", "gradients"];

/// Algorithms, each run with the same seeds in some regimes.
#[derive(Clone, Debug)]
pub struct Comparison {
    /// At least one.
    pub algorithms: Vec<String>,
    /// What tells the regimes apart; none if there is just the scenario.
    pub keys: Vec<Key>,
    /// The gap and violation to reach and keep.
    pub accuracy: f64,
    /// The runs of each algorithm in each regime.
    pub seeds: u64,
    /// The chance that an interval holds the true median.
    pub confidence: f64,
    /// How the algorithms were tuned, as a sentence.
    pub tuning: String,
    /// Every combination of the keys' values, with the last key changing fastest.
    pub regimes: Vec<Regime>,
}

/// The algorithms under one set of conditions.
#[derive(Clone, Debug)]
pub struct Regime {
    /// Empty if it is just the scenario.
    pub name: String,
    /// One for each key.
    pub values: Vec<String>,
    /// The tick by which a run had to arrive.
    pub deadline: u64,
    /// By ticks and by messages.
    pub leads: [Lead; 2],
    /// One for each algorithm.
    pub entries: Vec<Entry>,
}

/// Who is ahead.
#[derive(Clone, Debug)]
pub struct Lead {
    /// The algorithm that is clearly ahead of all others.
    pub winner: Option<String>,
    /// Those that none is clearly ahead of.
    pub leaders: Vec<String>,
}

/// One algorithm in one regime.
#[derive(Clone, Debug)]
pub struct Entry {
    /// Its name.
    pub algorithm: String,
    /// The runs that reached the accuracy and kept it.
    pub arrived: u64,
    /// In the order of [`COSTS`].
    pub costs: [Estimate; COSTS.len()],
    /// What it ran with.
    pub settings: Vec<(String, f64)>,
    /// What its tuning spent.
    pub pilot_ticks: u64,
    /// Its runs' shortfall at some ticks.
    pub band: Vec<(u64, Spread)>,
}

/// A median with its interval. `None` stands for a run that never arrived.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    /// The median.
    pub median: Option<f64>,
    /// The low end.
    pub low: Option<f64>,
    /// The high end.
    pub high: Option<f64>,
    /// From 1. Those that tie share one.
    pub rank: Option<usize>,
}

fn count(value: Option<f64>) -> String {
    value.map_or("never".into(), |value| grouped(value.round() as u64))
}

impl Estimate {
    fn with_interval(self) -> String {
        match self.low == self.high {
            true => count(self.median),
            false => format!(
                "{} ({} to {})",
                count(self.median),
                count(self.low),
                count(self.high)
            ),
        }
    }

    fn place(self) -> String {
        self.rank.map_or("–".into(), |rank| rank.to_string())
    }
}

impl Lead {
    /// `admm wins`, or why none does.
    pub fn words(&self) -> String {
        match (&self.winner, &self.leaders[..]) {
            (Some(winner), _) => format!("{winner} wins"),
            (None, []) => "none arrives in most runs".into(),
            (None, [only]) => format!("{only} leads, but is no proven winner"),
            (None, [others @ .., last]) => format!("{} and {last} tie", others.join(", ")),
        }
    }
}

impl Comparison {
    /// The accuracy, as `1%`.
    pub fn goal(&self) -> String {
        format!("{}%", number(100.0 * self.accuracy, 3))
    }

    /// A header, and a row for each algorithm from the quickest on.
    pub fn ranking(&self, regime: &Regime) -> Vec<Vec<String>> {
        let header = ["algorithm", "arrived", "rank", COSTS[0], "rank"].into_iter();
        let mut rows = vec![Vec::from_iter(
            header.chain(COSTS[1..].iter().copied()).map(String::from),
        )];
        let mut entries = Vec::from_iter(&regime.entries);
        let ticks = |entry: &Entry| entry.costs[0].median.unwrap_or(f64::INFINITY);
        entries.sort_by(|a, b| {
            ticks(a)
                .total_cmp(&ticks(b))
                .then(b.arrived.cmp(&a.arrived))
        });
        for entry in entries {
            let mut row = vec![
                entry.algorithm.clone(),
                format!("{} of {}", entry.arrived, self.seeds),
            ];
            let (ranked, others) = entry.costs.split_at(regime.leads.len());
            row.extend(
                ranked
                    .iter()
                    .flat_map(|cost| [cost.place(), cost.with_interval()]),
            );
            row.extend(others.iter().map(|cost| count(cost.median)));
            rows.push(row);
        }
        rows
    }

    /// How to read a [`ranking`](Self::ranking).
    pub fn legend(&self) -> String {
        format!(
            "Medians over all seeds, with {} intervals. A run that never arrives counts as the costliest.",
            percent(self.confidence)
        )
    }

    /// Each algorithm that wins somewhere by this cost, with how often; the most often first.
    fn wins(&self, cost: usize) -> Vec<(&str, usize)> {
        let winners = || {
            self.regimes
                .iter()
                .filter_map(|regime| regime.leads[cost].winner.as_ref())
        };
        let names = self.algorithms.iter();
        let mut wins = Vec::from_iter(
            names.map(|name| (&**name, winners().filter(|winner| *winner == name).count())),
        );
        wins.retain(|(_, count)| *count > 0);
        wins.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
        wins
    }

    fn finding(&self, cost: usize) -> String {
        if let [only] = &self.regimes[..] {
            return only.leads[cost].words();
        }
        let (wins, regimes) = (self.wins(cost), self.regimes.len());
        let parts = Vec::from_iter(
            wins.iter()
                .skip(1)
                .map(|(name, count)| format!(", {name} in {count}")),
        );
        match wins.first() {
            None => "no regime has a clear winner".into(),
            Some(&(name, count)) if count == regimes => {
                format!("{name} wins in all {count} regimes")
            }
            Some((name, count)) => format!(
                "{name} wins in {count} of {regimes} regimes{}",
                parts.concat()
            ),
        }
    }

    pub(super) fn report(&self) -> Report {
        let entries = || self.regimes.iter().flat_map(|regime| &regime.entries);
        let arrived: f64 = entries().map(|entry| entry.arrived as f64).sum();
        let has_leader = self
            .regimes
            .iter()
            .any(|regime| !regime.leads[0].leaders.is_empty());
        let (tone, headline) = match has_leader {
            true => (Tone::Neutral, format!("By ticks, {}", self.finding(0))),
            false => (
                Tone::Bad,
                format!("No algorithm reaches {} in most runs", self.goal()),
            ),
        };
        let mut numbers = Vec::from_iter((0..2).filter_map(|cost| self.tile(cost)));
        numbers.push([
            "Arrived".into(),
            percent(arrived / (entries().count() as f64 * self.seeds as f64)),
            format!("of the runs reached {} and kept it", self.goal()),
        ]);
        Report {
            subject: "comparison".into(),
            tone,
            headline,
            lead: format!(
                "By messages, {}. The {} ran with the same {}, until the objective gap and the violation stayed within {}. {}",
                self.finding(1),
                counted(self.algorithms.len() as u64, "algorithm"),
                counted(self.seeds, "seed"),
                self.goal(),
                self.tuning
            ),
            numbers,
            warnings: Vec::new(),
            sections: vec![
                ("Who wins where", compare_charts::maps(self)),
                ("Convergence", compare_charts::bands(self)),
                ("Figures in full", self.tables()),
            ],
        }
    }

    /// The least median of a cost, in any regime.
    fn tile(&self, cost: usize) -> Option<[String; 3]> {
        let medians = self.regimes.iter().flat_map(|regime| {
            let entries = regime.entries.iter();
            entries.filter_map(move |entry| Some((entry.costs[cost].median?, entry, regime)))
        });
        let (median, entry, regime) = medians.min_by(|a, b| a.0.total_cmp(&b.0))?;
        let remark = match &*regime.name {
            "" => entry.algorithm.clone(),
            name => format!("{}, under {name}", entry.algorithm),
        };
        Some([
            format!("Least median of {}", COSTS[cost]),
            count(Some(median)),
            remark,
        ])
    }

    fn tables(&self) -> Vec<Card> {
        let listed = (LISTED_ROWS / self.algorithms.len()).max(1);
        let table = |title: &str, of_regime: &dyn Fn(&Regime) -> Vec<Vec<String>>| {
            let mut rows = Vec::new();
            for regime in self.regimes.iter().take(listed) {
                let own = of_regime(regime).into_iter().skip(1);
                rows.extend(own.map(|row| [regime.values.clone(), row].concat()));
            }
            let names = of_regime(&self.regimes[0]).swap_remove(0);
            let header = self.keys.iter().map(|key| &key.name).chain(&names);
            Card::table(title, &Vec::from_iter(header.map(String::as_str)), rows)
                .caption_if(
                    self.regimes.len() > listed,
                    format!("These are the first {listed} regimes."),
                )
                .wide()
        };
        vec![
            table("Ranks", &|regime| self.ranking(regime))
                .caption(self.legend())
                .caption("A rank counts the algorithms whose intervals lie wholly below."),
            table("Settings", &settings).caption(
                "They are in the units of each algorithm's scenario, in the folder tuned.",
            ),
        ]
    }
}

fn settings(regime: &Regime) -> Vec<Vec<String>> {
    let row = |entry: &Entry| {
        let pairs = entry
            .settings
            .iter()
            .map(|(name, value)| format!("{name} = {}", number(*value, 3)));
        let (settings, deadline) = (Vec::from_iter(pairs).join(", "), grouped(regime.deadline));
        vec![
            entry.algorithm.clone(),
            settings,
            grouped(entry.pilot_ticks),
            deadline,
        ]
    };
    let header = ["algorithm", "settings", "pilot ticks", "ticks allowed"];
    let rows = regime.entries.iter().map(row);
    [header.map(String::from).into()]
        .into_iter()
        .chain(rows)
        .collect()
}
