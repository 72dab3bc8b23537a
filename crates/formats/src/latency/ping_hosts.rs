//! Selects the lines of a ping log that concern one host.

use std::collections::{BTreeMap, BTreeSet};

use super::hosts;
use super::ping_line::{Line, addresses};
use crate::error::{Result, bail};

pub(super) struct Entry<'a> {
    pub number: usize,
    pub text: &'a str,
    pub line: Line,
}

impl<'a> Entry<'a> {
    pub fn source(&self) -> Option<&'a str> {
        addresses(self.text).last()
    }
}

/// A target's names and addresses, as a line gives them.
fn names<'a>(entry: &Entry<'a>) -> Vec<&'a str> {
    let words = entry.text.split([' ', '\t', '(', ')', '[', ']']);
    let words = Vec::from_iter(words.filter(|word| !word.is_empty()));
    let before = |mark: &str| Some(words.windows(2).find(|pair| pair[1] == mark)?[0]);
    match entry.line {
        Line::Reply(_) | Line::Unanswered(_) if entry.text.contains(" : [") => {
            Vec::from_iter(before(":"))
        }
        Line::Reply(reply) if !reply.duplicate => Vec::from_iter(entry.source()),
        Line::Start(_) => {
            let name = (words.windows(2)).find(|pair| matches!(pair[0], "PING" | "Pinging"));
            // `from` and `-->` give the sender's address too.
            let target = entry.text.rsplit("-->").next().unwrap_or_default();
            let address =
                addresses(target.split_once("PING").map_or(target, |parts| parts.1)).next();
            // Windows writes `name [address]` in every language.
            let bracketed = address
                .filter(|address| target.contains(&format!("[{address}]")))
                .and_then(before);
            let name = name.map(|pair| pair[1].trim_end_matches(':')).or(bracketed);
            name.into_iter().chain(address).collect()
        }
        _ => Vec::new(),
    }
}

/// The entries of the wanted host. A reply belongs to the banner that has its address. Failing
/// that, it belongs to the last banner, as when several hosts answer a broadcast.
pub(super) fn select<'a>(
    mut entries: Vec<Entry<'a>>,
    wanted: Option<&str>,
    notes: &mut Vec<String>,
) -> Result<Vec<Entry<'a>>> {
    const FIX: &str = "--host picks one address";
    let is_reply = |entry: &Entry| matches!(entry.line, Line::Reply(_));
    let (mut targets, mut index) = (Vec::<Vec<&str>>::new(), BTreeMap::new());
    let (mut banner, mut owners, mut responders) = (None, Vec::new(), BTreeSet::new());
    for entry in &entries {
        let names = names(entry);
        let starts = matches!(entry.line, Line::Start(_));
        let mut owner = names.iter().find_map(|name| index.get(name).copied());
        if owner.is_none() && !starts && banner.is_some() && !entry.text.contains(" : [") {
            let is_new = |address: &&'a str| is_reply(entry) && !index.contains_key(address);
            responders.extend(entry.source().filter(is_new));
        } else if !names.is_empty() {
            let target = *owner.get_or_insert(targets.len());
            targets.resize(targets.len().max(target + 1), Vec::new());
            for name in names {
                if index.insert(name, target).is_none() {
                    targets[target].push(name);
                }
            }
        }
        if entry.text.contains("statistics") {
            let mut words = entry.text.split_whitespace();
            owner = words.find_map(|word| index.get(word.trim_end_matches(':')).copied());
        }
        match entry.line {
            Line::Start(_) => banner = owner,
            Line::Summary { .. } => banner = None,
            _ => {}
        }
        owners.push(owner);
    }
    if let Some(responder) = wanted.filter(|wanted| responders.contains(wanted)) {
        let mut replies = 0;
        entries.retain(|entry| !is_reply(entry) || entry.source() == Some(responder));
        for entry in &mut entries {
            replies += u64::from(is_reply(entry));
            match &mut entry.line {
                Line::Reply(reply) => reply.duplicate = false,
                Line::Summary { received, .. } => *received = std::mem::take(&mut replies),
                _ => {}
            }
        }
        return Ok(entries);
    }
    if responders.len() > 1 {
        notes.push(format!(
            "{} addresses answered for the target, and the first reply to each probe counts; {FIX}",
            responders.len()
        ));
    }
    // An IPv4 and an IPv6 address in an excerpt without banners or numbers are taken for one host.
    let unnumbered = |entry: &Entry| match entry.line {
        Line::Reply(reply) => reply.sequence.is_none(),
        line => !matches!(line, Line::Start(_)),
    };
    if let ([a, b], None) = (&targets[..], wanted)
        && let (a, b) = (a[0], b[0])
        && a.contains(':') != b.contains(':')
        && entries.iter().all(unnumbered)
    {
        notes.push(format!("took {a} and {b} for one host; {FIX}"));
        return Ok(entries);
    }
    let labels = Vec::from_iter(targets.iter().map(|names| names.join(" ")));
    let owned = || entries.iter().zip(&owners).filter(|pair| pair.1.is_some());
    let interleaved = owned()
        .zip(owned().skip(1))
        .any(|(a, b)| a.1 != b.1 && !matches!(b.0.line, Line::Start(_)));
    if interleaved && wanted == Some(hosts::ALL) {
        bail!("the hosts' replies are interleaved, so they cannot be played together; name one");
    }
    let label = |owner: &Option<usize>| owner.map_or("", |target| labels[target].as_str());
    hosts::keep(owners.iter().map(label).zip(entries).collect(), wanted)
}
