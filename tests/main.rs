//! End to end, through the binary.

mod accuracy;
mod boundary;
mod cases;
mod conventions;
mod failures;
mod families;
mod folders;
mod import;
mod latency;
mod launchers;
mod library;
mod manual;
mod new;
mod released;
mod report;
mod rivals;
mod scaling;
mod stability;
mod support;
mod sweep;
mod trace_tool;
mod tracing;
mod tune;
mod verdicts;
mod worst;
