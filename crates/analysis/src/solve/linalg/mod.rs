//! Sparse linear algebra for Newton steps: the matrix format, an LDLᵀ factorization, and the
//! preconditioned conjugate gradient method.

pub(super) mod conjugate_gradient;
pub(super) mod ldl;
pub(super) mod matrix;
pub(super) mod rows;
