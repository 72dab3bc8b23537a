//! All that holds for the paper's method alone.

pub mod stability;
