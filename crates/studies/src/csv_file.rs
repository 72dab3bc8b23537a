//! A study's tables, in which users' text stays text.

use std::borrow::Cow;

use saddlesim_runs::Error;
use saddlesim_runs::error::Result;

use crate::folder::StudyFolder;

/// A row for each run.
pub(crate) const RESULTS: &str = "results.csv";
/// A row for each setting.
pub(crate) const SUMMARY: &str = "summary.csv";

/// A row's fields after the varied keys, each with its column's name.
pub(crate) type Fields = Vec<(Cow<'static, str>, String)>;

/// Each row begins with its values of the varied keys.
pub(crate) fn write<'a>(
    folder: &StudyFolder,
    name: &str,
    keys: &[&str],
    rows: impl Iterator<Item = (&'a [String], Fields)>,
) -> Result<()> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    let mut write = |texts: &mut dyn Iterator<Item = &str>| {
        for text in texts {
            writer.write_field(&*defused(text))?;
        }
        writer.write_record(None::<&str>)
    };
    for (index, (values, fields)) in rows.enumerate() {
        if index == 0 {
            let names = fields.iter().map(|(name, _)| &**name);
            write(&mut keys.iter().copied().chain(names)).map_err(Error::failed)?;
        }
        let values = values.iter().chain(fields.iter().map(|(_, value)| value));
        write(&mut values.map(String::as_str)).map_err(Error::failed)?;
    }
    folder.write(name, &writer.into_inner().map_err(Error::failed)?)
}

/// Text that a spreadsheet would take for a formula gets an apostrophe in front. Numbers do not.
fn defused(text: &str) -> Cow<'_, str> {
    const OPENERS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
    let opens_formula = text.trim_start().starts_with(OPENERS) || text.starts_with(['\t', '\r']);
    if opens_formula && !text.parse().is_ok_and(f64::is_finite) {
        format!("'{text}").into()
    } else {
        text.into()
    }
}
