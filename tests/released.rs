//! What earlier releases promised: their Rust API, their fingerprints and their stored folders.
//!
//! Every expected value and stored file here was produced by the release that it is credited to.
//! Add to these tests at each release. Never change one to make it pass.

mod fields;
mod fingerprints;
mod first_program;
mod observer;
mod own_method;
mod run_folders;
mod signatures;
mod stored;
mod studies;
mod study_folders;
mod traits;
