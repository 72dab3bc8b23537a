//! Latency from a column of a table.

use proptest::prelude::*;
use saddlesim_formats::latency::{Options, Unit, read};

fn column(name: &str) -> Options {
    Options {
        column: Some(name.into()),
        ..Options::default()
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
        unit: Some(Unit::Seconds),
        ..Options::default()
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

fn with(options: &str) -> Options {
    Options {
        table: crate::table_options(options),
        ..Options::default()
    }
}

#[test]
fn only_delays_are_played() {
    for text in [
        "timeStamp,elapsed,label,responseCode,success\n10,41,a,200,true\n20,38,a,200,true\n30,45,a,200,true\n",
        "t,latency,response_size,responsecode\n1,41,512,200\n2,38,640,200\n3,45,512,200\n",
        "t,response,time_ms\n1,200,41\n2,404,38\n3,200,45\n",
        "t,ping,ping_jitter_ms\n1,41,1.2\n2,38,2.5\n3,45,1.9\n",
        "t,rtt,rttStdDev (ms),ping_bytes\n1,41,1.2,64\n2,38,2.5,64\n3,45,1.9,64\n",
        "t,jitter_ms,time_ms\n1,1.2,41\n2,2.5,38\n3,1.9,45\n",
        "probe,rtt (ms)\n1,41\n2,38\n3,45\nAverage,41.3\nStd dev,3.5\n95th percentile,45\n",
        "when;rtt (ms)\n10:00;41\n10:01;38\n10:02;45\n\nMittelwert;41,3\nP95;45\n",
        "Site,Lab\nProbes,3\n\nseq,rtt_ms\n1,41\n2,38\n3,45\n\nrtt_ms: round trip, in ms\n",
        "Results\ndelay\n41\n38\n45\n",
        "1,200,41.0\n2,200,38.0\n3,200,45.0\n",
        "time,http_response,duration_ms\n10:00,200,41\n10:01,200,38\n10:02,200,45\n",
        "seq,rtt_ms\n1,41\n2,38\n3,45\n95%,99\n",
    ] {
        let log = read(text.as_bytes(), &Options::default()).expect(text);
        assert_eq!(
            (log.samples_ms, log.lost),
            (vec![41.0, 38.0, 45.0], 0),
            "{text}"
        );
    }
    for text in [
        "t,responseCode\n1,200\n2,200\n",
        "time,response_kb\n10:00,204\n10:01,17\n",
        "time,response_rc\n10:00,204\n10:01,200\n",
        "200\n200\n404\n200\n500\n",
        "200 1256\n200 1311\n404 153\n200 1290\n",
        "1,200,41\n2,200,38\n3,200,45\n",
        "jitter_ms\n3\n2\n",
        "t,http_response\n1,200\n2,404\n",
        "t,ping_size\n1,64\n2,32\n",
    ] {
        let error = read(text.as_bytes(), &Options::default()).expect_err(text);
        assert!(error.message.contains("which column"), "{error}");
    }
}

#[test]
fn a_delay_of_200_is_played_and_curls_code_000_is_a_loss() {
    for text in ["200\n200\n200\n", "n,rtt\n1,200\n2,200\n3,200\n"] {
        let log = read(text.as_bytes(), &Options::default()).expect(text);
        assert_eq!(log.samples_ms, [200.0; 3]);
    }
    let curl = b"http_code,total_s\n200,0.123\n000,5.001\n200,0.110\n";
    let log = read(curl, &column("total_s")).unwrap();
    assert_eq!((log.samples_ms, log.lost), (vec![123.0, 110.0], 1));
}

#[test]
fn a_sample_far_above_the_median_gets_a_note_whose_advice_works() {
    let text = b"n,ping\n1,18\n2,1800000.0\n3,19\n4,17\n";
    let notes = read(text, &Options::default()).unwrap().notes.concat();
    assert!(
        notes.contains("line 3: a sample of 1,800,000 ms"),
        "{notes}"
    );
    assert!(notes.contains("na_values = \"1800000.0\""), "{notes}");
    for (options, samples, lost) in [
        ("na_values=1800000.0", &[18.0, 19.0, 17.0][..], 1),
        ("na_values=[0,1.8e6] fillna=drop", &[18.0, 19.0, 17.0], 0),
        (
            "na_values=1800000 fillna=500",
            &[18.0, 500.0, 19.0, 17.0],
            0,
        ),
        (
            "na_values=1800000 fillna=ffill",
            &[18.0, 18.0, 19.0, 17.0],
            0,
        ),
        ("skiprows=3", &[19.0, 17.0], 0),
        ("nrows=1", &[18.0], 0),
    ] {
        let log = read(text, &with(options)).unwrap();
        assert_eq!(
            (&log.samples_ms[..], log.lost),
            (samples, lost),
            "{options}"
        );
        assert!(!log.notes.concat().contains("median"));
    }
}

#[test]
fn the_log_of_an_unknown_tool_is_called_that() {
    for text in [
        "ARPING 192.0.2.8 from 192.0.2.2 eth0\nUnicast reply from 192.0.2.8 [00:11:22:33:44:55]  1.8ms\nUnicast reply from 192.0.2.8 [00:11:22:33:44:55]  1.6ms\nSent 2 probes\n",
        "Ping tcp://192.0.2.8:22 - Connected - time=50.1ms\nPing tcp://192.0.2.8:22 - Connected - time=59ms\n\nPing statistics\n  2 probes sent.\n  2 successful, 0 failed.\n",
        "Connecting to 192.0.2.8:80: from 192.0.2.2:5001: 12.5ms\nConnecting to 192.0.2.8:80: from 192.0.2.2:5002: 11.5ms\n",
        "probe 1 took 12 ms, status 200\nprobe 2 took 14 ms, status 200\n",
        "traceroute to 192.0.2.1 (192.0.2.1), 30 hops max, 60 byte packets\n 1  192.0.2.9  1.123 ms\n 2  192.0.2.8  8.5 ms\n 3  192.0.2.7  7.9 ms\n 4  192.0.2.1  20.1 ms\n",
        "nothing to see\n",
    ] {
        let message = read(text.as_bytes(), &Options::default())
            .expect_err(text)
            .message;
        assert!(
            message.contains("unknown tool") && message.contains("as a table"),
            "{text}: {message}"
        );
    }
    let named = read(
        b"probe 1 took about 12 ms\nprobe 2 took about 14 ms\n",
        &column("5"),
    );
    assert_eq!(named.unwrap().samples_ms, [12.0, 14.0]);
}
