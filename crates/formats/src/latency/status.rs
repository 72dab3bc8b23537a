//! Reads from a table's other columns which host each probe went to, and whether it failed.

use std::collections::{BTreeMap, BTreeSet};

use super::{choice, hosts, hosts::is_address};
use crate::error::{Result, quote};
use crate::table::{Cell, Row, Table, is_listed, squeezed, words};

/// The names of a column that holds each probe's host, in order of precedence.
const HOSTS: &str = "destination target dst dest dstaddr host hostname server address";
/// The names of a column that holds each probe's outcome as a word or a code.
const OUTCOMES: &str = "status result outcome state reply";
/// Words for success, as an outcome or as the name of a column of flags.
const GOOD: &str = "success successful succeeded ok reachable alive received replied";
/// The names of a column of flags that are set for a failed probe.
const BAD: &str = "lost loss timeout timedout error failed failure dropped";
/// An outcome that contains one of these is a failure.
const FAILURES: &str = "timeout timedout unreachable fail lost error expired dropped noreply \
                        noresponse noanswer refused";

/// The rows of one host.
pub(super) fn of_host<'a>(
    table: &Table,
    rows: Vec<&'a Row>,
    wanted: Option<&str>,
) -> Result<Vec<&'a Row>> {
    let named =
        |name: &str| (0..table.width).find(|&column| words(table.name(column)).concat() == name);
    let may_guess = table.header.is_none() || wanted.is_some();
    let holds_addresses =
        |&at: &usize| may_guess && rows.iter().all(|row| is_address(row.cell(at)));
    let column =
        (HOSTS.split(' ').find_map(named)).or_else(|| (0..table.width).rfind(holds_addresses));
    // A number names no host unless one is asked for, since `target` may be a set point.
    let names_host = |cell: &&str| match Cell::parse(cell) {
        Cell::Number(_) => wanted.is_some() || is_address(cell),
        cell => cell == Cell::Text,
    };
    let host = |row: &'a Row| Some(row.cell(column?)).filter(names_host);
    let with_host = |&row: &&'a Row| (host(row).unwrap_or_default(), row);
    hosts::keep(rows.iter().map(with_host).collect(), wanted)
}

/// The lines of the probes that failed, whatever their latency cell holds.
pub(super) fn failed_lines(
    table: &Table,
    rows: &[&Row],
    latency: usize,
    notes: &mut Vec<String>,
) -> BTreeSet<usize> {
    let time = |row: &Row| row.value(latency);
    let longest = rows.iter().filter_map(|row| time(row)).reduce(f64::max);
    let mut failed = BTreeSet::new();
    for column in (0..table.width).filter(|&column| column != latency) {
        let name = words(table.name(column));
        let flag = (name.iter()).filter(|word| !is_listed("is was packet ping", word));
        let flag = String::from_iter(flag.cloned());
        let is = |list: &str| is_listed(list, &flag);
        let (good, bad) = (is(GOOD), is(BAD));
        let has_no_reply = choice::holds_http_codes(table, column)
            && rows.iter().any(|row| row.cell(column) == "000");
        let is_status = is(OUTCOMES) || has_no_reply || name.iter().any(|word| word == "status");
        if !(good || bad || is_status) {
            continue;
        }
        let mut classes = BTreeMap::<String, Vec<&Row>>::new();
        for row in rows {
            let value = squeezed(row.cell(column));
            classes.entry(value).or_default().push(row);
        }
        // A column of 0 and 1 that never returns to 0 may be a running count, and not a flag.
        let flags = classes.keys().eq(["0", "1"]) && !rows.is_sorted_by_key(|row| row.cell(column));
        let (label, mut unexplained) = (table.label(column), Vec::new());
        for (value, members) in &classes {
            // An unknown outcome is a failure if its rows all hold 0, or all hold the time-out.
            let placeholders = || {
                let mut times = members.iter().map(|row| time(row));
                let is_minority = (2..rows.len() / 2).contains(&members.len());
                let are_zero = times.clone().all(|time| time.is_none_or(|ms| ms <= 0.0));
                classes.len() > 1 && (are_zero || is_minority && times.all(|time| time == longest))
            };
            let cell = quote(members[0].cell(column));
            let is_failure = match value.as_str() {
                "true" | "yes" | "y" => bad,
                "false" | "no" | "n" => !bad,
                "1" if good => false,
                "0" if good || bad => good && (flags || !is("received") || placeholders()),
                "1" if bad => flags || placeholders(),
                "none" | "noerror" | "" if bad => false,
                "noerror" => false,
                "000" if has_no_reply => true,
                word if is_listed(GOOD, word) => false,
                word if FAILURES.split(' ').any(|part| word.contains(part)) => true,
                _ if placeholders() => true,
                _ => {
                    unexplained.push(cell.clone());
                    false
                }
            };
            if is_failure {
                failed.extend(members.iter().map(|row| row.line));
                if members.iter().any(|row| time(row).is_some()) && notes.len() < 10 {
                    notes.push(format!("rows with {cell} in column {label} count as lost"));
                }
            }
        }
        let played = (classes.values()).filter(|members| !failed.contains(&members[0].line));
        if is_status && !unexplained.is_empty() && played.count() > 1 {
            unexplained.truncate(5);
            notes.push(format!(
                "rows with {} in column {label} are played as replies; remove those that are failures",
                unexplained.join(", ")
            ));
        }
    }
    failed
}
