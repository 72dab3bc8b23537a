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

/// How the agents and the cloud are executed. Both engines give the same bits.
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

/// A caller's function or method, which need not implement `Debug`.
pub(crate) struct Opaque<T: ?Sized>(pub(crate) Arc<T>);

impl<T: ?Sized> Clone for Opaque<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T: ?Sized> fmt::Debug for Opaque<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("..")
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
    pub(crate) realtime: Option<Opaque<dyn Fn(Duration) + Send + Sync>>,
    interrupt: Option<Arc<AtomicBool>>,
    progress: Option<Opaque<dyn Fn(u64, u64) + Send + Sync>>,
    method: Option<Opaque<dyn Method>>,
}

impl RunOptions {
    /// Uses this engine.
    pub fn engine(mut self, engine: Engine) -> Self {
        self.engine = Some(engine);
        self
    }

    /// Uses at most this many cores for the `fast` engine, and for reading and analyzing a stored
    /// run that is replayed or resumed. Other runs in the same process are not affected.
    pub fn threads(mut self, threads: NonZeroUsize) -> Self {
        self.threads = Some(threads);
        self
    }

    /// Writes a run folder, which [`replay`](crate::replay) and [`resume`](crate::resume) read.
    pub fn out(mut self, folder: impl Into<PathBuf>) -> Self {
        self.out = Some(folder.into());
        self
    }

    /// Whether to replace an earlier run in the run folder.
    pub fn overwrite(mut self, overwrite: bool) -> Self {
        self.overwrite = overwrite;
        self
    }

    /// The time between a run folder's checkpoints. By default it is 2 s, or longer for a large fleet.
    pub fn checkpoint_every(mut self, gap: Duration) -> Self {
        self.checkpoint_every = Some(gap);
        self
    }

    /// Lets [`replay`](crate::replay) and [`resume`](crate::resume) read the folder of a run that
    /// had this method, whose code no folder can hold.
    pub fn method(mut self, method: impl Method + 'static) -> Self {
        self.method = Some(Opaque(Arc::new(method)));
        self
    }

    pub(crate) fn other_method(&self) -> Result<OtherMethod, ScenarioError> {
        let own = self.method.clone();
        own.map_or(Ok(OtherMethod::None), |own| OtherMethod::own(own.0))
    }

    /// Writes every upload, dual and update to a JSON Lines file.
    pub fn trace(mut self, file: impl Into<PathBuf>) -> Self {
        self.trace = Some(TraceOptions::cloud_traffic(file.into()));
        self
    }

    /// Writes each robot's waypoint and pose to a JSON Lines file, flushed at every control period.
    /// If it is a pipe whose reader leaves, the run ends as if it were [interrupted](Self::interrupt).
    pub fn waypoints(mut self, file: impl Into<PathBuf>) -> Self {
        self.waypoints = Some(file.into());
        self
    }

    /// Takes one tick in `robots.tick_ms` of wall time. `behind` is told how far the run has fallen
    /// behind when that passes a control period, and again whenever it has doubled.
    pub fn realtime(mut self, behind: impl Fn(Duration) + Send + Sync + 'static) -> Self {
        self.realtime = Some(Opaque(Arc::new(behind)));
        self
    }

    pub(crate) fn is_interrupted(&self) -> bool {
        let flag = self.interrupt.as_ref();
        flag.is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    /// Ends the run soon after this flag is set, with [`StopReason::Interrupted`] and, in a run
    /// folder, a checkpoint.
    ///
    /// [`StopReason::Interrupted`]: crate::StopReason::Interrupted
    pub fn interrupt(mut self, flag: Arc<AtomicBool>) -> Self {
        self.interrupt = Some(flag);
        self
    }

    /// Calls this every few milliseconds or sooner, with the ticks taken and the ticks planned.
    pub fn progress(mut self, report: impl Fn(u64, u64) + Send + Sync + 'static) -> Self {
        self.progress = Some(Opaque(Arc::new(report)));
        self
    }

    pub(crate) fn report_progress(&self, taken: u64, planned: u64) {
        if let Some(report) = &self.progress {
            report.0(taken, planned);
        }
    }
}

/// Where a trace goes, and what it holds. Stored in a run folder's manifest.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TraceOptions {
    /// The file that is written.
    pub file: PathBuf,
    /// The kinds of message that it holds.
    pub kinds: Vec<Kind>,
    /// The ticks that it covers.
    pub ticks: Range<u64>,
    /// Only lines from or to one of these agents, families or members; all if empty.
    pub agents: Vec<String>,
    /// Whether each line includes the message's payload.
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
