//! When each message leaves, arrives or is lost. Nothing here depends on what a message holds.

pub mod spec;
