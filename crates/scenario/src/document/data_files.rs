//! The tables that `csv(…)` names. Each is read once, however many members and overrides follow.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use saddlesim_formats::data::{Column, DataFile, TableOptions};
use saddlesim_formats::{InputError, text};
use saddlesim_model::lang::{self, Constant, TableRequest, UsedFile, quoted};

use super::Item;
use super::error::Mistake;
use super::files::{lock, read_file};

/// The limit on all files together, which the resolved scenario must hold in its `[data]` table.
const MAX_MEGABYTES: usize = 64;

#[derive(Debug)]
pub(crate) struct DataFiles {
    folder: PathBuf,
    /// The texts in `[data]`. Each takes the place of the file of its name.
    embedded: HashMap<Box<str>, Arc<str>>,
    read: Mutex<Read>,
}

#[derive(Debug, Default)]
struct Read {
    files: HashMap<String, File>,
    bytes: usize,
}

#[derive(Debug)]
struct File {
    /// The file's name in messages.
    name: String,
    text: Arc<str>,
    /// A warning if the file's encoding was guessed.
    encoding_note: Option<String>,
    /// The file split into rows with the options of the latest call. Calls that differ only in
    /// their columns share it.
    rows: Option<(TableOptions, DataFile)>,
    /// The value and the warnings of each call so far.
    values: HashMap<TableRequest, (Constant, Vec<String>)>,
}

/// The distinct warnings about these files. A wide table can give one for each column, so only
/// the first few of each file are kept.
pub(crate) fn warnings(files: &BTreeSet<UsedFile>) -> Vec<String> {
    const MOST_PER_FILE: usize = 10;
    let mut warnings = Vec::new();
    for calls in Vec::from_iter(files).chunk_by(|a, b| a.name == b.name) {
        let mut seen = BTreeSet::new();
        let all = calls.iter().flat_map(|call| &call.warnings);
        let mut distinct = all.filter(|&warning| seen.insert(warning));
        warnings.extend(distinct.by_ref().take(MOST_PER_FILE).cloned());
        if let more @ 1.. = distinct.count() {
            warnings.push(format!(
                "{}: and {more} more warning(s)",
                quoted(&calls[0].name)
            ));
        }
    }
    warnings
}

impl DataFiles {
    pub fn new(folder: &Path, table: &Item) -> Result<Self, Mistake> {
        table.check_table("[data]")?;
        let mut embedded = HashMap::new();
        for entry in table.present_entries() {
            embedded.insert(entry.key.clone(), entry.item.text()?.into());
        }
        let (folder, read) = (folder.to_owned(), Mutex::default());
        Ok(Self {
            folder,
            embedded,
            read,
        })
    }

    /// The text of a file that has been read.
    pub fn text(&self, file: &str) -> Arc<str> {
        Arc::clone(&lock(&self.read).files[file].text)
    }

    fn load(&self, file: &str, bytes_so_far: usize) -> Result<File, String> {
        let path = self.folder.join(file);
        let printable = |name: String| name.replace(char::is_control, " ");
        let (name, text, note) = match self.embedded.get(file) {
            Some(text) => (
                printable(format!("{file} in [data]")),
                Arc::clone(text),
                None,
            ),
            None => {
                let name = printable(path.display().to_string());
                let bytes =
                    read_file(&path).map_err(|error| format!("cannot read {name}: {error}"))?;
                let decoded = text::decode(&bytes).map_err(|error| format!("{name}: {error}"))?;
                (name, decoded.text.as_str().into(), decoded.note())
            }
        };
        if bytes_so_far + text.len() > MAX_MEGABYTES * 1_000_000 {
            return Err(format!(
                "with {name}, the data files pass {MAX_MEGABYTES} MB, the limit"
            ));
        }
        Ok(File {
            name,
            text,
            encoding_note: note,
            rows: None,
            values: HashMap::new(),
        })
    }
}

impl lang::DataFiles for DataFiles {
    fn read(&self, name: &str, request: &TableRequest) -> Result<(Constant, Vec<String>), String> {
        let read = &mut *lock(&self.read);
        if !read.files.contains_key(name) {
            let file = self.load(name, read.bytes)?;
            read.bytes += file.text.len();
            read.files.insert(name.to_owned(), file);
        }
        let file = read.files.get_mut(name).expect("it was just read");
        if let Some(known) = file.values.get(request) {
            return Ok(known.clone());
        }
        let value = file.numbers(request);
        let value = value.map_err(|error| format!("{}: {error}", file.name))?;
        file.values.insert(request.clone(), value.clone());
        Ok(value)
    }
}

impl File {
    /// One column is a vector, and so is a single line without a header. All else is a matrix.
    fn numbers(&mut self, request: &TableRequest) -> Result<(Constant, Vec<String>), InputError> {
        let mut options = TableOptions::default();
        (request.options.iter()).try_for_each(|(name, value)| options.set(name, value))?;
        self.rows.take_if(|(known, _)| *known != options);
        let split = || (options.clone(), DataFile::new(&self.text, &options));
        let wanted = request
            .columns
            .iter()
            .map(|(text, is_quoted)| match is_quoted {
                true => Column::Name(text.clone()),
                false => Column::Position(text.clone()),
            });
        let numbers = self
            .rows
            .get_or_insert_with(split)
            .1
            .read(&Vec::from_iter(wanted))?;
        let columns = &numbers.columns;
        let row = |row: usize| Vec::from_iter(columns.iter().map(|column| column[row]));
        let value = match (columns.len(), columns[0].len()) {
            (1, _) => Constant::vector(&columns[0]),
            (_, 1) if !numbers.has_header => Constant::vector(&row(0)),
            (_, rows) => Constant::matrix(&Vec::from_iter((0..rows).map(row))),
        };
        let value = value.expect("a table has rows, and its numbers are finite");
        let notes = self.encoding_note.iter().chain(&numbers.notes);
        Ok((
            value,
            notes.map(|note| format!("{}: {note}", self.name)).collect(),
        ))
    }
}
