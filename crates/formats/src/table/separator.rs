//! Chooses the separator that splits a block of rows evenly.

use super::number::Number;
use super::options::TableOptions;
use super::row::{Row, SAMPLE, SPACES, is_comment, split, starts_with_digit};
use super::shape::longest_run;
use crate::{InputError, error::quote};

/// In order of precedence: a cell between semicolons may well hold commas, but seldom the reverse.
const SEPARATORS: [u8; 5] = [b'\t', b';', b'|', b',', SPACES];

/// The longest run of rows that one separator gives.
struct Candidate {
    separator: u8,
    /// All lines that the separator splits into several cells with a number among them.
    split_lines: Vec<usize>,
    run: Vec<Row>,
    numbers: usize,
    /// Whether a row without numbers and with as many cells stands above the run.
    has_header: bool,
}

impl Candidate {
    fn new(text: &str, separator: u8) -> Option<Self> {
        let is_split = |row: &Row| match (separator, &row.cells[..]) {
            // Spaces and tabs that only pad another separator, as in `1, 2`, separate nothing.
            (SPACES, cells) => !cells.iter().any(|cell| cell.ends_with([',', ';'])),
            (b'\t', [before @ .., _]) => {
                (before.iter()).any(|cell| !cell.is_empty() && !cell.ends_with([',', ';', '|']))
            }
            (_, cells) => cells.len() > 1,
        };
        if separator != SPACES && !text.as_bytes().contains(&separator) {
            return None;
        }
        let mut rows = split(text, separator);
        rows.retain(|row| is_split(row) && !row.label().is_empty() && !is_comment(row.label()));
        let range = longest_run(&rows)?;
        let run = rows[range.clone()].to_vec();
        let above = rows[..range.start].last();
        let with_number = rows.iter().filter(|row| row.has_number());
        let cells = run.iter().flat_map(Row::filled);
        Some(Self {
            separator,
            split_lines: with_number.map(|row| row.line).collect(),
            numbers: cells.filter_map(|cell| Number::parse(cell)).count(),
            has_header: above
                .is_some_and(|row| !row.has_number() && row.cells.len() == run[0].cells.len()),
            run,
        })
    }

    /// Whether this separator explains the text better than one of higher precedence.
    fn beats(&self, other: &Self) -> bool {
        let is_shared = |row: &&Row| other.split_lines.binary_search(&row.line).is_ok();
        if 2 * self.run.iter().filter(is_shared).count() >= self.run.len() {
            // Both split the same lines, so precedence holds unless the header shows otherwise.
            // A header of two cells may be a title with a comma, so it needs further evidence.
            let evidence = self.numbers + usize::from(self.run[0].cells.len() > 2);
            return self.has_header && !other.has_header && evidence > other.numbers;
        }
        // They split different blocks. A block with a header is far likelier to be the table.
        let weight = |block: &Self| block.numbers * if block.has_header { 4 } else { 1 };
        weight(self) > weight(other)
    }
}

/// The separator, and a description of the other reading if the text has two.
pub(super) fn choose(text: &str, options: &TableOptions) -> (u8, Option<InputError>) {
    // Skipped lines are blanked and not cut off, so that the others keep their numbers.
    let sample = |skipped: usize| {
        let lines = text.lines().skip(skipped).scan(0, |count, line| {
            *count += usize::from(!line.is_empty() && !is_comment(line));
            (*count <= SAMPLE).then_some([line, "\n"])
        });
        "\n".repeat(skipped) + &String::from_iter(lines.flatten())
    };
    let best = |sample: String| {
        let candidates = (SEPARATORS.iter()).filter_map(|&sign| Candidate::new(&sample, sign));
        let best = candidates.reduce(|best, next| if next.beats(&best) { next } else { best });
        best.map(|best| (best, sample))
    };
    // A list in `skiprows` may cut off the first lines too.
    let listed = (options.skip_lines.iter().zip(0..)).take_while(|&(&index, at)| index == at);
    let top = options.skip_top.max(listed.count());
    // A table that reaches into the lines to read is judged whole, with its header.
    let is_read = |(best, _): &(Candidate, _)| best.split_lines.last() > Some(&top);
    let skipped = || text.lines().take(top).count();
    let whole = best(sample(0)).filter(is_read);
    match whole.or_else(|| best(sample(skipped()))) {
        Some((best, sample)) if best.separator == b',' && !best.has_header => {
            comma_or_decimal_mark(&sample, options)
        }
        best => (best.map_or(SPACES, |(best, _)| best.separator), None),
    }
}

/// Joins lines such as `1 234` into one cell, if `thousands` says so or one name stands above them.
/// Returns a description of the other reading, if they would split evenly too.
pub(super) fn join_thousands(rows: &mut [Row], options: &TableOptions) -> Option<InputError> {
    let start = rows.iter().position(|row| starts_with_digit(row.label()))?;
    let is_told = options.thousands == Some(' ');
    let has_one_name = rows[..start]
        .last()
        .is_some_and(|row| row.cells.len() == 1 && !rows[start].after_gap);
    let mut data = Vec::from_iter(rows.iter_mut().filter(|row| starts_with_digit(row.label())));
    let is_one_number = |row: &&mut Row| Number::parse(&row.cells.join(" ")).is_some();
    if !(is_told || has_one_name) || !data.iter().all(is_one_number) {
        return None;
    }
    let width = data[0].cells.len();
    let splits_evenly = width > 1 && data.iter().all(|row| row.cells.len() == width);
    for row in data.iter_mut().filter(|row| row.cells.len() > 1) {
        row.cells = [row.cells.join(" ")].into();
    }
    let doubt = format!(
        r#"{} may be one number or {width} cells; thousands = " " or sep = "\s+" settles it"#,
        quote(data[0].label())
    );
    (splits_evenly && !is_told).then(|| InputError::at(data[0].line, doubt))
}

/// Decides whether lines such as `12,5` hold two cells or one number.
fn comma_or_decimal_mark(text: &str, options: &TableOptions) -> (u8, Option<InputError>) {
    let mut lines = Vec::from_iter(text.lines().map(str::trim).zip(1..));
    lines.retain(|(line, _)| !line.is_empty() && !is_comment(line));
    let is_data = |(line, _): &(&str, usize)| starts_with_digit(line);
    let start = lines.iter().position(is_data).unwrap_or(0);
    let end = lines.iter().rposition(is_data).unwrap_or(lines.len() - 1);
    let (header, data) = (lines[..start].last(), &lines[start..=end]);
    let mut words = data.iter().flat_map(|(line, _)| line.split_whitespace());
    let is_one_number = |word: &str| Number::parse(word).is_some() && !word.contains('.');
    if header.is_some_and(|(header, _)| header.contains(','))
        || words.any(|word| word.contains(',') && !is_one_number(word))
        || options.decimal == Some('.') && options.thousands != Some(',')
    {
        return (b',', None);
    }
    let before_comma = |(line, _): &(&str, usize)| line.split_once(',')?.0.parse::<i64>().ok();
    let wholes = data.iter().map(before_comma).collect::<Option<Vec<_>>>();
    let Some(wholes) = wholes.filter(|_| options.decimal_mark().is_none()) else {
        return (SPACES, None);
    };
    // Numbers that count up before the comma are an index column.
    let is_index = wholes.len() > 2 && wholes.iter().zip(wholes[0].min(1)..).all(|(a, b)| *a == b)
        || wholes.len() >= 8 && wholes.is_sorted_by(|a, b| a < b);
    let is_fraction = wholes.iter().all(|&whole| whole == 0);
    let is_spaced = data.iter().all(|(line, _)| line.contains(' '));
    let (line, number) = data[0];
    let doubt = format!(
        "{} may be one number with a decimal comma or two cells; decimal = \",\" or sep = \",\" settles it",
        quote(line)
    );
    match (header, is_index) {
        (Some(_), false) => (SPACES, None),
        (None, true) => (b',', None),
        _ if is_fraction || is_spaced => (SPACES, None),
        (Some(_), true) => (SPACES, Some(InputError::at(number, doubt))),
        (None, false) => (b',', Some(InputError::at(number, doubt))),
    }
}
