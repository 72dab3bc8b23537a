//! Scenario text to start from. The same size and seed give the same text on every platform.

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

/// Seeded draws of whole hundredths, which print short and add exactly.
struct Draws(ChaCha8Rng);

impl Draws {
    fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    /// Both ends included. Made from raw words, because rand's range sampling may change between releases.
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

/// The default run is long enough to converge, and is cut for fleets whose ticks are dear.
fn ticks(agents: usize, enough: usize) -> usize {
    const AGENT_TICKS: usize = 200_000_000;
    (AGENT_TICKS / agents).clamp(2000, enough) / 1000 * 1000
}
