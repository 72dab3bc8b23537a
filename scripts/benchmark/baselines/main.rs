//! The hand-written Rust that saddlesim is measured against.
//!
//! `baselines loop|yielding|blocking DELAYS_FILE TICKS RUNS` prints the seconds that the runs took
//! and the final state, as JSON.

mod bare_threads;
mod hand_loop;
mod paper;

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [which, delays, ticks, runs] = &arguments[..] else {
        return Err("usage: baselines loop|yielding|blocking DELAYS_FILE TICKS RUNS".into());
    };
    let delays: Vec<u64> = serde_json::from_slice(&std::fs::read(delays)?)?;
    let (ticks, runs): (u64, u64) = (ticks.parse()?, runs.parse()?);
    let (yielding, blocking) = (
        bare_threads::YieldingBarrier::default(),
        std::sync::Barrier::new(bare_threads::THREADS),
    );
    let began = Instant::now();
    let mut x = [[0.0; 2]; 8];
    for _ in 0..runs {
        x = black_box(match which.as_str() {
            "loop" => hand_loop::run(black_box(&delays), ticks),
            "yielding" => bare_threads::run(&delays, ticks, &|| yielding.wait()),
            "blocking" => bare_threads::run(&delays, ticks, &|| _ = blocking.wait()),
            other => return Err(format!("no baseline is named {other}").into()),
        });
    }
    println!(
        "{}",
        serde_json::json!({ "seconds": began.elapsed().as_secs_f64(), "x": x.concat() })
    );
    Ok(())
}
