//! The files that a run writes: its folder and its trace, and the locked, checksummed streams
//! beneath them.

pub mod disk;
pub mod folder;
mod lock;
pub mod sink;
pub(crate) mod trace;
