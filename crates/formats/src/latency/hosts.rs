//! Picks one host of a log, so that different paths are never mixed.

use std::collections::BTreeSet;

use crate::error::{Result, bail, quote};

/// Whether every word of `wanted` is in `host`, which lists a host's names and addresses.
pub(super) fn has_names(host: &str, wanted: &str) -> bool {
    (wanted.split_whitespace())
        .all(|word| host.split(' ').any(|name| name.eq_ignore_ascii_case(word)))
}

/// The value of `--host` that selects every host.
pub(super) const ALL: &str = "all";

/// The items of the wanted host, or of the only one. `hosts` has an entry for each item.
pub(super) fn keep<T>(
    items: impl IntoIterator<Item = T>,
    mut hosts: Vec<&str>,
    wanted: Option<&str>,
) -> Result<Vec<T>> {
    if wanted == Some(ALL) {
        return Ok(Vec::from_iter(items));
    }
    fill_gaps(&mut hosts);
    let host = pick(&hosts, wanted)?;
    let pairs = items.into_iter().zip(hosts);
    let kept = pairs.filter_map(|(item, own)| (own == host).then_some(item));
    Ok(kept.collect())
}

/// The wanted host, or the only one. An empty host is one that the log does not name.
fn pick<'a>(hosts: &[&'a str], wanted: Option<&str>) -> Result<&'a str> {
    let named = hosts.iter().copied().filter(|host| !host.is_empty());
    let all = Vec::from_iter(BTreeSet::from_iter(named));
    let fits = |host: &&str| wanted.is_none_or(|wanted| has_names(host, wanted));
    let fitting: Vec<&str> = all.iter().copied().filter(fits).collect();
    let list = |hosts: &[&str]| {
        let shown = Vec::from_iter(hosts.iter().take(20).map(|host| quote(host))).join(", ");
        shown + if hosts.len() > 20 { ", …" } else { "" }
    };
    if let Some(exact) = fitting.iter().find(|&&host| Some(host) == wanted) {
        return Ok(exact);
    }
    match (&fitting[..], wanted.map(quote)) {
        ([host], _) => Ok(host),
        ([], None) => Ok(""),
        ([], Some(wanted)) if all.is_empty() => {
            bail!("the log names no hosts, so {wanted} cannot be picked")
        }
        ([], Some(wanted)) => bail!("there is no host {wanted}; the log has {}", list(&all)),
        _ => bail!(
            "the log has {} hosts; which one? Name it with --host, or host = \"…\" in trace(…): {}",
            fitting.len(),
            list(&fitting)
        ),
    }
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
