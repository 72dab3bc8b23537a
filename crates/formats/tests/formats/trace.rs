//! Reading, summarizing, comparing and exporting message traces.

use saddlesim_formats::trace::{
    Event, Filter, Kind, Latency, Line, PerfettoWriter, Reader, Summarizer, Summary, Timeline,
    compare,
};
use serde_json::{Value, json};

/// Cycle 0 waits 7 ticks for b's retry, and gets a's upload twice. Cycle 1 is a tie. Cycle 2 never ends.
const SKETCH: &str = "\
0 send upload a cloud 0 1
0 send upload b cloud 0 2
0 drop upload b cloud 0 2 loss
0 send upload a cloud 0 3 duplicate
2 deliver upload a cloud 0 1
5 send upload b cloud 0 4 retry
9 deliver upload b cloud 0 4
10 deliver upload a cloud 0 3 stale
11 update dual cloud cloud 0 5
11 send dual cloud a 0 6
12 deliver dual cloud a 0 6
12 send upload a cloud 1 7
12 send upload b cloud 1 8
15 deliver upload a cloud 1 7
15 deliver upload b cloud 1 8
15 update dual cloud cloud 1 9
16 send upload a cloud 2 10
16 send upload b cloud 2 11
17 deliver upload a cloud 2 10";

fn expand(sketch: &str) -> String {
    let line = |line: &str| {
        let words: Vec<&str> = line.split(' ').collect();
        let number = |at: usize| words[at].parse::<u64>().unwrap();
        let mut line = json!({
            "tick": number(0), "event": words[1], "kind": words[2], "from": words[3], "to": words[4],
            "cycle": number(5), "id": number(6), "payload": [0.0, 1.5],
        });
        if let Some(note) = words.get(7) {
            line["note"] = json!(note);
        }
        format!("{line}\n")
    };
    sketch.lines().map(line).collect()
}

fn parse(bytes: &[u8]) -> Vec<Line> {
    Reader::new(bytes)
        .unwrap()
        .collect::<Result<_, _>>()
        .unwrap()
}

fn lines() -> Vec<Line> {
    parse(expand(SKETCH).as_bytes())
}

fn summarize(lines: &[Line], filter: Filter) -> Summary {
    let mut summarizer = Summarizer::new(filter);
    lines.iter().for_each(|line| summarizer.add(line));
    summarizer.finish()
}

#[test]
fn links_count_their_messages_and_latencies() {
    let summary = summarize(&lines(), Filter::default());
    assert_eq!(
        (summary.events, summary.dual_updates, summary.last_tick),
        (19, 2, Some(17))
    );
    let [a, b, down] = &summary.links[..] else {
        panic!("{:?}", summary.links)
    };
    assert_eq!(
        a.traffic.latency,
        Some(Latency {
            min: 1,
            p50: 2,
            p95: 10,
            p99: 10,
            max: 10
        })
    );
    assert_eq!(
        (
            b.traffic.sent,
            b.traffic.delivered,
            b.traffic.dropped,
            b.traffic.notes["retry"]
        ),
        (4, 2, 1, 1)
    );
    assert_eq!(
        (
            down.kind,
            down.to.as_str(),
            summary.kinds[&Kind::Upload].sent
        ),
        (Kind::Dual, "a", 8)
    );
}

#[test]
fn percentiles_are_by_nearest_rank() {
    let sends = (1..=200).map(|id| format!("0 send state a b 0 {id}\n"));
    let deliveries = (1..=200).map(|id| format!("{} deliver state a b 0 {id}\n", id * 21));
    let lines = parse(expand(&sends.chain(deliveries).collect::<String>()).as_bytes());
    let latency = summarize(&lines, Filter::default()).links[0]
        .traffic
        .latency;
    assert_eq!(
        latency,
        Some(Latency {
            min: 21,
            p50: 100 * 21,
            p95: 190 * 21,
            p99: 198 * 21,
            max: 200 * 21
        })
    );
}

#[test]
fn only_a_first_delivery_that_is_last_alone_is_blamed() {
    let uploads_only: Vec<Line> = lines()
        .into_iter()
        .filter(|line| line.kind == Kind::Upload)
        .collect();
    for lines in [lines(), uploads_only] {
        let waits = summarize(&lines, Filter::default()).waits;
        let most = waits.most().unwrap();
        assert_eq!((most.agent.as_str(), most.cycles, most.ticks), ("b", 1, 7));
        assert_eq!((waits.cycles, waits.ties, waits.agents.len()), (2, 1, 1));
    }
}

#[test]
fn a_filter_keeps_the_latency_of_what_it_keeps() {
    let filter = Filter {
        ticks: Some(9..=15),
        agents: vec!["b".into()],
        kinds: vec![Kind::Upload],
        events: vec![Event::Deliver],
    };
    let summary = summarize(&lines(), filter.clone());
    let latency = summary.links[0].traffic.latency.unwrap();
    assert_eq!((summary.events, latency.min, latency.max), (2, 3, 4));
    assert_eq!(
        summarize(&lines()[6..], filter).links[0]
            .traffic
            .latency
            .unwrap()
            .max,
        3
    );
}

#[test]
fn the_timeline_tells_how_long_a_message_took() {
    let (mut timeline, lines) = (Timeline::default(), lines());
    timeline.skip(&lines[3]);
    assert_eq!(
        timeline.describe(&lines[7]),
        "      10      0  deliver  upload  a -> cloud       #3 after 10 ticks (stale) [0, 1.5000]"
    );
}

#[test]
fn a_last_line_cut_anywhere_is_left_out() {
    let text = expand(SKETCH);
    let last_start = text.trim_end().rfind('\n').unwrap() + 1;
    for end in last_start + 1..text.len() - 1 {
        let mut reader = Reader::new(&text.as_bytes()[..end]).unwrap();
        assert_eq!(reader.by_ref().map(Result::unwrap).count(), 18);
        assert_eq!(reader.cut_line(), Some(19));
    }
}

#[test]
fn windows_forms_read_alike_and_damage_is_named() {
    let text = expand(SKETCH);
    let windows = format!("\u{feff}{}\r\n", text.replace('\n', "\r\n"));
    assert_eq!(parse(windows.as_bytes()), lines());
    assert_eq!(
        parse(
            &windows
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect::<Vec<u8>>()
        ),
        lines()
    );
    for (damaged, line) in [
        (text.replace("\"drop\"", "\"fall\""), 3),
        (text.repeat(2), 20),
        (text.replacen('}', "", 1), 1),
    ] {
        assert_eq!(
            Reader::new(damaged.as_bytes())
                .unwrap()
                .find_map(Result::err)
                .unwrap()
                .line,
            Some(line)
        );
    }
}

#[test]
fn comparison_finds_the_first_difference_to_the_bit() {
    let against = |other: Vec<Line>| {
        compare::<()>(lines().into_iter().map(Ok), other.into_iter().map(Ok)).unwrap()
    };
    assert_eq!(against(lines()).difference, None);
    let mut changed = lines();
    changed[4].payload = Some(vec![Some(-0.0), Some(1.5)]);
    let comparison = against(changed);
    assert_eq!(
        (
            comparison.equal_events,
            comparison.difference.unwrap().fields
        ),
        (4, vec!["payload"])
    );
    assert_eq!(
        against(lines()[..6].to_vec()).difference.unwrap().second,
        None
    );
}

#[test]
fn every_arrow_runs_forward_between_two_slices() {
    let mut bytes = Vec::new();
    let mut writer = PerfettoWriter::new(&mut bytes).unwrap();
    lines()
        .into_iter()
        .skip(1)
        .for_each(|line| writer.add(line).unwrap());
    assert_eq!(writer.finish().unwrap(), 7);
    let file: Value = serde_json::from_slice(&bytes).unwrap();
    let phase = |phase: &str| -> Vec<&Value> {
        file["traceEvents"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|event| event["ph"] == phase)
            .collect()
    };
    let time = |event: &Value| event["ts"].as_f64().unwrap();
    let slices_around = |end: &Value| {
        let covers = |slice: &&Value| {
            (time(slice)..=time(slice) + slice["dur"].as_f64().unwrap()).contains(&time(end))
        };
        phase("X")
            .into_iter()
            .filter(|slice| slice["tid"] == end["tid"])
            .filter(covers)
            .count()
    };
    assert_eq!(
        (phase("M").len(), phase("X").len(), phase("f").len()),
        (4, 18, 7)
    );
    for finish in phase("f") {
        let same_flow = |start: &&Value| {
            ["id", "cat", "name"]
                .iter()
                .all(|&key| start[key] == finish[key])
        };
        let start = phase("s").into_iter().find(same_flow).unwrap();
        assert!(time(start) < time(finish));
        assert_eq!((slices_around(start), slices_around(finish)), (1, 1));
    }
}
