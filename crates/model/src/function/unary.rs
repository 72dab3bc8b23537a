//! The smooth functions of one argument, with their first two derivatives.
//!
//! Everything goes through `libm`, because the standard library's results differ by platform.

/// A function of one real argument.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unary {
    /// `a^p` for a constant `p` other than 0 and 1. Division is `Pow(-1.0)`.
    Pow(f64),
    /// `e^a`.
    Exp,
    /// The natural logarithm.
    Log,
    /// `log(1 + a)`.
    Log1p,
    /// The square root.
    Sqrt,
    /// `log(1 + e^a)`.
    Softplus,
    /// `a²` while `|a| ≤ m`, then `2m|a| − m²`.
    Huber(f64),
    /// `max(0, a)^p` for a constant `p` of at least 2.
    PositivePow(f64),
}

impl Unary {
    /// The function's value at `a`.
    pub fn value(self, a: f64) -> f64 {
        match self {
            Self::Pow(p) => power(a, p),
            Self::Exp => libm::exp(a),
            Self::Log => libm::log(a),
            Self::Log1p => libm::log1p(a),
            Self::Sqrt => a.sqrt(),
            Self::Softplus if a > 0.0 => a + libm::log1p(libm::exp(-a)),
            Self::Softplus => libm::log1p(libm::exp(a)),
            Self::Huber(m) if a.abs() <= m => a * a,
            Self::Huber(m) => m * (2.0 * a.abs() - m),
            Self::PositivePow(p) => power(positive(a), p),
        }
    }

    /// The first derivative at `a`.
    pub fn slope(self, a: f64) -> f64 {
        match self {
            Self::Pow(p) => p * power(a, p - 1.0),
            Self::Exp => libm::exp(a),
            Self::Log => 1.0 / a,
            Self::Log1p => 1.0 / (1.0 + a),
            Self::Sqrt => 0.5 / a.sqrt(),
            Self::Softplus => 1.0 / (1.0 + libm::exp(-a)),
            Self::Huber(m) => 2.0 * crate::clamp(a, -m, m),
            Self::PositivePow(p) => p * power(positive(a), p - 1.0),
        }
    }

    /// The second derivative at `a`. Where it jumps, this is the larger of the two one-sided
    /// values.
    pub fn curvature(self, a: f64) -> f64 {
        match self {
            Self::Pow(p) => p * (p - 1.0) * power(a, p - 2.0),
            Self::Exp => libm::exp(a),
            Self::Log => -1.0 / (a * a),
            Self::Log1p => -1.0 / ((1.0 + a) * (1.0 + a)),
            Self::Sqrt => -0.25 / (a * a.sqrt()),
            Self::Softplus => self.slope(a) * self.slope(-a),
            Self::Huber(m) if a.abs() <= m => 2.0,
            Self::Huber(_) => 0.0,
            Self::PositivePow(_) if a < 0.0 => 0.0,
            Self::PositivePow(p) => Self::Pow(p).curvature(a),
        }
    }
}

fn positive(a: f64) -> f64 {
    crate::clamp(a, 0.0, f64::INFINITY)
}

fn power(base: f64, exponent: f64) -> f64 {
    // Small integer powers are the common case, and `pow` costs about twenty multiplications.
    match exponent {
        -1.0 => 1.0 / base,
        0.0 => 1.0,
        1.0 => base,
        2.0 => base * base,
        3.0 => base * base * base,
        4.0 => (base * base) * (base * base),
        _ => libm::pow(base, exponent),
    }
}
