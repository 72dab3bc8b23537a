//! End to end, through the binary.

mod cases;
mod failures;
mod folders;
mod support;
mod tracing;
mod verdicts;
