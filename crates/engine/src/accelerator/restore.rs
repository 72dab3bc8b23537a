//! Works out what the accelerator's actors hold at the tick of a [`State`]. A checkpoint does not
//! store them, because all that they hold follows from the states and the stored payloads.

use saddlesim_model::Problem;

use super::cloud::FlatCloud;
use super::fleet::multipliers_after;
use super::steps::Steps;
use crate::State;
use crate::message::Who;
use crate::network::neighbors::Link;

/// The cloud, with its multipliers and the uploads that it has for its next update.
pub(super) fn restore_cloud<'a>(
    problem: &'a Problem,
    steps: Steps,
    state: &State,
) -> FlatCloud<'a> {
    let updates = state.rounds.updates_computed();
    let mu = match updates > state.rounds.cycles_ended() {
        true => multipliers_after(state.payloads.get(updates - 1)),
        false => &state.mu,
    };
    let mut cloud = FlatCloud::new(problem.cloud_share(), steps, mu);
    for who in state.rounds.uploads_at_cloud() {
        let (uploads, entries) = (
            &state.payloads.get(updates).uploaded_states,
            who.entries(problem),
        );
        cloud.receive(entries.start, &uploads[entries]);
    }
    cloud
}

/// What the agents hold besides their own states.
pub(super) struct AgentMemories<'s> {
    /// The reply that reached every agent, and then any newer reply that reached single agents.
    pub(super) replies: Vec<(Who, &'s [f64])>,
    /// The state with which each agent answers its last reply, concatenated.
    pub(super) uploads: Vec<f64>,
    /// The links between neighbors, if their messages are relayed.
    pub(super) links: Vec<Link>,
    /// The last state that each of those links has delivered, at [`Link::copy`].
    pub(super) copies: Vec<f64>,
}

impl<'s> AgentMemories<'s> {
    pub(super) fn of(problem: &Problem, state: &'s State) -> Self {
        let (rounds, payloads) = (&state.rounds, &state.payloads);
        let cycle = rounds.cycles_ended();
        let common = match state.reply.is_empty() {
            true => &state.mu[..],
            false => &state.reply,
        };
        let newer = (rounds.agents_ahead()).map(|who| (who, &payloads.get(cycle).broadcast[..]));

        let mut uploads = vec![0.0; state.x.len()];
        let mut take = |who: Who, x: &[f64]| {
            uploads[who.entries(problem)].copy_from_slice(&x[who.entries(problem)]);
        };
        let ahead = rounds.agents_ahead().map(|who| (who, cycle + 1));
        for (who, cycle) in [(Who::Everyone, cycle)].into_iter().chain(ahead) {
            if payloads.has_opened(cycle) {
                take(who, &payloads.get(cycle).uploaded_states);
            }
        }
        // An agent that is about to write its upload will send its present state.
        (rounds.agenda.uploaders()).for_each(|who| take(who, &state.x));

        let (mut links, mut copies) = (Vec::new(), Vec::new());
        if let Some(relay) = &state.relay {
            links = Link::all(problem, |agent| problem.neighbors(agent));
            copies.clone_from(&relay.copies);
        }
        if copies.is_empty() {
            // The run has not started, so each agent holds its neighbors' starting states.
            copies.extend(links.iter().flat_map(|link| &state.x[link.entries.clone()]));
        }
        Self {
            replies: [(Who::Everyone, common)].into_iter().chain(newer).collect(),
            uploads,
            links,
            copies,
        }
    }
}
