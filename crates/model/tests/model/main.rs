//! Tests of the model crate, through its interface.

mod derivatives;
mod language;
mod limits;
mod mistakes;
mod projections;
mod structure;
mod support;
