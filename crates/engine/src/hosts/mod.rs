//! Runs agents and a cloud that are separate objects.
//!
//! The conductor's side sends *orders* to the actors and takes their answers (`orders`). A [`Host`]
//! carries those, either over channels to a thread for each actor (`threads`) or by direct calls
//! (`plain`). `own_code` makes such actors from a method's own code.

pub(crate) mod guard;
pub(crate) mod orders;
pub(crate) mod own_code;
mod plain;
pub(crate) mod threads;

use self::orders::{Actors, Transport};
use self::threads::ThreadOptions;
use crate::conductor::Conductor;
use crate::failure::Result;
use crate::{Ending, Job, Plan};

/// Where the actors run.
#[derive(Clone, Copy)]
pub(crate) enum Host {
    /// One after another, on the calling thread.
    Plain,
    /// Each on its own thread.
    Threads(ThreadOptions),
}

impl Host {
    /// A conductor for the job, or an error if this host cannot run it. For `relayed`, see
    /// [`Conductor::new`].
    pub(crate) fn conductor(self, job: Job, relayed: bool) -> Result<Conductor> {
        let pulse_ticks = match self {
            Self::Plain => plain::pulse_ticks(job.plan),
            Self::Threads(_) => {
                threads::check_size(job.plan)?;
                threads::pulse_ticks(job.plan)
            }
        };
        Ok(Conductor::new(job, relayed, pulse_ticks))
    }

    /// Starts the actors, and calls `conduct` with the way to reach them.
    pub(crate) fn run<'a>(
        self,
        plan: &Plan,
        actors: Actors<'a>,
        mut conductor: Conductor<'a>,
        conduct: impl FnOnce(&mut Conductor, &mut dyn Transport) -> Result<Ending> + Send,
    ) -> Result<Ending> {
        let (tick, relayed) = (conductor.state.tick, conductor.state.relay.is_some());
        let conduct = move |actors: &mut dyn Transport| conduct(&mut conductor, actors);
        match self {
            Self::Plain => conduct(&mut plain::DirectCalls::new(actors, tick)),
            Self::Threads(options) => {
                threads::run(plan, actors, (tick, relayed), options, Box::new(conduct))
            }
        }
    }
}
