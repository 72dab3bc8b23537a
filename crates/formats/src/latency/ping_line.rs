//! Classifies one line of ping's output, by its shape where possible, since ping is translated.

use std::sync::LazyLock;

use regex_lite::Regex;

use super::duration::{leading_digits, leading_duration};
use super::hosts::is_address;
use crate::table::is_listed;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Line {
    /// The banner that starts a run, with the sequence number of its first probe.
    Start(u16),
    Reply(Reply),
    /// A time-out or an error. If it has a sequence number, the reply may still come.
    Unanswered(Option<u16>),
    Summary {
        sent: u64,
        received: u64,
    },
    /// A reply that is cut off before its time, with its sequence number.
    Cut(Option<u16>),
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

/// Parts of the messages for a failed probe, in lower case and separated by `|`. They leave out
/// accents, which code pages garble.
const FAILURES: [&str; 14] = [
    "timed out|timeout for|no answer yet|unreachable|general failure|transmit failed|ttl expired",
    "time to live exceeded|packet filtered|prohibited|hardware error|needs to be fragmented",
    "berschreitung der anforderung|nicht erreichbar|allgemeiner fehler", // German
    "attente de la demande|impossible de joindre|faillance g",           // French
    "tiempo de espera agotado|inaccesible|error general",                // Spanish
    "richiesta scaduta|non raggiungibile",                               // Italian
    "esgotado o tempo|inacess",                                          // Portuguese
    "time-out bij|niet bereikbaar",                                      // Dutch
    "limit czasu",                                                       // Polish
    "zaman a",                                                           // Turkish
    "превышен интервал|недоступ|общий сбой",                             // Russian
    "请求超时|无法访问|要求等候逾時",                                    // Chinese
    "タイムアウト|到達できません",                                       // Japanese
    "만료되었습니다|연결할 수 없습니다",                                 // Korean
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
        let unbracketed = line.trim_matches(['[', ']', '(', ')', '<', '>']);
        if let Some(summary) = summary(&line) {
            summary
        } else if is_failure(&line, sequence) {
            Self::Unanswered(sequence)
        } else if is_banner(&line) {
            // Only iputils counts from 1, and only its banner looks like `56(84) bytes` or `host(host)`.
            let iputils = line.contains(") bytes") || line.contains(") 56");
            Self::Start(iputils.into())
        } else if line.contains("bytes from") || line.contains("reply from") || sequence.is_some() {
            let last = line.rsplit(' ').next().unwrap_or_default();
            let ends_in_unit = last.ends_with("ms") || last.chars().all(char::is_alphabetic);
            match ends_in_unit && WHOLE_TIME.is_match(&line) {
                true => Self::Unreadable,
                false => Self::Cut(sequence.filter(|_| line.contains("ttl="))),
            }
        } else if is_listed("... … snip", unbracketed) {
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
    let mut parts = FAILURES.iter().flat_map(|language| language.split('|'));
    !complaint && !explanation && (error_reply || parts.any(|part| line.contains(part)))
}

fn is_banner(line: &str) -> bool {
    let bytes = ["byte", "octets", "байт", "字节", "バイト", "바이트", "bajt"];
    let has_size = bytes.iter().any(|word| line.contains(word));
    let names_ping = line.contains("ping") || line.contains("обмен пакетами");
    has_size && names_ping && !line.contains("seq") && addresses(line).next().is_some()
}

pub(super) fn addresses(line: &str) -> impl Iterator<Item = &str> {
    let words = line.split(|c: char| !c.is_ascii_hexdigit() && c != '.' && c != ':');
    let forms = |word| [word, str::trim_end_matches(word, ':')].into_iter();
    words.filter_map(move |word| forms(word).find(|form| is_address(form)))
}

fn summary(line: &str) -> Option<Line> {
    let found = if line.contains(" = ") {
        WINDOWS_SUMMARY.captures(line)
    } else if line.contains('%') {
        UNIX_SUMMARY.captures(line)
    } else {
        None
    }?;
    let count = |group: usize| found[group].parse::<u32>().ok().map(u64::from);
    let (sent, received) = (count(1)?, count(2)?);
    Some(Line::Summary { sent, received })
}

/// The line's sequence number, modulo 2¹⁶. It is the last one, since a cut line may run into the next.
fn sequence(line: &str) -> Option<u16> {
    let number = |text: &str| Some(leading_digits(text, &[]).0.parse::<u64>().ok()? as u16);
    if line.contains(" : ")
        && let Some(found) = FPING.captures(line)
    {
        return number(&found[1]);
    }
    let keys = ["seq=", "icmp_req=", "icmp_seq "];
    keys.iter().find_map(|key| number(line.rsplit_once(key)?.1))
}

fn reply(line: &str) -> Option<Reply> {
    let (ms, below_resolution) = time(line)?;
    let sequence = sequence(line);
    let is_reply = sequence.is_some() || line.contains("ttl=") || addresses(line).next().is_some();
    (ms.is_finite() && is_reply).then(|| Reply {
        sequence,
        ms: if below_resolution { ms / 2.0 } else { ms },
        duplicate: line.contains("dup!") || line.contains("duplicate"),
        below_resolution,
    })
}

/// The round trip in milliseconds, and whether it is only an upper limit. A number counts only
/// with its unit, because without one the line may have been cut.
fn time(line: &str) -> Option<(f64, bool)> {
    let after = |key: &str| leading_duration(line.rsplit_once(key)?.1);
    if let Some(ms) = after("time=").or_else(|| after("rtt=")) {
        return Some((ms, false));
    }
    let in_milliseconds = line.rmatch_indices(['=', '<']).find_map(|(at, sign)| {
        let (number, rest) = leading_digits(&line[at + 1..], &['.', ',']);
        (["ms", "мс", "毫秒"].iter()).find(|unit| rest.trim_start().starts_with(**unit))?;
        Some((number.replace(',', ".").parse().ok()?, sign == "<"))
    });
    in_milliseconds.or_else(|| {
        // A translated reply in another unit ends with its time.
        if let Some(ms) = after("=").filter(|_| line.contains("seq=")) {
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
