//! The files that a run writes: its folder and its trace, and the locks and streams that they use.

pub mod disk;
pub mod folder;
mod lock;
pub mod sink;
pub(crate) mod trace;
