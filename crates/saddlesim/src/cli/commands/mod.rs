//! One file for each command, with its arguments and an `execute`.

pub(super) mod boundary;
pub(super) mod check;
pub(super) mod compare;
pub(super) mod import;
pub(super) mod latency;
pub(super) mod new;
pub(super) mod report;
pub(super) mod rerun;
pub(super) mod run;
mod sharding;
pub(super) mod stability;
pub(super) mod support;
pub(super) mod sweep;
pub(super) mod trace;
pub(super) mod tune;
pub(super) mod worst;
