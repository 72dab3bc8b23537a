//! The paper's problem, differentiated by hand, with its published step sizes.

pub type Point = [f64; 2];

pub const ALPHA: f64 = 0.9 * 2.0 / (26.9982 + NU + RADIUS * 4.2426);
const TAU: f64 = 0.9 * 2.0 * NU / (13.5277 * 13.5277 + 2.0 * EPSILON * NU);
const NU: f64 = 0.1;
const EPSILON: f64 = 0.1;
const RADIUS: f64 = 8.743;

const TARGETS: [Point; 8] = [
    [0.0, 0.0],
    [-1.0, 1.0],
    [0.2, -0.6],
    [-1.4, 1.4],
    [-0.1, 0.5],
    [-0.7, 0.7],
    [0.5, 0.0],
    [-0.3, 0.0],
];
/// The five constrained pairs, then the three in the shared cost.
pub const PAIRS: [(usize, usize); 8] = [
    (0, 1),
    (0, 4),
    (6, 7),
    (0, 2),
    (3, 5),
    (0, 3),
    (0, 7),
    (3, 7),
];
const LIMITS: [f64; 5] = [0.6, 1.2, 1.8, 0.4, 0.9];

/// The weight w of each pair (i, j), which adds w·(xᵢ − xⱼ) to the gradient of agent i.
#[inline(always)]
pub fn pair_weights(mu: &[f64; 5]) -> [f64; 8] {
    std::array::from_fn(|pair| mu.get(pair).map_or(0.01, |mu| 2.0 * mu))
}

/// The gradient of one agent's own cost and regularization.
#[inline(always)]
pub fn own_gradient(agent: usize, x: Point) -> Point {
    let [a, b] = [0, 1].map(|k| 2.0 * (x[k] - TARGETS[agent][k]));
    let b = match agent {
        6 => 1.0,
        7 => 4.0 * x[1] * x[1] * x[1],
        _ => b,
    };
    [a + NU * x[0], b + NU * x[1]]
}

#[inline(always)]
pub fn primal_step(x: Point, gradient: Point) -> Point {
    [
        (x[0] - ALPHA * gradient[0]).clamp(-1.5, 1.5),
        (x[1] - ALPHA * gradient[1]).clamp(-1.0, 1.5),
    ]
}

/// μ ← [μ + τ(g(x) − εμ)]₊. The multipliers never come near the dual radius in this problem.
#[inline(always)]
pub fn dual_step(mu: &[f64; 5], x: &[Point; 8]) -> [f64; 5] {
    std::array::from_fn(|j| {
        let (a, b) = (x[PAIRS[j].0], x[PAIRS[j].1]);
        let g = (a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1]) - LIMITS[j];
        (mu[j] + TAU * (g - EPSILON * mu[j])).max(0.0)
    })
}
