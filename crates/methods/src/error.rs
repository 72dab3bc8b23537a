//! The errors of a step, and the checks on the numbers that it computes.

/// Why an actor cannot go on. The run's error names the actor and the tick, and has this error as
/// its [source](std::error::Error::source).
pub type StepError = Box<dyn std::error::Error + Send + Sync>;

/// An overflow, or a function taken outside its domain. The engine names the entry.
#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error("a value is not finite")]
pub enum NonFinite {
    /// This entry of the agent's state.
    Entry(usize),
    /// This multiplier.
    Multiplier(usize),
}

/// Sets a value below 10⁻¹⁰⁰ in size to 0. A value that decays toward 0 would otherwise become
/// subnormal and could stay so, and some processors are a hundred times slower on such numbers.
#[inline]
pub fn flush_tiny(value: f64) -> f64 {
    if value.abs() < 1e-100 { 0.0 } else { value }
}

/// Checks that the values are finite, and flushes tiny ones. Call it before a projection, which
/// could hide a value that is not finite.
pub(crate) fn guard(values: &mut [f64], name: fn(usize) -> NonFinite) -> Result<(), NonFinite> {
    for (index, value) in values.iter_mut().enumerate() {
        if !value.is_finite() {
            return Err(name(index));
        }
        *value = flush_tiny(*value);
    }
    Ok(())
}
