//! Paths on the command line. `-` stands for standard input or output.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use saddlesim_formats::InputError;
use saddlesim_runs::Error;
use saddlesim_runs::error::Result;
use saddlesim_runs::sink::STANDARD_OUTPUT;
use saddlesim_scenario::read_limited;

pub(crate) fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The path of an output stream, with `-` replaced by that of standard output.
pub(crate) fn parse_output(path: PathBuf) -> PathBuf {
    if is_standard(&path) {
        STANDARD_OUTPUT.into()
    } else {
        path
    }
}

/// Whether both paths lead to one existing file.
pub(crate) fn is_same(first: &Path, second: &Path) -> bool {
    matches!((first.canonicalize(), second.canonicalize()), (Ok(a), Ok(b)) if a == b)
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
