//! How a step fails, and the guards on the numbers that it computes.

/// Why an actor cannot go on.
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

/// Values that decay toward 0 would turn subnormal, which some processors take a hundred times
/// longer over, and could stay so for good.
#[inline]
pub fn flush_tiny(value: f64) -> f64 {
    if value.abs() < 1e-100 { 0.0 } else { value }
}

/// Comes before a projection, which could hide a value that is not finite.
pub(crate) fn guard(values: &mut [f64], name: fn(usize) -> NonFinite) -> Result<(), NonFinite> {
    for (index, value) in values.iter_mut().enumerate() {
        if !value.is_finite() {
            return Err(name(index));
        }
        *value = flush_tiny(*value);
    }
    Ok(())
}
