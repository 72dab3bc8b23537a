//! Messages that arrive soon. Each is one byte, and its payload stays in the outbox of its tick.

use super::parcel::Outbox;

/// A message that takes fewer ticks than this is near.
pub(super) const NEAR: usize = 16;
/// The links of a group, which one vector instruction looks through.
const GROUP: usize = 16;
/// In place of a delay: nothing is on its way.
const NOTHING: u8 = u8::MAX;

#[derive(Clone, Debug, Default)]
pub(super) struct Near {
    pub(super) delays: Delays,
    /// By tick of departure modulo [`NEAR`].
    pub(super) outboxes: Box<[Outbox; NEAR]>,
}

/// The delays of the messages on their way.
#[derive(Clone, Debug, Default)]
pub(super) struct Delays {
    /// By tick of departure modulo [`NEAR`], and by link.
    filed: [Vec<[u8; GROUP]>; NEAR],
    /// Of all so far.
    longest: u8,
}

#[inline(always)]
pub(super) fn slot(tick: u64) -> usize {
    tick as usize % NEAR
}

impl Delays {
    /// Returns what files the delay of a link's message that leaves at `tick`.
    #[inline(always)]
    pub(super) fn departures(&mut self, tick: u64, links: usize) -> impl FnMut(usize, u8) {
        if self.filed[0].is_empty() {
            (self.filed).fill(vec![[NOTHING; GROUP]; links.div_ceil(GROUP)]);
        }
        let (delays, longest) = (self.filed[slot(tick)].as_flattened_mut(), &mut self.longest);
        move |link, delay| {
            delays[link] = delay;
            if delay > *longest {
                *longest = delay;
            }
        }
    }

    /// Removes those that arrive at `tick`, and lists the tick of departure and the link of each, in
    /// the order sent.
    pub(super) fn take(&mut self, tick: u64, messages: &mut Vec<(u64, usize)>) {
        messages.clear();
        for age in (0..=self.longest).rev() {
            let sent = tick.wrapping_sub(age.into());
            for (group, first) in self.filed[slot(sent)].iter_mut().zip((0..).step_by(GROUP)) {
                if !group.iter().fold(false, |any, &delay| any | (delay == age)) {
                    continue;
                }
                for (link, delay) in (first..).zip(group).filter(|(_, delay)| **delay == age) {
                    *delay = NOTHING;
                    messages.push((sent, link));
                }
            }
        }
    }

    /// Removes those that arrive at `tick`, and returns how many. Calls `hand_over` with the tick of
    /// departure and the link of each link's last, if that was sent at the link's `newest` or later.
    #[inline(always)]
    pub(super) fn take_newest(
        &mut self,
        tick: u64,
        newest: &mut [u64],
        mut hand_over: impl FnMut(u64, usize),
    ) -> u64 {
        let mut landed = 0;
        for (group, newest) in newest.chunks_mut(GROUP).enumerate() {
            let (youngest, count) = self.take_youngest(group, tick);
            landed += u64::from(count);
            // Which are news is a matter of chance, so they are picked without a branch.
            let links = youngest.iter().zip(&*newest).rev();
            let mut news = links.fold(0, |news, (&age, newest)| {
                let too_old = (tick + 1 - newest).min(NEAR as u64);
                2 * news + u32::from(u64::from(age) < too_old)
            });
            // An iterator over the bits, as `batch` has, makes a tick 8% slower here.
            while news != 0 {
                let link = news.trailing_zeros() as usize % GROUP;
                news &= news - 1;
                let sent = tick - u64::from(youngest[link]);
                newest[link] = sent + 1;
                hand_over(sent, group * GROUP + link);
            }
        }
        landed
    }

    /// Removes a group's messages that arrive at `tick`. Returns each link's least delay among them,
    /// and how many they are. Only out of line does it become a few vector instructions.
    #[inline(never)]
    fn take_youngest(&mut self, group: usize, tick: u64) -> ([u8; GROUP], u32) {
        let (mut youngest, mut counts) = ([NOTHING; GROUP], [0_u8; GROUP]);
        let mut sent = slot(tick);
        for age in 0..self.longest + 1 {
            let delays = &mut self.filed[sent][group];
            for link in 0..GROUP {
                let lands = u8::from(delays[link] == age).wrapping_neg();
                youngest[link] = youngest[link].min(delays[link] | !lands);
                counts[link] = counts[link].wrapping_sub(lands);
                delays[link] |= lands;
            }
            sent = (sent + NEAR - 1) % NEAR;
        }
        (youngest, counts.iter().map(|&count| u32::from(count)).sum())
    }
}
