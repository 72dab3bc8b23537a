//! When each message leaves, arrives or is lost. Nothing here depends on a payload.
//!
//! `link` is the one model of a link. It decides the delay, loss and duplication of every message,
//! from the settings in `spec` and the streams in `random`. Three policies above it decide when
//! messages are sent, and hold them until they arrive:
//!
//! - `rounds`: the cloud waits for every upload, and each agent answers the cloud's reply.
//! - `free`: the agents and the cloud send whenever they like.
//! - `neighbors`: agents send to each other at any tick, and nothing is sent again.

pub(crate) mod draw;
pub(crate) mod free;
pub(crate) mod link;
pub(crate) mod neighbors;
pub(crate) mod random;
pub(crate) mod rounds;
pub(crate) mod spec;
