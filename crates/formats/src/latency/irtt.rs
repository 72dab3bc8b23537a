//! Reads irtt's text and JSON, which hold the delay of each direction beside the round trip.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::Value;

use super::{duration::leading_duration, probes::Probes};
use crate::error::{Result, bail, bail_at, quote};

#[derive(Debug, Clone, Copy, PartialEq)]
enum Leg {
    RoundTrip,
    Uplink,
    Downlink,
}

impl Leg {
    fn from_column(column: Option<&str>) -> Result<Self> {
        match column.unwrap_or("rtt").trim().to_lowercase().as_str() {
            "rtt" | "round_trip" => Ok(Self::RoundTrip),
            "uplink" | "send" | "sd" => Ok(Self::Uplink),
            "downlink" | "receive" | "rd" => Ok(Self::Downlink),
            other => bail!(
                "an irtt log has no column {}; it has `rtt`, `uplink` and `downlink`",
                quote(other)
            ),
        }
    }

    fn probes(self, form: &str) -> Probes {
        let leg = ["round trips", "uplink", "downlink"][self as usize];
        let mut probes = Probes::new(&format!("irtt {form}, {leg}"));
        if self != Self::RoundTrip {
            probes.note("one-way delays include any offset between the two clocks");
        }
        probes
    }

    /// Whether a lost probe counts for this leg. A loss in an unknown direction counts for the uplink.
    fn counts_loss(self, on_the_way_back: bool) -> bool {
        self == Self::RoundTrip || (self == Self::Downlink) == on_the_way_back
    }
}

const NO_DELAY: &str =
    "a reply lacks the delay asked for; one-way delays need the server's wall-clock time stamps";

#[derive(Deserialize)]
pub(super) struct RoundTrip {
    #[serde(default)]
    lost: Value,
    #[serde(default)]
    delay: Nanoseconds,
}

#[derive(Default, Deserialize)]
struct Nanoseconds {
    rtt: Option<f64>,
    send: Option<f64>,
    receive: Option<f64>,
}

/// `runs` holds each run's server and probes.
pub(super) fn from_json<'a>(
    runs: impl Iterator<Item = (&'a str, &'a [RoundTrip])>,
    column: Option<&str>,
) -> Result<Probes> {
    let leg = Leg::from_column(column)?;
    let mut probes = leg.probes("JSON");
    for (server, trips) in runs {
        let host =
            (server.rsplit_once(':')).map_or(server, |(host, _port)| host.trim_matches(['[', ']']));
        for RoundTrip { lost, delay } in trips {
            if *lost == true || lost.as_str().is_some_and(|word| word.starts_with("true")) {
                if leg.counts_loss(lost == "true_down") {
                    probes.push(host, None);
                }
                continue;
            }
            match [delay.rtt, delay.send, delay.receive][leg as usize] {
                Some(ns) => probes.push(host, Some(ns / 1e6)),
                None => bail!("{NO_DELAY}"),
            }
        }
    }
    Ok(probes)
}

pub(super) fn is_text(line: &str) -> bool {
    line.contains("seq=") && line.contains(" rtt=") && line.contains(" ipdv=")
        || line.contains("[Connecting] connecting to ")
}

#[derive(Default)]
struct Run<'a> {
    host: &'a str,
    replies: BTreeMap<u64, f64>,
    /// The number of probes sent, according to irtt's summary.
    sent: u64,
}

pub(super) fn from_text(text: &str, column: Option<&str>) -> Result<Probes> {
    /// This allows for more than a day at a hundred probes a second.
    const MOST_PROBES: u64 = 10_000_000;
    let leg = Leg::from_column(column)?;
    let mut probes = leg.probes("text");
    let (mut runs, mut run) = (Vec::new(), Run::default());
    for (line, number) in text.lines().zip(1..) {
        let after = |key: &str| line.split_once(key).map(|(_, rest)| rest);
        let count = |rest: &str| rest.split([' ', '/']).next()?.parse::<u64>().ok();
        if let Some(host) = after("[Connecting] connecting to ") {
            runs.push(std::mem::take(&mut run));
            run.host = host.trim();
        } else if let Some(sent) = after("packets sent/received: ").and_then(count) {
            run.sent = sent;
        } else if let Some(sequence) = after("seq=").filter(|_| !line.contains("DUP!")) {
            let time = after([" rtt=", " sd=", " rd="][leg as usize]);
            if time.is_none() && line.contains(" ipdv=") {
                bail_at!(number, "{NO_DELAY}");
            }
            let ms = time.and_then(|time| match time.strip_prefix('-') {
                Some(size) => leading_duration(size).map(|ms| -ms),
                None => leading_duration(time),
            });
            let (Some(sequence), Some(ms)) = (count(sequence), ms) else {
                probes.unreadable(text, line, number)?;
                continue;
            };
            // irtt marks its duplicates, so a number that comes again belongs to a new run.
            if run.replies.contains_key(&sequence) {
                runs.push(std::mem::take(&mut run));
            }
            run.replies.insert(sequence, ms);
        }
    }
    runs.push(run);
    for run in runs {
        let mut numbers = run.replies.keys();
        let Some((&first, &last)) = numbers.clone().next().zip(numbers.next_back()) else {
            continue;
        };
        // Without its banner, the log may be an excerpt.
        let first = if run.host.is_empty() { first } else { 0 };
        let last = last.max(run.sent.saturating_sub(1));
        if (last - first).saturating_add(probes.list.len() as u64) > MOST_PROBES {
            bail!("the sequence numbers span more than {MOST_PROBES} probes, the limit");
        }
        for ms in (first..=last).map(|sequence| run.replies.get(&sequence).copied()) {
            if ms.is_some() || leg.counts_loss(false) {
                probes.push(run.host, ms);
            }
        }
    }
    Ok(probes)
}
