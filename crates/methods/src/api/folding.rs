//! The family of steps that the engine's accelerator can take in place of a method's own code.

/// Declares that a method sends the paper's messages and takes the steps below. The accelerator can
/// then fold the multipliers into fixed coefficients once a cycle.
///
/// ```text
/// agents, each tick:  x ← Π[x − α(∇f(x) + ∇g(x)ᵀy + ν(x − centre))]
/// the cloud:          μ⁺ = Π[μ + τ(g(uploads) − εμ)],  and it sends  y = Π[μ⁺ + extrapolation·(μ⁺ − μ)]
/// ```
///
/// The settings are `nu`, `alpha` and `tau`. ε is 0 unless the method ends at the saddle point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Folding {
    /// The point toward which ν pulls.
    pub centre: Centre,
    /// The factor by which the reply is extrapolated along the cloud's last step.
    pub extrapolation: f64,
}

/// The point toward which an agent's regularization pulls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Centre {
    /// 0.
    Origin,
    /// The state that it last uploaded.
    Upload,
}

impl Folding {
    /// The paper's method. The centre is 0, and the reply is μ⁺ itself.
    pub const PLAIN: Self = Self {
        centre: Centre::Origin,
        extrapolation: 0.0,
    };
}
