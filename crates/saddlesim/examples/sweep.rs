//! Sweeps the loss of uploads, and then finds the dual step at which convergence is lost.
//! `cargo run --example sweep`

use saddlesim::Scenario;
use saddlesim::study::{self, BoundaryQuestion, StudyOptions, SweepQuestion};

const SCENARIO: &str = r#"
    agents = [
      { name = "a", set = "box(0, 4)", cost = "(a - 3)^2" },
      { name = "b", set = "box(0, 4)", cost = "2 * (b - 2)^2" },
    ]
    problem.constraints = ["a + b <= 3"]
    stop.ticks = 20000
"#;

fn main() -> Result<(), saddlesim::Error> {
    let (scenario, options) = (Scenario::from_toml(SCENARIO)?, StudyOptions::default());
    let question = SweepQuestion::default()
        .vary("network.uplink_loss", [0.0, 0.2, 0.5])
        .seeds(16);
    for cell in study::sweep(&scenario, &question, &options)?.cells {
        if let Some(error) = cell.summary.primal_error {
            println!("loss {}: median error {:.2e}", cell.values[0], error.median);
        }
    }
    let question = BoundaryQuestion::new("method.tau", 0.01, 10.0);
    let boundary = study::boundary(&scenario, &question, &options)?;
    println!("{}", boundary.message);
    Ok(())
}
