//! Tests of the model crate, through its interface.

mod derivatives;
mod language;
mod limits;
mod mistakes;
mod projections;
mod prox;
mod structure;
mod support;
