//! End to end, through the binary.

mod cases;
mod failures;
mod folders;
mod import;
mod latency;
mod new;
mod report;
mod support;
mod trace_tool;
mod tracing;
mod verdicts;
