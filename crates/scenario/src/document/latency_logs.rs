//! The latency logs that a scenario names. Each is read once, however many overrides follow.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use saddlesim_engine::MAX_DELAY;
use saddlesim_formats::latency::{self, Options};

use super::files::{lock, read_file};

pub(crate) struct LatencyLogs {
    folder: PathBuf,
    read: Mutex<Vec<(Request, Arc<Log>)>>,
}

/// A file's name, and the options to read it with.
type Request = (String, Options);

pub(crate) struct Log {
    /// The samples in milliseconds, of which there is at least one.
    pub samples_ms: Vec<f64>,
    pub warnings: Vec<String>,
    /// The samples in ticks, keyed by the bits of `tick_ms`. Links that play the same log share them.
    in_ticks: Mutex<HashMap<u64, Arc<[u64]>>>,
}

impl LatencyLogs {
    pub fn new(folder: PathBuf) -> Self {
        let read = Mutex::default();
        Self { folder, read }
    }

    pub fn get(&self, file: &str, options: Options) -> Result<Arc<Log>, String> {
        let request = (file.to_owned(), options);
        let mut read = lock(&self.read);
        if let Some((_, log)) = read.iter().find(|known| known.0 == request) {
            return Ok(Arc::clone(log));
        }
        let log = Arc::new(self.load(&request)?);
        read.push((request, Arc::clone(&log)));
        Ok(log)
    }

    fn load(&self, (file, options): &Request) -> Result<Log, String> {
        let path = self.folder.join(file);
        let name = path.display().to_string().replace(char::is_control, " ");
        let bytes = read_file(&path).map_err(|error| format!("cannot read {name}: {error}"))?;
        let log = latency::read(&bytes, options).map_err(|error| format!("{name}: {error}"))?;
        if log.samples_ms.is_empty() {
            return Err(format!(
                "{name} holds no reply, so there is no delay to play"
            ));
        }
        let mut warnings = Vec::from_iter(log.notes.iter().map(|note| format!("{name}: {note}")));
        if log.lost > 0 {
            let probes = log.lost.saturating_add(log.samples_ms.len() as u64);
            let rate = log.lost as f64 / probes as f64;
            let link = if log.format.ends_with("downlink") {
                "downlink"
            } else {
                "uplink"
            };
            warnings.push(format!(
                "{name}: {} of {probes} probes ({:.1}%) were lost and are not played; to model \
                 that, set network.{link}_loss = {rate:.4}",
                log.lost,
                100.0 * rate
            ));
        }
        Ok(Log {
            samples_ms: log.samples_ms,
            warnings,
            in_ticks: Mutex::default(),
        })
    }
}

impl Log {
    pub fn ticks(&self, tick_ms: f64) -> Arc<[u64]> {
        let mut known = lock(&self.in_ticks);
        let ticks = known.entry(tick_ms.to_bits());
        Arc::clone(ticks.or_insert_with(|| to_ticks(&self.samples_ms, tick_ms)))
    }
}

/// Converts samples to whole ticks, rounding halves up. The factor 1 + 2ε catches quotients such as
/// 0.35 / 0.1, which floating-point division puts just below the half.
pub(crate) fn to_ticks(samples_ms: &[f64], tick_ms: f64) -> Arc<[u64]> {
    let ticks = |ms: &f64| (ms / tick_ms * (1.0 + 2.0 * f64::EPSILON)).round() as u64;
    samples_ms
        .iter()
        .map(|ms| ticks(ms).min(MAX_DELAY))
        .collect()
}
