//! Logs of ping, on each system and in several languages.

use saddlesim_formats::latency::{LatencyLog, Options, read};

fn log(text: &str) -> LatencyLog {
    read(text.as_bytes(), &Options::default()).unwrap()
}

#[track_caller]
fn expect(text: &str, samples: &[f64], lost: u64) {
    let log = log(text);
    assert_eq!(
        (log.samples_ms.as_slice(), log.lost),
        (samples, lost),
        "{text}"
    );
}

fn replies(probes: &[(u32, f64)]) -> String {
    let line = |(sequence, ms): &(u32, f64)| {
        format!("64 bytes from 192.0.2.1: icmp_seq={sequence} ttl=60 time={ms} ms\n")
    };
    probes.iter().map(line).collect()
}

#[test]
fn public_logs_give_their_published_values() {
    let published = [
        (
            "macos_lossy.txt",
            3660,
            19,
            Some([4.798, 24.019, 62881.901]),
        ),
        ("south_n8_v10_01.txt", 2042, 0, Some([15.0, 28.0, 10241.0])),
        ("windows7_short.txt", 10, 0, Some([56.0, 96.0, 194.0])),
        ("centos-7.7_ping-ip-O-D.out", 20, 0, None),
        ("centos-7.7_ping-ip-dup.out", 2, 0, None),
        ("alpine-linux-3.13_ping-hostname.out", 4, 0, None),
        ("ubuntu-22.04_ping-dest-unreachable.out", 0, 3, None),
    ];
    for (name, samples, lost, spread) in published {
        let Some(bytes) = crate::public_data(&format!("latency/{name}")) else {
            continue;
        };
        let log = read(&bytes, &Options::default()).unwrap();
        assert_eq!((log.samples_ms.len(), log.lost), (samples, lost), "{name}");
        for (found, expected) in [log.min_ms(), log.median_ms(), log.max_ms()]
            .into_iter()
            .zip(spread.into_iter().flatten())
        {
            assert!(
                (found.unwrap() - expected).abs() < 1e-3,
                "{name}: {found:?}"
            );
        }
    }
}

#[test]
fn late_replies_play_in_probe_order() {
    let text = replies(&[(1, 5.0)])
        + "no answer yet for icmp_seq=2\n"
        + &replies(&[(3, 7.0), (2, 1500.0), (5, 9.0)]);
    expect(&text, &[5.0, 1500.0, 7.0, 9.0], 1);
}

#[test]
fn numbers_that_start_at_one_have_lost_no_probe_zero() {
    let banner = "PING 192.0.2.1 (192.0.2.1): 56 data bytes\n".to_owned();
    let answered = replies(&[(1, 5.0), (2, 6.0)]);
    expect(&(banner.clone() + &answered), &[5.0, 6.0], 0);
    expect(
        &(banner + "Request timeout for icmp_seq 0\n" + &answered),
        &[5.0, 6.0],
        1,
    );
}

#[test]
fn sequence_numbers_wrap_around() {
    expect(
        &replies(&[(65534, 1.0), (0, 3.0), (65535, 1200.0), (2, 4.0)]),
        &[1.0, 1200.0, 3.0, 4.0],
        1,
    );
    let day: Vec<(u32, f64)> = (0..70_000).map(|probe| (probe % 65536, 8.0)).collect();
    let log = log(&replies(&day));
    assert_eq!((log.samples_ms.len(), log.lost), (70_000, 0));
}

#[test]
fn joined_runs_are_not_duplicates_or_gaps() {
    expect(
        &replies(&[(1, 5.0), (2, 6.0), (1, 7.0), (2, 8.0)]),
        &[5.0, 6.0, 7.0, 8.0],
        0,
    );
    expect(&replies(&[(40_000, 5.0), (1, 7.0)]), &[5.0, 7.0], 0);
    expect(&replies(&[(500, 5.0), (1, 7.0)]), &[5.0, 7.0], 0);
    expect(
        &(replies(&[(1, 5.0)]) + "...\n" + &replies(&[(90, 7.0)])),
        &[5.0, 7.0],
        0,
    );
}

#[test]
fn a_pasted_and_cut_log_keeps_its_whole_lines() {
    let text = format!(
        "me@lab:~$ ping -c 9 192.0.2.1\nPING 192.0.2.1 (192.0.2.1) 56(84) bytes of data.\n{}64 bytes from 192.0.2.1: icmp_seq=4 ttl=60 time=1",
        replies(&[(2, 15.5), (3, 16.5)])
    );
    expect(&text, &[15.5, 16.5], 1);
    assert!(log(&text).notes[0].contains("line 5"));
}

#[test]
fn the_summary_counts_losses_at_the_end_and_is_no_sample() {
    let summary = "4 packets transmitted, 1 received, 75% packet loss, time 3004ms\nrtt min/avg/max/mdev = 5.0/5.0/5.0/0.0 ms\n";
    expect(&(replies(&[(1, 5.0)]) + summary), &[5.0], 3);
}

#[test]
fn windows_failures_are_losses() {
    let body = "Reply from 192.0.2.1: bytes=32 time<1ms TTL=128\nRequest timed out.\n\
        Reply from 192.0.2.9: Destination host unreachable.\nReply from 2001:db8::1: time=14ms\n";
    expect(body, &[0.5, 14.0], 2);
    let summary = "    Packets: Sent = 4, Received = 3, Lost = 1 (25% loss),\n    Minimum = 0ms, Maximum = 14ms, Average = 7ms\n";
    expect(&format!("{body}{summary}"), &[0.5, 14.0], 2);
    expect("Request timed out.\nRequest timed out.\n", &[], 2);
}

#[test]
fn translated_ping_reads_alike() {
    for text in [
        "Antwort von 192.0.2.1: Bytes=32 Zeit=12ms TTL=57\nZeitüberschreitung der Anforderung.\n",
        "Réponse de 192.0.2.1 : octets=32 temps=12 ms TTL=57\nDélai d'attente de la demande dépassé.\n",
        "来自 192.0.2.1 的回复: 字节=32 时间=12ms TTL=57\n请求超时。\n",
        "192.0.2.1 からの応答: バイト数 =32 時間 =12ms TTL=57\n要求がタイムアウトしました。\n",
        "Svar från 192.0.2.1: byte=32 tid=12ms TTL=57\nInget svar.\n Paket: Skickade = 2, Mottagna = 1, Förlorade = 1 (50 %),\n",
        "64 Bytes von 192.0.2.1: icmp_seq=1 ttl=57 Zeit=12,0 ms\n2 Pakete übertragen, 1 empfangen, 50% Paketverlust, Zeit 1001ms\n",
        "192.0.2.1 : [0], 64 bytes, 12.0 ms (12.0 avg, 0% loss)\n192.0.2.1 : [1], timed out (12.0 avg, 50% loss)\n",
    ] {
        expect(text, &[12.0], 1);
    }
    let russian = "Ответ от 192.0.2.1: число байт=32 время=12мс TTL=57\nПревышен интервал ожидания для запроса.\n";
    let log = read(&encoding_rs::IBM866.encode(russian).0, &Options::default()).unwrap();
    assert_eq!((log.samples_ms, log.lost), (vec![12.0], 1));
}
