//! Ten threads that send the same states, uploads and duals as the engine, and do nothing else.

use std::sync::atomic::{AtomicU64, Ordering};

use crossbeam_channel::{Receiver, Sender, bounded, unbounded};

use crate::paper::{PAIRS, Point, dual_step, own_gradient, pair_weights, primal_step};

pub const THREADS: usize = 10;

/// A barrier that yields until all threads have arrived.
#[derive(Default)]
pub struct YieldingBarrier(AtomicU64);

impl YieldingBarrier {
    pub fn wait(&self) {
        let threads = THREADS as u64;
        let goal = (self.0.fetch_add(1, Ordering::AcqRel) / threads + 1) * threads;
        while self.0.load(Ordering::Acquire) < goal {
            std::thread::yield_now();
        }
    }
}

/// The length of each cycle. The last one is cut short so that they add up to `ticks`.
fn cycle_lengths(delays: &[u64], ticks: u64) -> impl Iterator<Item = u64> {
    delays.iter().cycle().scan(ticks, |left, &delay| {
        let length = delay.min(*left);
        *left -= length;
        (length > 0).then_some(length)
    })
}

fn channels<T>(capacity: usize) -> (Vec<Sender<T>>, Vec<Receiver<T>>) {
    (0..8).map(|_| bounded(capacity)).unzip()
}

/// Runs eight agents, a scheduler and the cloud, each on its own thread. `wait` is the barrier.
///
/// Each delay must be at least 4 ticks, one for each hop from an agent through the scheduler to the
/// cloud and back. Then no thread ever waits anywhere but at the barrier.
pub fn run(delays: &[u64], ticks: u64, wait: &(impl Fn() + Sync)) -> [Point; 8] {
    let (to_agent, states) = channels::<(usize, Point)>(16);
    let (to_dual_inbox, duals) = channels::<[f64; 5]>(1);
    let (upload, uploads) = unbounded::<(usize, Point)>();
    let (forward, forwarded) = unbounded::<(usize, Point)>();
    let (answer, answers) = unbounded::<[f64; 5]>();
    let each_tick = |act: &mut dyn FnMut(u64)| {
        for tick_of_cycle in cycle_lengths(delays, ticks).flat_map(|length| 0..length) {
            act(tick_of_cycle);
            wait();
        }
    };
    let agent = |me: usize| {
        let mine = PAIRS
            .into_iter()
            .enumerate()
            .filter(|(_, (i, j))| [*i, *j].contains(&me));
        let links: Vec<(usize, usize)> = mine.map(|(pair, (i, j))| (pair, i + j - me)).collect();
        let (mut x, mut held, mut mu) = ([0.0; 2], [[0.0; 2]; 8], [0.0; 5]);
        for length in cycle_lengths(delays, ticks) {
            upload.send((me, x)).unwrap();
            let pair_weights = pair_weights(&mu);
            for _ in 0..length {
                links
                    .iter()
                    .for_each(|&(pair, other)| to_agent[other].send((pair, x)).unwrap());
                wait();
                states[me]
                    .iter()
                    .take(links.len())
                    .for_each(|(pair, state)| held[pair] = state);
                let add_pair = |gradient: Point, &(pair, _): &(usize, usize)| {
                    [0, 1].map(|k| gradient[k] + pair_weights[pair] * (x[k] - held[pair][k]))
                };
                x = primal_step(x, links.iter().fold(own_gradient(me, x), add_pair));
            }
            mu = duals[me].try_recv().unwrap_or(mu);
        }
        x
    };
    std::thread::scope(|scope| {
        scope.spawn(|| {
            each_tick(&mut |tick| match tick {
                1 => uploads
                    .iter()
                    .take(8)
                    .for_each(|message| forward.send(message).unwrap()),
                3 => {
                    let mu = answers.recv().unwrap();
                    to_dual_inbox
                        .iter()
                        .for_each(|inbox| inbox.send(mu).unwrap());
                }
                _ => {}
            });
        });
        scope.spawn(|| {
            let (mut x, mut mu) = ([[0.0; 2]; 8], [0.0; 5]);
            each_tick(&mut |tick| {
                if tick == 2 {
                    forwarded
                        .iter()
                        .take(8)
                        .for_each(|(agent, state)| x[agent] = state);
                    mu = dual_step(&mu, &x);
                    answer.send(mu).unwrap();
                }
            });
        });
        let agents: [_; 8] = std::array::from_fn(|me| scope.spawn(move || agent(me)));
        agents.map(|agent| agent.join().unwrap())
    })
}
