//! Seeded random problems, built around a point so that it meets the optimality conditions.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use saddlesim_model::{Problem, Relation, Set, TapeScratch};

use super::{analyze, assert_close, build, checked, constraint_values, settings};

const SEEDS: u64 = 200;

struct Planter {
    random: ChaCha8Rng,
    is_linear: bool,
    names: Vec<String>,
    /// The optimum, a normal of X there, and the point that will be strictly feasible.
    optimum: Vec<f64>,
    normal: Vec<f64>,
    inner: Vec<f64>,
}

impl Planter {
    fn draw(&mut self, lower: f64, upper: f64) -> f64 {
        self.random.random_range(lower..upper)
    }

    fn point(&mut self, size: usize, spread: f64) -> Vec<f64> {
        (0..size).map(|_| self.draw(-spread, spread)).collect()
    }

    fn agent(&mut self, index: usize) -> [String; 3] {
        let size = self.random.random_range(2..5);
        let (center, extent) = (self.point(size, 1.0), self.draw(0.3, 2.0));
        let (set, text) = match self.random.random_range(0..4) {
            0 => (
                Set::Simplex {
                    size,
                    total: extent,
                },
                format!("simplex({size}, {extent})"),
            ),
            1 if !self.is_linear => {
                let text = format!("ball({center:?}, {extent})");
                (
                    Set::Ball {
                        center,
                        radius: extent,
                    },
                    text,
                )
            }
            _ => {
                let widen = |c: &f64| if *c > 0.9 { *c } else { c + extent };
                let upper: Vec<f64> = center.iter().map(widen).collect();
                let text = format!("box({center:?}, {upper:?})");
                (
                    Set::Box {
                        lower: center.into(),
                        upper: upper.into(),
                    },
                    text,
                )
            }
        };
        let (outside, mut inner) = (self.point(size, 1.5), self.point(size, 1.0));
        let mut optimum = outside.clone();
        set.project(&mut optimum);
        set.project(&mut inner);
        // Sometimes an edge is touched without any pressure on it.
        let pressure = if self.random.random_bool(0.2) {
            0.0
        } else {
            1.0
        };
        self.normal.extend(
            outside
                .iter()
                .zip(&optimum)
                .map(|(a, b)| pressure * (a - b)),
        );
        self.optimum.extend(optimum);
        self.inner.extend(inner);
        self.names
            .extend((1..=size).map(|k| format!("a{index}[{k}]")));
        [format!("a{index}"), text, String::new()]
    }

    fn linear(&mut self) -> String {
        let terms = (0..3).map(|_| {
            let variable = self.random.random_range(0..self.names.len());
            format!("{}*{}", self.draw(-1.0, 1.0), self.names[variable])
        });
        terms.collect::<Vec<_>>().join(" + ")
    }

    fn convex(&mut self) -> String {
        let (a, b) = (self.linear(), self.linear());
        match self
            .random
            .random_range(0..if self.is_linear { 1 } else { 8 })
        {
            0 | 1 => a,
            2 => format!("({a})^2 + {b}"),
            3 => format!("exp({a}) + {b}"),
            4 => format!("logsumexp([{a}, {b}])"),
            5 => format!("huber({a}, 0.3) + {b}"),
            6 => format!("softplus({a}) - log(20 + {b})"),
            _ => format!("({a})^4 + {b}"),
        }
    }

    /// An equality through both points.
    fn equality(&mut self) -> String {
        let mut row = self.point(self.names.len(), 1.0);
        let between: Vec<f64> = self
            .optimum
            .iter()
            .zip(&self.inner)
            .map(|(a, b)| a - b)
            .collect();
        let along = dot(&row, &between) / dot(&between, &between).max(1e-300);
        row.iter_mut()
            .zip(between)
            .for_each(|(r, b)| *r -= along * b);
        format!("{} - {}", self.weighted(&row), dot(&row, &self.optimum))
    }

    fn weighted(&self, row: &[f64]) -> String {
        let terms = row
            .iter()
            .zip(&self.names)
            .map(|(w, name)| format!("{w:e}*{name}"));
        terms.collect::<Vec<_>>().join(" + ")
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// A problem, its objective's scale and its optimum. Each function is scaled by up to `10^±decades`.
fn plant(seed: u64, decades: f64) -> (Problem, f64, Vec<f64>) {
    let mut planter = Planter {
        random: ChaCha8Rng::seed_from_u64(seed),
        is_linear: seed.is_multiple_of(3),
        names: Vec::new(),
        optimum: Vec::new(),
        normal: Vec::new(),
        inner: Vec::new(),
    };
    let count = planter.random.random_range(1..8);
    let agents: Vec<_> = (0..count).map(|index| planter.agent(index)).collect();
    let (mut rows, mut mu) = (Vec::new(), Vec::new());
    for _ in 0..planter.random.random_range(0..5 * count) {
        let function = planter.convex();
        let alone = build(&agents, "", &[format!("{function} <= 0")]);
        let at = |x: &[f64]| constraint_values(&alone, x)[0];
        let (at_optimum, at_inner) = (at(&planter.optimum), at(&planter.inner));
        let bound = at_optimum.max(at_inner + 0.01);
        let is_pressed = bound == at_optimum && planter.random.random_bool(0.8);
        mu.push(if is_pressed {
            planter.draw(0.0, 2.0)
        } else {
            0.0
        });
        rows.push((format!("{function} - {bound}"), Relation::AtMost));
    }
    for _ in 0..planter.random.random_range(0..3) {
        let row = (planter.equality(), Relation::Equal);
        for _ in 0..planter.random.random_range(1..3) {
            rows.push(row.clone());
            mu.push(planter.draw(-1.0, 1.0));
        }
    }
    let cost: Vec<String> = (0..count).map(|_| planter.convex()).collect();
    let cost = cost.join(" + ");
    let write = |(function, relation): &(String, Relation), scale: f64| match relation {
        Relation::AtMost => format!("{scale:e}*({function}) <= 0"),
        Relation::Equal => format!("{scale:e}*({function}) == 0"),
    };
    let unscaled: Vec<String> = rows.iter().map(|row| write(row, 1.0)).collect();
    let mut tilt = vec![0.0; planter.names.len()];
    let scratch = &mut TapeScratch::default();
    build(&agents, &cost, &unscaled).lagrangian_gradient(
        &planter.optimum,
        &mu,
        0.0,
        scratch,
        &mut tilt,
    );
    tilt.iter_mut()
        .zip(&planter.normal)
        .for_each(|(t, n)| *t = -*t - n);
    let cost = format!("{cost} + {}", planter.weighted(&tilt));

    let mut scale = || libm::pow(10.0, decades * planter.draw(-1.0, 1.0));
    let scaled: Vec<String> = rows.iter().map(|row| write(row, scale())).collect();
    let cost_scale = scale();
    let problem = build(&agents, &format!("{cost_scale:e}*({cost})"), &scaled);
    (problem, cost_scale, planter.optimum)
}

#[test]
fn planted_optima_are_found() {
    // Seed 1143 has a simplex entry that its projection lifts off 0 by rounding.
    for seed in (0..SEEDS).chain([1143]) {
        let (problem, _, optimum) = plant(seed, 0.0);
        let size = [0.1, 1e-2, 1e-3, 1e-4, 1e-6][seed as usize % 5];
        let what = format!("seed {seed}");
        let analysis = checked(&problem, &settings(size, size), 1e-9, &what);
        let objective = problem.objective(&optimum, &mut TapeScratch::default());
        assert_close(&[analysis.optimum.objective], &[objective], 1e-8, &what);
        if let Some(slater) = analysis.slater {
            assert!(slater.objective_lower_bound <= objective, "{what}");
        }
    }
}

#[test]
fn planted_optima_are_found_whatever_the_scales() {
    for seed in 0..SEEDS {
        let (problem, scale, optimum) = plant(seed, 5.0);
        let what = format!("seed {seed}");
        let analysis = analyze(&problem, &settings(0.1, 0.1)).expect(&what);
        let objective = problem.objective(&optimum, &mut TapeScratch::default());
        assert_close(
            &[analysis.optimum.objective],
            &[objective],
            1e-8 * scale,
            &what,
        );
        assert!(
            analysis.saddle.residual < 1e-7,
            "{what}: {:e}",
            analysis.saddle.residual
        );
    }
}
