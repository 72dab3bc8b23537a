//! Ctrl-C and SIGTERM. They end the process at once, unless a command has deferred them in order to
//! save its work; one that comes a second or more after the first still ends it at once.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Once};
use std::time::Duration;

use saddlesim_runs::Error;
use saddlesim_runs::error::Result;
use signal_hook::consts::{SIGINT, SIGTERM};

/// The exit status of an interrupted command.
pub(super) const STATUS: u8 = 130;

static REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static IMMEDIATE: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| Arc::new(AtomicBool::new(true)));

pub(super) fn install() -> Result<()> {
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register_conditional_shutdown(signal, STATUS.into(), IMMEDIATE.clone())
            .and_then(|_| signal_hook::flag::register(signal, flag()))
            .map_err(|error| Error::failed(format!("cannot listen for Ctrl-C: {error}")))?;
    }
    Ok(())
}

/// Set by a signal that was deferred.
pub(super) fn flag() -> Arc<AtomicBool> {
    REQUESTED.clone()
}

/// From now on, a signal only sets the [`flag`].
pub(super) fn defer() {
    static DEFERRED: Once = Once::new();
    DEFERRED.call_once(|| {
        // The pause is for launchers such as `timeout`, which send one signal twice.
        let watcher = std::thread::Builder::new()
            .name("interrupt".into())
            .spawn(|| {
                while !REQUESTED.load(Ordering::Relaxed) {
                    std::thread::sleep(Duration::from_millis(200));
                }
                std::thread::sleep(Duration::from_secs(1));
                IMMEDIATE.store(true, Ordering::Relaxed);
            });
        IMMEDIATE.store(watcher.is_err(), Ordering::Relaxed);
    });
}
