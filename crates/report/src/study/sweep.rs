//! A sweep: its data, its findings in words, and its table.

use std::array;
use std::collections::BTreeMap;

use super::{Distance, LISTED_ROWS, Spread, Summary, bands, endings, maps};
use crate::Report;
use crate::page::{Card, Tone};
use crate::words::{clipped, counted, grouped, number, percent};

/// A grid of settings, each run with the same seeds.
#[derive(Clone, Debug)]
pub struct Sweep {
    /// None if only the seed varies.
    pub keys: Vec<Key>,
    /// The runs of each setting.
    pub seeds: u64,
    /// The error that counts as accurate.
    pub target: f64,
    /// What the cells' errors are of.
    pub ranked: Distance,
    /// What the bands and the target are of.
    pub followed: Distance,
    /// Whether that is a saddle point whose own accuracy differs between the cells.
    pub target_moves: bool,
    /// Every combination of values, with the last key changing fastest.
    pub cells: Vec<Cell>,
}

/// A varied key.
#[derive(Clone, Debug)]
pub struct Key {
    /// As the scenario names it.
    pub name: String,
    /// As they were typed; at least one.
    pub values: Vec<String>,
}

/// One setting.
#[derive(Clone, Debug)]
pub struct Cell {
    /// How its runs ended.
    pub summary: Summary,
    /// Their error at some ticks.
    pub band: Vec<(u64, Spread)>,
}

impl Key {
    /// A value, shortened if it is a long number.
    pub(super) fn label(&self, index: usize) -> String {
        let text = &self.values[index];
        let value = text
            .parse()
            .ok()
            .filter(|_| text.len() > 6 && text.contains('.'));
        value.map_or_else(|| text.clone(), |value| number(value, 4))
    }
}

impl Sweep {
    /// The index of the value that a cell has for a key.
    pub(super) fn value_index(&self, cell: usize, key: usize) -> usize {
        let stride: usize = self.keys[key + 1..]
            .iter()
            .map(|key| key.values.len())
            .product();
        cell / stride % self.keys[key].values.len()
    }

    /// The keys that have several values.
    pub(super) fn varied(&self) -> Vec<usize> {
        (0..self.keys.len())
            .filter(|&key| self.keys[key].values.len() > 1)
            .collect()
    }

    /// `key = value` for each of these keys.
    pub(super) fn setting(&self, cell: usize, keys: &[usize]) -> String {
        let pair = |&key: &usize| {
            let value = self.keys[key].label(self.value_index(cell, key));
            format!("{} = {}", self.keys[key].name, clipped(&value, 60))
        };
        keys.iter().map(pair).collect::<Vec<_>>().join(", ")
    }

    pub(super) fn report(&self) -> Report {
        let count = self.cells.len() as u64;
        let is_sound = |cell: &&Cell| cell.summary.worst_ending() <= 1;
        let sound = self.cells.iter().filter(is_sound).count() as u64;
        let (tone, headline) = match (sound, count) {
            (1, 1) => (Tone::Good, "Every run converges".into()),
            (0, 1) => (Tone::Bad, "Not every run converges".into()),
            (0, _) => (Tone::Bad, "No setting converges with every seed".into()),
            _ if sound == count => (
                Tone::Good,
                format!("All {} settings converge", grouped(count)),
            ),
            _ => {
                let headline = format!(
                    "Convergence holds in {} of {} settings",
                    grouped(sound),
                    grouped(count)
                );
                (Tone::Doubtful, headline)
            }
        };
        let accurate = self
            .cells
            .iter()
            .filter(|cell| cell.summary.is_accurate == Some(true))
            .count() as u64;
        let is_known =
            |cell: &Cell| cell.summary.is_accurate.is_some() || cell.summary.error.is_none();
        let (tone, headline) = match (self.cells.iter().all(is_known), accurate) {
            (false, _) => (tone, headline),
            (_, 0) => (
                if sound == 0 { tone } else { Tone::Doubtful },
                format!("{headline}; none ends within 1% of the optimum"),
            ),
            _ => (
                tone,
                format!(
                    "{headline}; {} of {} within 1% of the optimum",
                    grouped(accurate),
                    counted(count, "setting")
                ),
            ),
        };
        let lead = format!(
            "{} with {}{}. The verdicts of the runs: {}.",
            counted(count, "setting"),
            counted(self.seeds, "seed"),
            if count == 1 { "" } else { " each" },
            endings(array::from_fn(
                |ending| self.mean(|summary| summary.shares[ending])
            )),
        );
        Report {
            subject: "sweep".into(),
            tone,
            headline,
            lead,
            numbers: self.numbers(),
            warnings: self.failures(),
            sections: vec![
                ("Results by setting", maps::overview(self)),
                ("Convergence", bands::panels(self)),
                ("Figures in full", vec![self.table()]),
            ],
        }
    }

    /// A sentence for each reason.
    fn failures(&self) -> Vec<String> {
        let mut reasons: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
        for (index, cell) in self.cells.iter().enumerate() {
            if let Some(reason) = &cell.summary.failure {
                reasons.entry(reason).or_default().push(index);
            }
        }
        let varied = self.varied();
        let sentence = |(reason, cells): (&str, Vec<usize>)| {
            let first = self.setting(cells[0], &varied);
            match cells.len() as u64 - 1 {
                _ if varied.is_empty() => format!("A run failed: {reason}"),
                0 => format!("A run failed with {first}: {reason}"),
                more => format!(
                    "Runs failed with {first} and in {}: {reason}",
                    counted(more, "other setting")
                ),
            }
        };
        reasons.into_iter().map(sentence).collect()
    }

    fn mean(&self, share: impl Fn(&Summary) -> f64) -> f64 {
        let shares = self.cells.iter().map(|cell| share(&cell.summary));
        shares.sum::<f64>() / self.cells.len() as f64
    }

    fn numbers(&self) -> Vec<[String; 3]> {
        let ranked = |measure: fn(&Summary) -> Option<Spread>| {
            let median =
                |(index, cell): (usize, &Cell)| Some((measure(&cell.summary)?.median, index));
            let mut medians: Vec<_> = self.cells.iter().enumerate().filter_map(median).collect();
            medians.sort_by(|a, b| a.0.total_cmp(&b.0));
            medians
        };
        // Distances from different saddle points do not compare.
        let mut errors = ranked(|summary| summary.error);
        errors.retain(|_| !self.target_moves || self.ranked == Distance::Optimum);
        let times = ranked(|summary| {
            summary
                .ticks_to_target
                .filter(|_| summary.reached_target == 1.0)
        });
        let times = if self.target_moves { Vec::new() } else { times };
        let varied = self.varied();
        let [least, largest] = match self.ranked {
            Distance::Saddle => ["Least median error", "Largest median error"],
            Distance::Optimum => ["Nearest the optimum", "Farthest from the optimum"],
        };
        let extremes = if varied.is_empty() {
            vec![
                ("Median error", errors.first()),
                ("Median ticks to target", times.first()),
            ]
        } else {
            vec![
                (least, errors.first()),
                (largest, errors.last()),
                ("Fewest ticks to target", times.first()),
            ]
        };
        let tile = |(label, extreme): (&str, Option<&(f64, usize)>)| {
            extreme
                .map(|&(value, cell)| [label.into(), number(value, 3), self.setting(cell, &varied)])
        };
        let reached = [
            "Reached the target".into(),
            percent(self.mean(|summary| summary.reached_target)),
            format!(
                "of the runs ended within {} of {}",
                number(self.target, 3),
                self.followed.point()
            ),
        ];
        extremes
            .into_iter()
            .filter_map(tile)
            .chain((!self.target_moves).then_some(reached))
            .collect()
    }

    fn table(&self) -> Card {
        let varied = self.varied();
        let row = |(index, cell): (usize, &Cell)| {
            let summary = &cell.summary;
            let values = varied
                .iter()
                .map(|&key| self.keys[key].label(self.value_index(index, key)));
            let ticks = match summary
                .ticks_to_target
                .map(|ticks| grouped(ticks.median.round() as u64))
            {
                None => "–".into(),
                Some(ticks) if summary.reached_target == 1.0 => ticks,
                Some(ticks) => format!("{ticks} ({} of runs)", percent(summary.reached_target)),
            };
            values
                .chain(summary.columns())
                .chain((!self.target_moves).then_some(ticks))
                .collect()
        };
        let names = varied.iter().map(|&key| self.keys[key].name.as_str());
        let header: Vec<_> = names
            .chain(Summary::COLUMNS)
            .chain((!self.target_moves).then_some("Ticks to target"))
            .collect();
        // Fewer rows if they are long, so that the page stays small.
        let listed = LISTED_ROWS * 3 / varied.len().max(3);
        let rows = self
            .cells
            .iter()
            .enumerate()
            .take(listed)
            .map(row)
            .collect();
        Card::table("Settings", &header, rows)
            .caption(format!("Errors are the last {}.", self.ranked.label()))
            .caption_if(
                !self.target_moves,
                format!(
                    "Ticks are the median of the runs that came within the target of {}.",
                    self.followed.point()
                ),
            )
            .caption_if(
                self.cells.len() > listed,
                format!("These are the first {listed}."),
            )
            .caption("summary.csv has every setting, and more measures.")
            .wide()
    }
}
