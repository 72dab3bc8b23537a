//! Handles Ctrl-C and SIGTERM. A signal ends the process at once, unless a command has called
//! [`defer`] in order to save its work. A second signal, at least a second after the first, always
//! ends it at once.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Once};
use std::time::Duration;

use saddlesim_runs::Error;
use saddlesim_runs::error::Result;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag::{register, register_conditional_default, register_conditional_shutdown};

/// The exit status of an interrupted command.
pub(super) const STATUS: u8 = 130;

static REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static IMMEDIATE: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| Arc::new(AtomicBool::new(true)));
static CTRL_C: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

pub(super) fn install() -> Result<()> {
    let listen = || {
        // A shell stops its loop only if the command died of Ctrl-C, and not if it exited with 130.
        // The first process of a container cannot send itself that signal.
        if cfg!(unix) && std::process::id() != 1 {
            register_conditional_default(SIGINT, IMMEDIATE.clone())?;
            register(SIGINT, CTRL_C.clone())?;
        }
        [SIGINT, SIGTERM].into_iter().try_for_each(|signal| {
            register_conditional_shutdown(signal, STATUS.into(), IMMEDIATE.clone())?;
            register(signal, flag()).map(drop)
        })
    };
    listen().map_err(|error| Error::failed(format!("cannot listen for Ctrl-C: {error}")))
}

/// If a Ctrl-C was deferred, ends the process with that signal now that the work is saved.
pub(super) fn pass_on() {
    if CTRL_C.load(Ordering::Relaxed) {
        let _ = signal_hook::low_level::emulate_default_handler(SIGINT);
    }
}

/// Set by a signal that was deferred.
pub(super) fn flag() -> Arc<AtomicBool> {
    REQUESTED.clone()
}

/// From now on, a signal only sets the [`flag`].
pub(super) fn defer() {
    static DEFERRED: Once = Once::new();
    DEFERRED.call_once(|| {
        // Wait a second before the next signal counts, because launchers such as `timeout` send one
        // signal twice.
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
