//! Every way to carry out a run gives the same bits and the same trace.

use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::Arc;

use saddlesim_engine::*;
use saddlesim_model::{Relation, Set, TapeScratch};

use crate::random::Picker;
use crate::support::{
    COMPILED, Diary, INTERPRETED, STEPS, compiles_lanes, observe, side_by_side, stepping,
    unaccelerated, with_each_folding,
};

/// Past the first flush of tiny states.
const TICKS: u64 = 1100;

type Way = fn(Job) -> Result<Ending, Failure>;

fn split<const THREADS: usize>(job: Job) -> Result<Ending, Failure> {
    run_fast(
        job,
        FastOptions {
            threads: NonZeroUsize::new(THREADS),
            block_work: 1,
            compile: Some(false),
            windows: true,
        },
    )
}

pub const WAYS: [(&str, Way); 6] = [
    ("interpreted", |job| run_fast(job, INTERPRETED)),
    ("compiled", |job| run_fast(job, COMPILED)),
    ("one core", split::<1>),
    ("two cores", split::<2>),
    ("five cores", split::<5>),
    ("threads", |job| run_threads(job, ThreadOptions::default())),
];

/// For each seed, its plan with each accelerated method.
fn plans(seeds: Range<u64>, ticks: u64, healed: u64) -> impl Iterator<Item = (u64, Plan)> {
    seeds.flat_map(move |seed| {
        with_each_folding(Picker::new(seed).plan(ticks, healed)).map(|plan| (seed, plan))
    })
}

#[test]
fn every_engine_and_thread_count_agrees() {
    let mut compiled_runs = 0;
    let more_of_the_paper = plans(20..60, TICKS, 900).step_by(2);
    for (seed, plan) in plans(0..20, TICKS, 900).chain(more_of_the_paper) {
        let (expected, traced) = observe(&plan, 150);
        for (way, run) in WAYS {
            // Tracing changes how the engines work, so half the seeds go without.
            let mut diary = Diary::tracing(if seed % 2 == 0 { 150 } else { 0 });
            assert_eq!(
                run(Job::new(&plan, &mut diary)).unwrap(),
                expected,
                "seed {seed}, {way}"
            );
            assert!(
                diary.draws == traced.draws && diary.cycles == traced.cycles,
                "seed {seed}, {way}"
            );
            assert!(
                diary.traced_ticks == 0 || diary.lines == traced.lines,
                "seed {seed}, {way}"
            );
            let compiled_ticks = take_compiled_ticks();
            let mut agents = plan.problem.agents().iter();
            let is_plain = |set: &Set| matches!(set, Set::Box { .. } | Set::Ball { .. });
            let compiles = way == "compiled"
                && cfg!(feature = "compiler")
                && agents.all(|agent| is_plain(&agent.set) && agent.kinks.is_empty());
            assert_eq!(compiled_ticks > 0, compiles, "seed {seed}, {way}");
            compiled_runs += usize::from(compiled_ticks == TICKS);
        }
    }
    assert!(
        compiled_runs >= 20 || !cfg!(feature = "compiler"),
        "{compiled_runs}"
    );
}

#[test]
fn jittered_threads_agree() {
    for (seed, plan) in plans(100..108, 200, 150) {
        let (expected, traced) = observe(&plan, 20);
        let mut diary = Diary::tracing(20);
        let ending = run_threads(
            Job::new(&plan, &mut diary),
            ThreadOptions { jitter: Some(seed) },
        );
        assert_eq!(ending.unwrap(), expected, "seed {seed}");
        assert!(diary.lines == traced.lines, "seed {seed}");
    }
}

#[test]
fn each_run_of_a_batch_has_the_bits_it_has_alone() {
    let mut compiled_batches = 0;
    // Few problems call no library function, as compiled lanes require. These seeds pick some.
    for seed in (200..220).chain([223, 230, 237, 255, 284, 328, 336]) {
        let mut picker = Picker::new(seed);
        let first = picker.plan(TICKS, 900);
        let mut plans: Vec<Plan> = (0..40)
            .map(|index| Plan {
                seed: index,
                ticks: TICKS - 20 * index,
                network: Arc::new(picker.network(first.problem.agents().len(), 500)),
                ..stepping(&first, |steps| {
                    steps.nu = 0.1 + 0.01 * index as f64;
                    steps.alpha = 0.02 / (1.0 + index as f64);
                })
            })
            .map(|plan| with_each_folding(plan.clone())[plan.seed as usize % 2].clone())
            .collect();
        plans.sort_by_key(|plan| plan.network.impairs_neighbors());
        plans.push(picker.plan(TICKS, 900));
        let expected: Vec<Ending> = plans.iter().map(|plan| observe(plan, 0).0).collect();
        for width in [
            LaneWidth::Quickest,
            LaneWidth::Compiled,
            LaneWidth::One,
            LaneWidth::Four,
            LaneWidth::Eight,
            LaneWidth::ThirtyTwo,
        ] {
            let (endings, compiled_ticks) = side_by_side(&plans, width);
            let endings = Vec::from_iter(endings.into_iter().map(Result::unwrap));
            assert!(endings == expected, "seed {seed}, {width:?}");
            compiled_batches += usize::from(width == LaneWidth::Compiled && compiled_ticks > 0);
        }
    }
    assert!(
        compiled_batches >= 8 || !compiles_lanes(),
        "{compiled_batches}"
    );
}

#[test]
fn a_run_resumed_in_any_engine_ends_as_an_unbroken_one() {
    for (seed, plan) in plans(300..360, 1400, 1300) {
        let (expected, whole) = observe(&plan, 1100);
        let mut diary = Diary {
            suspend_from: Some(1000),
            ..Diary::tracing(1100)
        };
        let ways = [0, 1].map(|turn| WAYS[(seed as usize + turn) % WAYS.len()].1);
        let halted = ways[0](Job::new(&plan, &mut diary)).unwrap();
        assert!(halted.ticks < plan.ticks, "seed {seed}");
        diary.suspend_from = None;
        let resume = serde_json::from_str(diary.checkpoint.as_ref().unwrap()).unwrap();
        assert_eq!(
            ways[1](Job {
                resume,
                ..Job::new(&plan, &mut diary)
            })
            .unwrap(),
            expected,
            "seed {seed}"
        );
        assert!(
            diary.lines == whole.lines && diary.draws == whole.draws,
            "seed {seed}"
        );
    }
}

#[test]
fn recorded_draws_repeat_a_run_under_another_seed() {
    for (seed, plan) in plans(400..460, TICKS, 900) {
        let (expected, diary) = observe(&plan, 0);
        let reseeded = Plan {
            seed: !plan.seed,
            ..plan
        };
        let recorded: Option<RecordedDraws> = Some(Box::new(diary.draws.into_iter().map(Ok)));
        let ending = run_fast(
            Job {
                recorded,
                ..Job::new(&reseeded, &mut ())
            },
            INTERPRETED,
        );
        assert_eq!(ending.unwrap(), expected, "seed {seed}");
    }
}

/// Folding rounds differently, and changes nothing else.
pub fn assert_sends_the_plain_files_messages(plan: &Plan, traced_ticks: u64, case: &str) {
    let close = |a: &[f64], b: &[f64]| {
        a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-11)
    };
    let (fast, fast_diary) = observe(plan, traced_ticks);
    let (plain, plain_diary) = observe(&unaccelerated(plan), traced_ticks);
    assert!(
        close(&fast.x, &plain.x) && close(&fast.mu, &plain.mu),
        "{case}"
    );
    assert_eq!(fast.traffic, plain.traffic, "{case}");
    assert!(fast_diary.draws == plain_diary.draws, "{case}");
    assert_eq!(fast_diary.lines.len(), plain_diary.lines.len(), "{case}");
    for (mut line, plain) in fast_diary.lines.into_iter().zip(plain_diary.lines) {
        assert!(close(&line.payload, &plain.payload), "{case}: {line:?}");
        line.payload.clone_from(&plain.payload);
        assert_eq!(line, plain, "{case}");
    }
    for (fast, plain) in fast_diary.cycles.iter().zip(&plain_diary.cycles) {
        assert!(close(&fast.mu, &plain.mu), "{case}, tick {}", fast.tick);
    }
}

#[test]
fn the_accelerator_sends_the_plain_files_messages_in_every_regime() {
    for (seed, plan) in plans(600..680, 400, 300) {
        assert_sends_the_plain_files_messages(&plan, 400, &format!("seed {seed}"));
    }
}

/// The method in one loop, with the model's own gradients and no actors.
#[test]
fn the_plain_file_computes_the_stated_method() {
    for seed in 500..580 {
        let plan = Picker::new(seed).plan(400, 300);
        if !plan.network.beyond_theory().is_empty() {
            continue;
        }
        let plan = unaccelerated(&stepping(&plan, |steps| steps.radius = 1e9));
        let (problem, step) = (&plan.problem, STEPS);
        let (mut x, mut mu, mut tick) = (problem.start(), plan.dual_start.clone(), 0);
        let (mut gradient, mut scratch) = (x.clone(), TapeScratch::default());
        for cycle in observe(&plan, 0).1.cycles {
            let uploaded = x.clone();
            for _ in tick..cycle.tick {
                problem.lagrangian_gradient(&x, &mu, STEPS.nu, &mut scratch, &mut gradient);
                x.iter_mut()
                    .zip(&gradient)
                    .for_each(|(x, slope)| *x -= STEPS.alpha * slope);
                problem.prox(&mut x, STEPS.alpha).unwrap();
            }
            tick = cycle.tick;
            for (mu, g) in mu.iter_mut().zip(problem.constraints()) {
                *mu += step.tau * (g.function.value(&uploaded, &mut scratch) - step.epsilon * *mu);
                if g.relation == Relation::AtMost {
                    *mu = mu.max(0.0);
                }
            }
            let pairs = x.iter().chain(&mu).zip(cycle.x.iter().chain(&cycle.mu));
            assert!(
                pairs.into_iter().all(|(a, b)| (a - b).abs() < 1e-11),
                "seed {seed}, tick {tick}"
            );
        }
    }
}
