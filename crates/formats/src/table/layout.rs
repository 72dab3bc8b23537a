//! Finds a table among a file's rows: its header, its first row and its last.

use std::ops::RangeInclusive;

use super::header;
use super::options::{Header, TableOptions};
use super::row::{Row, SPACES, is_comment, is_numbered, split};
use super::separator;
use super::shape::Shape;
use super::summary::{self, Verdict};
use crate::error::{InputError, Result, bail, quote};

/// A file split into rows. It may hold several tables, with any text around them.
#[derive(Debug)]
pub(crate) struct Sheet {
    pub separator: u8,
    /// A description of the other reading, if the separator may be part of the numbers.
    pub doubt: Option<InputError>,
    /// The rows that are neither empty nor comments.
    pub rows: Vec<Row>,
    /// Empty rows and comments.
    others: Vec<Row>,
    text: String,
    options: TableOptions,
}

#[derive(Debug)]
pub(crate) struct Table {
    pub separator: u8,
    pub header: Option<Row>,
    /// The rows of data, of which there is at least one. Some may be empty.
    pub rows: Vec<Row>,
    pub width: usize,
    /// The columns that hold mostly numbers.
    pub numeric: Vec<usize>,
    /// What was skipped or assumed in finding the table.
    pub notes: Vec<String>,
    pub options: TableOptions,
}

/// Where a skipped line stands, relative to the table.
#[derive(PartialEq)]
enum Place {
    Above,
    Inside,
    Below,
}

impl Sheet {
    pub fn new(text: &str, options: &TableOptions) -> Self {
        // A label such as `#1` starts a comment, unless the table would then have no rows.
        let mut body = text.lines().skip(1).filter(|line| !line.is_empty());
        let keeps_numbered = options.keeps_every_row() || body.all(is_numbered);
        let (separator, doubt) = match options.sep {
            Some(separator) => (separator, None),
            None if keeps_numbered => separator::choose(&text.replace('#', "n"), options),
            None => separator::choose(text, options),
        };
        let all = split(text, separator);
        let end = all.iter().rfind(|row| !row.label().is_empty());
        let last = (end.map_or(0, |row| row.line)).saturating_sub(options.skipfooter.unwrap_or(0));
        let is_remark = |label: &str| is_comment(label) && !(keeps_numbered && is_numbered(label));
        let (others, mut rows): (_, Vec<Row>) = (all.into_iter())
            .filter(|row| row.line <= last && !options.skip_lines.contains(&(row.line - 1)))
            .partition(|row| row.label().is_empty() || is_remark(row.label()));
        let doubt = match separator {
            SPACES if options.sep.is_none() => {
                separator::join_thousands(&mut rows, options).or(doubt)
            }
            _ => doubt,
        };
        Self {
            separator,
            doubt,
            rows,
            others,
            text: text.to_owned(),
            options: options.clone(),
        }
    }

    /// The table under the header that the options give, or else the one with the longest run.
    pub fn table(&self) -> Result<Table> {
        let top = self.index_after(self.options.skip_top);
        if let Header::At(index) = self.options.header {
            let mut lines = self.rows_and_comments();
            lines.retain(|row| row.line > self.options.skip_top && !row.cells.is_empty());
            let Some(header) = lines.get(index) else {
                bail!("header = {index} is past the end of the file");
            };
            return self.table_under(header);
        }
        let (shape, header, start) = header::find(&self.rows[top..], &self.others)?;
        if self.options.header == Header::Absent {
            return self.build(&shape, None, top);
        }
        // A table keeps its header if `skiprows` only cuts off its first rows.
        if header.is_none()
            && top > 0
            && let Ok((_, Some(header), first)) = header::find(&self.rows, &self.others)
            && first <= top
            && let Ok(table) = self.build(&shape, Some(&header), first)
        {
            return Ok(table);
        }
        let mut table = self.build(&shape, header.as_ref(), top + start)?;
        let doubt = header::doubt(&shape, header.as_ref(), &table.rows)?;
        table.notes.extend(doubt);
        Ok(table)
    }

    /// The line that holds the column `name`, for a name that the `main` table's header lacks.
    pub fn header_with(&self, name: &str, main: Option<&Table>) -> Option<&Row> {
        // A row of the main table's data is no header, even if one of its cells equals the name.
        let data = main.map(|table| &table.rows[usize::from(table.header.is_none())..]);
        let is_data = |row: &Row| row.is_among(data.unwrap_or_default()) && row.has_number();
        let last = self.rows.iter().rfind(|row| row.has_number())?.line;
        let mut rows = self.rows_and_comments();
        rows.retain(|row| row.line < last && !is_data(row));
        let exact = (rows.iter()).find(|row| row.filled().any(|cell| cell == name));
        let is_similar = |row: &&&Row| !row.has_number() && !row.columns_named(name).is_empty();
        let found = *exact.or_else(|| rows.iter().find(is_similar))?;
        (self.options.header == Header::Inferred).then_some(found)
    }

    /// The table whose header is this row.
    pub fn table_under(&self, header: &Row) -> Result<Table> {
        let start = self.index_after(header.line);
        let below = (self.rows[start..].iter()).skip_while(|row| !row.has_number());
        let block = below.take_while(|row| !row.after_gap || row.has_number());
        let block = Vec::from_iter(block.cloned());
        // A longer run of another width belongs to a table that follows without a blank line.
        let mut as_wide = block.clone();
        as_wide.retain(|row| row.cells.len() == header.cells.len());
        let (shape, _) =
            Shape::of_longest_run(&as_wide).or_else(|_| Shape::of_longest_run(&block))?;
        self.build(&shape, Some(&header::uncommented(header, &shape)), start)
    }

    fn index_after(&self, line: usize) -> usize {
        self.rows.partition_point(|row| row.line <= line)
    }

    fn rows_and_comments(&self) -> Vec<&Row> {
        let mut rows = Vec::from_iter(self.rows.iter().chain(&self.others));
        rows.sort_by_key(|row| row.line);
        rows
    }

    /// Collects the table's rows, from the one with index `start` on.
    fn build(&self, shape: &Shape, header: Option<&Row>, start: usize) -> Result<Table> {
        let (options, width) = (&self.options, shape.kinds.len());
        let mut rows = self.rows[start..].to_vec();
        let top = header.or(rows.first()).map_or(0, |row| row.line);
        let (mut names, mut heading) = (header.cloned(), top..=top);
        if let Some(names) = &mut names {
            if self.separator == SPACES {
                header::regroup_words(names, &self.text, shape)?;
            }
            // Files that were joined repeat their header.
            let is_copy = |row: &Row| header.is_some_and(|header| header.cells == row.cells);
            let restarts = |&at: &usize| is_copy(&rows[at]) && header::restarts(shape, &rows, at);
            let next_table = (0..rows.len()).find(restarts).map(|at| rows[at].line);
            rows.retain(|row| !is_copy(row) || Some(row.line) == next_table);
            heading = top..=header::take_units(names, &mut rows, shape).unwrap_or(top);
        }
        let verdicts = summary::verdicts(shape, &rows);
        let last = rows[..verdicts.len()].last().map_or(0, |row| row.line);
        let lookalikes = self.lookalikes(shape, header, &rows[..verdicts.len()]);
        let judged = |wanted| {
            let found = rows.iter().zip(&verdicts).filter(|pair| *pair.1 == wanted);
            Vec::from_iter(found.map(|(row, _)| row.clone()))
        };
        let (summaries, mut doubtful) = (judged(Verdict::Summary), judged(Verdict::Doubtful));
        rows.retain(|row| options.keeps_every_row() || !row.is_among(&summaries));
        // An empty row between rows of data lacks its values. In a list, so does a blank line.
        let is_gap = |row: &&Row| row.label().is_empty() && (width == 1 || row.cells.len() > 1);
        let inside = (self.others.iter()).filter(|row| (top..last).contains(&row.line));
        rows.extend(inside.filter(is_gap).cloned());
        let is_missing = |row: &&Row| options.na_values.iter().any(|value| value == row.label());
        let missing = lookalikes.iter().filter(is_missing);
        let last = missing.clone().map(|row| row.line).fold(last, usize::max);
        rows.extend(missing.cloned());
        rows.retain(|row| row.line > options.skip_top);
        rows.sort_by_key(|row| row.line);

        let asked = options.nrows.filter(|&count| count <= rows.len());
        let asked = asked.or(options.skipfooter.map(|_| rows.len()));
        rows.truncate(asked.unwrap_or(rows.partition_point(|row| row.line <= last)));
        if rows.is_empty() {
            bail!("no row of the table is left to read");
        }
        doubtful.retain(|row| row.is_among(&rows));
        let mut notes = self.skipped(&heading, header, &rows, &lookalikes, !doubtful.is_empty());
        if options.nrows.is_some_and(|count| count > rows.len()) {
            notes.push(format!("nrows: the table has only {} row(s)", rows.len()));
        }
        if asked.is_none() && !doubtful.is_empty() {
            notes.push(format!(
                "{} read as data, but may be a total or a remark; {} leaves that out, and nrows = {} confirms it",
                listed(&doubtful),
                self.skiprows_with(&heading, doubtful.iter()),
                rows.len()
            ));
        }
        if width == 1 && self.separator == SPACES {
            (rows.iter_mut()).for_each(|row| row.cells = [row.cells.join(" ")].into());
        }
        Ok(Table {
            separator: self.separator,
            width: names.as_ref().map_or(width, |names| names.cells.len()),
            numeric: Shape::of(&rows, width).numeric,
            header: names,
            rows,
            notes,
            options: options.clone(),
        })
    }

    /// The comments and rules that may be rows of the table with this `data`: `#1,10`, `---,10`,
    /// or `---` under a value of a list.
    fn lookalikes(&self, shape: &Shape, header: Option<&Row>, data: &[Row]) -> Vec<Row> {
        let (Some(first), Some(last)) = (data.first(), data.last()) else {
            return Vec::new();
        };
        let next = self.rows.get(self.index_after(last.line));
        let lines = header.map_or(0, |row| row.line + 1)..next.map_or(usize::MAX, |row| row.line);
        let may_be_row = |row: &&Row| match row.label() {
            _ if !lines.contains(&row.line) || !shape.has_width(row) => false,
            label if label.starts_with('-') && !label.contains(['=', ':', '+']) => {
                row.has_number() || row.is_one_cell() && row.line > first.line && !row.after_gap
            }
            label => is_numbered(label) && row.has_number(),
        };
        let mut found = Vec::from_iter(self.others.iter().filter(may_be_row).cloned());
        if let [only] = &found[..]
            && only.line < first.line
            && header::is_commented_header(shape, only, data)
        {
            found.clear();
        }
        found
    }

    /// The option that skips these rows as well as those that it skips already. It takes at most
    /// 20 more, and the note that follows then names the next ones. A list would hide the header
    /// and its units, so it leaves out their lines, the `heading`.
    fn skiprows_with<'a>(
        &self,
        heading: &RangeInclusive<usize>,
        rows: impl Iterator<Item = &'a Row>,
    ) -> String {
        let mut indices = self.options.skip_lines.clone();
        indices.extend((0..self.options.skip_top).filter(|index| !heading.contains(&(index + 1))));
        indices.extend(rows.take(20).map(|row| row.line - 1));
        format!("skiprows = {:?}", Vec::from_iter(indices))
    }

    /// A note each on the lines above, inside and below a table that it leaves out, unless an option
    /// asked for that. The table starts on the first line of `heading`.
    fn skipped(
        &self,
        heading: &RangeInclusive<usize>,
        header: Option<&Row>,
        rows: &[Row],
        lookalikes: &[Row],
        has_doubts: bool,
    ) -> Vec<String> {
        let (top, is_counted) = (*heading.start(), self.options.nrows == Some(rows.len()));
        let place = |row: &Row| match row.line {
            line if line <= top => Place::Above,
            line if line <= rows[rows.len() - 1].line => Place::Inside,
            _ => Place::Below,
        };
        let is_reported = |row: &&Row| match place(row) {
            _ if row.line <= self.options.skip_top => false,
            _ if row.line == top && header.is_some() || row.is_among(rows) => false,
            Place::Below if is_counted => false,
            _ if row.is_among(lookalikes) => true,
            Place::Inside => row.label().contains(char::is_alphanumeric),
            _ if row.label().is_empty() || is_comment(row.label()) => false,
            Place::Above => self.options.header == Header::Inferred || row.line == top,
            Place::Below => self.options.skipfooter.is_none(),
        };
        let note = |group: &[&Row]| {
            let list = || self.skiprows_with(heading, group.iter().copied());
            let above = header.unwrap_or(&rows[0]).line - 1;
            let (side, option) = match place(group[0]) {
                Place::Above if !self.options.skip_lines.is_empty() => ("above", list()),
                Place::Above => ("above", format!("skiprows = {above}")),
                Place::Inside => ("inside", list()),
                // `nrows` would also confirm the doubtful rows.
                Place::Below if has_doubts => ("below", list()),
                Place::Below => ("below", format!("nrows = {}", rows.len())),
            };
            let is_copy = |row: &&&Row| header.is_some_and(|header| header.cells == row.cells);
            let is_inside = place(group[0]) == Place::Inside;
            let copy = group.iter().find(is_copy).filter(|_| is_inside);
            let lookalike = group.iter().find(|row| row.is_among(lookalikes));
            let other = match (copy, lookalike.map(|row| row.label())) {
                (Some(copy), _) => format!(
                    ", and skiprows = {} reads only the table under the repeated header",
                    copy.line - 1
                ),
                (_, Some(dashes)) if !is_numbered(dashes) => {
                    format!(r#", and na_values = "{dashes}" reads the dashes as an empty cell"#)
                }
                _ if lookalike.is_some() || is_inside && group[0].has_number() => {
                    ", and skipfooter = 0 reads every row as data".into()
                }
                _ => String::new(),
            };
            let (line, label) = (group[0].line, quote(group[0].label()));
            let more = match group {
                [_, .., last] => format!(" and {} more up to line {}", group.len() - 1, last.line),
                _ => String::new(),
            };
            format!(
                "skipped line {line} ({label}){more} {side} the table; {option} confirms that{other}"
            )
        };
        let skipped = Vec::from_iter(self.rows_and_comments().into_iter().filter(is_reported));
        let groups = skipped.chunk_by(|a, b| place(a) == place(b));
        groups.map(note).collect()
    }
}

/// Names the first rows as the subject of a sentence: "line 5 (`Q1`) and line 9 (`Q2`) are".
fn listed(rows: &[Row]) -> String {
    let name = |row: &Row| format!("line {} ({})", row.line, quote(row.label()));
    let names = Vec::from_iter(rows.iter().take(4).map(name)).join(" and ");
    match rows.len() {
        1 => format!("{names} is"),
        2..=4 => format!("{names} are"),
        count => format!("{names} and {} more are", count - 4),
    }
}
