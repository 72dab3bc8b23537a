//! Writes the three CSV tables of a sweep or a comparison.

use std::borrow::Cow;

use saddlesim_runs::Error;
use saddlesim_runs::error::Result;
use serde_json::Value;

use crate::band::{BandPoint, CURVES};
use crate::folder::StudyFolder;
use crate::numbers::exact_text;

/// The table with a row for each run.
pub(crate) const RESULTS: &str = "results.csv";
/// The table with a row for each cell.
pub(crate) const SUMMARY: &str = "summary.csv";

/// The column names and values of one row, without the varied keys.
pub(crate) type Fields = Vec<(String, String)>;

/// A column with a value from a result's JSON. Null gives an empty field.
pub(crate) fn field(name: impl Into<String>, value: &Value) -> (String, String) {
    let text = match (value, value.as_f64()) {
        (Value::Null, _) => String::new(),
        (Value::String(text), _) => text.clone(),
        (_, Some(number)) if value.is_f64() => exact_text(number),
        _ => value.to_string(),
    };
    (name.into(), text)
}

/// One cell of a sweep, or one algorithm in one regime of a comparison.
pub(crate) struct CellRows<'a> {
    /// The values of the varied keys, with which each of the cell's rows begins.
    pub values: Vec<String>,
    /// An iterator, because the rows of a million seeds would take gigabytes.
    pub runs: Box<dyn Iterator<Item = Fields> + 'a>,
    pub summary: Fields,
    pub band: &'a [BandPoint],
}

pub(crate) fn write(
    folder: &StudyFolder,
    keys: &[&str],
    cells: &mut dyn Iterator<Item = CellRows>,
) -> Result<()> {
    let [mut results, mut summary, mut curves] = [(); 3].map(|()| Table {
        writer: csv::Writer::from_writer(Vec::new()),
        header_keys: Some(keys),
    });
    for (cell, number) in cells.zip(1..) {
        for fields in cell.runs {
            results.add_row(&cell.values, &fields)?;
        }
        summary.add_row(&cell.values, &cell.summary)?;
        for point in cell.band {
            curves.add_row(&cell.values, &point.fields(number))?;
        }
    }
    for (name, table) in [(RESULTS, results), (SUMMARY, summary), (CURVES, curves)] {
        folder.write(name, &table.writer.into_inner().map_err(Error::failed)?)?;
    }
    Ok(())
}

struct Table<'a> {
    writer: csv::Writer<Vec<u8>>,
    /// The varied keys, until the first row has written the header.
    header_keys: Option<&'a [&'a str]>,
}

impl Table<'_> {
    fn add_row(&mut self, values: &[String], fields: &Fields) -> Result<()> {
        if let Some(keys) = self.header_keys.take() {
            let names = fields.iter().map(|(name, _)| &**name);
            self.add_line(&mut keys.iter().copied().chain(names))?;
        }
        let values = values.iter().chain(fields.iter().map(|(_, value)| value));
        self.add_line(&mut values.map(String::as_str))
    }

    fn add_line(&mut self, texts: &mut dyn Iterator<Item = &str>) -> Result<()> {
        let texts = Vec::from_iter(texts.map(escape_formula));
        let bytes = texts.iter().map(|text| text.as_bytes());
        self.writer.write_record(bytes).map_err(Error::failed)
    }
}

/// Text that a spreadsheet would take for a formula gets an apostrophe in front. Numbers do not.
fn escape_formula(text: &str) -> Cow<'_, str> {
    const OPENERS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
    let opens_formula = text.trim_start().starts_with(OPENERS) || text.starts_with(['\t', '\r']);
    if opens_formula && !text.parse().is_ok_and(f64::is_finite) {
        format!("'{text}").into()
    } else {
        text.into()
    }
}
