//! The paper's method as a single loop that is written for the paper's problem alone.

use crate::paper::{PAIRS, Point, dual_step, own_gradient, pair_weights, primal_step};

#[inline(never)]
pub fn run(delays: &[u64], mut ticks: u64) -> [Point; 8] {
    let (mut x, mut mu) = ([[0.0; 2]; 8], [0.0; 5]);
    for &delay in delays.iter().cycle() {
        let (next_mu, pair_weights) = (dual_step(&mu, &x), pair_weights(&mu));
        for _ in 0..delay.min(ticks) {
            let mut gradient: [Point; 8] =
                std::array::from_fn(|agent| own_gradient(agent, x[agent]));
            for ((i, j), weight) in PAIRS.into_iter().zip(pair_weights) {
                for k in 0..2 {
                    let pair_gradient = weight * (x[i][k] - x[j][k]);
                    gradient[i][k] += pair_gradient;
                    gradient[j][k] -= pair_gradient;
                }
            }
            x = std::array::from_fn(|agent| primal_step(x[agent], gradient[agent]));
        }
        if ticks <= delay {
            break;
        }
        (ticks, mu) = (ticks - delay, next_mu);
    }
    x
}
