//! The readers and generators, through the crate's interface.

mod data;
mod exports;
mod latency_tables;
mod latency_tools;
mod matpower;
mod ping;
mod summaries;
mod templates;
mod text;
mod trace;

use std::io::Write;
use std::path::PathBuf;

use saddlesim_formats::data::TableOptions;

/// A file of the public data, or `None` after saying that the test is skipped.
fn public_data(name: &str) -> Option<Vec<u8>> {
    let folder = std::env::var_os("SADDLESIM_DATA").map(PathBuf::from);
    let bytes = folder.and_then(|folder| std::fs::read(folder.join(name)).ok());
    if bytes.is_none() {
        // The test harness hides what a passing test prints with `eprintln!`, but not this.
        let _ = writeln!(
            std::io::stderr(),
            "skipped: {name} is not in SADDLESIM_DATA"
        );
    }
    bytes
}

/// Table options from text such as `header=0 sep=;`.
fn table_options(text: &str) -> TableOptions {
    let mut options = TableOptions::default();
    for (name, value) in text
        .split_whitespace()
        .filter_map(|pair| pair.split_once('='))
    {
        options.set(name, value).unwrap();
    }
    options
}

/// Property tests draw the same cases every time and leave no files.
fn seeded() -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}
