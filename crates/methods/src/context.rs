//! What an actor knows of the run that it is in: the tick, and its own random stream.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// The top byte of the number of every actor's stream. The network's streams have small numbers
/// there, so the two kinds never coincide.
const ACTOR_STREAMS: u64 = 0xff << 56;

/// The random stream with this number in a run with this seed. The network's links and the actors
/// all take theirs from here, so streams with different numbers never overlap. Fingerprints depend
/// on these bits.
pub fn random_stream(seed: u64, number: u64) -> ChaCha8Rng {
    let mut key = [0; 32];
    key[..8].copy_from_slice(&seed.to_le_bytes());
    let mut generator = ChaCha8Rng::from_seed(key);
    generator.set_stream(number);
    generator
}

/// The current tick and a random stream for one agent or the cloud. An actor gets it from
/// [`AgentProblem::context`](crate::AgentProblem::context) or
/// [`CloudProblem::context`](crate::CloudProblem::context). Clones share the tick and the stream.
///
/// The stream depends only on the run's seed and the actor, and has the same bits on every machine.
/// Drawing from it changes no delay and no other actor's numbers. A checkpoint stores its position,
/// so the actor need not [keep](crate::Agent::keep) it.
///
/// Do not draw in `state`, `multipliers` or `keep`. How often those are called depends on what is
/// observed and on when checkpoints are written.
#[derive(Clone, Debug)]
pub struct Context(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    tick: AtomicU64,
    seed: u64,
    stream: u64,
    /// It is created by the first draw, so that a large fleet that draws nothing pays no memory.
    generator: Mutex<Option<Box<ChaCha8Rng>>>,
}

impl Context {
    /// The current tick. The first step is taken at tick 0. While an actor is being built, the tick
    /// is 0, also when a run resumes.
    pub fn tick(&self) -> u64 {
        self.0.tick.load(Relaxed)
    }

    /// Draws a number that is uniform on [0, 1).
    pub fn uniform(&self) -> f64 {
        self.with_generator(|generator| generator.random())
    }

    /// Draws a number from the standard normal distribution.
    pub fn normal(&self) -> f64 {
        // This is Marsaglia's polar method. It calls `libm`, whose logarithm has the same bits on
        // every machine.
        loop {
            let [a, b] = [(); 2].map(|()| 2.0 * self.uniform() - 1.0);
            let square = a * a + b * b;
            if square > 0.0 && square < 1.0 {
                return a * (-2.0 * libm::log(square) / square).sqrt();
            }
        }
    }

    /// Draws a whole number that is uniform on 0, 1, …, `count` − 1.
    ///
    /// # Panics
    ///
    /// If `count` is 0. The run then ends with an error that says so.
    pub fn below(&self, count: u64) -> u64 {
        assert!(count > 0, "no whole number can be drawn below 0");
        self.with_generator(|generator| generator.random_range(0..count))
    }

    fn with_generator<T>(&self, work: impl FnOnce(&mut ChaCha8Rng) -> T) -> T {
        let mut generator = (self.0.generator.lock()).unwrap_or_else(PoisonError::into_inner);
        work(generator.get_or_insert_with(|| Box::new(random_stream(self.0.seed, self.0.stream))))
    }
}

/// The engine's side of a [`Context`]. It sets the tick, and saves and restores the stream.
#[derive(Debug)]
pub struct ContextControl(Context);

impl ContextControl {
    /// A context at tick 0 for the agent with this index, or for the cloud if there is none.
    pub fn new(seed: u64, agent: Option<usize>) -> Self {
        Self(Context(Arc::new(Shared {
            tick: AtomicU64::new(0),
            seed,
            stream: ACTOR_STREAMS | agent.map_or(0, |index| index as u64 + 1),
            generator: Mutex::new(None),
        })))
    }

    /// The actor's side.
    pub fn context(&self) -> Context {
        self.0.clone()
    }

    /// Sets the tick that the actor sees.
    #[inline]
    pub fn set_tick(&self, tick: u64) {
        self.0.0.tick.store(tick, Relaxed);
    }

    /// The number of 32-bit words that the actor has drawn.
    pub fn stream_position(&self) -> u64 {
        let generator = (self.0.0.generator.lock()).unwrap_or_else(PoisonError::into_inner);
        generator.as_ref().map_or(0, |it| it.get_word_pos() as u64)
    }

    /// Moves the stream to a position that [`ContextControl::stream_position`] gave.
    pub fn seek(&self, position: u64) {
        if position != self.stream_position() {
            (self.0).with_generator(|generator| generator.set_word_pos(position.into()));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_draws_have_the_moments_of_their_distributions() {
        const DRAWS: usize = 200_000;
        let context = ContextControl::new(1, None).context();
        let moment = |power, draw: &dyn Fn() -> f64| {
            (0..DRAWS).map(|_| draw().powi(power)).sum::<f64>() / DRAWS as f64
        };
        // Each tolerance is about five standard errors.
        let cases: [(i32, &dyn Fn() -> f64, f64, f64); 7] = [
            (1, &|| context.uniform(), 1.0 / 2.0, 0.004),
            (2, &|| context.uniform(), 1.0 / 3.0, 0.004),
            (1, &|| context.normal(), 0.0, 0.012),
            (2, &|| context.normal(), 1.0, 0.016),
            (4, &|| context.normal(), 3.0, 0.11),
            (1, &|| context.below(3) as f64, 1.0, 0.01),
            (2, &|| context.below(3) as f64, 5.0 / 3.0, 0.02),
        ];
        for (case, (power, draw, expected, tolerance)) in cases.into_iter().enumerate() {
            let found = moment(power, draw);
            assert!((found - expected).abs() < tolerance, "case {case}: {found}");
        }
    }
}
