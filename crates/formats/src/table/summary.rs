//! Recognizes rows that sum up a table, such as `Totals` or `Average`, and so finds where data ends.
//!
//! There are three signs of such a row: a summary word, a label of another kind than its column,
//! and the sum of other rows. Two signs remove the row. Among the closing rows, so does a label that
//! is just `Total`, `Average` or the like. One sign leaves the row in the data with a note. So do two
//! of the weak signs in a closing row: a hint such as `Year`, a label unlike the others, and a mean.

use super::row::{Kind, Row, SAMPLE};
use super::shape::Shape;
use super::unit::{is_listed, words};

const TOTALS: &str =
    "total totals subtotal sum summe gesamt totale totaal totalt summa somme 合计 合計 итого";
const STATISTICS: &str = "average avg mean median min max minimum maximum p50 p90 p95 p99 overall \
                          stdev stddev mittelwert durchschnitt moyenne promedio";
/// These words may also name a row of data, so they count only beside other evidence.
const HINTS: &str =
    "annual year yearly all std sd deviation variance count percentile peak jitter loss";
const MONTHS: &str = "jan feb mar apr may jun jul aug sep oct nov dec mär mai okt dez";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    Data,
    /// The row is read as data, with a note.
    Doubtful,
    Summary,
}

/// The list that a summary word is in, from the weakest evidence to the strongest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Word {
    Hint,
    Statistic,
    Total,
}

/// How a row's values follow from other rows, from the weakest evidence to the strongest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Arithmetic {
    /// The mean, or the sum of only two values. Ordinary data often matches by chance.
    Plausible,
    /// The sum of three or more values that are not zero.
    Sum,
}

/// The strongest summary word in a cell. A percentile such as `95%` counts as one.
fn word_in(cell: &str) -> Option<Word> {
    // Most cells are numbers or dates, which need not be split into words.
    if cell.chars().filter(|c| c.is_alphabetic()).nth(1).is_none() {
        let is_percentile =
            cell.ends_with('%') || cell.starts_with(['p', 'P']) && is_listed(STATISTICS, cell);
        return is_percentile.then_some(Word::Hint);
    }
    let words = words(cell);
    let lists = [
        (TOTALS, Word::Total),
        (STATISTICS, Word::Statistic),
        (HINTS, Word::Hint),
    ];
    let has = |list| words.iter().any(|word| is_listed(list, word));
    (lists.into_iter()).find_map(|(list, word)| has(list).then_some(word))
}

/// What the labels of one series share: `Jan` and `February` are months, and `ev9` and `ev10` have
/// two letters.
fn form(label: &str) -> (Kind, usize) {
    let is_month = is_listed(MONTHS, &String::from_iter(label.chars().take(3)));
    let letters = label.chars().filter(|c| c.is_alphabetic()).count();
    (Kind::of(label), if is_month { 0 } else { letters })
}

/// Whether the row has a summary word where the table has dates or an index, or has one in place
/// of its label. These are two signs that need no other row.
fn has_misplaced_word(shape: &Shape, row: &Row) -> bool {
    let is_misplaced = |&at: &usize| match shape.kinds[at] {
        Kind::Stamp => Kind::of(row.cell(at)) == Kind::Word,
        Kind::Number => at == shape.first && Kind::of(row.cell(at)) != Kind::Number,
        _ => false,
    };
    let mut columns = (0..shape.kinds.len()).filter(is_misplaced);
    columns.any(|at| word_in(row.cell(at)).is_some())
        || row.cell(shape.first).is_empty() && word_in(row.label()).is_some()
}

/// Whether the row is a summary wherever it stands, like a subtotal between dated rows.
pub(super) fn is_summary(shape: &Shape, row: &Row) -> bool {
    has_misplaced_word(shape, row) && row.has_number()
}

/// How the row's value in one column follows from the `terms`, with this decimal mark.
fn column_arithmetic(row: &Row, terms: &[&Row], column: usize, mark: char) -> Option<Arithmetic> {
    let value = |row: &Row| row.number(column)?.value(mark, 0);
    // Rounding moves a number by up to half a unit of its last printed digit.
    let rounding = |row: &Row| {
        let (_, decimals) = row.cell(column).split_once(mark).unwrap_or_default();
        0.5 * libm::exp10(-(decimals.len() as f64))
    };
    let own = value(row).filter(|&own| own != 0.0)?;
    let values = Vec::from_iter(terms.iter().filter_map(|term| value(term)));
    let sum: f64 = values.iter().sum();
    let error: f64 = terms.iter().map(|term| rounding(term)).sum();
    // Small whole numbers are seldom rounded, so the tolerance is kept between 0.1% and 2%.
    let is_sum_over = |divisor: f64| {
        let tolerance = ((rounding(row) + error / divisor) / own.abs()).clamp(1e-3, 0.02);
        (sum / divisor - own).abs() <= tolerance * own.abs()
    };
    let is_mean = is_sum_over(values.len() as f64) && values.iter().any(|&value| value != own);
    match values.iter().filter(|&&value| value != 0.0).count() {
        3.. if is_sum_over(1.0) => Some(Arithmetic::Sum),
        2.. if is_sum_over(1.0) || is_mean => Some(Arithmetic::Plausible),
        _ => None,
    }
}

/// How the row follows from the `terms`. One match among many columns would be chance, so a
/// quarter of the last twelve columns must match.
fn arithmetic(shape: &Shape, row: &Row, terms: &[&Row]) -> Option<Arithmetic> {
    let of = |&at: &usize| {
        column_arithmetic(row, terms, at, '.').max(column_arithmetic(row, terms, at, ','))
    };
    let mut columns = Vec::from_iter(shape.numeric.iter().rev().take(12).map(of));
    columns.sort();
    *columns.get(columns.len() - columns.len().div_ceil(4))?
}

/// What a row's text says about it.
struct Label {
    word: Option<Word>,
    /// The label is a word or empty, where the table has numbers or dates.
    is_odd: bool,
    /// The label lacks the [`form`] that most labels have.
    is_unlike: bool,
}

impl Label {
    fn stands_out(&self) -> bool {
        self.word.is_some() || self.is_odd || self.is_unlike
    }
}

fn labels(shape: &Shape, rows: &[Row]) -> Vec<Label> {
    let sample = &rows[..rows.len().min(SAMPLE)];
    let is_most = |count: usize| 2 * count > sample.len();
    // A word is no sign in a column where most rows have one, as in `Year 1`, `Year 2`.
    let words_in = |at| sample.iter().filter_map(move |row| word_in(row.cell(at)));
    let mut columns = Vec::from_iter(0..shape.numeric.last().map_or(0, |&last| last));
    columns.retain(|&at| !is_most(words_in(at).count()));
    // Outside the label, a hint is likelier a category, such as the tariff `peak`.
    let word_at = |row: &Row, at: usize| {
        word_in(row.cell(at)).filter(|&word| at == shape.first || word > Word::Hint)
    };
    let is_named = shape.kinds[shape.first] == Kind::Word;
    let forms = Vec::from_iter(sample.iter().map(|row| form(row.label())));
    let is_usual = |own: &&(Kind, usize)| is_most(forms.iter().filter(|form| form == own).count());
    let usual = forms.iter().find(is_usual).filter(|_| is_named);
    let label = |row: &Row| Label {
        word: columns.iter().filter_map(|&at| word_at(row, at)).max(),
        is_odd: shape.has_odd_label(row) || row.cell(shape.first).is_empty() && row.has_number(),
        is_unlike: usual.is_some_and(|usual| form(row.label()) != *usual),
    };
    rows.iter().map(label).collect()
}

/// A verdict on each row. The first row is judged last, since it may be the sum of those below it.
fn judge(shape: &Shape, rows: &[Row], labels: &[Label]) -> Vec<Verdict> {
    let last_plain = labels.iter().rposition(|label| !label.stands_out());
    let closing = last_plain.map_or(0, |at| at + 1).min(rows.len() - 1);
    let (mut verdicts, mut section) = (vec![Verdict::Data; rows.len()], 0);
    let is_name = |row: &Row| Kind::of(row.label()) == Kind::Word;
    let is_apart = |row: &Row| shape.has_odd_label(row) || row.after_gap && is_name(row);
    let few_are_apart = 2 * rows[1..].iter().filter(|row| is_apart(row)).count() <= rows.len();
    for at in (1..rows.len()).chain([0]) {
        let (row, label, is_closing) = (&rows[at], &labels[at], at >= closing);
        let follows_from = |range: std::ops::Range<usize>| {
            let terms = range.filter(|&term| term != at && verdicts[term] == Verdict::Data);
            arithmetic(shape, row, &Vec::from_iter(terms.map(|term| &rows[term])))
        };
        // A subtotal covers the rows since the last label that stood out. A total takes a pass over
        // the table, so it is tried at the ends only, and in a very long table only if a label asks.
        let is_worth_a_pass = label.stands_out() || rows.len() <= 200_000;
        let subtotal = (at > 0 && label.stands_out()).then(|| follows_from(section..at));
        let total = match at {
            0 if is_name(row) && is_worth_a_pass => follows_from(0..rows.len()),
            _ if is_closing && at < closing + 8 && is_worth_a_pass => follows_from(0..at),
            _ => None,
        };
        let found = total.max(subtotal.flatten());
        let (has_word, is_sum) = (label.word.is_some(), found == Some(Arithmetic::Sum));
        let weak_signs = [has_word, label.is_unlike, found.is_some()];
        let has_two_weak_signs = weak_signs.iter().filter(|&&sign| sign).count() > 1;
        // `Max` above another name is a name too.
        let is_statistic = label.word == Some(Word::Statistic)
            && labels.get(at + 1).is_none_or(|next| next.word.is_some());
        let is_total = label.word == Some(Word::Total);
        let is_doubtful = is_sum
            || is_total
            || at > 0 && few_are_apart && is_apart(row)
            || is_closing && (label.is_odd && few_are_apart || is_statistic || has_two_weak_signs);
        // Somewhere in a long table a row is a sum by chance, so between others it must say `Total`.
        let has_second_sign =
            is_total || at == 0 && has_word || is_closing && (has_word || label.is_odd);
        if is_summary(shape, row) || is_sum && has_second_sign {
            verdicts[at] = Verdict::Summary;
        } else if is_doubtful {
            verdicts[at] = Verdict::Doubtful;
        }
        if label.stands_out() {
            section = at + 1;
        }
    }
    verdicts
}

/// A verdict on each row down to the end of the data. `rows` start at the top of the table.
pub(super) fn verdicts(shape: &Shape, rows: &[Row]) -> Vec<Verdict> {
    let starts_other_block =
        |row: &Row| row.after_gap && shape.is_remark(row) && !is_summary(shape, row);
    let limit = (1..rows.len()).find(|&at| starts_other_block(&rows[at]));
    let rows = &rows[..limit.unwrap_or(rows.len())];
    // Remarks at the end would hide that a summary above them closes the table.
    let Some(last) = rows.iter().rposition(|row| !shape.is_remark(row)) else {
        return vec![Verdict::Data; rows.len().min(1)];
    };
    let rows = &rows[..=last];
    let labels = labels(shape, rows);
    let mut verdicts = judge(shape, rows, &labels);
    let is_bare_word = |at: usize| {
        let label = rows[at].label().trim_end_matches(':');
        is_listed(TOTALS, label) || is_listed(STATISTICS, label)
    };
    let is_summary = |at: usize| verdicts[at] == Verdict::Summary || is_bare_word(at);
    let has_word = |at: usize| labels[at].word.is_some();
    let is_data = |&at: &usize| shape.fits(&rows[at]) && !has_word(at) && !is_summary(at);
    let tail = (0..rows.len()).rfind(is_data).map_or(1, |last| last + 1);
    let end = (tail..rows.len()).find(|&at| shape.is_remark(&rows[at]) || is_summary(at));
    verdicts.truncate(end.unwrap_or(rows.len()));
    verdicts
}
