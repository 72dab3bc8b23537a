//! Sends `tracing` events to standard error.

use std::io::{self, Write};

use saddlesim_runs::Error;
use saddlesim_runs::error::Result;
use tracing_subscriber::EnvFilter;

/// Starts logging if `-v` or `RUST_LOG` asks for it. Otherwise no subscriber exists at all.
pub(crate) fn start(verbosity: u8) -> Result<()> {
    let directives = match (verbosity, std::env::var("RUST_LOG").unwrap_or_default()) {
        (0, directives) if directives.trim().is_empty() => return Ok(()),
        (0, directives) => directives,
        (1, _) => "saddlesim=debug".into(),
        _ => "saddlesim=trace".into(),
    };
    let filter = EnvFilter::try_new(&directives)
        .map_err(|error| Error::input(format!("RUST_LOG={directives} is not a filter: {error}")))?;
    let colored = anstream::AutoStream::choice(&io::stderr()) != anstream::ColorChoice::Never;
    // Ticks are the clock; without wall times, two runs' logs can be compared.
    let subscriber = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .without_time()
        .with_target(false);
    let subscriber = subscriber
        .with_ansi(colored)
        .with_writer(|| StandardError)
        .finish();
    tracing::subscriber::set_global_default(subscriber).map_err(Error::failed)
}

/// A writer that ends the process when the log's reader has gone, as in `saddlesim run -v … 2>&1 |
/// head`.
struct StandardError;

impl Write for StandardError {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if io::stderr().write_all(bytes).is_err() {
            std::process::exit(1);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
