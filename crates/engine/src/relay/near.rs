//! Messages that arrive soon. Each is one bit, and its payload stays in the outbox of its tick.

use std::mem;

use super::parcel::Outbox;

/// A message that takes fewer ticks than this is near.
pub(super) const NEAR: usize = u16::BITS as usize;

#[derive(Clone, Debug, Default)]
pub(super) struct Near {
    /// For each link and each tick of arrival modulo [`NEAR`]: a bit for each delay that ends then.
    pub(super) delays: Vec<[u16; NEAR]>,
    /// How many arrive at each of those ticks.
    pub(super) counts: [u64; NEAR],
    /// By tick of departure modulo [`NEAR`].
    pub(super) outboxes: Box<[Outbox; NEAR]>,
}

#[inline(always)]
pub(super) fn slot(tick: u64) -> usize {
    tick as usize % NEAR
}

impl Near {
    /// Removes those that arrive at `tick`, and lists the tick of departure and the link of each, in
    /// the order sent.
    pub(super) fn take(&mut self, tick: u64, messages: &mut Vec<(u64, usize)>) {
        messages.clear();
        if mem::take(&mut self.counts[slot(tick)]) == 0 {
            return;
        }
        let mut all = (self.delays.iter()).fold(0, |all, delays| all | delays[slot(tick)]);
        while let Some(longest) = all.checked_ilog2() {
            all ^= 1 << longest;
            for (link, delays) in self.delays.iter_mut().enumerate() {
                if delays[slot(tick)] >> longest != 0 {
                    delays[slot(tick)] ^= 1 << longest;
                    messages.push((tick - u64::from(longest), link));
                }
            }
        }
    }

    /// Removes those that arrive at `tick`, but lists only each link's last, and only if that was
    /// sent at the link's `newest` or later. Returns how many arrive, and that list.
    #[inline(always)]
    pub(super) fn take_newest<'r>(
        &mut self,
        tick: u64,
        newest: &[u64],
        room: &'r mut Vec<(u64, usize)>,
    ) -> (u64, &'r [(u64, usize)]) {
        room.resize(newest.len(), (0, 0));
        let (room, mut listed) = (&mut room[..], 0);
        for (link, (delays, &newest)) in self.delays.iter_mut().zip(newest).enumerate() {
            let delays = mem::take(&mut delays[slot(tick)]);
            let sent = tick.wrapping_sub(delays.trailing_zeros().into());
            // Which are news is a matter of chance, so they are picked without a branch.
            room[listed] = (sent, link);
            listed += usize::from((delays != 0) & (sent >= newest));
        }
        (mem::take(&mut self.counts[slot(tick)]), &room[..listed])
    }
}
