//! The cloud's thread.

use std::convert::Infallible;

use crossbeam_channel::Receiver;

use super::post::{Address, Exit, Post};
use super::scheduler::Reply;
use crate::cloud::Cloud;
use crate::relay::StateVector;

/// What the scheduler sends the cloud between steps.
pub(super) enum CloudOrder {
    Upload {
        cycle: u64,
        offset: usize,
        state: StateVector,
    },
    /// Take the dual step and send the scheduler the result.
    Update,
    /// Let this many ticks pass, then listen again.
    Step(u64),
}

pub(super) fn run(
    mut cloud: Cloud,
    orders: &Receiver<CloudOrder>,
    scheduler: &Address<Reply>,
    post: &mut Post,
) -> Result<Infallible, Exit> {
    loop {
        match post.receive(orders)? {
            CloudOrder::Upload {
                cycle,
                offset,
                state,
            } => cloud.receive(cycle, offset, &state),
            CloudOrder::Update => {
                let mu = cloud.update(post.tick)?.to_vec();
                post.send(scheduler, Reply::Dual(mu));
            }
            CloudOrder::Step(ticks) => {
                for _ in 0..ticks {
                    post.wait_for_all()?;
                    post.tick += 1;
                }
            }
        }
    }
}
