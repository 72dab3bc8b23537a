//! The readers and generators, through the crate's interface.

mod data;
mod latency_tools;
mod matpower;
mod ping;
mod table;
mod templates;
mod text;
mod trace;

use std::path::PathBuf;

/// A file of the public data, or `None` with a message where the data is not installed.
fn public_data(name: &str) -> Option<Vec<u8>> {
    let folder = std::env::var_os("SADDLESIM_DATA").map(PathBuf::from);
    let bytes = folder.and_then(|folder| std::fs::read(folder.join(name)).ok());
    if bytes.is_none() {
        println!("skipped: SADDLESIM_DATA does not hold {name}");
    }
    bytes
}

/// Property tests draw the same cases every time and leave no files.
fn seeded() -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}
