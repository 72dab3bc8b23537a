//! JSON: irtt's results and RIPE Atlas pings are read, and anything else is refused.

use std::collections::BTreeMap;

use serde::{Deserialize, de::IgnoredAny};
use serde_json::{Deserializer, Value};

use super::{irtt, probes::Probes};
use crate::{InputError, error::quote};

/// The fields by which the known kinds are read or named.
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
    let starts = text.match_indices('\n').map(|(at, _)| at + 1);
    let mut rests = [0]
        .into_iter()
        .chain(starts)
        .take(10)
        .map(|at| text[at..].trim_start());
    rests.find(|rest| {
        let inside = rest.trim_start_matches(|c: char| c == '[' || c.is_whitespace());
        let object = inside.strip_prefix('{');
        object.is_some_and(|fields| fields.trim_start().starts_with(['"', '}']))
            || rest.starts_with('[') && serde_json::from_str::<IgnoredAny>(rest).is_ok()
    })
}

pub(super) fn read(json: &str, column: Option<&str>) -> Result<Probes, InputError> {
    let other = |kind: &str| {
        InputError::new(format!(
            "this is {kind}; the only JSON that is read is irtt's and RIPE Atlas ping results, so export the delays as a table"
        ))
    };
    let stream = Deserializer::from_str(json);
    let records: Result<Vec<Record>, _> = if json.starts_with('[') {
        let lists: Result<Vec<Vec<Record>>, _> = stream.into_iter().collect();
        lists.map(|lists| lists.into_iter().flatten().collect())
    } else {
        stream.into_iter().collect()
    };
    let records = records.map_err(|error| match error.is_data() {
        true => other("JSON of an unknown kind"),
        false => InputError::new(format!("the JSON is damaged or cut short: {error}")),
    })?;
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
    Err(other(
        &match records.iter().find(|record| !is_atlas_ping(record)) {
            Some(record) if record.intervals.is_some() => {
                "iperf3's JSON, whose times are TCP's smoothed estimates".into()
            }
            Some(record) if record.report.is_some() => {
                "a JSON report such as mtr's, without single probes (use mtr --raw)".into()
            }
            Some(Record {
                prb_id: Value::Number(_),
                kind: Value::String(kind),
                ..
            }) => format!("RIPE Atlas JSON of type {}", quote(kind)),
            _ => "JSON of an unknown kind".to_owned(),
        },
    ))
}

fn is_atlas_ping(record: &Record) -> bool {
    let of_ping = |entry: &Value| {
        ["rtt", "x", "error"]
            .iter()
            .any(|key| entry.get(key).is_some())
    };
    match record.result.as_array() {
        Some(entries) if record.kind.is_null() => {
            !(record.prb_id.is_null() && record.dst_addr.is_null()) && entries.iter().all(of_ping)
        }
        entries => record.kind == "ping" && (entries.is_some() || !record.prb_id.is_null()),
    }
}

/// A host is a pair of an Atlas probe and its target.
fn atlas(mut records: Vec<Record>) -> Result<Probes, InputError> {
    let mut probes = Probes::new("RIPE Atlas ping JSON");
    records.sort_by_key(|record| record.timestamp.as_i64());
    let (mut hosts, mut duplicates) = (BTreeMap::new(), 0);
    for record in &records {
        let address = record.dst_addr.as_str().unwrap_or_default();
        let name = record.dst_name.as_str().unwrap_or(address);
        let host = hosts
            .entry((record.prb_id.as_u64(), name))
            .or_insert_with(|| {
                let probe = record
                    .prb_id
                    .as_u64()
                    .map(|id| id.to_string())
                    .unwrap_or_default();
                format!(
                    "{probe} {name} {}",
                    if address == name { "" } else { address }
                )
                .trim()
                .to_owned()
            });
        for entry in record.result.as_array().into_iter().flatten() {
            match (entry.get("dup"), entry.get("rtt").unwrap_or(entry)) {
                (Some(_), _) => duplicates += 1,
                (_, Value::Number(ms)) => probes.push(host, ms.as_f64().filter(|&ms| ms != -1.0)),
                (_, Value::Object(_) | Value::Null) => probes.push(host, None),
                (_, other) => {
                    return Err(InputError::new(format!(
                        "the JSON has an rtt of {}, which is not a number",
                        quote(&other.to_string())
                    )));
                }
            }
        }
    }
    probes
        .notes
        .extend((duplicates > 0).then(|| format!("duplicate replies left out: {duplicates}")));
    Ok(probes)
}
