//! Sparse matrices as lists of triplets: their assembly, their spectral norm, and a test for
//! positive semidefiniteness.

pub mod definite;
pub mod norm;
pub mod sparse;
pub mod triplets;
