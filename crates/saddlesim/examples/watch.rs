//! Watches a run: counts lost uploads, prints every hundredth cycle, and stops when it is close.
//! `cargo run --example watch`

use std::ops::{ControlFlow, Range};

use saddlesim::observe::{Cycle, Event, Kind, Record, RunObserver};
use saddlesim::{Engine, RunOptions, Scenario, Simulation};

const SCENARIO: &str = r#"
    agents = [
      { name = "a", set = "box(0, 4)", cost = "(a - 3)^2" },
      { name = "b", set = "box(0, 4)", cost = "2 * (b - 2)^2" },
    ]
    problem.constraints = ["a + b <= 3"]
    network.uplink_loss = 0.2
"#;

struct LostUploads(u64);

impl RunObserver for LostUploads {
    fn watched_ticks(&self, kind: Kind) -> Range<u64> {
        0..if kind == Kind::Upload { u64::MAX } else { 0 }
    }

    fn message(&mut self, record: &Record) {
        self.0 += u64::from(record.event == Event::Drop);
    }

    fn cycle(&mut self, cycle: &Cycle) -> ControlFlow<()> {
        let error = cycle.primal_error();
        if cycle.index.is_multiple_of(100) {
            println!("tick {}: error {error:.2e}, {} lost", cycle.tick, self.0);
        }
        match error < 1e-3 {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }
}

fn main() -> Result<(), saddlesim::Error> {
    let simulation = Simulation::new(&Scenario::from_toml(SCENARIO)?)?;
    let options = RunOptions::default().engine(Engine::Fast);
    let outcome = simulation.observe(&options, &mut LostUploads(0))?;
    println!("stopped at tick {}: x = {:?}", outcome.ticks, outcome.x);
    Ok(())
}
