//! Logs of tools other than ping, several hosts, and files that invite a misreading.

use std::io::Write;

use proptest::prelude::*;
use saddlesim_formats::latency::{Options, Unit, read};

fn fault(name: &str) -> String {
    std::fs::read_to_string(format!(
        "{}/../../tests/faults/{name}",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
}

fn of_host(host: Option<&str>) -> Options {
    Options {
        host: host.map(str::to_owned),
        ..Options::default()
    }
}

#[track_caller]
fn expect_with(text: &str, column: Option<&str>, host: Option<&str>, samples: &[f64], lost: u64) {
    let options = Options {
        column: column.map(str::to_owned),
        ..of_host(host)
    };
    let log = read(text.as_bytes(), &options).expect(text);
    assert_eq!((&log.samples_ms[..], log.lost), (samples, lost), "{text}");
}

#[track_caller]
fn expect(text: &str, samples: &[f64], lost: u64) {
    expect_with(text, None, None, samples, lost);
}

#[track_caller]
fn refused(text: &str, cause: &str) {
    let error = read(text.as_bytes(), &Options::default()).expect_err(text);
    assert!(error.message.contains(cause), "{text}: {error}");
}

fn reply(host: u8, sequence: u16, time: &str) -> String {
    format!("64 bytes from 192.0.2.{host}: icmp_seq={sequence} ttl=60 time={time}\n")
}

const SEVEN: [f64; 7] = [21.412, 19.875, 25.031, 22.64, 20.118, 31.907, 18.553];

#[test]
fn padding_is_no_separator() {
    expect(&fault("comma_tab.csv"), &SEVEN[..5], 0);
    expect(
        "n;\trtt_ms;\tok\n1;\t21,412;\ty\n2;\t19,875;\ty\n",
        &SEVEN[..2],
        0,
    );
    expect("rtt_ms,\n21.412,\n19.875,\n", &SEVEN[..2], 0);
}

#[test]
fn replies_count_in_any_unit_or_stop_the_reading() {
    let around = |time| reply(1, 1, "5 ms") + &reply(1, 2, time) + &reply(1, 3, "6 ms");
    for (time, ms) in [
        ("812 usec", 0.812),
        ("812µs", 0.812),
        ("1.21 s", 1210.0),
        ("1m2.5s", 62500.0),
        ("9us jitter=3ms", 0.009),
    ] {
        expect(&around(time), &[5.0, ms, 6.0], 0);
    }
    refused(&around("3 jiffies"), "not understood");
    refused(&around("-3 ms"), "not understood");
    expect(&around("1"), &[5.0, 6.0], 0);
    expect(
        &(reply(1, 1, "5 ms") + "seq=2 lost\n" + &reply(1, 3, "6 ms")),
        &[5.0, 6.0],
        1,
    );
}

#[test]
fn a_late_duplicate_starts_no_run() {
    expect(&fault("late_duplicate.txt"), &[0.4, 0.6], 0);
    expect_with(
        &fault("late_duplicate.txt"),
        None,
        Some("192.0.2.2"),
        &[6.0],
        1,
    );
    let start = reply(1, 1, "5 ms") + &reply(1, 2, "6 ms") + &reply(1, 1, "1100 ms");
    expect(&start, &[5.0, 6.0], 0);
    expect(&(start.clone() + &reply(1, 3, "7 ms")), &[5.0, 6.0, 7.0], 0);
    expect(&(start + &reply(1, 2, "7 ms")), &[5.0, 6.0, 1100.0, 7.0], 0);
}

#[test]
fn hosts_are_never_mixed() {
    let fping = fault("fping_two_hosts.txt");
    let banner = |name, host| format!("PING {name} (192.0.2.{host}) 56(84) bytes of data.\n");
    let (a, b) = (reply(1, 1, "5 ms"), reply(2, 1, "80 ms"));
    for text in [
        &format!("{a}{b}"),
        &format!("{}{a}{}{b}", banner("a", 1), banner("b", 2)),
        &format!("{}{}{a}{b}", banner("a", 1), banner("b", 2)),
        "host,rtt_ms\n192.0.2.1,5\n192.0.2.2,80\n",
        "192.0.2.1,5\n192.0.2.2,80\n",
        "192.0.2.1 : 5.00\n192.0.2.2 : 80.0\n",
    ] {
        refused(text, "--host");
        expect_with(text, None, Some("192.0.2.1"), &[5.0], 0);
        expect_with(text, None, Some("192.0.2.2"), &[80.0], 0);
    }
    expect(
        &format!("{}{a}{}{b}", banner("a", 1), banner("a", 2)),
        &[5.0, 80.0],
        0,
    );
    expect_with(
        "host,rtt_ms\na,5\nb,80\n",
        None,
        Some("all"),
        &[5.0, 80.0],
        0,
    );
    expect_with(
        &format!("{}{a}{}{b}", banner("a", 1), banner("b", 2)),
        None,
        Some("all"),
        &[5.0, 80.0],
        0,
    );
    assert!(read(fping.as_bytes(), &of_host(Some("all"))).is_err());
    expect(
        "target,x,rtt_ms\n-,-,-\n0.5,1,5\n0.7,2,80\n",
        &[5.0, 80.0],
        0,
    );
    refused(&fping, "`192.0.2.1`, `192.0.2.2`");
    expect_with(
        &fping,
        None,
        Some("192.0.2.1"),
        &[5.1, 5.3, 5.0, 5.6, 5.2],
        0,
    );
    expect_with(
        &fping,
        None,
        Some("192.0.2.2"),
        &[80.4, 82.2, 81.7, 85.0],
        1,
    );
    let absent = read(fping.as_bytes(), &of_host(Some("192.0.2")));
    assert!(absent.unwrap_err().message.contains("no host"));
}

#[test]
fn a_status_column_counts() {
    for column in [None, Some("Latency")] {
        expect_with(
            &fault("powershell.csv"),
            column,
            None,
            &[34.0, 36.0, 33.0, 41.0, 35.0],
            3,
        );
    }
    for (name, good, bad, time) in [
        ("status", "ok", "Timed out", 1000),
        ("StatusCode", "0", "11010", 0),
        ("Status", "Erfolg", "Zeitüberschreitung", 0),
        ("success", "True", "False", 1000),
        ("ok", "1", "0", 1000),
        ("is_lost", "0", "1", 1000),
        ("error", "", "host unreachable", 3),
    ] {
        expect(
            &format!("rtt_ms,{name}\n5,{good}\n{time},{bad}\n6,{good}\n"),
            &[5.0, 6.0],
            1,
        );
    }
    expect(
        "rtt_ms,lost,timeout,state\n5,0,1,moving\n7,1,1,parked\n6,1,1,moving\n",
        &[5.0, 7.0, 6.0],
        0,
    );
    let seconds = Options {
        unit: Some(Unit::Seconds),
        ..Options::default()
    };
    let log = read(fault("ping3_false.txt").as_bytes(), &seconds).unwrap();
    assert_eq!((log.samples_ms, log.lost), (vec![3.1, 4.2, 3.5], 2));
}

#[test]
fn time_stamps_and_counts_are_no_delays() {
    refused(&fault("mahimahi.up"), "no delays");
    expect_with(
        "1\n2\n3\n4\n5\n6\n7\n",
        Some("1"),
        None,
        &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0],
        0,
    );
    expect("Ping,time_ms\n1,9\n2,7\n3,8\n", &[9.0, 7.0, 8.0], 0);
}

#[test]
fn irtt_text_has_both_directions() {
    let text = fault("irtt_text.txt");
    expect(&text, &[0.812, 1.43, 0.954, 12.6, 1210.0, 2.08, 0.701], 0);
    expect_with(&text, Some("uplink"), None, &[0.38; 7], 0);
    expect_with(&text, Some("downlink"), None, &[0.4; 7], 0);
    let lossy = "seq=0 rtt=3ms ipdv=n/a\nseq=3 rtt=5ms ipdv=n/a\nDUP! seq=3\nseq=2 rtt=1.1s ipdv=n/a (LATE)\n packets sent/received: 5/3 (40.00% loss)\n";
    expect(lossy, &[3.0, 1100.0, 5.0], 2);
    refused(&text.replace("12.6ms", "12.6xs"), "not understood");
}

#[test]
fn irtt_json_may_be_gzipped() {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(fault("irtt.json").as_bytes()).unwrap();
    let packed = packer.finish().unwrap();
    assert_eq!(
        read(&packed, &Options::default()).unwrap().samples_ms,
        SEVEN
    );
    assert!(
        read(&packed[..60], &Options::default())
            .unwrap_err()
            .message
            .contains("cut short")
    );
    let json = r#"{"round_trips": [{"lost": false, "delay": {"rtt": 3000000, "send": 1000000, "receive": 2000000}},
        {"lost": "true_up", "delay": {}}, {"lost": "true_down", "delay": {}}, {"lost": true}]}"#;
    expect(json, &[3.0], 3);
    expect_with(json, Some("uplink"), None, &[1.0], 2);
    expect_with(json, Some("downlink"), None, &[2.0], 1);
    let uplink = Options {
        column: Some("send".into()),
        ..Options::default()
    };
    let skewed = read(json.replace("1000000", "-1000000").as_bytes(), &uplink);
    assert!(skewed.unwrap_err().message.contains("clocks"));
}

#[test]
fn atlas_results_play_in_time_order() {
    let record = |probe: u32, time: u32, result: &str| {
        format!(
            r#"{{"type":"ping","prb_id":{probe},"dst_addr":"192.0.2.7","timestamp":{time},"result":[{result}]}}"#
        )
    };
    let later = record(61, 20, r#"{"rtt":7.5},{"error":"sendto failed"}"#);
    let earlier = record(61, 10, r#"{"rtt":5},{"rtt":9,"dup":1},{"x":"*"}"#);
    expect(&format!("[{later},{earlier}]"), &[5.0, 7.5], 2);
    let two = format!("{later}\n{}\n", record(62, 10, r#"{"rtt":80}"#));
    refused(&two, "--host");
    expect_with(&two, None, Some("62"), &[80.0], 0);
    refused(&later.replace("ping", "traceroute"), "`traceroute`");
}

#[test]
fn other_json_is_refused_by_name() {
    refused(&fault("iperf3.json"), "iperf3's JSON");
    for text in [
        "[\n12.5,\n13\n]",
        "{\"rtt\": 5}\n{\"rtt\": 6}\n",
        "$ probe\n{\n\"rtt\": 5,\n\"n\": 6\n}",
        &fault("irtt.json")[..500],
    ] {
        refused(text, "JSON");
    }
    expect(&format!("[17.5] {}", reply(1, 1, "5 ms")), &[5.0], 0);
}

#[test]
fn mtr_gives_its_last_hop() {
    let text = fault("mtr_raw.txt");
    expect(&text, &SEVEN, 0);
    expect(
        &format!("{text}x 1 33014\nx 2 33015\nh 2 192.0.2.7\np 2 9000 33015\n"),
        &SEVEN,
        1,
    );
    expect_with(
        &text,
        None,
        Some("192.0.2.1"),
        &[0.6, 0.613, 0.626, 0.639, 0.652, 0.665, 0.678],
        0,
    );
}

#[test]
fn listings_keep_their_losses() {
    expect(
        &fault("routeros7.txt"),
        &[12.304, 11.087, 14.95, 0.873, 13.002],
        1,
    );
    for text in [
        "SEQ HOST SIZE TTL TIME STATUS\n0 192.0.2.7 56 58 24ms\n1 192.0.2.1 84 64 2ms host unreachable\n2 192.0.2.7 56 58 28ms\n",
        "gateway : 24.0 - 28.0\n",
        "gateway.example (192.0.2.7) : 24.0 - 28.0\n",
        "gateway : [0], 64 bytes, 24.0 ms (24.0 avg, 0% loss)\ngateway : [2], 64 bytes, 28.0 ms (26.0 avg, 33% loss)\n\ngateway : 24.0 - 28.0\n",
        "   Destination: base\n\nPing Source Address Latency BufferSize Status\n (ms) (B)\n---- ------ ------- ------- ---------- ------\n1 rover 192.0.2.7 24 32 Success\n2 rover * 0 * TimedOut\n3 rover 192.0.2.7 28 32 Success\n",
        "Source Destination IPV4Address IPV6Address Bytes Time(ms)\n------ ----------- ----------- ----------- ----- --------\nROVER base 192.0.2.7   32 24\nTest-Connection : Testing connection to computer 'base' failed: Error due to lack of resources\nAt line:1 char:1\n+ Test-Connection base -Count 3\nROVER base 192.0.2.7   32 28\n",
    ] {
        expect(text, &[24.0, 28.0], 1);
    }
}

proptest! {
    #![proptest_config(proptest::test_runner::Config { cases: 2000, ..crate::seeded() })]

    #[test]
    fn a_damaged_log_gives_valid_samples_or_an_error(
        name in proptest::sample::select(&["irtt.json", "irtt_text.txt", "mtr_raw.txt", "routeros7.txt", "powershell.csv", "fping_two_hosts.txt", "late_duplicate.txt"][..]),
        at in any::<proptest::sample::Index>(),
        removed in 0..40_usize,
        inserted in r"[-0-9:=,.é \n]{0,3}|9{20}|e999",
    ) {
        let mut bytes = fault(name).into_bytes();
        let at = at.index(bytes.len());
        bytes.splice(at..bytes.len().min(at + removed), inserted.bytes());
        if let Ok(log) = read(&bytes, &Options::default()) {
            prop_assert!(log.samples_ms.iter().all(|ms| ms.is_finite() && *ms >= 0.0));
        }
    }
}
