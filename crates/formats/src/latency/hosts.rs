//! Picks one host of a log, so that different paths are never mixed.

use std::{collections::BTreeSet, net::IpAddr};

use crate::error::{Result, bail, quote};

pub(super) fn is_address(word: &str) -> bool {
    word.parse::<IpAddr>().is_ok()
}

/// Whether every word of `wanted` is in `host`, which lists a host's names and addresses.
pub(super) fn has_names(host: &str, wanted: &str) -> bool {
    (wanted.split_whitespace())
        .all(|word| host.split(' ').any(|name| name.eq_ignore_ascii_case(word)))
}

/// The value of `--host` that selects every host.
pub(super) const ALL: &str = "all";

/// The items of the wanted host, or of the only one. An item without a host belongs to that of the
/// item before it, or else to the first host.
pub(super) fn keep<T>(items: Vec<(&str, T)>, wanted: Option<&str>) -> Result<Vec<T>> {
    let hosts = items.iter().map(|item| item.0);
    let mut named = hosts.filter(|host| !host.is_empty());
    let is_filtered = wanted != Some(ALL);
    let host = (is_filtered.then(|| pick(named.clone().collect(), wanted))).transpose()?;
    let mut owner = named.next().unwrap_or_default();
    let kept = items.into_iter().filter_map(|(own, item)| {
        owner = if own.is_empty() { owner } else { own };
        host.is_none_or(|host| host == owner).then_some(item)
    });
    Ok(kept.collect())
}

/// The wanted host, or the only one. It is empty if the log names none.
fn pick<'a>(hosts: BTreeSet<&'a str>, wanted: Option<&str>) -> Result<&'a str> {
    let all = Vec::from_iter(hosts);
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
