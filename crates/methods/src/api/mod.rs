//! The traits that an algorithm implements, and the types in which it declares its needs and settings.

pub(crate) mod folding;
pub(crate) mod memory;
pub(crate) mod method;
pub(crate) mod needs;
pub(crate) mod settings;
pub(crate) mod solve_timer;
