//! Picks one host of a log, so that different paths are never mixed.

use std::collections::BTreeSet;

use crate::{InputError, error::quote};

/// Whether `host`, whose words are its names and addresses, goes by every word of `wanted`.
pub(super) fn goes_by(host: &str, wanted: &str) -> bool {
    (wanted.split_whitespace())
        .all(|word| host.split(' ').any(|name| name.eq_ignore_ascii_case(word)))
}

/// Asks for every host.
pub(super) const ALL: &str = "all";

/// The items of the one host that is meant. `hosts` has an entry for each item.
pub(super) fn keep<T>(
    items: impl IntoIterator<Item = T>,
    mut hosts: Vec<&str>,
    wanted: Option<&str>,
) -> Result<Vec<T>, InputError> {
    if wanted == Some(ALL) {
        return Ok(Vec::from_iter(items));
    }
    fill_gaps(&mut hosts);
    let host = pick(hosts.iter().copied(), wanted)?;
    let pairs = items.into_iter().zip(hosts);
    Ok(pairs
        .filter(|pair| pair.1 == host)
        .map(|pair| pair.0)
        .collect())
}

/// The one host that is meant. An empty host is one that the log does not name.
fn pick<'a>(
    hosts: impl Iterator<Item = &'a str>,
    wanted: Option<&str>,
) -> Result<&'a str, InputError> {
    let all: BTreeSet<&str> = hosts.filter(|host| !host.is_empty()).collect();
    let all = Vec::from_iter(all);
    let fits = |host: &&str| wanted.is_none_or(|wanted| goes_by(host, wanted));
    let fitting: Vec<&str> = all.iter().copied().filter(fits).collect();
    let list = |hosts: &[&str]| {
        let shown = Vec::from_iter(hosts.iter().take(20).map(|host| quote(host))).join(", ");
        shown + if hosts.len() > 20 { ", …" } else { "" }
    };
    if let Some(exact) = fitting.iter().find(|&&host| Some(host) == wanted) {
        return Ok(exact);
    }
    Err(InputError::new(match (&fitting[..], wanted) {
        ([host], _) => return Ok(host),
        ([], None) => return Ok(""),
        ([], Some(wanted)) if all.is_empty() => {
            format!(
                "the log names no hosts, so {} cannot be picked",
                quote(wanted)
            )
        }
        ([], Some(wanted)) => format!(
            "there is no host {}; the log has {}",
            quote(wanted),
            list(&all)
        ),
        _ => format!(
            "the log has {} hosts; which one? Name it with --host, or host = \"…\" in trace(…): {}",
            fitting.len(),
            list(&fitting)
        ),
    }))
}

/// Gives each item without a host that of the item before it, or else the first host.
fn fill_gaps<'a>(hosts: &mut [&'a str]) {
    let mut last: &'a str = hosts.iter().find(|host| !host.is_empty()).unwrap_or(&"");
    for host in hosts {
        if host.is_empty() {
            *host = last;
        }
        last = host;
    }
}
