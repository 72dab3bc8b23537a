//! Reads `mtr --raw`. It prints `x HOP SEQ` for a probe, `p HOP MICROSECONDS SEQ` for its reply,
//! and `h` and `d` lines with a hop's address and name.

use std::collections::BTreeMap;

use super::hosts::{has_names, is_address};
use super::{listings::words, probes::Probes};
use crate::error::{Result, quote};

#[derive(Default)]
struct Hop<'a> {
    names: Vec<&'a str>,
    times: Vec<Option<f64>>,
    /// For each sequence number, the index in `times` of the latest probe that had it.
    sent: BTreeMap<&'a str, usize>,
}

pub(super) fn is_raw(line: &str) -> bool {
    matches!(words(line)[..], ["h", hop, host] if hop.parse::<u8>().is_ok() && is_address(host))
}

pub(super) fn read(text: &str, wanted: Option<&str>) -> Result<Probes> {
    let mut probes = Probes::new("mtr --raw output");
    let mut hops = BTreeMap::<u8, Hop>::new();
    for (line, number) in text.lines().zip(1..) {
        let [kind @ ("x" | "p" | "h" | "d"), ref rest @ ..] = words(line)[..] else {
            continue;
        };
        let (Some(Ok(hop)), Some(&value)) = (rest.first().map(|hop| hop.parse()), rest.get(1))
        else {
            probes.unreadable(text, line, number)?;
            continue;
        };
        let hop = hops.entry(hop).or_default();
        match (kind, value.parse::<u32>()) {
            ("x", _) => {
                hop.sent.insert(value, hop.times.len());
                hop.times.push(None);
            }
            ("p", Ok(us)) if rest.len() > 2 || hop.sent.is_empty() => {
                let ms = f64::from(us) / 1e3;
                match rest.get(2).and_then(|sequence| hop.sent.get(sequence)) {
                    Some(&at) => _ = hop.times[at].get_or_insert(ms),
                    None => hop.times.push(Some(ms)),
                }
            }
            ("p", _) => probes.unreadable(text, line, number)?,
            _ if hop.names.contains(&value) => {}
            _ => hop.names.push(value),
        }
    }
    // mtr also probes beyond the target, which then answers for those hops. Its first hop counts.
    let target = hops.values().rev().find_map(|hop| hop.names.first());
    let name = wanted.or(target.copied()).unwrap_or_default();
    let has_name = |hop: &Hop| has_names(&hop.names.join(" "), name);
    // If no hop has the name, all are kept so that the error lists them.
    if let Some((&number, hop)) = hops.iter().find(|(_, hop)| has_name(hop)) {
        probes.format += &format!(", hop {}", u32::from(number) + 1);
        if wanted.is_none() {
            let name = quote(name);
            probes.note(format!(
                "took the last hop that answered, {name}; --host picks another"
            ));
        }
        if hop.sent.is_empty() {
            probes.note("the log has no `x` lines, so losses are unknown");
        }
        hops.retain(|&other, _| other == number);
    }
    for hop in hops.values() {
        let host = hop.names.join(" ");
        hop.times.iter().for_each(|&ms| probes.push(&host, ms));
    }
    Ok(probes)
}
