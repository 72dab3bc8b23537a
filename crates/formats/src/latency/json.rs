//! Reads the JSON of irtt and of RIPE Atlas pings, and refuses any other JSON.

use std::{collections::BTreeMap, iter::once};

use serde::{Deserialize, de::IgnoredAny};
use serde_json::{Deserializer, Value};

use super::{irtt, probes::Probes};
use crate::error::{Result, bail, quote};

/// The fields that are needed to read the two known kinds of JSON, and to name some others.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Record {
    round_trips: Option<Vec<irtt::RoundTrip>>,
    config: Value,
    #[serde(rename = "type")]
    kind: Value,
    prb_id: Value,
    dst_name: Value,
    dst_addr: Value,
    timestamp: Value,
    result: Value,
    intervals: Option<IgnoredAny>,
    report: Option<IgnoredAny>,
}

/// The text from where JSON starts, which may be under a few lines such as a shell prompt.
pub(super) fn find(text: &str) -> Option<&str> {
    // A ping log that a collector wrapped line by line is still a ping log.
    let is_reply = |line: &&str| line.matches("bytes from").count() == 1;
    if text.lines().take(50).filter(is_reply).count() > 1 {
        return None;
    }
    let later = text.match_indices('\n').map(|(at, _)| &text[at..]);
    let mut rests = once(text).chain(later).take(10).map(str::trim_start);
    rests.find(|rest| {
        let inside = rest.trim_start_matches(|c: char| c == '[' || c.is_whitespace());
        let object = inside.strip_prefix('{');
        object.is_some_and(|fields| fields.trim_start().starts_with(['"', '}']))
            || rest.starts_with('[') && serde_json::from_str::<IgnoredAny>(rest).is_ok()
    })
}

pub(super) fn read(json: &str, column: Option<&str>) -> Result<Probes> {
    let stream = Deserializer::from_str(json);
    let records: Result<Vec<Record>, _> = if json.starts_with('[') {
        let lists: Result<Vec<Vec<Record>>, _> = stream.into_iter().collect();
        lists.map(|lists| lists.into_iter().flatten().collect())
    } else {
        stream.into_iter().collect()
    };
    let records = match records {
        Ok(records) => records,
        Err(error) if error.is_data() => Vec::new(),
        Err(error) => bail!("the JSON is damaged or cut short: {error}"),
    };
    let all = |test: fn(&Record) -> bool| !records.is_empty() && records.iter().all(test);
    if all(|record| record.round_trips.is_some()) {
        let runs = records.iter().map(|record| {
            let server = record.config["remote_address"].as_str().unwrap_or_default();
            (server, record.round_trips.as_deref().unwrap_or_default())
        });
        return irtt::from_json(runs, column);
    }
    if all(is_atlas_ping) {
        return atlas(records);
    }
    let kind = match records.iter().find(|record| !is_atlas_ping(record)) {
        Some(record) if record.intervals.is_some() => {
            "iperf3's JSON, whose times are TCP's smoothed estimates"
        }
        Some(record) if record.report.is_some() => {
            "a JSON report such as mtr's, without single probes (use mtr --raw)"
        }
        Some(record)
            if record.prb_id.is_number()
                && let Some(kind) = record.kind.as_str() =>
        {
            &format!("RIPE Atlas JSON of type {}", quote(kind))
        }
        _ => "JSON of an unknown kind",
    };
    bail!(
        "this is {kind}; the only JSON that is read is irtt's and RIPE Atlas ping results, so export the delays as a table"
    )
}

fn is_atlas_ping(record: &Record) -> bool {
    let of_ping =
        |entry: &Value| (entry.get("rtt").or(entry.get("x")).or(entry.get("error"))).is_some();
    match record.result.as_array() {
        Some(entries) if record.kind.is_null() => {
            !(record.prb_id.is_null() && record.dst_addr.is_null()) && entries.iter().all(of_ping)
        }
        entries => record.kind == "ping" && (entries.is_some() || !record.prb_id.is_null()),
    }
}

/// Reads Atlas pings in time order. Each pair of an Atlas probe and a target counts as one host.
fn atlas(mut records: Vec<Record>) -> Result<Probes> {
    let mut probes = Probes::new("RIPE Atlas ping JSON");
    records.sort_by_key(|record| record.timestamp.as_i64());
    let mut hosts = BTreeMap::new();
    for record in &records {
        let address = record.dst_addr.as_str().unwrap_or_default();
        let name = record.dst_name.as_str().unwrap_or(address);
        let probe = (record.prb_id.as_u64()).map_or(String::new(), |id| id.to_string());
        let alias = if address == name { "" } else { address };
        let label = format!("{probe} {name} {alias}");
        // A name may resolve to another address later, and is still the same host.
        let host = hosts.entry((probe, name)).or_insert(label).trim();
        for entry in record.result.as_array().into_iter().flatten() {
            match (entry.get("dup"), entry.get("rtt").unwrap_or(entry)) {
                (Some(_), _) => probes.duplicates += 1,
                (_, Value::Number(ms)) => probes.push(host, ms.as_f64().filter(|&ms| ms != -1.0)),
                (_, Value::Object(_) | Value::Null) => probes.push(host, None),
                (_, other) => bail!(
                    "the JSON has an rtt of {}, which is not a number",
                    quote(&other.to_string())
                ),
            }
        }
    }
    Ok(probes)
}
