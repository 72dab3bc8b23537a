//! Generates scenarios for users to start from. The same size and seed give the same text on every platform.

mod flows;
mod swarm;

pub use flows::flows;
pub use swarm::swarm;

use rand::{RngCore, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// The eight robots of Hale, Nedić and Egerstedt.
pub fn paper() -> &'static str {
    include_str!("paper.toml")
}

/// Seeded random integers. Templates use them as hundredths, which print briefly and add exactly.
struct Draws(ChaCha8Rng);

impl Draws {
    fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    /// A draw from `low..=high`. It uses the generator's raw output, because rand's sampling of
    /// ranges may change between releases.
    fn between(&mut self, low: i64, high: i64) -> i64 {
        low + (self.0.next_u64() % (high - low + 1) as u64) as i64
    }
}

fn hundredths(count: i64) -> f64 {
    count as f64 / 100.0
}

/// The opening lines: how to make the file again, and the seed of the run.
fn preamble(template: &str, agents: usize, seed: u64) -> String {
    // TOML integers are signed.
    let run_seed = seed & (u64::MAX >> 1);
    format!(
        "# Made by: saddlesim new {template} --agents {agents} --seed {seed}\nseed = {run_seed}\n"
    )
}

/// The run's length: `enough` ticks to converge, but fewer for a large fleet so that it ends soon.
fn ticks(agents: usize, enough: usize) -> usize {
    const AGENT_TICKS: usize = 200_000_000;
    (AGENT_TICKS / agents).clamp(2000, enough) / 1000 * 1000
}
