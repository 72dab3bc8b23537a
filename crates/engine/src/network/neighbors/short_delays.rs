//! The messages between neighbors whose delay is short. Each is stored as one byte, its delay, in a
//! ring buffer over the last ticks. Its payload stays in the outbox of the tick at which it left.

/// The length of the ring buffer. A delay below this is short.
pub(super) const RING_TICKS: usize = 16;
/// The number of links that one vector instruction compares at once.
const GROUP: usize = 16;
/// This stands in place of a delay where no message is on its way.
const NOTHING: u8 = u8::MAX;

#[derive(Clone, Debug, Default)]
pub(super) struct ShortDelays {
    /// The delays, by [`slot`] of the tick of departure and then by link.
    delays: [Vec<[u8; GROUP]>; RING_TICKS],
    /// The longest delay so far. No older slot needs to be searched.
    longest: u8,
}

/// The place of a tick in the ring buffer.
#[inline(always)]
pub(super) fn slot(tick: u64) -> usize {
    tick as usize % RING_TICKS
}

impl ShortDelays {
    /// Returns a function that sets the delay of the message which leaves on a link at `tick`.
    #[inline(always)]
    pub(super) fn departures(&mut self, tick: u64, links: usize) -> impl FnMut(usize, u8) {
        if self.delays[0].is_empty() {
            (self.delays).fill(vec![[NOTHING; GROUP]; links.div_ceil(GROUP)]);
        }
        let (delays, longest) = (
            self.delays[slot(tick)].as_flattened_mut(),
            &mut self.longest,
        );
        move |link, delay| {
            delays[link] = delay;
            if delay > *longest {
                *longest = delay;
            }
        }
    }

    /// Removes the messages that arrive at `tick`, and lists the tick of departure and the link of each, in
    /// the order sent.
    pub(super) fn take(&mut self, tick: u64, messages: &mut Vec<(u64, usize)>) {
        messages.clear();
        for age in (0..=self.longest).rev() {
            let sent = tick.wrapping_sub(age.into());
            for (group, first) in self.delays[slot(sent)].iter_mut().zip((0..).step_by(GROUP)) {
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

    /// Removes the messages that arrive at `tick`, and returns how many they are. For the newest of
    /// them on each link, unless it is stale, it calls `deliver` with the tick of departure and the link.
    #[inline(always)]
    pub(super) fn take_newest(
        &mut self,
        tick: u64,
        newest: &mut [u64],
        mut deliver: impl FnMut(u64, usize),
    ) -> u64 {
        let mut arrived = 0;
        for (group, newest) in newest.chunks_mut(GROUP).enumerate() {
            let (youngest, count) = self.take_youngest(group, tick);
            arrived += u64::from(count);
            // Which messages are stale is random, so a bit mask picks the others without a branch.
            let links = youngest.iter().zip(&*newest).rev();
            let mut fresh = links.fold(0, |fresh, (&age, newest)| {
                let too_old = (tick + 1 - newest).min(RING_TICKS as u64);
                2 * fresh + u32::from(u64::from(age) < too_old)
            });
            // An iterator over the set bits would make a tick 8% slower.
            while fresh != 0 {
                let link = fresh.trailing_zeros() as usize % GROUP;
                fresh &= fresh - 1;
                let sent = tick - u64::from(youngest[link]);
                newest[link] = sent + 1;
                deliver(sent, group * GROUP + link);
            }
        }
        arrived
    }

    /// Removes a group's messages that arrive at `tick`. Returns each link's least delay among them,
    /// and how many they are. The compiler vectorizes this only if it is not inlined.
    #[inline(never)]
    fn take_youngest(&mut self, group: usize, tick: u64) -> ([u8; GROUP], u32) {
        let (mut youngest, mut counts) = ([NOTHING; GROUP], [0_u8; GROUP]);
        let mut sent = slot(tick);
        for age in 0..self.longest + 1 {
            let delays = &mut self.delays[sent][group];
            for link in 0..GROUP {
                let arrives = u8::from(delays[link] == age).wrapping_neg();
                youngest[link] = youngest[link].min(delays[link] | !arrives);
                counts[link] = counts[link].wrapping_sub(arrives);
                delays[link] |= arrives;
            }
            sent = (sent + RING_TICKS - 1) % RING_TICKS;
        }
        (youngest, counts.iter().map(|&count| u32::from(count)).sum())
    }
}
