//! Decides whether the barrier's waiters yield or sleep.
//!
//! On an idle machine, yielding to the other actors is several times faster than sleeping. Beside a
//! busy process, each yield gives away a whole time slice. A virtual machine whose host is busy has
//! slow ticks too, but there sleeping is slower still. So the threads yield as long as the total
//! time of their ticks stays below what sleeping would have taken. Otherwise they sleep for a period,
//! and then try yielding again.

use std::time::Duration;

/// The shortest and the longest period of sleeping, in ticks.
const PERIOD: (u64, u64) = (512, 16_384);
/// The lead is the time that yielding has saved over sleeping. These are its value when yielding
/// starts, and its upper limit.
const LEAD: (Duration, Duration) = (Duration::from_millis(10), Duration::from_millis(200));

pub(super) struct WaitPolicy {
    /// The upper limit on `sleeping_tick`. A longer tick is spent mostly on computing, so sleeping
    /// adds little to it.
    slow_tick: Duration,
    /// The mean tick of the last period of sleeping. At first it is a guess.
    sleeping_tick: Duration,
    period: u64,
    /// The ticks since the last change of state.
    ticks: u64,
    state: State,
}

enum State {
    Yielding { lead: Duration },
    Sleeping { spent: Duration },
}

impl WaitPolicy {
    pub(super) fn new(actors: usize) -> Self {
        Self {
            slow_tick: Duration::from_micros(500 + 20 * actors as u64),
            sleeping_tick: Duration::from_micros(5 * actors as u64),
            period: 0,
            ticks: 0,
            state: State::Yielding { lead: LEAD.0 },
        }
    }

    /// Whether to yield in the tick after one that took this long.
    pub(super) fn yields_after(&mut self, tick: Duration) -> bool {
        self.ticks += 1;
        match &mut self.state {
            State::Yielding { lead } => match (*lead + self.sleeping_tick).checked_sub(tick) {
                Some(left) => *lead = left.min(LEAD.1),
                None => {
                    let longer = if self.ticks < PERIOD.0 {
                        4 * self.period
                    } else {
                        0
                    };
                    self.period = longer.clamp(PERIOD.0, PERIOD.1);
                    let spent = Duration::ZERO;
                    (self.ticks, self.state) = (0, State::Sleeping { spent });
                }
            },
            State::Sleeping { spent } => {
                *spent += tick;
                if self.ticks == self.period {
                    self.sleeping_tick = self.slow_tick.min(*spent / self.period as u32);
                    (self.ticks, self.state) = (0, State::Yielding { lead: LEAD.0 });
                }
            }
        }
        matches!(self.state, State::Yielding { .. })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The time of a run, divided by its time with the better fixed choice in each half. `times` gives
    /// the microseconds that a tick would take with yielding and with sleeping.
    fn regret(times: impl Fn(u64) -> [u64; 2]) -> f64 {
        let (mut policy, mut yields) = (WaitPolicy::new(10), true);
        let (mut taken, mut least) = (0, 0);
        for phase in 0..2 {
            let mut always = [0, 0];
            for tick in phase * 100_000..(phase + 1) * 100_000 {
                let [yielding, sleeping] = times(tick);
                let time = if yields { yielding } else { sleeping };
                yields = policy.yields_after(Duration::from_micros(time));
                always = [always[0] + yielding, always[1] + sleeping];
                taken += time;
            }
            least += always[0].min(always[1]);
        }
        taken as f64 / least as f64
    }

    #[test]
    fn it_is_nearly_as_quick_as_the_better_way_on_each_machine() {
        let (idle, busy) = ([8, 40], [6000, 60]);
        // The host takes a core away for some milliseconds, several ticks in a row.
        let stolen = |tick: u64| [10, 70].map(|us| us + 3000 * u64::from(tick % 1000 > 995));
        let machines: [(_, &dyn Fn(_) -> _); 5] = [
            ("idle", &|_| idle),
            ("busy", &|_| busy),
            ("on a busy host", &stolen),
            ("turning busy", &|tick| {
                if tick < 100_000 { idle } else { busy }
            }),
            ("turning idle", &|tick| {
                if tick < 100_000 { busy } else { idle }
            }),
        ];
        for (name, times) in machines {
            let regret = regret(times);
            assert!(regret < 1.1, "{name}: {regret}");
        }
    }
}
