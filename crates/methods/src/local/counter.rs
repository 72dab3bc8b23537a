//! The count of a run's gradient evaluations.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// Counts the gradients that a run's actors evaluate. Their shares of the problem all add to it, so
/// no method can forget to count. The engine reads it only while every actor is idle.
#[derive(Clone, Debug, Default)]
pub struct GradientCounter(Arc<AtomicU64>);

impl GradientCounter {
    pub(crate) fn add(&self, evaluations: u64) {
        self.0.fetch_add(evaluations, Ordering::Relaxed);
    }

    /// The evaluations since the last call.
    pub fn take(&self) -> u64 {
        self.0.swap(0, Ordering::Relaxed)
    }
}
