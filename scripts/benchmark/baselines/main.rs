//! The hand-written Rust that saddlesim is measured against.
//!
//! `baselines loop|yielding|blocking DELAYS_FILE TICKS RUNS` prints the seconds that the runs took
//! and the final state, as JSON. `baselines PATH SCENARIO TICKS RUNS` does the same for one of the
//! paths in `fast_paths.rs`.

mod bare_threads;
mod fast_paths;
mod hand_loop;
mod paper;

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [which, file, ticks, runs] = &arguments[..] else {
        return Err("usage: baselines NAME FILE TICKS RUNS".into());
    };
    let (ticks, runs) = (ticks.parse()?, runs.parse()?);
    let (seconds, x) = match which.as_str() {
        "loop" | "yielding" | "blocking" => run_by_hand(which, file, ticks, runs)?,
        path => fast_paths::run(path, file, ticks, runs)?,
    };
    println!("{}", serde_json::json!({ "seconds": seconds, "x": x }));
    Ok(())
}

fn run_by_hand(
    which: &str,
    delays: &str,
    ticks: u64,
    runs: u64,
) -> Result<(f64, Vec<f64>), Box<dyn Error>> {
    let delays: Vec<u64> = serde_json::from_slice(&std::fs::read(delays)?)?;
    let (yielding, blocking) = (
        bare_threads::YieldingBarrier::default(),
        std::sync::Barrier::new(bare_threads::THREADS),
    );
    let began = Instant::now();
    let mut x = [[0.0; 2]; 8];
    for _ in 0..runs {
        x = black_box(match which {
            "loop" => hand_loop::run(black_box(&delays), ticks),
            "yielding" => bare_threads::run(&delays, ticks, &|| yielding.wait()),
            _ => bare_threads::run(&delays, ticks, &|| _ = blocking.wait()),
        });
    }
    Ok((began.elapsed().as_secs_f64(), x.concat()))
}
