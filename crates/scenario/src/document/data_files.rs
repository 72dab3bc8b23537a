//! The tables that `csv(…)` names. Each is read once, however many members and overrides follow.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use saddlesim_formats::data::DataTable;
use saddlesim_formats::{InputError, text};
use saddlesim_model::lang::{self, Constant};

use super::Item;
use super::error::Mistake;
use super::files::{lock, read_file};

/// Few enough for the resolved scenario to hold them all.
const MAX_MEGABYTES: usize = 64;

#[derive(Debug)]
pub(crate) struct DataFiles {
    folder: PathBuf,
    /// `[data]`, which takes the place of files on disk.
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
    /// As messages name it.
    name: String,
    text: Arc<str>,
    table: DataTable,
    notes: Vec<String>,
    values: HashMap<Vec<String>, Constant>,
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

    /// What was assumed about a file that has been read.
    pub fn warnings(&self, file: &str) -> Vec<String> {
        let file = &lock(&self.read).files[file];
        let notes = file.table.notes.iter().chain(&file.notes);
        notes.map(|note| format!("{}: {note}", file.name)).collect()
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
        let table = DataTable::parse(&text).map_err(|error| format!("{name}: {error}"))?;
        let (notes, values) = (Vec::from_iter(note), HashMap::new());
        Ok(File {
            name,
            text,
            table,
            notes,
            values,
        })
    }
}

impl lang::DataFiles for DataFiles {
    fn read(&self, name: &str, columns: &[String]) -> Result<Constant, String> {
        let read = &mut *lock(&self.read);
        if !read.files.contains_key(name) {
            let file = self.load(name, read.bytes)?;
            read.bytes += file.text.len();
            read.files.insert(name.to_owned(), file);
        }
        let file = read.files.get_mut(name).expect("it was just read");
        if let Some(known) = file.values.get(columns) {
            return Ok(known.clone());
        }
        let value = file.numbers(columns);
        let value = value.map_err(|error| format!("{}: {error}", file.name))?;
        file.values.insert(columns.to_vec(), value.clone());
        Ok(value)
    }
}

impl File {
    /// One column is a vector, and so is a single line without a header.
    fn numbers(&mut self, wanted: &[String]) -> Result<Constant, InputError> {
        let table = &self.table;
        let positions: Vec<usize> = match wanted {
            [] => table.all()?,
            _ => wanted
                .iter()
                .map(|name| table.find(name))
                .collect::<Result<_, _>>()?,
        };
        let columns = positions
            .iter()
            .map(|&at| table.column(at, &mut self.notes));
        let columns = columns.collect::<Result<Vec<_>, _>>()?;
        let row = |row: usize| Vec::from_iter(columns.iter().map(|column| column[row]));
        let value = match (columns.len(), columns[0].len()) {
            (1, _) => Constant::vector(&columns[0]),
            (_, 1) if !table.has_header() => Constant::vector(&row(0)),
            (_, rows) => Constant::matrix(&Vec::from_iter((0..rows).map(row))),
        };
        Ok(value.expect("a table has rows, and its numbers are finite"))
    }
}
