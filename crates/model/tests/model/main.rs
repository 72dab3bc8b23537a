//! Tests of the model crate, through its interface.

mod cores;
mod derivatives;
mod habits;
mod kinks;
mod language;
mod limits;
mod loops;
mod mistakes;
mod projections;
mod prox;
mod structure;
mod support;
