//! Reads a folder into the plain data that `saddlesim-report` draws, and writes the files.

pub(crate) mod compare;
mod frames;
mod history;
mod opening;
mod robots;
mod run;
mod stability;
mod study;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

use saddlesim_report::Report;
use saddlesim_runs::disk::{create_folder, replace_file};
use saddlesim_runs::error::Result;
use saddlesim_runs::folder::{Label, MANIFEST, REPORT, read_text};
use saddlesim_runs::{Error, Verdict};
use serde::Serialize;

/// What `saddlesim report --json` prints.
#[derive(Serialize)]
pub(crate) struct Written {
    pub(crate) report: String,
    pub(crate) charts: Vec<String>,
}

/// Writes `report.html` into the folder of a run or a finished study, and gives its path.
///
/// # Errors
///
/// If the folder is damaged or cannot be written.
pub fn report(folder: impl AsRef<Path>) -> Result<PathBuf> {
    write(folder.as_ref(), None)?;
    Ok(folder.as_ref().join(REPORT))
}

/// The page that [`report`] would write, without writing it.
///
/// # Errors
///
/// If the folder is damaged.
pub fn report_html(folder: impl AsRef<Path>) -> Result<String> {
    compose(folder.as_ref())?.html().map_err(Error::failed)
}

/// Writes the folder's page, and each chart into `charts` if that is given.
pub(crate) fn write(folder: &Path, charts: Option<&Path>) -> Result<Written> {
    let report = compose(folder)?;
    let save = |file: PathBuf, text: &str| -> Result<String> {
        replace_file(&file, text.as_bytes())?;
        Ok(file.display().to_string())
    };
    let mut written = Written {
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
    // Opening it as a run explains a missing manifest.
    if manifest.exists() && Label::parse(&manifest, &read_text(&manifest)?)?.kind != "run" {
        Ok(study::read(folder)?.report())
    } else {
        Ok(run::read(folder)?.report())
    }
}

/// The folder's own name, even if it was given as `.`.
fn folder_name(folder: &Path) -> String {
    let whole = folder.canonicalize().unwrap_or_else(|_| folder.into());
    let name = whole.file_name().unwrap_or(whole.as_os_str());
    name.to_string_lossy().into()
}

/// A path as one word of a POSIX shell, which no command takes for an option.
fn shell_path(path: &Path) -> String {
    let text = path.to_string_lossy();
    let prefix = if text.starts_with('-') { "./" } else { "" };
    shell_word(&format!("{prefix}{text}"))
}

/// A warning whose `tune` command names this scenario. Stored warnings name no path.
pub(crate) fn with_scenario(warning: &str, scenario: &Path) -> String {
    match scenario.is_file() {
        true => warning.replace("tune SCENARIO", &format!("tune {}", shell_path(scenario))),
        false => warning.into(),
    }
}

fn shell_word(text: &str) -> String {
    let quoter = shlex::Quoter::new().allow_nul(true);
    quoter.quote(text).map(String::from).unwrap_or_default()
}

fn verdict(verdict: Verdict) -> saddlesim_report::Verdict {
    match verdict {
        Verdict::Converged => saddlesim_report::Verdict::Converged,
        Verdict::Converging => saddlesim_report::Verdict::Converging,
        Verdict::Oscillating => saddlesim_report::Verdict::Oscillating,
        _ => saddlesim_report::Verdict::Stalled,
    }
}
