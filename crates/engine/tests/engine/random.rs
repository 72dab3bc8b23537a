//! A seed picks a convex problem and a network.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use saddlesim_engine::*;
use saddlesim_model::{Affine, Agent, Problem, Relation, Row, lang};

use crate::support::{legs, plan};

pub struct Picker(ChaCha8Rng);

impl Picker {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    /// A plan whose faults heal at `healed`.
    pub fn plan(&mut self, ticks: u64, healed: u64) -> Plan {
        let problem = self.problem();
        let network = self.network(problem.agents().len(), healed);
        Plan {
            seed: self.0.random(),
            ..plan(problem, network, ticks)
        }
    }

    fn chance(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }

    fn maybe<T>(&mut self, probability: f64, pick: impl FnOnce(&mut Self) -> T) -> Option<T> {
        self.chance(probability).then(|| pick(self))
    }

    fn number(&mut self) -> String {
        format!("({:.3})", self.0.random_range(-1.5..1.5))
    }

    fn problem(&mut self) -> Problem {
        let only_boxes = self.chance(0.6);
        let mut agents = Vec::new();
        let mut entries = Vec::new();
        for index in 0..self.0.random_range(1..6) {
            let name = format!("a{index}");
            let (set, size) = match self.0.random_range(0..if only_boxes { 3 } else { 5 }) {
                0 => ("box(-1, 1)", 1),
                1 => ("box([-1, -0.5], [1, 1])", 2),
                2 => ("box([0, 0, 0.25, -1, -1], [1, 1, 0.25, 1, 0])", 5),
                3 => ("ball([0.2, 0], 0.7)", 2),
                _ => ("simplex(3, 1)", 3),
            };
            let own: Vec<String> = (1..=size)
                .map(|i| {
                    if size == 1 {
                        name.clone()
                    } else {
                        format!("{name}[{i}]")
                    }
                })
                .collect();
            let mut cost = format!("sumsq({name} - {})", self.number());
            for _ in 0..self.0.random_range(0..3) {
                cost += &format!(" + {}", self.convex_term(&own));
            }
            if !only_boxes && index % 2 == 0 {
                cost += &format!(" + 0.1 * norm1({name} - 0.25)");
            }
            if !only_boxes && index % 4 == 0 {
                cost += &format!(" + 0.3 * max({}, -{}, 0.1)", own[0], own[size - 1]);
            }
            entries.extend(own);
            agents.push((name, set, cost));
        }
        let shared: Vec<String> = (0..self.0.random_range(0..4))
            .map(|_| self.convex_term(&entries))
            .collect();
        let constraints: Vec<String> = (0..self.0.random_range(0..5))
            .map(|_| match self.0.random_range(0..4) {
                0 => format!("{} == {}", self.affine(&entries), self.number()),
                1 => format!("{} <= {}", self.affine(&entries), self.number()),
                _ => format!("{} <= 0.2", self.convex_term(&entries)),
            })
            .collect();
        let agents: Vec<_> = agents
            .iter()
            .map(|(name, set, cost)| (&name[..], *set, &cost[..]))
            .collect();
        let constraints: Vec<&str> = constraints.iter().map(String::as_str).collect();
        let problem = lang::problem(
            &agents,
            &["0".into(), shared.join(" + ")].join(if shared.is_empty() { "" } else { " + " }),
            &constraints,
        )
        .unwrap();
        let mut agents = problem.agents().to_vec();
        for agent in agents.iter_mut().take(if only_boxes { 0 } else { 3 }) {
            restrict(agent);
        }
        let (shared_cost, constraints) = (problem.shared_cost(), problem.constraints());
        Problem::new(agents, shared_cost.clone(), constraints.to_vec()).unwrap()
    }

    /// Between −1 and 1 on the sets.
    fn affine(&mut self, entries: &[String]) -> String {
        let [a, b] = [(); 2].map(|()| entries.choose(&mut self.0).unwrap());
        format!("(0.6 * {a} - 0.4 * {b})")
    }

    fn convex_term(&mut self, entries: &[String]) -> String {
        let (a, b) = (self.affine(entries), self.affine(entries));
        match self.0.random_range(0..12) {
            0 => format!("0.3 * {a}^4"),
            1 => format!("0.5 * exp({a})"),
            2 => format!("-log({a} + 2)"),
            3 => format!("-log1p({a} / 2)"),
            4 => format!("softplus(2 * {a} - {b} + {})", entries[0]),
            5 => format!("logsumexp([{a}, {b}, 0])"),
            6 => format!("huber({a}, 0.2)"),
            7 => format!("sqrt(1 + {a}^2 + {b}^2)"),
            8 => format!("0.2 * {a}^2 / ({b} + 2)"),
            9 => format!("0.2 * ({a} + 2)^1.5"),
            _ => format!("({a} - {b} / 2)^2"),
        }
    }

    fn delay(&mut self) -> DelayModel {
        match self.0.random_range(0..10) {
            0 => DelayModel::Constant(0),
            1 => DelayModel::Constant(self.0.random_range(1..9)),
            2 => DelayModel::Sequence([0, 7, 1, 0, 3].into()),
            3 => DelayModel::Geometric { mean: 3.0 },
            4 => DelayModel::Poisson { mean: 4.0 },
            5 => DelayModel::Normal { mean: 3.0, sd: 4.0 },
            6 => DelayModel::LogNormal {
                median: 3.0,
                sigma: 0.7,
            },
            7 => DelayModel::Trace([2, 9, 4, 0].into()),
            8 => DelayModel::Bursty {
                calm: Box::new(DelayModel::Uniform { min: 0, max: 3 }),
                storm: Box::new(DelayModel::Pareto {
                    min: 5.0,
                    shape: 2.5,
                }),
                p_enter: 0.2,
                p_leave: 0.4,
            },
            _ => DelayModel::Uniform { min: 0, max: 12 },
        }
    }

    fn loss(&mut self) -> Loss {
        match self.0.random_range(0..8) {
            0 => Loss::Independent(1.0),
            1..4 => Loss::Bursty {
                calm: 0.05,
                storm: 0.9,
                p_enter: 0.1,
                p_leave: 0.3,
            },
            _ => Loss::Independent(0.3),
        }
    }

    fn regime(&mut self, from_tick: u64, agents: usize, beyond: bool) -> Regime {
        let mut regime = legs(self.delay(), self.delay(), self.delay());
        if self.chance(0.5) {
            regime.timing = Timing::RoundTrip(self.delay());
        }
        let beyond = if beyond { 0.5 } else { 0.0 };
        for agent in 0..agents {
            if self.chance(0.15) {
                let round_trip = self.maybe(0.3, Self::delay);
                let own = Override {
                    uplink: self
                        .maybe(0.5, Self::delay)
                        .filter(|_| round_trip.is_none()),
                    round_trip,
                    downlink: self.maybe(0.5, Self::delay),
                    uplink_loss: self.maybe(0.3, Self::loss),
                    downlink_loss: self.maybe(0.3, Self::loss),
                    neighbor_delay: self.maybe(beyond, Self::delay),
                    neighbor_loss: self.maybe(beyond, Self::loss),
                    skip: self.maybe(beyond, |_| 0.5),
                };
                regime.overrides.push((agent, own));
            }
        }
        Regime {
            from_tick,
            cap: self.maybe(0.2, |_| 6),
            uplink_loss: self.maybe(0.3, Self::loss).unwrap_or(Loss::NONE),
            downlink_loss: self.maybe(0.3, Self::loss).unwrap_or(Loss::NONE),
            timeout: self.0.random_range(1..30),
            duplicate: self.maybe(0.3, |_| 0.4).unwrap_or(0.0),
            neighbor_delay: self
                .maybe(beyond, Self::delay)
                .unwrap_or(DelayModel::Constant(0)),
            neighbor_loss: self.maybe(beyond, Self::loss).unwrap_or(Loss::NONE),
            skip: self.maybe(beyond, |_| 0.2).unwrap_or(0.0),
            ..regime
        }
    }

    pub fn network(&mut self, agents: usize, healed: u64) -> NetworkSpec {
        let calm = Regime {
            timing: Timing::RoundTrip(DelayModel::Uniform { min: 1, max: 9 }),
            ..Regime::default()
        };
        if self.chance(0.15) {
            return crate::support::network(calm);
        }
        let beyond = self.chance(0.4);
        let mut outages = Vec::new();
        while self.chance(0.4) {
            let from = self.0.random_range(0..healed);
            let agent = self.maybe(0.5, |picker| picker.0.random_range(0..agents));
            let until = (from + self.0.random_range(1..200)).min(healed);
            outages.push(Outage {
                from,
                until,
                agent,
                neighbors: beyond && agent.is_some(),
            });
        }
        let (first, second) = (
            self.regime(0, agents, beyond),
            self.regime(healed / 2, agents, beyond),
        );
        NetworkSpec {
            regimes: vec![
                first,
                second,
                Regime {
                    from_tick: healed,
                    ..calm
                },
            ],
            outages,
            downlink_per_agent: beyond && self.chance(0.6),
        }
    }
}

/// Gives an agent of several entries one private constraint, and the largest kind two more.
fn restrict(agent: &mut Agent) {
    let rows = [
        (Relation::AtMost, -0.2, vec![(0, 1.0), (1, -0.5)]),
        (Relation::Equal, 0.3, vec![(1, -1.0), (2, 1.0), (3, 1.0)]),
        (Relation::AtMost, 0.1, vec![(0, 1.0), (3, 1.0), (4, 2.0)]),
    ];
    let fitting = rows.into_iter().map(|(relation, constant, terms)| Row {
        form: Affine {
            constant,
            terms: terms.into(),
        },
        relation,
    });
    let size = agent.set.dimension();
    let fitting = fitting.filter(|row| row.form.variables().all(|entry| entry < size));
    agent.set = agent.set.clone().restricted(fitting.collect()).unwrap();
    agent.start = agent.set.nearest_to_origin();
}
