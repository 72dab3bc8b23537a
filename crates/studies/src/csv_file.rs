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
    pub runs: Vec<Fields>,
    pub summary: Fields,
    pub band: &'a [BandPoint],
}

pub(crate) fn write(
    folder: &StudyFolder,
    keys: &[&str],
    cells: &mut dyn Iterator<Item = CellRows>,
) -> Result<()> {
    let mut tables =
        [RESULTS, SUMMARY, CURVES].map(|name| (name, csv::Writer::from_writer(Vec::new()), false));
    for (cell, number) in cells.zip(1..) {
        let curve = cell.band.iter().map(|point| point.fields(number)).collect();
        for ((_, writer, has_header), rows) in
            tables
                .iter_mut()
                .zip([cell.runs, vec![cell.summary], curve])
        {
            for fields in rows {
                if !std::mem::replace(has_header, true) {
                    let names = fields.iter().map(|(name, _)| &**name);
                    write_row(writer, &mut keys.iter().copied().chain(names))?;
                }
                let values = cell
                    .values
                    .iter()
                    .chain(fields.iter().map(|(_, value)| value));
                write_row(writer, &mut values.map(String::as_str))?;
            }
        }
    }
    for (name, writer, _) in tables {
        folder.write(name, &writer.into_inner().map_err(Error::failed)?)?;
    }
    Ok(())
}

fn write_row(
    writer: &mut csv::Writer<Vec<u8>>,
    texts: &mut dyn Iterator<Item = &str>,
) -> Result<()> {
    for text in texts {
        writer
            .write_field(&*escape_formula(text))
            .map_err(Error::failed)?;
    }
    writer.write_record(None::<&str>).map_err(Error::failed)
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
