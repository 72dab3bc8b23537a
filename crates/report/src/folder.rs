//! The crate's entry points: they compose the report of a folder and write its files.

use std::path::{Path, PathBuf};

use saddlesim_runs::Error;
use saddlesim_runs::disk::{create_folder, replace_file};
use saddlesim_runs::error::Result;
use saddlesim_runs::folder::{MANIFEST, ManifestHeader, REPORT, read_text};
use serde::Serialize;

use crate::page::Report;
use crate::run::Run;
use crate::study;

/// The paths of the files that were written. `saddlesim report --json` prints this.
#[derive(Serialize)]
pub struct WrittenFiles {
    /// The HTML page.
    pub report: String,
    /// The SVG file of each chart.
    pub charts: Vec<String>,
}

/// Writes `report.html` into the folder of a run or a finished study, and returns its path.
///
/// # Errors
///
/// If the folder is damaged or cannot be written.
pub fn report(folder: impl AsRef<Path>) -> Result<PathBuf> {
    write_files(folder.as_ref(), None)?;
    Ok(folder.as_ref().join(REPORT))
}

/// Returns the page that [`report`] would write, without writing it.
///
/// # Errors
///
/// If the folder is damaged.
pub fn report_html(folder: impl AsRef<Path>) -> Result<String> {
    compose(folder.as_ref())?.html().map_err(Error::failed)
}

/// Writes `report.html` into `folder`, and each chart as an SVG file into `charts` if that is given.
pub fn write_files(folder: &Path, charts: Option<&Path>) -> Result<WrittenFiles> {
    let report = compose(folder)?;
    let save = |file: PathBuf, text: &str| -> Result<String> {
        replace_file(&file, text.as_bytes())?;
        Ok(file.display().to_string())
    };
    let mut written = WrittenFiles {
        report: save(folder.join(REPORT), &report.html().map_err(Error::failed)?)?,
        charts: Vec::new(),
    };
    if let Some(charts) = charts {
        create_folder(charts)?;
        for (name, svg) in report.svg_files().map_err(Error::failed)? {
            written.charts.push(save(charts.join(name), &svg)?);
        }
    }
    Ok(written)
}

fn compose(folder: &Path) -> Result<Report> {
    let manifest = folder.join(MANIFEST);
    // A folder without a manifest is opened as a run, because that gives the clearest error.
    let is_study = manifest.exists()
        && ManifestHeader::parse(&manifest, &read_text(&manifest)?)?.kind != "run";
    let mut report = match is_study {
        true => study::report(folder)?,
        false => Run::read(folder)?.report(),
    };
    report.subject += &format!(" · {}", folder_name(folder));
    Ok(report)
}

/// The last component of the folder's absolute path, so that `.` gets its real name.
fn folder_name(folder: &Path) -> String {
    let absolute = folder.canonicalize().unwrap_or_else(|_| folder.into());
    let name = absolute.file_name().unwrap_or(absolute.as_os_str());
    name.to_string_lossy().into()
}
