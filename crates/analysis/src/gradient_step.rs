//! The proximal gradient step on the whole Lagrangian. Residuals are measured with it.

use saddlesim_model::{Problem, StateProx, TapeScratch};

/// Takes steps on `f(x) + (ν/2)‖x‖² + μᵀg(x)`, with buffers that it reuses.
pub struct GradientStep<'a> {
    problem: &'a Problem,
    nu: f64,
    /// Built on first use, since most runs of a sweep never need it.
    prox: Option<StateProx>,
    scratch: TapeScratch,
    point: Vec<f64>,
}

impl<'a> GradientStep<'a> {
    /// For a problem and the weight ν of its regularization, which may be 0.
    pub fn new(problem: &'a Problem, nu: f64) -> Self {
        Self {
            problem,
            nu,
            prox: None,
            scratch: TapeScratch::default(),
            point: Vec::new(),
        }
    }

    /// `prox[x − size·∇L(x, μ)]`. If the proximal solver fails, every entry is NaN, which the caller
    /// treats like an overflow.
    pub fn take(&mut self, x: &[f64], mu: &[f64], size: f64) -> &[f64] {
        let problem = self.problem;
        self.point.resize(x.len(), 0.0);
        problem.lagrangian_gradient(x, mu, self.nu, &mut self.scratch, &mut self.point);
        for (entry, x) in self.point.iter_mut().zip(x) {
            *entry = x - size * *entry;
        }
        let prox = self.prox.get_or_insert_with(|| StateProx::new(problem));
        if prox.apply(x, &mut self.point, size).is_err() {
            self.point.fill(f64::NAN);
        }
        &self.point
    }
}

/// The step size with which to measure a residual, as near to `size` as is safe. A step too small
/// to change a float would make any point look like a solution, and one far larger than the sets
/// would make any residual look small.
pub fn measurable_step(size: f64) -> f64 {
    size.clamp(1e-7, 1.0)
}
