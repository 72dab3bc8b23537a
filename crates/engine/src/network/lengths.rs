//! How long a network's cycles last: their range, and a sample, without taking a step.

use super::agenda::Letter;
use super::draws::{DrawSource, Streams};
use super::{MovePayloads, Network};
use crate::failure::Result;
use crate::message::Who;
use crate::{DelayModel, Event, Loss, NetworkSpec, Note, Override, Plan, Regime, Timing};

/// The least and the greatest of a delay. `u64::MAX` stands for no bound.
type Span = [u64; 2];

impl DelayModel {
    fn span(&self) -> Span {
        let exactly = |ticks: f64| [libm::round(ticks) as u64; 2];
        match *self {
            Self::Constant(ticks) => [ticks; 2],
            Self::Uniform { min, max } => [min, max],
            Self::Sequence(ref all) | Self::Trace(ref all) => hull(all.iter().map(|&d| [d; 2])),
            Self::Geometric { mean: 0.0 } | Self::Poisson { mean: 0.0 } => [0; 2],
            Self::Normal { mean, sd: 0.0 } => exactly(mean),
            Self::LogNormal { median, sigma: 0.0 } => exactly(median),
            Self::Pareto { min, .. } => [exactly(min)[0], u64::MAX],
            Self::Bursty {
                ref calm,
                p_enter: 0.0,
                ..
            } => calm.span(),
            Self::Bursty {
                ref calm,
                ref storm,
                ..
            } => hull([calm.span(), storm.span()]),
            _ => [0, u64::MAX],
        }
    }
}

fn hull(spans: impl IntoIterator<Item = Span>) -> Span {
    let join = |a: Span, b: Span| [a[0].min(b[0]), a[1].max(b[1])];
    spans.into_iter().fold([u64::MAX, 0], join)
}

/// The span of the longest of several delays.
fn slowest(spans: impl IntoIterator<Item = Span>) -> Span {
    let join = |a: Span, b: Span| [a[0].max(b[0]), a[1].max(b[1])];
    spans.into_iter().fold([0, 0], join)
}

fn in_turn<const N: usize>(spans: [Span; N]) -> Span {
    let join = |a: Span, b: Span| [a[0].saturating_add(b[0]), a[1].saturating_add(b[1])];
    spans.into_iter().fold([0, 0], join)
}

impl Regime {
    fn losses(&self) -> impl Iterator<Item = Loss> {
        let own = self
            .overrides
            .iter()
            .flat_map(|(_, own)| [own.uplink_loss, own.downlink_loss]);
        own.flatten().chain([self.uplink_loss, self.downlink_loss])
    }

    fn cycle_span(&self, agents: usize) -> Span {
        let span = |model: &DelayModel| {
            model
                .span()
                .map(|end| end.min(self.cap.unwrap_or(u64::MAX)))
        };
        let overrides = || self.overrides.iter().map(|(_, own)| own);
        let own = |leg: fn(&Override) -> &Option<DelayModel>| {
            slowest(overrides().flat_map(leg).map(span))
        };
        let (p, r, d) = (
            own(|o| &o.uplink),
            own(|o| &o.downlink),
            own(|o| &o.round_trip),
        );
        // The common upload counts only if some agent has none of its own.
        let special = overrides().filter(|own| own.uplink.is_some() || own.round_trip.is_some());
        let is_shared = special.count() < agents;
        let [least, most] = match &self.timing {
            Timing::Legs(legs) => {
                let p = slowest([
                    p,
                    if is_shared {
                        span(&legs.uplink)
                    } else {
                        [0; 2]
                    },
                ]);
                let with_own =
                    in_turn([p, span(&legs.compute), slowest([r, span(&legs.downlink)])]);
                slowest([with_own, in_turn([d, [0, r[1]]])])
            }
            Timing::RoundTrip(model) => {
                // Any leg can take the whole of it, or none.
                let [least, most] = span(model);
                let common = [if is_shared { least } else { 0 }, 0];
                let with_own = in_turn([p, [0, most], r]);
                slowest([common, with_own, in_turn([d, [0, r[1]]])])
            }
        };
        let loses = self.losses().any(|loss| loss != Loss::NONE);
        [least.max(1), if loses { u64::MAX } else { most.max(1) }]
    }

    /// Whether the length of a cycle can depend on those before it.
    pub fn has_memory(&self) -> bool {
        let common = match &self.timing {
            Timing::RoundTrip(model) => vec![model],
            Timing::Legs(legs) => vec![&legs.uplink, &legs.compute, &legs.downlink],
        };
        let own = self
            .overrides
            .iter()
            .flat_map(|(_, own)| [&own.round_trip, &own.uplink, &own.downlink]);
        let remembers = |model: &DelayModel| match model {
            DelayModel::Sequence(all) | DelayModel::Trace(all) => all.len() > 1,
            other => matches!(other, DelayModel::Bursty { .. }),
        };
        own.flatten().chain(common).any(remembers)
            || self
                .losses()
                .any(|loss| matches!(loss, Loss::Bursty { .. }))
    }
}

impl NetworkSpec {
    /// Bounds on the ticks of a cycle in every regime, outages aside: the least, and the greatest
    /// if there is one. They do not hold with `downlink_per_agent`.
    pub fn cycle_range(&self, agents: usize) -> (u64, Option<u64>) {
        let [least, most] = hull(self.regimes.iter().map(|regime| regime.cycle_span(agents)));
        (least, Some(most).filter(|&most| most < u64::MAX))
    }
}

struct NoPayloads;

impl MovePayloads for NoPayloads {
    fn upload(&mut self, _: Who, _: u64) -> Result<()> {
        Ok(())
    }

    fn transmission(&mut self, _: Event, _: Letter, _: u64, _: Option<Note>) -> Result<()> {
        Ok(())
    }

    fn update(&mut self, _: u64, _: u64) -> Result<()> {
        Ok(())
    }
}

impl Plan {
    /// The ticks of each cycle that the paper's method would have, however long the run, until the
    /// network has carried out this many tasks. A cycle takes at least four.
    pub fn cycle_lengths(&self, tasks: usize) -> Vec<u64> {
        let mut network = Network::new(self.problem.agents().len(), &self.network);
        let mut draws = DrawSource::new(self, Streams::default(), None, false);
        let mut lengths = Vec::new();
        for _ in 0..tasks {
            let task = network.agenda.first();
            if task.tick == u64::MAX {
                break;
            }
            network.agenda.remove_first();
            // Only recorded draws can fail.
            let legs = network
                .perform(task, &mut draws, &mut NoPayloads)
                .ok()
                .flatten();
            lengths.extend(legs.map(|legs| legs.iter().sum::<u64>()));
        }
        lengths
    }
}
