//! Files that a command reads, other than scenarios. `-` is standard input.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use saddlesim_formats::InputError;
use saddlesim_runs::Error;
use saddlesim_runs::error::Result;
use saddlesim_scenario::read_limited;

pub(crate) fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub(crate) fn name(path: &Path) -> String {
    if is_standard(path) {
        "standard input".into()
    } else {
        path.display().to_string()
    }
}

pub(crate) fn open(path: &Path) -> Result<Box<dyn Read>> {
    if is_standard(path) {
        return Ok(Box::new(io::stdin().lock()));
    }
    Ok(Box::new(File::open(path).map_err(unreadable(path))?))
}

pub(crate) fn read(path: &Path) -> Result<Vec<u8>> {
    read_limited(open(path)?).map_err(unreadable(path))
}

fn unreadable(path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| Error::input(format!("cannot read {}: {error}", name(path)))
}

/// Adds the file's name to an error in its content.
pub(crate) fn bad_file(path: &Path) -> impl Fn(InputError) -> Error {
    move |error| Error::input(format!("{}: {error}", name(path)))
}
