//! What can befall one transmission between an agent and the cloud.

use super::agenda::Letter;
use super::draws::{DrawSource, Purpose, Site};
use crate::failure::Result;
use crate::{Kind, NetworkSpec, Note};

/// Why a transmission is lost as it leaves, if it is.
#[inline(never)]
pub(super) fn loss_at_departure(
    tick: u64,
    letter: Letter,
    draws: &mut DrawSource,
) -> Result<Option<Note>> {
    let (spec, agent) = (draws.spec(), letter.who.agent());
    let is_dual = letter.kind == Kind::Dual;
    if let Some(reason) = spec.obstacle(tick, agent, is_dual) {
        return Ok(Some(reason));
    }
    let purpose = if is_dual {
        Purpose::DownlinkLoss
    } else {
        Purpose::UplinkLoss
    };
    let mut lost = draws.lost(purpose, Site::new(tick, letter.cycle, agent))?;
    // A broadcast reaches all or none, so that the agents never hold different multipliers.
    if is_dual && agent.is_none() {
        for (agent, own) in &spec.regime(tick).overrides {
            if own.downlink_loss.is_some() {
                lost |= draws.lost(purpose, Site::new(tick, letter.cycle, Some(*agent)))?;
            }
        }
    }
    Ok(lost.then_some(Note::Loss))
}

/// How long after the first a second copy arrives, if there is one.
#[inline]
pub(super) fn duplicate_lag(
    tick: u64,
    letter: Letter,
    draws: &mut DrawSource,
) -> Result<Option<u64>> {
    let purpose = match letter.kind {
        Kind::Dual => Purpose::DownlinkDuplicate,
        _ => Purpose::UplinkDuplicate,
    };
    draws.duplicate(purpose, Site::new(tick, letter.cycle, letter.who.agent()))
}

/// When a message that was lost as it arrived is sent again.
pub(super) fn retry_after_arrival(tick: u64, letter: Letter, spec: &NetworkSpec) -> u64 {
    let sent = tick - letter.delay;
    sent.saturating_add(spec.regime(sent).timeout).max(tick + 1)
}
