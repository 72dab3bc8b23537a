//! What a table's other columns say of each probe: its host, and whether it failed.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;

use super::hosts;
use crate::table::{Cell, Row, Table, words};
use crate::{InputError, error::quote};

const HOSTS: [&str; 9] = [
    "destination",
    "target",
    "dst",
    "dest",
    "dstaddr",
    "host",
    "hostname",
    "server",
    "address",
];
const OUTCOMES: [&str; 5] = ["status", "result", "outcome", "state", "reply"];
const GOOD: [&str; 8] = [
    "success",
    "successful",
    "succeeded",
    "ok",
    "reachable",
    "alive",
    "received",
    "replied",
];
const BAD: [&str; 8] = [
    "lost", "loss", "timeout", "timedout", "error", "failed", "failure", "dropped",
];
const FAILURES: [&str; 12] = [
    "timeout",
    "timedout",
    "unreachable",
    "fail",
    "lost",
    "error",
    "expired",
    "dropped",
    "noreply",
    "noresponse",
    "noanswer",
    "refused",
];

/// The rows of one host.
pub(super) fn of_host<'a>(
    table: &Table,
    rows: Vec<&'a Row>,
    wanted: Option<&str>,
) -> Result<Vec<&'a Row>, InputError> {
    let named =
        |name: &&str| (0..table.width).find(|&column| words(table.name(column)).concat() == *name);
    let holds_addresses = |&column: &usize| {
        (table.header.is_none() || wanted.is_some())
            && rows
                .iter()
                .all(|row| row.cell(column).parse::<IpAddr>().is_ok())
    };
    let column = HOSTS
        .iter()
        .find_map(named)
        .or_else(|| (0..table.width).rfind(holds_addresses));
    // Unless a host is asked for, a number is none: `target` may be a set point.
    let names_host = |cell: &&str| match Cell::parse(cell) {
        Cell::Number(_) => wanted.is_some() || cell.parse::<IpAddr>().is_ok(),
        cell => cell == Cell::Text,
    };
    let host = |row: &&'a Row| Some(row.cell(column?)).filter(names_host);
    let hosts = Vec::from_iter(rows.iter().map(|row| host(row).unwrap_or_default()));
    hosts::keep(rows, hosts, wanted)
}

/// The lines of the probes that failed, whatever their latency cell holds.
pub(super) fn failed_lines(
    table: &Table,
    rows: &[&Row],
    latency: usize,
    notes: &mut Vec<String>,
) -> BTreeSet<usize> {
    let time = |row: &Row| {
        row.number(latency)
            .and_then(|number| number.value('.', 0).or(number.value(',', 0)))
    };
    let longest = rows.iter().filter_map(|row| time(row)).reduce(f64::max);
    let mut failed = BTreeSet::new();
    for column in (0..table.width).filter(|&column| column != latency) {
        let name = words(table.name(column));
        let is = |list: &[&str]| {
            let flag = name
                .iter()
                .filter(|word| !matches!(word.as_str(), "is" | "was" | "packet" | "ping"));
            list.contains(&flag.cloned().collect::<String>().as_str())
        };
        let (good, bad) = (is(&GOOD), is(&BAD));
        let is_status = is(&OUTCOMES) || name.iter().any(|word| word == "status");
        if !(good || bad || is_status) {
            continue;
        }
        let mut classes = BTreeMap::<String, Vec<&Row>>::new();
        for row in rows {
            let value = row
                .cell(column)
                .to_lowercase()
                .replace(|c: char| !c.is_alphanumeric(), "");
            classes.entry(value).or_default().push(row);
        }
        // Ones that never return to zero may be a running count.
        let flags = classes.keys().eq(["0", "1"]) && !rows.is_sorted_by_key(|row| row.cell(column));
        let mut unexplained = Vec::new();
        for (value, members) in &classes {
            // A failure under an unknown name shows by its times: all 0, or all the time-out.
            let placeholders = || {
                classes.len() > 1
                    && (members
                        .iter()
                        .all(|row| time(row).is_none_or(|time| time <= 0.0))
                        || members.len() > 1
                            && members.len() < rows.len() / 2
                            && members.iter().all(|row| time(row) == longest))
            };
            let is_failure = match value.as_str() {
                "true" | "yes" | "y" => bad,
                "false" | "no" | "n" => !bad,
                "1" if good => false,
                "0" if good || bad => good && (flags || !is(&["received"]) || placeholders()),
                "1" if bad => flags || placeholders(),
                "none" | "noerror" | "" if bad => false,
                "noerror" => false,
                word if GOOD.contains(&word) => false,
                word if FAILURES.iter().any(|part| word.contains(part)) || placeholders() => true,
                _ => {
                    unexplained.push(quote(members[0].cell(column)));
                    false
                }
            };
            if is_failure {
                failed.extend(members.iter().map(|row| row.line));
                if members.iter().any(|row| time(row).is_some()) && notes.len() < 10 {
                    let cell = quote(members[0].cell(column));
                    notes.push(format!(
                        "rows with {cell} in column {} count as lost",
                        table.label(column)
                    ));
                }
            }
        }
        let played = classes
            .values()
            .filter(|members| !failed.contains(&members[0].line));
        if is_status && !unexplained.is_empty() && played.count() > 1 {
            unexplained.truncate(5);
            notes.push(format!(
                "rows with {} in column {} are played as replies; remove those that are failures",
                unexplained.join(", "),
                table.label(column)
            ));
        }
    }
    failed
}
