//! How to carry out a run. No option changes its result.

use std::fmt;
use std::num::{NonZeroU64, NonZeroUsize};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use saddlesim_engine::Kind;
use saddlesim_methods::Method;
use saddlesim_scenario::{OtherMethod, ScenarioError};
use serde::{Deserialize, Serialize};

/// The most agents for which `threads` is the default engine.
pub const DEFAULT_THREADS_UP_TO: usize = 256;

/// Where the agents and the cloud live. Both engines give the same bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Engine {
    /// An OS thread for each actor, with channels between them. The default up to 256 agents.
    Threads,
    /// Flat arrays, compiled or split over the cores.
    Fast,
}

impl Engine {
    pub(crate) fn default_for(agents: usize) -> Self {
        if agents <= DEFAULT_THREADS_UP_TO {
            Self::Threads
        } else {
            Self::Fast
        }
    }
}

/// A caller's function that is told how the run goes.
#[derive(Clone)]
pub(crate) struct Callback<T>(pub(crate) Arc<dyn Fn(T) + Send + Sync>);

impl<T> fmt::Debug for Callback<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("Callback")
    }
}

#[derive(Clone)]
struct OwnMethod(Arc<dyn Method>);

impl fmt::Debug for OwnMethod {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self.0.name())
    }
}

/// How to carry out a run. No option changes its result.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct RunOptions {
    #[doc(hidden)]
    pub engine: Option<Engine>,
    #[doc(hidden)]
    pub threads: Option<NonZeroUsize>,
    #[doc(hidden)]
    pub jitter: Option<u64>,
    #[doc(hidden)]
    pub out: Option<PathBuf>,
    pub(crate) overwrite: bool,
    #[doc(hidden)]
    pub history_every: Option<NonZeroU64>,
    #[doc(hidden)]
    pub checkpoint_every: Option<Duration>,
    #[doc(hidden)]
    pub trace: Option<TraceOptions>,
    #[doc(hidden)]
    pub waypoints: Option<PathBuf>,
    pub(crate) realtime: Option<Callback<Duration>>,
    interrupt: Option<Arc<AtomicBool>>,
    /// The ticks taken and the ticks planned.
    pub(crate) progress: Option<Callback<(u64, u64)>>,
    method: Option<OwnMethod>,
}

impl RunOptions {
    /// Uses this engine.
    pub fn engine(self, engine: Engine) -> Self {
        Self {
            engine: Some(engine),
            ..self
        }
    }

    /// Uses at most this many cores for the `fast` engine, and for reading and analyzing a stored
    /// run that is replayed or resumed. Other runs in the same process are not affected.
    pub fn threads(self, threads: NonZeroUsize) -> Self {
        Self {
            threads: Some(threads),
            ..self
        }
    }

    /// Writes a run folder, which [`replay`](crate::replay) and [`resume`](crate::resume) read.
    pub fn out(self, folder: impl Into<PathBuf>) -> Self {
        Self {
            out: Some(folder.into()),
            ..self
        }
    }

    /// Whether to replace an earlier run in the run folder.
    pub fn overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// The time between a run folder's checkpoints. By default it is 2 s, or longer for a large fleet.
    pub fn checkpoint_every(self, gap: Duration) -> Self {
        let checkpoint_every = Some(gap);
        Self {
            checkpoint_every,
            ..self
        }
    }

    /// Lets [`replay`](crate::replay) and [`resume`](crate::resume) read the folder of a run that
    /// had this method, whose code no folder can hold.
    pub fn method(self, method: impl Method + 'static) -> Self {
        let method = Some(OwnMethod(Arc::new(method)));
        Self { method, ..self }
    }

    pub(crate) fn other_method(&self) -> Result<OtherMethod, ScenarioError> {
        let own = self.method.clone();
        own.map_or(Ok(OtherMethod::None), |own| OtherMethod::own(own.0))
    }

    /// Writes every upload, dual and update to a JSON Lines file.
    pub fn trace(self, file: impl Into<PathBuf>) -> Self {
        Self {
            trace: Some(TraceOptions::cloud_traffic(file.into())),
            ..self
        }
    }

    /// Writes each robot's waypoint and pose to a JSON Lines file, flushed at every control period.
    /// If it is a pipe whose reader leaves, the run ends as if it were [interrupted](Self::interrupt).
    pub fn waypoints(self, file: impl Into<PathBuf>) -> Self {
        let waypoints = Some(file.into());
        Self { waypoints, ..self }
    }

    /// Takes one tick in `robots.tick_ms` of wall time. `behind` is told how far the run has fallen
    /// behind when that passes a control period, and again whenever it has doubled.
    pub fn realtime(self, behind: impl Fn(Duration) + Send + Sync + 'static) -> Self {
        let realtime = Some(Callback(Arc::new(behind)));
        Self { realtime, ..self }
    }

    pub(crate) fn is_interrupted(&self) -> bool {
        let flag = self.interrupt.as_ref();
        flag.is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    /// Ends the run soon after this flag is set, with [`StopReason::Interrupted`] and, in a run
    /// folder, a checkpoint.
    ///
    /// [`StopReason::Interrupted`]: crate::StopReason::Interrupted
    pub fn interrupt(self, flag: Arc<AtomicBool>) -> Self {
        Self {
            interrupt: Some(flag),
            ..self
        }
    }

    /// Calls this every few milliseconds or sooner, with the ticks taken and the ticks planned.
    pub fn progress(self, report: impl Fn(u64, u64) + Send + Sync + 'static) -> Self {
        Self {
            progress: Some(Callback(Arc::new(move |(taken, planned)| {
                report(taken, planned)
            }))),
            ..self
        }
    }
}

/// Where a trace goes, and what it holds. Stored in a run folder's manifest.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TraceOptions {
    /// Where it goes.
    pub file: PathBuf,
    /// The kinds of message that it holds.
    pub kinds: Vec<Kind>,
    /// The ticks that it covers.
    pub ticks: Range<u64>,
    /// Only lines from or to one of these agents, families or members; all if empty.
    pub agents: Vec<String>,
    /// Whether it holds what the messages carry.
    pub payloads: bool,
}

impl TraceOptions {
    /// All uploads, duals and updates.
    pub fn cloud_traffic(file: PathBuf) -> Self {
        Self {
            file,
            kinds: vec![Kind::Upload, Kind::Dual],
            ticks: 0..u64::MAX,
            agents: Vec::new(),
            payloads: true,
        }
    }
}
