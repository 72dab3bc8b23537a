//! Bounds on the length of a network's cycles, and whether the lengths are independent.

use super::{DelayModel, Loss, NetworkSpec, Override, Regime, Timing};

/// The least and the greatest value of a delay. `u64::MAX` stands for no bound.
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

/// The span of a delay that may be any one of several.
fn hull(spans: impl IntoIterator<Item = Span>) -> Span {
    let join = |a: Span, b: Span| [a[0].min(b[0]), a[1].max(b[1])];
    spans.into_iter().fold([u64::MAX, 0], join)
}

/// The span of the longest of several delays.
fn slowest(spans: impl IntoIterator<Item = Span>) -> Span {
    let join = |a: Span, b: Span| [a[0].max(b[0]), a[1].max(b[1])];
    spans.into_iter().fold([0, 0], join)
}

/// The span of the sum of several delays.
fn sum_of<const N: usize>(spans: [Span; N]) -> Span {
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
        // The common upload delay matters only if some agent has no delay of its own.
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
                let with_own = sum_of([p, span(&legs.compute), slowest([r, span(&legs.downlink)])]);
                slowest([with_own, sum_of([d, [0, r[1]]])])
            }
            Timing::RoundTrip(model) => {
                // Any one leg can take the whole round trip, or none of it.
                let [least, most] = span(model);
                let common = [if is_shared { least } else { 0 }, 0];
                let with_own = sum_of([p, [0, most], r]);
                slowest([common, with_own, sum_of([d, [0, r[1]]])])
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
    /// The least and, if there is one, the greatest length of a cycle in any regime. The bounds ignore
    /// outages, and do not hold with `downlink_per_agent`.
    pub fn cycle_range(&self, agents: usize) -> (u64, Option<u64>) {
        let [least, most] = hull(self.regimes.iter().map(|regime| regime.cycle_span(agents)));
        (least, Some(most).filter(|&most| most < u64::MAX))
    }
}
