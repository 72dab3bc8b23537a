use proptest::prelude::*;
use saddlesim_formats::latency::{Options, Unit, read};

fn column(name: &str) -> Options {
    Options {
        column: Some(name.into()),
        unit: None,
    }
}

#[test]
fn every_dialect_gives_the_same_samples() {
    for text in [
        "seq,delay(ms)\n1,57\n2,12.5\n3,1200\n",
        "seq;Latenz [ms]\n1;57\n2;12,5\n3;1.200\n",
        "sep=;\nRun 5;;\n\nseq;rtt_s;ok\n1;0,057;y\n2;0,0125;y\n3;1,2;y\n;;\n",
        "Field trial, day 2\nseq\tdelayUs\n1\t57000\n2\t12500\n3\t1 200 000\n",
        "seq delay (ms)\n1 57\n2 12,5\n3 1200\n",
        "probe no   round trip ms\n1   57\n2   12.5\n3   1200\n",
        "# t delay_ms\n0.1 5.7e+01\n0.2 1.25e+01\n0.3 1.2e+03\n",
        "\"when\",\"rtt (ms)\"\n\"2024-01-01 10:00\",\"57\"\n\"2024-01-01 10:01\",\"12.5\"\n\"2024-01-01 10:02\",\"1,200\"\n",
        "time,delay\ns,ms\n1,57\n2,12.5\n3,1200\nAverage,423\n",
        "delay in ms\n57,0\n12,5\n1200,0\n",
        "#,delay (s)\n1,0.057\n2,0.0125\n3,1.2\n",
        "n,rtt_ms\n#REF!,57\n2,12.5\n3,1200\n",
        "Ping to 192.0.2.1, 64 bytes\nn,rtt_ms\n1,57\n2,12.5\n3,1200\n",
        "when rtt_s\n2024-01-01 10:00 0.057\n2024-01-01 10:01 0.0125\n2024-01-01 10:02 1.2\n",
        "57 ms\n12.5ms\n1.2 s\n",
        "57\n12.5\n1200",
        "1,57\n2,12.5\n3,1200\n",
        "| n | ping ms |\n|---|---|\n| 1 | 57 |\n| 2 | 12.5 |\n| 3 | 1200 |\n",
        "n,delay_ms,ok\n1,57,y\nn,delay_ms,ok\n2,12.5,y\n3,1200,y\n4,1",
    ] {
        let log = read(text.as_bytes(), &Options::default())
            .unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_eq!(
            (log.samples_ms, log.lost),
            (vec![57.0, 12.5, 1200.0], 0),
            "{text}"
        );
    }
}

#[test]
fn columns_go_by_name_or_number() {
    let text = b"up delay (ms),down delay (ms)\n5,7\n6,8\n";
    for name in ["down delay (ms)", "2", "Down Delay(ms)", "down delay"] {
        assert_eq!(read(text, &column(name)).unwrap().samples_ms, [7.0, 8.0]);
    }
    assert!(
        read(text, &column("rtt"))
            .unwrap_err()
            .message
            .contains("`up delay (ms)`")
    );
}

#[test]
fn empty_cells_and_markers_are_losses() {
    let log = read(
        b"n,rtt_ms\n1,\n2,4\n3,timeout\n4,-1\n5,NaN\n6,6\n",
        &Options::default(),
    )
    .unwrap();
    assert_eq!((log.median_ms(), log.lost), (Some(5.0), 4));
    let mostly_empty = read(b"n\trtt_ms\n1\t\n2\t\n3\t\n4\t8\n", &Options::default()).unwrap();
    assert_eq!((mostly_empty.samples_ms, mostly_empty.lost), (vec![8.0], 3));
}

#[test]
fn an_unstated_unit_is_noted_or_asked_for() {
    assert!(
        read(b"20\n30\n", &Options::default()).unwrap().notes[0]
            .contains("milliseconds are assumed")
    );
    let seconds = Options {
        column: None,
        unit: Some(Unit::Seconds),
    };
    assert_eq!(
        read(b"0.02\n0.03\n", &seconds).unwrap().samples_ms,
        [20.0, 30.0]
    );
}

#[test]
fn what_is_ambiguous_or_wrong_is_named_with_its_line() {
    for (text, line, cause) in [
        ("delay\n0.02\n0.03\n", 2, "--unit"),
        ("a_delay_ms,b_delay_ms\n1,2\n", 1, "--column"),
        ("12,5\n17,25\n11,5\n", 1, "decimal comma"),
        ("n;rtt ms\n1;48\n2;25\n3;1,234\n", 4, "thousands"),
        ("n;rtt ms\n1;4,5\n2;2.5\n", 3, "decimal mark"),
        ("n,rtt ms\n1,4\n\n2,2,5\n3,4\n", 4, "3 cells"),
        ("n,rtt ms\n1,4O\n2,5\n3,6\n", 2, "not a number"),
        ("rtt_ms\n#DIV/0!\n5\n6\n", 2, "not a number"),
        ("rtt_ms\n4x\n5\n6\n", 2, "not a number"),
        ("n,rtt ms\n1,4\n2,-5\n", 3, "negative"),
    ] {
        let error = read(text.as_bytes(), &Options::default()).expect_err(text);
        assert!(
            error.line == Some(line) && error.message.contains(cause),
            "{text}: {error}"
        );
    }
}

proptest! {
    #![proptest_config(proptest::test_runner::Config { cases: 3000, ..crate::seeded() })]

    #[test]
    fn any_text_gives_valid_samples_or_an_error(
        text in r#"([0-9]{1,6}|[,;.\t #"é-]|\n|\n|ms|e9|delay|icmp_seq=|time=| ttl=|\.\.\.){0,40}"#
    ) {
        if let Ok(log) = read(text.as_bytes(), &Options::default()) {
            prop_assert!(log.samples_ms.iter().all(|ms| ms.is_finite() && *ms >= 0.0));
        }
    }
}
