//! The method linearized at its saddle point: its rate of convergence, and its limits on τ for
//! constant and for random delays.

use super::cycles::{Cycles, Delays};
use super::dense::{DenseSystem, typical_cycles};
use super::sparse::LargeSystem;
use super::split::{Part, split};
use super::{Inapplicable, Setting};

/// An independent system with more unknowns than this is analyzed with sparse matrices.
pub const LARGEST_DENSE: usize = 120;
/// A system with more variables than this also stays sparse, even if few of them are free, because
/// a basis of its face costs the cube of their number.
const MOST_DENSE_VARIABLES: usize = 600;
/// The budget of multiplications for testing constant delays. It decides how many delays of a wide
/// range are tried.
const CONSTANT_WORK: f64 = 3e9;

/// How much computation to spend on a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// Takes milliseconds, or tens of them for a large system. Under random delays, a rate is then
    /// accurate to about 10%.
    Quick,
    /// Takes up to a few seconds.
    Full,
}

/// A dense system, with the indices of its variables and of its active constraints in the problem.
pub(crate) struct SmallSystem {
    pub variables: Vec<usize>,
    pub constraints: Vec<usize>,
    pub system: DenseSystem,
}

/// The paper's method near its saddle point, for any τ and delays. It is a list of systems that are
/// independent of each other.
pub struct Linearization {
    pub(crate) small: Vec<SmallSystem>,
    pub(crate) large: Vec<LargeSystem>,
    pub(crate) alpha: f64,
    pub(crate) epsilon: f64,
}

/// The ticks in which an error with this [growth](Linearization::growth) falls tenfold, or `None`
/// if it does not fall.
pub fn ticks_per_decade(growth: f64) -> Option<f64> {
    (growth < 0.0).then(|| -std::f64::consts::LN_10 / growth)
}

impl Linearization {
    /// Linearizes the method.
    ///
    /// # Errors
    ///
    /// If the method is not differentiable at the saddle point, or H is not positive definite.
    pub fn new(setting: &Setting) -> Result<Self, Inapplicable> {
        Self::dense_up_to(setting, LARGEST_DENSE)
    }

    /// The same as [`Linearization::new`], with `size` in place of [`LARGEST_DENSE`].
    pub fn dense_up_to(setting: &Setting, size: usize) -> Result<Self, Inapplicable> {
        let (mut small, mut large) = (Vec::new(), Vec::new());
        for Part {
            variables,
            scales,
            constraints,
            system,
        } in split(setting)?
        {
            if system.size() > size || variables.len() > MOST_DENSE_VARIABLES.max(size) {
                large.push(LargeSystem::new(system));
            } else if system.size() > 0 {
                let mut system = system.dense();
                for (mut row, scale) in system.basis.row_iter_mut().zip(scales) {
                    row *= scale;
                }
                small.push(SmallSystem {
                    variables,
                    constraints,
                    system,
                });
            }
        }
        let all = Self {
            small,
            large,
            alpha: setting.alpha,
            epsilon: setting.epsilon,
        };
        let is_convex = all.curvatures().all(|h| h > 0.0 && h.is_finite());
        is_convex.then_some(all).ok_or(Inapplicable::NotConvex)
    }

    /// The eigenvalues of H: all of them for a small system, and the two extremes for a large one.
    fn curvatures(&self) -> impl Iterator<Item = f64> {
        let of_large = self.large.iter().flat_map(|large| large.curvatures);
        self.dense()
            .flat_map(|system| &system.curvatures)
            .copied()
            .chain(of_large)
    }

    fn dense(&self) -> impl Iterator<Item = &DenseSystem> + Clone {
        self.small.iter().map(|small| &small.system)
    }

    /// The small systems that have multipliers, each after its `DenseSystem::safe_limit` for
    /// cycles of at least `shortest` ticks. They are sorted by that limit, so those likeliest to
    /// restrict τ come first.
    pub(crate) fn coupled(&self, shortest: u64) -> Vec<(f64, &SmallSystem)> {
        let coupled = self
            .small
            .iter()
            .filter(|small| !small.constraints.is_empty());
        let mut all =
            Vec::from_iter(coupled.map(|small| (small.system.safe_limit(shortest), small)));
        all.sort_by(|a, b| a.0.total_cmp(&b.0));
        all
    }

    fn sizes(&self) -> impl Iterator<Item = usize> {
        self.dense()
            .map(DenseSystem::size)
            .chain(self.large.iter().map(LargeSystem::size))
    }

    /// The total number of unknowns: the free directions of the states, and the active multipliers.
    pub fn size(&self) -> usize {
        self.sizes().sum()
    }

    /// The number of unknowns of the largest independent system.
    pub fn largest_size(&self) -> usize {
        self.sizes().max().unwrap_or(0)
    }

    /// Whether every system is small enough for exact answers.
    pub fn is_exact(&self) -> bool {
        self.large.is_empty()
    }

    /// Whether any constraint is active. If none is, τ plays no part near the saddle point.
    pub fn has_multipliers(&self) -> bool {
        self.small.iter().any(|small| !small.constraints.is_empty())
            || self.large.iter().any(LargeSystem::has_constraints)
    }

    /// α·λₘₐₓ(H). At 2 or more, the agents' gradient steps do not converge even for a fixed μ.
    pub fn primal_gain(&self) -> f64 {
        self.alpha * self.curvatures().fold(0.0, f64::max)
    }

    /// The growth rate: the logarithm of the factor by which the error of a typical run changes per
    /// tick. The method is stable if it is below 0.
    pub fn growth(&self, tau: f64, cycles: &Cycles, effort: Effort) -> f64 {
        if self.primal_gain() >= 2.0 {
            return libm::log(self.primal_gain() - 1.0);
        }
        let (work, sparse_work) = match effort {
            Effort::Quick => (4e6, 2e7),
            Effort::Full => (2e8, 1e9),
        };
        let [short, long] = typical_cycles(cycles, self.dense(), work);
        let of_small = self.dense().map(|system| system.growth(tau, short, long));
        let share = sparse_work / self.large.len() as f64;
        let of_large = self
            .large
            .iter()
            .map(|large| large.growth(tau, cycles, share));
        // NaN arises only from an overflow, which means that the error grows.
        let known = |growth: f64| {
            if growth.is_nan() {
                f64::INFINITY
            } else {
                growth
            }
        };
        of_small
            .chain(of_large)
            .map(known)
            .fold(f64::NEG_INFINITY, f64::max)
    }

    /// The least τ at which some constant delay of the range is unstable, and that delay. Returns
    /// `None` if no constraint is active, or if α is unstable by itself.
    pub fn constant_limit(&self, delays: Delays) -> Option<(f64, u64)> {
        if self.primal_gain() >= 2.0 {
            return None;
        }
        let large = self.large.iter().filter(|large| large.has_constraints());
        let limits = large.filter_map(|large| large.constant_limit(delays));
        let mut best = limits.min_by(|a, b| a.0.total_cmp(&b.0));
        let work: f64 = self
            .dense()
            .map(|system| 20.0 * system.product_work())
            .sum();
        let count = ((CONSTANT_WORK / work) as usize).clamp(12, 256);
        for (safe, small) in self.coupled(delays.min) {
            let known = best.map_or(f64::INFINITY, |best| best.0);
            if safe < known {
                best = small.system.constant_limit(delays, count, known).or(best);
            }
        }
        best
    }

    /// The least τ at which the mean square of the error grows, if the cycle lengths are drawn
    /// independently with their frequencies in `cycles`. Returns `None` in the same cases as
    /// [`Linearization::constant_limit`].
    pub fn random_limit(&self, cycles: &Cycles) -> Option<f64> {
        if self.primal_gain() >= 2.0 {
            return None;
        }
        let shares = cycles.shares();
        let shortest = shares.iter().map(|share| share.0).min()?;
        let large = self.large.iter().filter(|large| large.has_constraints());
        let mut best = large
            .filter_map(|large| large.random_limit(&shares, shortest))
            .reduce(f64::min);
        for (safe, small) in self.coupled(shortest) {
            let known = best.unwrap_or(f64::INFINITY);
            if safe < known {
                best = small
                    .system
                    .mean_square(&shares)
                    .limit(shortest, known)
                    .or(best);
            }
        }
        best
    }
}
