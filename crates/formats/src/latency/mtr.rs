//! `mtr --raw`: `x HOP SEQ` for a probe, `p HOP MICROSECONDS SEQ` for its reply, `h` and `d` for names.

use std::collections::BTreeMap;

use super::{hosts::goes_by, probes::Probes};
use crate::InputError;

#[derive(Default)]
struct Hop<'a> {
    names: Vec<&'a str>,
    times: Vec<Option<f64>>,
    /// The place in `times` of the latest probe with each number.
    sent: BTreeMap<&'a str, usize>,
}

pub(super) fn is_raw(line: &str) -> bool {
    matches!(Vec::from_iter(line.split_whitespace())[..],
        ["h", hop, address] if hop.parse::<u8>().is_ok() && address.parse::<std::net::IpAddr>().is_ok())
}

pub(super) fn read(text: &str, wanted: Option<&str>) -> Result<Probes, InputError> {
    let mut probes = Probes::new("mtr --raw output");
    let mut hops = BTreeMap::<u8, Hop>::new();
    for (line, number) in text.lines().zip(1..) {
        let words = Vec::from_iter(line.split_whitespace());
        let [kind @ ("x" | "p" | "h" | "d"), ref rest @ ..] = words[..] else {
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
    // mtr overshoots at first, so the target also answers for hops beyond its own.
    let target = hops
        .values()
        .rev()
        .find_map(|hop| hop.names.first().copied());
    let name = wanted.or(target).unwrap_or_default();
    let chosen = hops
        .iter()
        .find(|(_, hop)| goes_by(&hop.names.join(" "), name));
    if let Some((number, hop)) = chosen {
        probes.format += &format!(", hop {}", u32::from(*number) + 1);
        if wanted.is_none() {
            probes.notes.push(format!(
                "took the last hop that answered, {}; --host picks another",
                crate::error::quote(name)
            ));
        }
        if hop.sent.is_empty() {
            probes
                .notes
                .push("the log has no `x` lines, so losses are unknown".into());
        }
    }
    // Where no hop has the name, all are kept so that the error lists them.
    for (_, hop) in hops
        .iter()
        .filter(|(number, _)| chosen.is_none_or(|chosen| chosen.0 == *number))
    {
        hop.times
            .iter()
            .for_each(|&ms| probes.push(&hop.names.join(" "), ms));
    }
    Ok(probes)
}
