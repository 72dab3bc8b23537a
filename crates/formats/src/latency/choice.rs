//! Decides which column of a table holds the delays.

use crate::error::{Result, bail_at};
use crate::table::{Cells, Number, SAMPLE, Table, Unit, is_listed, words};

/// A word in a column's name that starts with one of these says that it holds delays.
const DELAY_STEMS: &str = "delay laten rtt ping round owd response verzögerung laufzeit délai retard \
                           ritardo atraso latên задержка 延迟 时延 遅延 지연";
/// These words name the spread of delays, which is a time but no delay.
const SPREADS: &str =
    "jitter ipdv pdv variation variance var deviation dev mdev std stdev stddev sd iqr 抖动";
/// These words name something other than a time, unless the name also has a unit of time.
const NOT_TIMES: &str = "code rc status size bytes byte kb kib mb length len count id seq ttl loss lost message stamp timestamp";

/// Whether a column's name says that it holds something else, as `responseCode` and `ping_jitter` do.
pub(super) fn names_other_quantity(name: &str) -> bool {
    let words = words(name);
    // A stem may run into the next word, as in `responsecode`.
    let stems = || DELAY_STEMS.split(' ').chain(["latency", ""]);
    let ends =
        || (words.iter()).flat_map(|word| stems().filter_map(|stem| word.strip_prefix(stem)));
    let has = |list: &str| ends().any(|end| is_listed(list, end));
    has(SPREADS) || has(NOT_TIMES) && Unit::from_header(name).is_none()
}

pub(super) fn names_delay(name: &str) -> bool {
    let is_delay = |word: &String| DELAY_STEMS.split(' ').any(|stem| word.starts_with(stem));
    words(name).iter().any(is_delay) && !names_other_quantity(name)
}

/// The column of `Test-Connection`'s times, if PowerShell exported the table.
pub(super) fn of_powershell(table: &Table) -> Option<usize> {
    let find = |name: &str| (0..table.width).find(|&column| table.name(column) == name);
    find("BufferSize").and(find("Latency").or(find("ResponseTime")))
}

/// Refuses a column that never falls, unless its name says that it holds delays.
pub(super) fn refuse_time_stamps(cells: &Cells, mark: char) -> Result<()> {
    // Independent samples rise six times in a row with probability 1/7! = 1/5,040.
    const RISES: usize = 6;
    let value = |own: &Number| own.value(mark, own.unit.map_or(0, Unit::exponent));
    let values = Vec::from_iter(cells.numbers().filter_map(value));
    let (table, column) = (cells.table, cells.column);
    let rises = values.windows(2).filter(|pair| pair[0] < pair[1]).count();
    let (name, label, number) = (table.name(column), table.label(column), column + 1);
    let is_named = names_delay(name) && !name.to_lowercase().contains("stamp");
    if rises >= RISES && values.is_sorted() && !is_named {
        bail_at!(
            table.rows[0].line,
            "column {label} never falls, so it holds time stamps (as a Mahimahi trace does) or a count, and no delays; if they are delays, say so with --column {number}, or column = {number} in trace(…)"
        );
    }
    Ok(())
}

/// How strongly a column suggests that it holds the delays, from the weakest to the strongest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Evidence {
    None,
    /// It holds times, or has no name, and does not just count up.
    Possible,
    Named,
    NamedWithUnit,
}

/// Whether every cell is an HTTP status code, and one is 200. curl writes `000` if no reply came.
pub(super) fn holds_http_codes(table: &Table, column: usize) -> bool {
    const CODES: &str = "000 200 201 202 204 206 301 302 303 304 307 308 400 401 403 404 405 408 \
                         409 429 499 500 502 503 504";
    let mut cells = table.rows.iter().take(SAMPLE).map(|row| row.cell(column));
    cells.clone().all(|cell| is_listed(CODES, cell)) && cells.any(|cell| cell == "200")
}

fn evidence(table: &Table, column: usize) -> Evidence {
    let (name, rows) = (table.name(column), || table.rows.iter().take(SAMPLE));
    let values = Vec::from_iter(rows().filter_map(|row| row.value(column)));
    let first = rows().find_map(|row| row.number(column));
    let has_unit = Unit::from_header(name).is_some() || first.is_some_and(|own| own.unit.is_some());
    let (words, is_long) = (words(name), values.len() > 2);
    // A column `Ping` or `round` may only number the probes, and a column `response` may hold codes.
    let counts = is_long && values[0] <= 1.0 && values.is_sorted_by(|a, b| a + 1.0 == *b);
    let is_vague = |word: &String| !names_delay(word) || is_listed("ping round", word);
    let is_index = counts && words.iter().all(is_vague);
    let has = |wanted: &str| words.iter().any(|word| word == wanted);
    let is_response = has("response") && !has("time") && !has("times") && !has_unit;
    let is_bare = words.is_empty() && !has_unit;
    // A list of delays may well be 200 throughout, or hold other round numbers.
    let is_round = table.width == 1 && values.iter().all(|value| value % 100.0 == 0.0);
    let holds_codes = (is_response || is_bare && !is_round) && holds_http_codes(table, column);
    // Beside status codes, whole numbers without a name may be sizes.
    let may_be_sizes = is_bare
        && rows().all(|row| !row.cell(column).contains(['.', ',']))
        && (0..table.width).any(|other| other != column && holds_http_codes(table, other));
    // In `response_xyz`, the other word may name any property of the response.
    let is_unclear = is_response
        && words.len() > 1
        && words.iter().filter(|word| names_delay(word)).count() == 1;
    let is_unnamed = table.header.as_ref().is_none_or(|row| row.has_number());
    let is_time = has_unit || is_listed("elapsed duration", &words.concat());
    let is_delay = names_delay(name) && !is_index;
    match (is_delay, table.numeric.contains(&column)) {
        _ if names_other_quantity(name) || holds_codes || may_be_sizes => Evidence::None,
        (true, true) if is_unclear => Evidence::Possible,
        (true, true) if has_unit => Evidence::NamedWithUnit,
        (true, true) => Evidence::Named,
        // Every probe may have been lost.
        (true, false) if has_unit && values.is_empty() => Evidence::Named,
        _ if table.width == 1 => Evidence::Named,
        _ if is_long && values.is_sorted_by(|a, b| a < b) => Evidence::None,
        (false, true) if is_unnamed || is_time => Evidence::Possible,
        _ => Evidence::None,
    }
}

/// The column with the strongest evidence. Unless only its name speaks of delays, it gets a note.
pub(super) fn choose(table: &Table, notes: &mut Vec<String>) -> Result<usize> {
    const FIX: &str = "with --column, or column = \"…\" in trace(…)";
    let all = Vec::from_iter((0..table.width).map(|column| evidence(table, column)));
    let at_least = |least| Vec::from_iter((0..table.width).filter(|&at| all[at] >= least));
    let strongest = all.iter().copied().fold(Evidence::Possible, Ord::max);
    let line = table.header.as_ref().unwrap_or(&table.rows[0]).line;
    let [column] = at_least(strongest)[..] else {
        let numeric = table.labels(table.numeric.iter().copied());
        bail_at!(
            line,
            "which column is the latency? Name it {FIX}. These hold numbers: {numeric}"
        );
    };
    if at_least(Evidence::Named) != [column] {
        let label = table.label(column);
        notes.push(format!(
            "line {line}: took column {label} for the latency; confirm it or name another {FIX}"
        ));
    }
    Ok(column)
}
