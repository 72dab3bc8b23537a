//! Reads a ping log. It matches replies with probes by their sequence numbers, one run at a time.

use std::collections::{BTreeMap, BTreeSet};

use super::log::LatencyLog;
use super::ping_hosts::{self, Entry};
use super::ping_line::{Line, Reply};
use super::probes::not_understood;
use crate::error::Result;

/// Sequence numbers have 16 bits, and wrap around to 0 at this value.
const PERIOD: i64 = 1 << 16;
/// The longest gap, in probes, that is taken for a wrap-around and not for a new run.
const LONGEST_WRAP_GAP: i64 = 4096;

/// Reads the text as a ping log, or gives `None` if it is not one.
pub(super) fn read(text: &str, host: Option<&str>) -> Result<Option<LatencyLog>> {
    if !is_ping_log(text) {
        return Ok(None);
    }
    let mut reader = Reader::default();
    let entry = |(text, number)| Entry {
        number,
        text,
        line: Line::parse(text),
    };
    let entries = text.lines().zip(1..).map(entry).collect();
    let entries = ping_hosts::select(entries, host, &mut reader.log.notes)?;
    for (at, &Entry { number, text, line }) in entries.iter().enumerate() {
        match line {
            Line::Start(first_sequence) => {
                reader.end_run(None);
                reader.run.banner = Some(first_sequence.into());
            }
            Line::Reply(reply) => {
                let next = entries[at + 1..].iter().find_map(|entry| match entry.line {
                    Line::Reply(next) => Some(next.sequence),
                    Line::Start(_) | Line::Summary { .. } => Some(None),
                    _ => None,
                });
                let source = entries[at].source().unwrap_or_default();
                reader.reply(reply, source, next.flatten(), number)
            }
            Line::Unreadable => return Err(not_understood(text, number)),
            Line::Unanswered(Some(sequence)) => reader.unanswered(sequence),
            Line::Unanswered(None) => reader.run.unnumbered_failures += 1,
            Line::Summary { sent, received } => reader.end_run(Some((sent, received, number))),
            Line::Cut(sequence) => {
                reader.cut.push(number);
                let probe = sequence.and_then(|sequence| reader.run.probe_number(sequence));
                reader.run.cut.extend(probe);
            }
            Line::Omission => reader.end_run(None),
            Line::Other if text.trim().is_empty() => {}
            Line::Other => reader.run.unknown_lines.push(number),
        }
    }
    Ok(Some(reader.finish()))
}

/// Whether the text is a ping log. A table may have `timed out` in a cell, or a title like ping's
/// banner, so neither is enough alone.
fn is_ping_log(text: &str) -> bool {
    const LINES_EXAMINED: usize = 2000;
    let (mut banner, mut outcome, mut other) = (false, false, false);
    let lines = text.lines().filter(|line| !line.trim().is_empty());
    for line in lines.take(LINES_EXAMINED) {
        match Line::parse(line) {
            Line::Reply(_) | Line::Unreadable | Line::Unanswered(Some(_)) => return true,
            Line::Start(_) => banner = true,
            Line::Unanswered(_) | Line::Summary { .. } => outcome = true,
            _ => other = true,
        }
    }
    !other || banner && outcome
}

/// One invocation of ping.
#[derive(Debug, Default)]
struct Run {
    /// The first sequence number, if the banner was seen.
    banner: Option<i64>,
    /// Each probe in the log and its milliseconds, by its sequence number without wrap-around.
    probes: BTreeMap<i64, Option<f64>>,
    /// The probes whose reply has no time. They were not lost.
    cut: BTreeSet<i64>,
    /// The address of the first reply.
    source: Option<String>,
    unnumbered_replies: Vec<f64>,
    unnumbered_failures: u64,
    /// Unknown lines since the last reply.
    unknown_lines: Vec<usize>,
    /// Unknown lines between replies without numbers, which may be time-outs in an unknown language.
    possible_failures: Vec<usize>,
}

impl Run {
    /// Undoes the wrap-around of a sequence number. `None` if it lies too far back to be of this run.
    fn probe_number(&self, sequence: u16) -> Option<i64> {
        let Some((&latest, _)) = self.probes.last_key_value() else {
            return Some(sequence.into());
        };
        let ahead = (i64::from(sequence) - latest).rem_euclid(PERIOD);
        let wraps = i64::from(sequence) < latest.rem_euclid(PERIOD);
        if PERIOD - ahead <= LONGEST_WRAP_GAP {
            Some(latest + ahead - PERIOD)
        } else {
            (!wraps || ahead <= LONGEST_WRAP_GAP).then_some(latest + ahead)
        }
    }

    fn answer(&self, probe: i64) -> Option<f64> {
        self.probes.get(&probe).copied().flatten()
    }

    fn span(&self) -> Option<(i64, i64)> {
        let mut probes = self.probes.keys().copied();
        probes.clone().next().zip(probes.next_back())
    }

    /// Whether a reply to `probe` can only come from a new run whose banner is missing.
    /// `step` is the next reply's sequence number minus this one's.
    fn restarts_at(&self, probe: i64, ms: f64, step: Option<i64>) -> bool {
        self.span()
            .is_some_and(|(first, latest)| match self.answer(probe) {
                Some(earlier) => {
                    // It is only a late duplicate if it is slow, or if the old run continues after it.
                    let carries_on = step.is_some_and(|step| probe + step > latest);
                    let slow = step != Some(1) && ms >= 100.0 * (latest - probe) as f64;
                    earlier != ms && probe < latest && !(ms > earlier && (carries_on || slow))
                }
                // A late reply takes at least as long as the probes sent since, 10 ms apart at the least.
                None => probe < first && ms < 10.0 * (latest - probe - 1) as f64,
            })
    }
}

/// The totals of the finished runs. Each `Vec<usize>` lists the lines that one note is about.
#[derive(Debug, Default)]
struct Reader {
    run: Run,
    runs: usize,
    log: LatencyLog,
    duplicates: Vec<usize>,
    below_resolution: Vec<usize>,
    cut: Vec<usize>,
    unknown: Vec<usize>,
}

impl Reader {
    fn reply(&mut self, reply: Reply, source: &str, next: Option<u16>, line: usize) {
        if reply.duplicate {
            return self.duplicates.push(line);
        }
        if reply.below_resolution {
            self.below_resolution.push(line);
        }
        let unknown_lines = std::mem::take(&mut self.run.unknown_lines);
        let Some(sequence) = reply.sequence else {
            if !self.run.unnumbered_replies.is_empty() {
                self.run.possible_failures.extend(unknown_lines);
            }
            return self.run.unnumbered_replies.push(reply.ms);
        };
        let step = next.map(|next| i64::from(next.wrapping_sub(sequence) as i16));
        // Another host that answers a broadcast starts no run.
        let same_source = self.run.source.get_or_insert_with(|| source.to_owned()) == source;
        let probe = self.locate(sequence, |run, probe| {
            same_source && run.restarts_at(probe, reply.ms, step)
        });
        if self.run.answer(probe).is_some() {
            self.duplicates.push(line);
        } else {
            self.run.probes.insert(probe, Some(reply.ms));
        }
    }

    fn unanswered(&mut self, sequence: u16) {
        let probe = self.locate(sequence, |run, probe| {
            sequence <= 1
                && run.span().is_some_and(|(first, latest)| {
                    probe < first || run.answer(probe).is_some() && probe + 1 < latest
                })
        });
        self.run.probes.entry(probe).or_insert(None);
    }

    /// The probe with this number, in the present run or in a new one.
    fn locate(&mut self, sequence: u16, restarts: impl Fn(&Run, i64) -> bool) -> i64 {
        match self.run.probe_number(sequence) {
            Some(probe) if !restarts(&self.run, probe) => probe,
            _ => {
                self.end_run(None);
                sequence.into()
            }
        }
    }

    /// Adds the run to the totals. `summary` is ping's own count of probes and replies, and its line.
    fn end_run(&mut self, summary: Option<(u64, u64, usize)>) {
        let run = std::mem::take(&mut self.run);
        let answers = run.probes.values().flatten();
        let samples = answers.clone().chain(&run.unnumbered_replies);
        let replies = samples.clone().count() as u64;
        self.log.samples_ms.extend(samples);
        let seen_lost = match run.span() {
            Some((first, latest)) => {
                // A banner does not show for certain that its tool counts from 0.
                let banner = run.banner.filter(|_| first != 1);
                let first = banner.map_or(first, |banner| banner.min(first));
                let cut = run.cut.range(first..=latest);
                let cut = cut.filter(|&&probe| run.answer(probe).is_none()).count();
                (latest - first + 1) as u64 - (answers.count() + cut) as u64
            }
            None => run.unnumbered_failures,
        };
        self.runs += usize::from(replies + seen_lost > 0);
        // Windows counts an `unreachable` answer as received.
        let agrees = |received| (replies..=replies + run.unnumbered_failures).contains(&received);
        if let Some((sent, received, line)) = summary {
            if agrees(received) {
                self.log.lost += sent.saturating_sub(replies);
                return;
            }
            self.log.notes.push(format!(
                "line {line}: ping counted {received} replies, but the log shows {replies}"
            ));
        }
        self.log.lost += seen_lost;
        self.unknown.extend(run.possible_failures);
    }

    fn finish(mut self) -> LatencyLog {
        self.end_run(None);
        self.log.notes.truncate(5);
        let mut note = |lines: &[usize], what: &str| {
            let text = |first| format!("{what}: {}, first on line {first}", lines.len());
            self.log.notes.extend(lines.first().map(text));
        };
        note(&self.duplicates, "duplicate replies left out");
        note(
            &self.below_resolution,
            "times such as `<1ms`, read as half their limit",
        );
        note(&self.cut, "replies without a time left out");
        note(
            &self.unknown,
            "unknown lines between replies, not counted as losses",
        );
        self.log.format = match self.runs {
            0 | 1 => "ping log".to_owned(),
            runs => format!("ping log of {runs} runs"),
        };
        self.log
    }
}
