//! The little of MATLAB that case files use: literals assigned to fields. Nothing is executed.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use regex_lite::Regex;

use crate::{InputError, error::quote};

/// The fields that decide the dispatch. A statement that computes one cannot be passed over.
const FIELDS: [&str; 9] = [
    "baseMVA",
    "bus",
    "gen",
    "branch",
    "gencost",
    "dcline",
    "dclinecost",
    "A",
    "N",
];
/// Labels and results, whose loss is not worth a note.
const DESCRIPTIVE: [&str; 10] = [
    "version",
    "areas",
    "bus_name",
    "gen_name",
    "branch_name",
    "gentype",
    "genfuel",
    "f",
    "et",
    "success",
];
static VERSION: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r#"version\s*=\s*['"]?(\d)"#).expect("the pattern is valid"));

#[derive(Debug, Default)]
pub(super) struct Script {
    /// The function's name.
    pub name: Option<String>,
    pub matrices: BTreeMap<&'static str, Vec<Row>>,
    /// The other fields of `mpc` that the file sets.
    pub ignored: BTreeSet<String>,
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
    pub fn limit(&self, column: usize, name: &str) -> Result<f64, InputError> {
        let cell = self.cells.get(column - 1).ok_or_else(|| {
            InputError::at(
                self.line,
                format!("the row ends before column {column} ({name})"),
            )
        })?;
        let plain = |text: &str| text.parse::<f64>().ok();
        let cell_text = cell.replace('−', "-");
        let value = plain(&cell_text).or_else(|| {
            let (above, below) = cell_text.split_once('/')?;
            Some(plain(above)? / plain(below)?)
        });
        value.filter(|value| !value.is_nan()).ok_or_else(|| {
            InputError::at(
                self.line,
                format!("{name} is {}, not a plain number", quote(cell)),
            )
        })
    }

    /// The same for a column whose values must be of a size that a grid can have.
    pub fn number(&self, column: usize, name: &str) -> Result<f64, InputError> {
        match self.limit(column, name)? {
            value if value.abs() < 1e30 => Ok(value),
            value => Err(InputError::at(
                self.line,
                format!("{name} cannot be {value:e}"),
            )),
        }
    }
}

/// A statement without its comments, in pieces that end at a row's end, each with its line.
type Statement = Vec<(usize, String)>;

impl Script {
    pub fn parse(text: &str) -> Result<Self, InputError> {
        if !text.contains("baseMVA") && !text.contains("gencost") {
            return Err(InputError::new(
                "this is not a MATPOWER case file: it has no mpc.baseMVA",
            ));
        }
        let mut script = Self::default();
        for statement in statements(text)? {
            script.take(statement)?;
        }
        let code = text
            .lines()
            .filter_map(|line| line.split(['%', '#']).next());
        script.version = code
            .filter(|code| code.contains("version"))
            .find_map(|code| VERSION.captures(code)?[1].parse().ok());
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
        let version_1 = self
            .version
            .map_or(width("gen") < 21 || width("branch") == 15, |version| {
                version == 1
            });
        version_1 && matches!(width("branch"), 15 | 17)
    }

    fn take(&mut self, mut statement: Statement) -> Result<(), InputError> {
        let (line, head) = statement[0].clone();
        let head = head.trim();
        let refuse = || {
            InputError::at(
                line,
                format!(
                    "the MATLAB statement {} may change the case, and is not run here; write the case out as plain numbers with MATPOWER's savecase(\"plain.m\", loadcase(…))",
                    quote(head)
                ),
            )
        };
        let is_name = |c: char| c.is_alphanumeric() || c == '_';
        match head.split(|c| !is_name(c)).next().unwrap_or_default() {
            "function" if self.matrices.is_empty() => {
                let name = head.rsplit('=').next().unwrap_or_default().trim();
                self.name = name.split(|c| !is_name(c)).next().map(str::to_owned);
                return Ok(());
            }
            "end" | "endfunction" | "return" | "define_constants" | "clear" | "clc" => {
                return Ok(());
            }
            "function" | "if" | "for" | "while" | "switch" | "try" => return Err(refuse()),
            _ => {}
        }
        let (target, value) = head.split_once('=').ok_or_else(refuse)?;
        let (target, value) = (target.trim(), value.trim());
        // Version 1 files have no `mpc.` before their fields.
        let unindexed = target.split(['(', '{']).next().unwrap_or_default().trim();
        let field = unindexed
            .split_once('.')
            .map_or(unindexed, |(_, field)| field);
        let Some(&field) = FIELDS.iter().find(|&&known| known == field) else {
            let replaces_case = target
                .split(|c| !is_name(c) && c != '.')
                .any(|word| word == "mpc")
                && !value.starts_with("struct");
            return if replaces_case || field.starts_with('(') || field.is_empty() {
                Err(refuse())
            } else {
                let name = field.split(|c| !is_name(c)).next().unwrap_or_default();
                if unindexed.contains('.') && !DESCRIPTIVE.contains(&name) {
                    self.ignored.insert(name.to_owned());
                }
                Ok(())
            };
        };
        if unindexed != target {
            return Err(refuse());
        }
        statement[0].1 = value.to_owned();
        if let Some(opened) = value.strip_prefix('[') {
            statement[0].1 = opened.to_owned();
            let last = statement.len() - 1;
            statement[last].1 = statement[last]
                .1
                .trim_end()
                .strip_suffix(']')
                .ok_or_else(refuse)?
                .to_owned();
        } else if field != "baseMVA" {
            return Err(refuse());
        }
        self.matrices.insert(field, rows(field, statement)?);
        Ok(())
    }
}

fn rows(field: &str, pieces: Statement) -> Result<Vec<Row>, InputError> {
    let mut rows: Vec<Row> = Vec::new();
    for (line, piece) in pieces {
        let words = piece.split(|c: char| c.is_whitespace() || c == ',');
        let cells: Vec<String> = words
            .filter(|word| !word.is_empty())
            .map(str::to_owned)
            .collect();
        if let Some(cell) = cells.iter().find(|cell| {
            cell.contains(['[', ']', ':']) || cell.ends_with(['+', '-', '*', '/', '^'])
        }) {
            return Err(InputError::at(
                line,
                format!(
                    "{} makes an expression in mpc.{field}; write plain numbers",
                    quote(cell)
                ),
            ));
        }
        // Cost rows say their own length.
        if let Some(first) = rows.first().filter(|first| {
            field != "gencost" && !cells.is_empty() && first.cells.len() != cells.len()
        }) {
            return Err(InputError::at(
                line,
                format!(
                    "this row of mpc.{field} has {} values, but the one on line {} has {}",
                    cells.len(),
                    first.line,
                    first.cells.len()
                ),
            ));
        }
        if !cells.is_empty() {
            rows.push(Row { line, cells });
        }
    }
    Ok(rows)
}

/// Splits at `;`, `,` and line ends outside brackets. Comments and the insides of strings are dropped.
fn statements(text: &str) -> Result<Vec<Statement>, InputError> {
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
    match splitter.pieces.first() {
        Some((line, head)) if splitter.depth > 0 => Err(InputError::at(
            *line,
            format!(
                "the bracket in {} is never closed; is the file cut short?",
                quote(head.trim())
            ),
        )),
        _ => Ok(splitter.statements),
    }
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
            let transposes = || {
                self.piece
                    .ends_with(|c: char| c.is_alphanumeric() || ")]}".contains(c))
            };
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
