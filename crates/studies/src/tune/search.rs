//! A pattern search over the step sizes, which scores each point by pilot runs.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use saddlesim_runs::SolvedSimulation;
use saddlesim_runs::error::Result;
use saddlesim_theory::stability::Effort;

use super::pilot::{Length, Pilot, Pilots};
use super::start::Start;
use super::{FIRST_SEED, adjusted};
use crate::stability::Predictor;

/// The ratio between neighboring values of a setting, and the margin of stability.
pub(super) const MARGIN: f64 = std::f64::consts::SQRT_2;
/// The first deadline is `FIRST_CYCLES` cycles. While no pilot arrives, it is multiplied by
/// `GROWTH`.
const FIRST_CYCLES: f64 = 128.0;
const GROWTH: u64 = 4;
/// A move must reduce the score to below this fraction, since a smaller gain may be noise.
const GAIN: f64 = 0.95;
/// The maximum distance of a setting from its initial value, in powers of [`MARGIN`].
const FARTHEST: i32 = 60;
/// The maximum number of moves with one stride while no pilot arrives.
const MOST_MOVES: usize = 6;

/// For each varied setting, the power of [`MARGIN`] by which it differs from its first value.
type Point = Vec<i32>;

pub(super) struct Choice {
    pub simulation: SolvedSimulation,
    pub settings: Vec<(String, f64)>,
    /// The tick at which the pilot arrived, or the deadline if it did not.
    pub ticks: u64,
    pub arrived: bool,
    /// Whether it arrives with every setting [`MARGIN`] times as large too.
    pub has_margin: bool,
}

pub(super) struct Search<'s> {
    start: &'s Start,
    /// A point's score is that of its worst pilot over these seeds.
    seeds: Vec<u64>,
    longest: u64,
    /// The tick by which a pilot must arrive.
    deadline: u64,
    /// Each point's latest pilot, and the deadline that it had.
    tried: BTreeMap<Point, (Pilot, u64)>,
    best: Point,
}

impl<'s> Search<'s> {
    /// `longest` is the latest that a pilot may arrive.
    pub fn new(start: &'s Start, longest: u64) -> Self {
        let best = vec![0; start.varied.len()];
        Self {
            start,
            seeds: vec![FIRST_SEED],
            longest,
            deadline: 0,
            tried: BTreeMap::new(),
            best,
        }
    }

    pub fn run(&mut self, pilots: &mut Pilots) -> Result<Choice> {
        // A short run tells how long a cycle is.
        pilots.run(
            &[(&self.simulation(&self.best)?, FIRST_SEED)],
            Length::Exactly(self.longest.min(1000)),
        )?;
        self.deadline = ((FIRST_CYCLES * pilots.cycle_ticks.max(8.0)) as u64).min(self.longest);
        let candidates = [self.best.clone()].into_iter().chain(self.predicted()?);
        self.find_arrival(candidates.collect(), pilots)?;
        for stride in [3, 2, 1] {
            let moves = 2 * self.best.len() as u64;
            while self
                .arrival()
                .is_some_and(|ticks| pilots.can_refine(moves * ticks))
                && self.try_moves(stride, pilots)?
            {}
        }
        self.choose(pilots)
    }

    /// Searches on until a point also arrives on these seeds. That point is not refined, because
    /// refining would lead back to the edge of stability.
    pub fn search_with_seeds(&mut self, seeds: &[u64], pilots: &mut Pilots) -> Result<Choice> {
        self.seeds.extend(seeds);
        self.tried.clear();
        self.find_arrival(vec![self.best.clone()], pilots)?;
        self.choose(pilots)
    }

    fn find_arrival(&mut self, mut candidates: Vec<Point>, pilots: &mut Pilots) -> Result<()> {
        // Without the paper's analysis, the first values may be far off.
        let mut strides = if self.start.fixed.is_empty() {
            vec![8, 4, 2]
        } else {
            vec![4, 8, 2]
        };
        loop {
            self.try_all(&candidates, pilots)?;
            for &stride in &strides {
                let mut moves = 0..MOST_MOVES;
                while self.is_worth_a_search(pilots)
                    && moves.next().is_some()
                    && self.try_moves(stride, pilots)?
                {}
            }
            if self.arrival().is_some() || self.deadline == self.longest || pilots.is_spent() {
                break;
            }
            self.deadline = (GROWTH * self.deadline).min(self.longest);
            (candidates, strides) = (vec![self.best.clone()], vec![3, 1]);
            // The best point of a short run may have steps too large to settle in a long one.
            if !self.tried[&self.best].0.is_improving {
                candidates.push(self.best.iter().map(|power| power - 2).collect());
            }
        }
        Ok(())
    }

    fn choose(&mut self, pilots: &mut Pilots) -> Result<Choice> {
        let has_margin =
            self.arrival().is_some() && !self.best.is_empty() && self.secure_margin(pilots)?;
        Ok(Choice {
            simulation: self.simulation(&self.best)?,
            settings: self.settings(&self.best),
            ticks: self.arrival().unwrap_or(self.deadline),
            arrived: self.arrival().is_some(),
            has_margin,
        })
    }

    fn settings(&self, point: &Point) -> Vec<(String, f64)> {
        let factors = point.iter().map(|&power| libm::pow(MARGIN, power.into()));
        self.start.settings(&Vec::from_iter(factors))
    }

    /// The index of α or τ among the varied settings, if the method has the paper's step sizes.
    fn index_of_step(&self, name: &str) -> Option<usize> {
        let index = self.start.varied.iter().position(|step| step.name == name);
        index.filter(|_| self.start.simulation.steps.is_some())
    }

    fn simulation(&self, point: &Point) -> Result<SolvedSimulation> {
        adjusted(&self.start.simulation, &self.settings(point))
    }

    fn arrival(&self) -> Option<u64> {
        self.tried.get(&self.best)?.0.arrival
    }

    /// Whether to look for a better point before extending the deadline. If pilots are expensive
    /// and the best one is still improving, extending the deadline comes first.
    fn is_worth_a_search(&self, pilots: &Pilots) -> bool {
        let (best, moves) = (&self.tried[&self.best].0, 2 * self.best.len() as u64 + 1);
        let can_wait = best.is_improving && self.deadline < self.longest;
        best.arrival.is_none() && (!can_wait || pilots.can_refine(moves * self.deadline))
    }

    /// The initial point with τ one power of [`MARGIN`] below the fastest value of the linear
    /// analysis. Far from the saddle point that τ may be too large, so it is only a candidate.
    fn predicted(&self) -> Result<Option<Point>> {
        let index = self.index_of_step("tau");
        let predictor = Predictor::new(&*self.simulation(&self.best)?, Effort::Quick);
        let (Some(index), Ok(predictor)) = (index, predictor) else {
            return Ok(None);
        };
        let growth = |power: i32| {
            predictor.growth(self.start.varied[index].default * libm::pow(MARGIN, power.into()))
        };
        let rates = (-4..=4).map(|step| (2 * step, growth(2 * step)));
        let fastest = rates
            .filter(|(_, growth)| *growth < 0.0)
            .min_by(|a, b| a.1.total_cmp(&b.1));
        Ok(fastest.map(|(power, _)| {
            let mut point = self.best.clone();
            point[index] = power - 1;
            point
        }))
    }

    /// Tries each setting up and down and, while no pilot arrives, all settings down together.
    /// Returns whether the best point changed.
    fn try_moves(&mut self, stride: i32, pilots: &mut Pilots) -> Result<bool> {
        let moved = |index: usize, by: i32| {
            let mut point = self.best.clone();
            point[index] += by;
            point
        };
        let mut points = Vec::from_iter(
            (0..self.best.len()).flat_map(|index| [moved(index, stride), moved(index, -stride)]),
        );
        if self.arrival().is_none() && self.best.len() > 1 {
            points.push(self.best.iter().map(|power| power - stride).collect());
        }
        // α starts at half its limit. A larger one would gain little, and lose its margin.
        let alpha = self.index_of_step("alpha");
        points.retain(|point| {
            point.iter().all(|power| power.abs() <= FARTHEST)
                && alpha.is_none_or(|alpha| point[alpha] <= 0)
        });
        Ok(!pilots.is_spent() && self.try_all(&points, pilots)?)
    }

    /// Runs these points, and adopts the best one if it is clearly better. Returns whether it was.
    fn try_all(&mut self, points: &[Point], pilots: &mut Pilots) -> Result<bool> {
        self.run_new(points, self.arrival().unwrap_or(self.deadline), pilots)?;
        let score = |point: &Point| self.tried[point].0.score();
        let leader = points.iter().min_by(|a, b| compare(score(a), score(b)));
        let (class, value) = score(&self.best);
        let better = leader
            .filter(|leader| score(leader) < (class, GAIN * value))
            .cloned();
        Ok(better.map(|better| self.best = better).is_some())
    }

    /// Runs each point, unless it has arrived before or was already run with a deadline this late.
    fn run_new(&mut self, points: &[Point], deadline: u64, pilots: &mut Pilots) -> Result<()> {
        let is_known = |point: &Point| {
            self.tried
                .get(point)
                .is_some_and(|(pilot, had)| pilot.arrival.is_some() || *had >= deadline)
        };
        let mut points = Vec::from_iter(points.iter().filter(|point| !is_known(point)));
        points.dedup();
        let simulations = points
            .iter()
            .map(|point| self.simulation(point))
            .collect::<Result<Vec<_>>>()?;
        let seeds = &self.seeds;
        let runs = simulations
            .iter()
            .flat_map(|simulation| seeds.iter().map(move |&seed| (simulation, seed)));
        let results = pilots.run(&Vec::from_iter(runs), Length::ArriveBy(deadline))?;
        let worst = |runs: &[Pilot]| {
            runs.iter()
                .max_by(|a, b| compare(a.score(), b.score()))
                .cloned()
        };
        let results = results.chunks(seeds.len()).filter_map(worst);
        for (point, pilot) in points.into_iter().zip(results) {
            let settings = self.settings(point);
            let (arrival, late_shortfall) = (pilot.arrival, pilot.late_shortfall);
            tracing::info!(target: "saddlesim::tune", ?settings, deadline, arrival, late_shortfall, "pilot");
            self.tried.insert(point.clone(), (pilot, deadline));
        }
        Ok(())
    }

    /// Keeps the best point if it also arrives with all settings multiplied by [`MARGIN`].
    /// Otherwise divides them by [`MARGIN`], if that point arrives. Returns whether the result has
    /// this margin.
    fn secure_margin(&mut self, pilots: &mut Pilots) -> Result<bool> {
        let ticks = self.arrival().unwrap_or(0) + (10.0 * pilots.cycle_ticks) as u64;
        let [higher, lower] =
            [1, -1].map(|by| Vec::from_iter(self.best.iter().map(|power| power + by)));
        self.run_new(
            &[higher.clone(), lower.clone()],
            (2 * ticks).min(self.longest),
            pilots,
        )?;
        let arrives = |point: &Point| self.tried[point].0.arrival.is_some();
        let (keeps, lowers) = (arrives(&higher), arrives(&lower));
        if !keeps && lowers {
            self.best = lower;
        }
        Ok(keeps || lowers)
    }
}

fn compare(a: (u8, f64), b: (u8, f64)) -> Ordering {
    a.0.cmp(&b.0).then(a.1.total_cmp(&b.1))
}
