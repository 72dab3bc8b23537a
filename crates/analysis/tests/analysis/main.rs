//! Tests of the analysis through its public functions.

mod examine;
mod reference;
mod support;
