//! What one line of ping's output says. Lines are known by their shape where possible, since ping is translated.

use std::{net::IpAddr, sync::LazyLock};

use regex_lite::Regex;

use super::duration::leading_duration;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Line {
    /// The banner that starts a run, with the number of its first probe.
    Start {
        first_sequence: u16,
    },
    Reply(Reply),
    /// A time-out or an error. With a sequence number, the reply may still come.
    Unanswered {
        sequence: Option<u16>,
    },
    Summary {
        sent: u64,
        received: u64,
    },
    /// A reply without its time.
    Cut {
        sequence: Option<u16>,
    },
    /// A whole reply whose time makes no sense.
    Unreadable,
    /// `...`, where somebody left lines out.
    Omission,
    Other,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Reply {
    pub sequence: Option<u16>,
    pub ms: f64,
    pub duplicate: bool,
    /// Windows writes `time<1ms`; `ms` is then half the limit.
    pub below_resolution: bool,
}

/// Lower-case parts of the messages for a failed probe. They leave out accents, which code pages garble.
const FAILURES: [&str; 39] = [
    "timed out",
    "timeout for",
    "no answer yet",
    "unreachable",
    "general failure",
    "transmit failed",
    "ttl expired",
    "time to live exceeded",
    "packet filtered",
    "prohibited",
    "hardware error",
    "needs to be fragmented",
    "berschreitung der anforderung",
    "nicht erreichbar",
    "allgemeiner fehler",
    "attente de la demande",
    "impossible de joindre",
    "faillance g",
    "tiempo de espera agotado",
    "inaccesible",
    "error general",
    "richiesta scaduta",
    "non raggiungibile",
    "esgotado o tempo",
    "inacess",
    "time-out bij",
    "niet bereikbaar",
    "limit czasu",
    "zaman a",
    "превышен интервал",
    "недоступ",
    "общий сбой",
    "请求超时",
    "无法访问",
    "要求等候逾時",
    "タイムアウト",
    "到達できません",
    "만료되었습니다",
    "연결할 수 없습니다",
];

fn pattern(source: &str) -> Regex {
    Regex::new(source).expect("the pattern is valid")
}

/// The time just before `ttl=`, where Windows has it, in a unit of any script.
static TIME_BEFORE_TTL: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"=\d+ [^=<]+([=<])(\d+) ?[^\s\d=]{1,6} ttl="));
static UNIX_SUMMARY: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"(\d+) [^\d,=]+, (\d+) [^\d,=]+,.*\d ?%"));
static WINDOWS_SUMMARY: LazyLock<Regex> =
    LazyLock::new(|| pattern(r": ?[^\d=]+ = (\d+)[^\d=]+ = (\d+)[^\d=]+ = \d+"));
static WHOLE_TIME: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"(?:time|rtt)=\S+ ?(?:ms|[^\s\d.,^m][^\s\d.,$]{0,7}|m[a-z]{1,7})$"));
static FPING: LazyLock<Regex> =
    LazyLock::new(|| pattern(r" : (?:duplicate for )?\[(\d+)\], (?:\d+ bytes, ([\d.]+) ms)?"));

impl Line {
    pub fn parse(line: &str) -> Self {
        let line = line.trim().to_lowercase().replace(['\u{a0}', '\t'], " ");
        if let Some(reply) = reply(&line) {
            return Self::Reply(reply);
        }
        let sequence = sequence(&line);
        if let Some(summary) = summary(&line) {
            summary
        } else if is_failure(&line, sequence) {
            Self::Unanswered { sequence }
        } else if is_banner(&line) {
            // Only iputils counts from 1, and only its banner looks like `56(84) bytes` or `host(host)`.
            let iputils = line.contains(") bytes") || line.contains(") 56");
            Self::Start {
                first_sequence: iputils.into(),
            }
        } else if line.contains("bytes from") || line.contains("reply from") || sequence.is_some() {
            if WHOLE_TIME.is_match(&line)
                && line.rsplit(' ').next().is_some_and(|last| {
                    last.ends_with("ms") || last.chars().all(char::is_alphabetic)
                })
            {
                Self::Unreadable
            } else {
                Self::Cut {
                    sequence: sequence.filter(|_| line.contains("ttl=")),
                }
            }
        } else if matches!(
            line.trim_matches(['[', ']', '(', ')', '<', '>']),
            "..." | "…" | "snip"
        ) {
            Self::Omission
        } else {
            Self::Other
        }
    }
}

fn is_failure(line: &str, sequence: Option<u16>) -> bool {
    // `ping: sendto: Network is unreachable` comes on top of the probe's own time-out line.
    let complaint = line.starts_with("ping: ") && !line.contains("transmit failed");
    let error_reply = sequence.is_some()
        && line.contains("from ")
        && !line.contains("bytes from")
        && !line.contains("redirect");
    // macOS explains a time-out with an extra `92 bytes from router: Destination Host Unreachable`.
    let explanation = sequence.is_none() && line.contains("bytes from");
    !complaint && !explanation && (error_reply || FAILURES.iter().any(|part| line.contains(part)))
}

fn is_banner(line: &str) -> bool {
    let sized = ["byte", "octets", "байт", "字节", "バイト", "바이트", "bajt"]
        .iter()
        .any(|word| line.contains(word));
    sized
        && (line.contains("ping") || line.contains("обмен пакетами"))
        && !line.contains("seq")
        && has_address(line)
}

fn has_address(line: &str) -> bool {
    addresses(line).next().is_some()
}

pub(super) fn addresses(line: &str) -> impl Iterator<Item = &str> {
    line.split(|c: char| !c.is_ascii_hexdigit() && c != '.' && c != ':')
        .filter_map(|word| {
            [word, word.trim_end_matches(':')]
                .into_iter()
                .find(|word| word.parse::<IpAddr>().is_ok())
        })
}

fn summary(line: &str) -> Option<Line> {
    let found = if line.contains(" = ") {
        WINDOWS_SUMMARY.captures(line)
    } else if line.contains('%') {
        UNIX_SUMMARY.captures(line)
    } else {
        None
    }?;
    let (sent, received) = (found[1].parse::<u32>().ok()?, found[2].parse::<u32>().ok()?);
    Some(Line::Summary {
        sent: sent.into(),
        received: received.into(),
    })
}

/// The last sequence number on the line, for a cut line may run into the next. It has 16 bits on the wire.
fn sequence(line: &str) -> Option<u16> {
    let number = |text: &str| {
        leading(text, &[])
            .0
            .parse::<u64>()
            .ok()
            .map(|number| number as u16)
    };
    if line.contains(" : ")
        && let Some(found) = FPING.captures(line)
    {
        return number(&found[1]);
    }
    ["seq=", "icmp_req=", "icmp_seq "]
        .iter()
        .find_map(|key| number(line.rsplit_once(key)?.1))
}

/// Splits after the digits and `marks` that `text` starts with.
fn leading<'a>(text: &'a str, marks: &[char]) -> (&'a str, &'a str) {
    text.split_at(
        text.find(|c: char| !c.is_ascii_digit() && !marks.contains(&c))
            .unwrap_or(text.len()),
    )
}

fn reply(line: &str) -> Option<Reply> {
    let (ms, below_resolution) = time(line)?;
    let sequence = sequence(line);
    (ms.is_finite() && (sequence.is_some() || line.contains("ttl=") || has_address(line))).then(
        || Reply {
            sequence,
            ms: if below_resolution { ms / 2.0 } else { ms },
            duplicate: line.contains("dup!") || line.contains("duplicate"),
            below_resolution,
        },
    )
}

/// The round trip, and whether it is only an upper limit. A number without its unit was cut, and is no time.
fn time(line: &str) -> Option<(f64, bool)> {
    let named = ["time=", "rtt="]
        .iter()
        .find_map(|key| leading_duration(line.rsplit_once(key)?.1));
    if let Some(ms) = named {
        return Some((ms, false));
    }
    let with_unit = line.rmatch_indices(['=', '<']).find_map(|(at, sign)| {
        let (number, rest) = leading(&line[at + 1..], &['.', ',']);
        let in_ms = ["ms", "мс", "毫秒"]
            .iter()
            .any(|unit| rest.trim_start().starts_with(unit));
        Some((
            number.replace(',', ".").parse().ok().filter(|_| in_ms)?,
            sign == "<",
        ))
    });
    with_unit.or_else(|| {
        // Translated, and not in milliseconds.
        let last = line
            .rsplit_once('=')
            .and_then(|(_, last)| leading_duration(last));
        if let Some(ms) = last.filter(|_| line.contains("seq=")) {
            Some((ms, false))
        } else if line.contains(" ttl=") {
            let found = TIME_BEFORE_TTL.captures(line)?;
            Some((found[2].parse().ok()?, &found[1] == "<"))
        } else if line.contains(" : ") {
            Some((FPING.captures(line)?.get(2)?.as_str().parse().ok()?, false))
        } else {
            None
        }
    })
}
