//! The predictions, against published values, textbook formulas and the method itself.

mod faces;
mod large;
mod limits;
mod support;
