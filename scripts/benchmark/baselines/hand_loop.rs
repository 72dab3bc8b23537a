//! The loop that someone would write for this one problem.

use crate::paper::{PAIRS, Point, ascend, descend, own_slope, pulls};

#[inline(never)]
pub fn run(delays: &[u64], mut ticks: u64) -> [Point; 8] {
    let (mut x, mut mu) = ([[0.0; 2]; 8], [0.0; 5]);
    for &delay in delays.iter().cycle() {
        let (next_mu, pulls) = (ascend(&mu, &x), pulls(&mu));
        for _ in 0..delay.min(ticks) {
            let mut slope: [Point; 8] = std::array::from_fn(|agent| own_slope(agent, x[agent]));
            for ((i, j), pull) in PAIRS.into_iter().zip(pulls) {
                for k in 0..2 {
                    let force = pull * (x[i][k] - x[j][k]);
                    slope[i][k] += force;
                    slope[j][k] -= force;
                }
            }
            x = std::array::from_fn(|agent| descend(x[agent], slope[agent]));
        }
        if ticks <= delay {
            break;
        }
        (ticks, mu) = (ticks - delay, next_mu);
    }
    x
}
