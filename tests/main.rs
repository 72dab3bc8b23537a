//! End to end, through the binary.

mod support;
