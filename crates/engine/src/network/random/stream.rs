//! One random stream, and how each model of delay or loss is sampled from it.

use rand::{Rng, RngCore};
use rand_chacha::ChaCha8Rng;
use saddlesim_methods::random_stream;
use serde::{Deserialize, Serialize};

use super::variates::{geometric, pareto, poisson, standard_normal};
use crate::network::spec::{DelayModel, Loss, MAX_DELAY};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Stream {
    rng: ChaCha8Rng,
    /// The state of each part of the model, in preorder: the position in a sequence or trace, or
    /// for a Markov chain 1 in a storm and else 0.
    memory: Vec<u64>,
    /// The index of the regime of the last draw.
    pub(crate) regime: usize,
}

impl Stream {
    pub(crate) fn new(seed: u64, name: u64, regime: usize) -> Self {
        Self {
            rng: random_stream(seed, name),
            memory: Vec::new(),
            regime,
        }
    }

    /// Puts sequences and Markov chains back to their starts.
    pub(crate) fn restart_models(&mut self) {
        self.memory.clear();
    }

    /// A whole number that is uniform on 0..=max, by Canon's method. rand's `random_range` gives the
    /// same number, but is not inlined.
    #[inline(always)]
    pub(crate) fn up_to(&mut self, max: u64) -> u64 {
        let Some(count) = max.checked_add(1) else {
            return self.rng.next_u64();
        };
        let (fraction, whole) = self.rng.next_u64().carrying_mul(count, 0);
        if fraction <= count.wrapping_neg() {
            return whole;
        }
        let (_, further) = self.rng.next_u64().carrying_mul(count, 0);
        whole + u64::from(fraction.checked_add(further).is_none())
    }

    #[inline(always)]
    pub(crate) fn chance(&mut self, probability: f64) -> bool {
        self.rng.random::<f64>() < probability
    }

    #[inline(always)]
    pub(crate) fn delay(&mut self, model: &DelayModel) -> u64 {
        let delay = match *model {
            // This is the most common model, so it is sampled without a function call.
            DelayModel::Uniform { min, max } => min + self.up_to(max - min),
            _ => self.delay_of_part(model, 0),
        };
        delay.min(MAX_DELAY)
    }

    fn delay_of_part(&mut self, model: &DelayModel, part: usize) -> u64 {
        let largest = MAX_DELAY as f64;
        let real = match model {
            DelayModel::Constant(ticks) => return *ticks,
            DelayModel::Uniform { min, max } => return min + self.up_to(max - min),
            DelayModel::Sequence(delays) => return self.play(delays, part, 0),
            DelayModel::Trace(delays) => {
                let unstarted = *self.word(part) == 0;
                let skip = if unstarted {
                    self.up_to(delays.len() as u64 - 1)
                } else {
                    0
                };
                return self.play(delays, part, skip);
            }
            DelayModel::Bursty {
                calm,
                storm,
                p_enter,
                p_leave,
            } => {
                return match self.in_storm(part, *p_enter, *p_leave) {
                    false => self.delay_of_part(calm, part + 1),
                    true => self.delay_of_part(storm, part + 1 + parts(calm)),
                };
            }
            DelayModel::Geometric { mean } => return geometric(&mut self.rng, mean.min(largest)),
            DelayModel::Poisson { mean } => poisson(&mut self.rng, mean.min(largest)),
            DelayModel::Pareto { min, shape } => pareto(&mut self.rng, *min, *shape),
            DelayModel::Normal { mean, sd } => mean + sd * standard_normal(&mut self.rng),
            DelayModel::LogNormal { median, sigma } => {
                median * libm::exp(sigma * standard_normal(&mut self.rng))
            }
        };
        // The cast saturates: negative draws become 0.
        libm::round(real) as u64
    }

    pub(crate) fn lost(&mut self, loss: Loss) -> bool {
        let probability = match loss {
            Loss::Independent(probability) => probability,
            Loss::Bursty {
                calm,
                storm,
                p_enter,
                p_leave,
            } => {
                if self.in_storm(0, p_enter, p_leave) {
                    storm
                } else {
                    calm
                }
            }
        };
        self.chance(probability)
    }

    /// The entry of `memory` for this part of the model.
    fn word(&mut self, part: usize) -> &mut u64 {
        if self.memory.len() <= part {
            self.memory.resize(part + 1, 0);
        }
        &mut self.memory[part]
    }

    /// Skips `skip` entries of a repeating list of delays, and returns the next one.
    fn play(&mut self, delays: &[u64], part: usize, skip: u64) -> u64 {
        let position = self.word(part);
        *position += skip + 1;
        delays[((*position - 1) % delays.len() as u64) as usize]
    }

    /// Returns the Markov chain's state for this draw, and then advances the chain.
    fn in_storm(&mut self, part: usize, p_enter: f64, p_leave: f64) -> bool {
        let storm = *self.word(part) == 1;
        if self.chance(if storm { p_leave } else { p_enter }) {
            *self.word(part) = u64::from(!storm);
        }
        storm
    }
}

/// The number of models in this one, counting itself and those nested in it.
fn parts(model: &DelayModel) -> usize {
    match model {
        DelayModel::Bursty { calm, storm, .. } => 1 + parts(calm) + parts(storm),
        _ => 1,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_whole_number_is_the_one_that_rand_draws() {
        let mut stream = Stream::new(1, 2, 0);
        let mut rng = stream.rng.clone();
        // Only the large ranges often need a second word.
        for max in [0, 1, 90, MAX_DELAY, 3 << 61, u64::MAX - 1, u64::MAX].repeat(1000) {
            assert_eq!(stream.up_to(max), rng.random_range(0..=max), "{max}");
        }
    }
}
