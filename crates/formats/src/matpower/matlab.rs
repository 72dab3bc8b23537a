//! Parses the subset of MATLAB that case files use: literals assigned to fields. Nothing is executed.

use std::collections::{BTreeMap, BTreeSet};

use regex_lite::Regex;

use crate::error::{InputError, Result, bail, bail_at, quote};

/// The fields that decide the dispatch. A statement that computes one of them is refused.
const FIELDS: &str = "baseMVA bus gen branch gencost dcline dclinecost A N";
/// Fields with labels or results, which are ignored without a note.
const DESCRIPTIVE: &str =
    "version areas bus_name gen_name branch_name gentype genfuel f et success";

#[derive(Debug, Default)]
pub(super) struct Script {
    /// The function's name.
    pub name: Option<String>,
    pub matrices: BTreeMap<&'static str, Vec<Row>>,
    /// The other fields of `mpc` that the file sets.
    pub ignored: BTreeSet<String>,
    /// The line of a `return` that has further statements after it.
    pub early_return: Option<usize>,
    version: Option<u8>,
}

/// A matrix row. Cells stay text until needed, since unused columns may hold `12/sqrt(3)`.
#[derive(Debug)]
pub(super) struct Row {
    pub line: usize,
    pub cells: Vec<String>,
}

impl Row {
    /// The number in a column, counted from 1 as in MATPOWER's manual. It may be infinite.
    pub fn limit(&self, column: usize, name: &str) -> Result<f64> {
        let Some(cell) = self.cells.get(column - 1) else {
            bail_at!(self.line, "the row ends before column {column} ({name})");
        };
        let plain = |text: &str| text.parse::<f64>().ok();
        let cell_text = cell.replace('−', "-");
        let value = plain(&cell_text).or_else(|| {
            let (above, below) = cell_text.split_once('/')?;
            Some(plain(above)? / plain(below)?)
        });
        match value {
            Some(value) if !value.is_nan() => Ok(value),
            _ => bail_at!(self.line, "{name} is {}, not a plain number", quote(cell)),
        }
    }

    /// Like [`Self::limit`], for a column whose values must be below 10³⁰ in magnitude.
    pub fn number(&self, column: usize, name: &str) -> Result<f64> {
        match self.limit(column, name)? {
            value if value.abs() < 1e30 => Ok(value),
            value => bail_at!(self.line, "{name} cannot be {value:e}"),
        }
    }
}

/// A statement without its comments, split after each matrix row. Each piece has its line number.
type Statement = Vec<(usize, String)>;

impl Script {
    pub fn parse(text: &str) -> Result<Self> {
        if !text.contains("baseMVA") && !text.contains("gencost") {
            bail!("this is not a MATPOWER case file: it has no mpc.baseMVA");
        }
        let (mut statements, unclosed) = statements(text);
        let is = |statement: &Statement, words: &[&str]| words.contains(&statement[0].1.trim());
        let (mut script, mut last_line) = (Self::default(), usize::MAX);
        if let Some(at) = statements.iter().position(|own| is(own, &["return"])) {
            last_line = statements[at][0].0;
            let is_early =
                (statements.drain(at..)).any(|s| !is(&s, &["return", "end", "endfunction"]));
            script.early_return = is_early.then_some(last_line);
        } else if let Some(error) = unclosed {
            return Err(error);
        }
        for statement in statements {
            script.apply(statement)?;
        }
        let code = (text.lines().take(last_line)).filter_map(|line| line.split(['%', '#']).next());
        let version = Regex::new(r#"version\s*=\s*['"]?(\d)"#).expect("the pattern is valid");
        let mut mentions = code.filter(|code| code.contains("version"));
        script.version = mentions.find_map(|code| version.captures(code)?[1].parse().ok());
        Ok(script)
    }

    /// A matrix's rows, or none if it is absent.
    pub fn rows(&self, field: &str) -> &[Row] {
        self.matrices.get(field).map_or(&[], Vec::as_slice)
    }

    /// Version 1 has 11 branch columns, and 15 or 17 once solved. Version 2 has 13, 17 or 21.
    pub fn is_solved_version_1(&self) -> bool {
        let width = |field| self.rows(field).first().map_or(0, |row| row.cells.len());
        // Where no version is stated, MATPOWER too goes by the generators' columns.
        let is_narrow = width("gen") < 21 || width("branch") == 15;
        let version_1 = self.version.map_or(is_narrow, |version| version == 1);
        version_1 && matches!(width("branch"), 15 | 17)
    }

    fn apply(&mut self, mut statement: Statement) -> Result<()> {
        let (line, head) = statement[0].clone();
        let head = head.trim();
        let refuse = || {
            let message = format!(
                "the MATLAB statement {} may change the case, and is not run here; write the case out as plain numbers with MATPOWER's savecase(\"plain.m\", loadcase(…))",
                quote(head)
            );
            InputError::at(line, message)
        };
        let is_name = |c: char| c.is_alphanumeric() || c == '_';
        match head.split(|c| !is_name(c)).next().unwrap_or_default() {
            "function" if self.matrices.is_empty() => {
                let name = head.rsplit('=').next().unwrap_or_default().trim();
                self.name = name.split(|c| !is_name(c)).next().map(str::to_owned);
                return Ok(());
            }
            "end" | "endfunction" | "define_constants" | "clear" | "clc" => return Ok(()),
            "function" | "if" | "for" | "while" | "switch" | "try" => return Err(refuse()),
            _ => {}
        }
        let (target, value) = head.split_once('=').ok_or_else(refuse)?;
        let (target, value) = (target.trim(), value.trim());
        // Version 1 files have no `mpc.` before their fields.
        let unindexed = target.split(['(', '{']).next().unwrap_or_default().trim();
        let field = unindexed.split_once('.').map_or(unindexed, |parts| parts.1);
        let Some(field) = FIELDS.split(' ').find(|&known| known == field) else {
            let mut names = target.split(|c| !is_name(c) && c != '.');
            let replaces_case = names.any(|name| name == "mpc") && !value.starts_with("struct");
            if replaces_case || field.starts_with('(') || field.is_empty() {
                return Err(refuse());
            }
            let name = field.split(|c| !is_name(c)).next().unwrap_or_default();
            if unindexed.contains('.') && !DESCRIPTIVE.split(' ').any(|known| known == name) {
                self.ignored.insert(name.to_owned());
            }
            return Ok(());
        };
        if unindexed != target {
            return Err(refuse());
        }
        statement[0].1 = value.to_owned();
        if let Some(opened) = value.strip_prefix('[') {
            statement[0].1 = opened.to_owned();
            let (_, last) = statement.last_mut().expect("a statement has a piece");
            *last = (last.trim_end().strip_suffix(']').ok_or_else(refuse)?).to_owned();
        } else if field != "baseMVA" {
            return Err(refuse());
        }
        self.matrices.insert(field, rows(field, statement)?);
        Ok(())
    }
}

fn rows(field: &str, pieces: Statement) -> Result<Vec<Row>> {
    let mut rows: Vec<Row> = Vec::new();
    for (line, piece) in pieces {
        let words = piece.split(|c: char| c.is_whitespace() || c == ',');
        let cells = Vec::from_iter(words.filter(|word| !word.is_empty()).map(str::to_owned));
        let is_expression = |cell: &&String| {
            cell.contains(['[', ']', ':']) || cell.ends_with(['+', '-', '*', '/', '^'])
        };
        if let Some(cell) = cells.iter().find(is_expression).map(|cell| quote(cell)) {
            bail_at!(
                line,
                "{cell} makes an expression in mpc.{field}; write plain numbers"
            );
        }
        if !cells.is_empty() {
            rows.push(Row { line, cells });
        }
        // Cost rows may differ in length, since each states its number of terms.
        if let [first, .., last] = &rows[..]
            && let (width, count) = (first.cells.len(), last.cells.len())
            && field != "gencost"
            && count != width
        {
            bail_at!(
                line,
                "this row of mpc.{field} has {count} values, but the one on line {} has {width}",
                first.line
            );
        }
    }
    Ok(rows)
}

/// Splits at `;`, `,` and line ends outside brackets. Comments and the insides of strings are dropped.
/// The error is about a last statement whose bracket is not closed.
fn statements(text: &str) -> (Vec<Statement>, Option<InputError>) {
    let mut splitter = Splitter::default();
    let mut block_comments = 0_usize;
    for (content, line) in text.lines().zip(1..) {
        match content.trim() {
            "%{" | "#{" => block_comments += 1,
            "%}" | "#}" if block_comments > 0 => block_comments -= 1,
            content if block_comments == 0 && !content.starts_with("```") => {
                splitter.read_line(content, line)
            }
            _ => {}
        }
    }
    let unclosed = splitter.pieces.first().map(|(line, head)| {
        let fault = "is never closed; is the file cut short?";
        let message = format!("the bracket in {} {fault}", quote(head.trim()));
        InputError::at(*line, message)
    });
    (splitter.statements, unclosed)
}

#[derive(Debug, Default)]
struct Splitter {
    statements: Vec<Statement>,
    pieces: Statement,
    piece: String,
    depth: usize,
}

impl Splitter {
    fn read_line(&mut self, content: &str, line: usize) {
        let mut string_mark = None;
        for (at, c) in content.char_indices() {
            // After a value, `'` transposes it.
            let transposes =
                || (self.piece).ends_with(|c: char| c.is_alphanumeric() || ")]}".contains(c));
            match c {
                _ if string_mark.is_some() => string_mark = string_mark.filter(|&mark| mark != c),
                '%' | '#' => break,
                '.' if content[at..].starts_with("...") => return self.piece.push(' '),
                '"' | '\'' if c == '"' || !transposes() => {
                    string_mark = Some(c);
                    self.piece.push_str("''");
                }
                ';' => self.end_piece(line),
                ',' if self.depth == 0 => self.end_piece(line),
                _ => {
                    self.depth += usize::from("([{".contains(c));
                    self.depth = self.depth.saturating_sub(")]}".contains(c).into());
                    self.piece.push(c);
                }
            }
        }
        self.end_piece(line);
    }

    fn end_piece(&mut self, line: usize) {
        let piece = std::mem::take(&mut self.piece);
        if !piece.trim().is_empty() {
            self.pieces.push((line, piece));
        }
        if self.depth == 0 && !self.pieces.is_empty() {
            self.statements.push(std::mem::take(&mut self.pieces));
        }
    }
}
