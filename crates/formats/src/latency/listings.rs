//! Reads the tools that print their probes in rows: RouterOS, PowerShell and `fping -C`.

use std::collections::BTreeSet;

use super::{duration::leading_duration, hosts::is_address, probes::Probes};
use crate::error::Result;

pub(super) fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().collect()
}

fn is_count(word: &str) -> bool {
    word.parse::<u32>().is_ok()
}

pub(super) fn is_routeros_header(line: &str) -> bool {
    words(line).ends_with(&["HOST", "SIZE", "TTL", "TIME", "STATUS"])
}

pub(super) fn routeros(text: &str) -> Result<Probes> {
    let mut probes = Probes::new("RouterOS ping output");
    let mut numbered = true;
    for (line, number) in text.lines().zip(1..) {
        let words = words(line);
        let row = match words[..] {
            _ if is_routeros_header(line) => {
                numbered = words.contains(&"SEQ");
                continue;
            }
            [first, ref row @ ..] if is_count(first) => row,
            [first, ..] if is_address(first) && numbered => {
                probes.duplicates += 1;
                continue;
            }
            [first, ..] if is_address(first) => &words,
            _ => continue,
        };
        let mut times = row.iter().enumerate().skip(1);
        let time = times.find_map(|(at, word)| Some((leading_duration(word)?, &row[at + 1..])));
        let has_status = (row.last()).is_some_and(|word| word.starts_with(char::is_alphabetic));
        match time {
            Some((ms, [] | ["echo", ..])) => probes.push(row[0], Some(ms)),
            // A router's `host unreachable` has a time, and the router's address.
            Some(_) => probes.push("", None),
            None if matches!(row, [_, "timeout"]) => probes.push(row[0], None),
            None if has_status && !row.contains(&"echo") => probes.push("", None),
            None => probes.unreadable(text, line, number)?,
        }
    }
    Ok(probes)
}

pub(super) fn is_powershell_header(line: &str) -> bool {
    matches!(
        words(line)[..],
        ["Ping" | "Id", "Source", "Address", .., "Status"]
            | ["Source", "Destination", "IPV4Address", .., "Time(ms)"]
    )
}

/// Reads `Test-Connection`. Version 7 prints a status in each row, and version 5 errors between them.
pub(super) fn powershell(text: &str) -> Result<Probes> {
    let mut probes = Probes::new("PowerShell Test-Connection output");
    let (mut destination, mut has_status) = ("", None);
    for (line, number) in text.lines().zip(1..) {
        match (&words(line)[..], has_status) {
            (&[.., last], _) if is_powershell_header(line) => has_status = Some(last == "Status"),
            (&["Destination:" | "Target:", host], _) => destination = host,
            (&[first, ..], _)
                if first.starts_with("Test-Connection")
                    && line.contains(':')
                    && line.contains('\'') =>
            {
                probes.push(line.split('\'').nth(1).unwrap_or_default(), None)
            }
            (&[first, .., ms, _, "Success"], Some(true)) if is_count(first) && is_count(ms) => {
                probes.push(destination, ms.parse().ok())
            }
            (&[first, _, _, .., size, status], Some(true))
                if is_count(first)
                    && (is_count(size) || matches!(size, "*" | "False"))
                    && status.starts_with(char::is_alphabetic)
                    && !"Success".starts_with(status.trim_end_matches(['…', '.'])) =>
            {
                probes.push(destination, None)
            }
            (&[first, ..], Some(true)) if is_count(first) => {
                probes.unreadable(text, line, number)?
            }
            (&[_, host, .., size, ms], Some(false)) if is_count(size) && is_count(ms) => {
                probes.push(host, ms.parse().ok())
            }
            (&[_, _, address, ..], Some(false)) if is_address(address) => {
                probes.unreadable(text, line, number)?
            }
            _ => {}
        }
    }
    // Version 5 shortens long names in its rows, but not in its errors.
    let shortened = (probes.list.iter()).filter_map(|(host, _)| host.strip_suffix("..."));
    let starts = BTreeSet::from_iter(shortened.map(str::to_owned));
    for (host, _) in &mut probes.list {
        if let Some(start) = starts.iter().find(|start| host.starts_with(*start)) {
            *host = format!("{start}...");
        }
    }
    Ok(probes)
}

/// The host and the entries of a line such as `192.0.2.1 : 5.1 - 5.3`. With `-A -n`, fping writes
/// the host as `name (address)`.
fn fping_row(line: &str) -> Option<(String, Vec<&str>)> {
    let (host, entries) = line.split_once(" : ")?;
    let (host, entries) = (host.trim(), words(entries));
    let address = (host.split_once(" (")).map_or(host, |(_, rest)| rest.trim_end_matches(')'));
    let is_name = host.contains(char::is_alphabetic) && !host.contains([' ', ':']);
    let is_host = is_name && entries.len() > 1 || is_address(address);
    let is_row = is_host && (entries.iter().take(2)).all(|entry| fping_entry(entry).is_some());
    (is_row && !entries.is_empty()).then(|| (host.replace(['(', ')'], ""), entries))
}

/// The milliseconds in an entry, `Some(None)` for a lost probe, or `None` if it is neither.
fn fping_entry(entry: &str) -> Option<Option<f64>> {
    match entry {
        "-" => Some(None),
        _ if entry.starts_with(|c: char| c.is_ascii_digit()) => entry.parse().ok().map(Some),
        _ => None,
    }
}

/// Reads the closing rows of `fping -C`. Returns `None` if the lines above them hold more replies.
pub(super) fn fping(text: &str) -> Result<Option<Probes>> {
    let mut probes = Probes::new("fping -C output");
    for (line, number) in text.lines().zip(1..) {
        let Some((host, entries)) = fping_row(line) else {
            continue;
        };
        for entry in entries {
            match fping_entry(entry) {
                Some(ms) => probes.push(&host, ms),
                None => probes.unreadable(text, line, number)?,
            }
        }
    }
    let is_reply =
        |line: &&str| line.contains("ms") && line.contains("byte") && !line.contains("duplicate");
    let complete =
        !probes.list.is_empty() && probes.list.len() >= text.lines().filter(is_reply).count();
    Ok(complete.then_some(probes))
}
