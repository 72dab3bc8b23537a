//! Every way to carry out a run gives the same bits and the same trace.

use std::num::NonZeroUsize;
use std::sync::Arc;

use saddlesim_engine::*;
use saddlesim_model::{Relation, Set, TapeScratch};

use crate::random::Picker;
use crate::support::{COMPILED, Diary, INTERPRETED, STEPS, observe, stepping, unaccelerated};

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

#[test]
fn every_engine_and_thread_count_agrees() {
    let mut compiled_runs = 0;
    for seed in 0..60 {
        let plan = Picker::new(seed).plan(TICKS, 900);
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
            let mut agents = plan.problem.agents().iter();
            let compiles = way == "compiled"
                && cfg!(feature = "compiler")
                && agents
                    .all(|agent| matches!(agent.set, Set::Box { .. }) && agent.kinks.is_empty());
            assert_eq!(diary.compiled_ticks > 0, compiles, "seed {seed}, {way}");
            compiled_runs += usize::from(diary.compiled_ticks == TICKS);
        }
    }
    assert!(
        compiled_runs >= 20 || !cfg!(feature = "compiler"),
        "{compiled_runs}"
    );
}

#[test]
fn jittered_threads_agree() {
    for seed in 100..108 {
        let plan = Picker::new(seed).plan(200, 150);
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
    for seed in 200..220 {
        let mut picker = Picker::new(seed);
        let first = picker.plan(TICKS, 900);
        let mut plans: Vec<Plan> = (0..40)
            .map(|index| Plan {
                seed: index,
                ticks: TICKS - 20 * index,
                algorithm: Algorithm::Accelerated(PaperSteps {
                    nu: 0.1 + 0.01 * index as f64,
                    alpha: 0.02 / (1.0 + index as f64),
                    ..STEPS
                }),
                network: Arc::new(picker.network(first.problem.agents().len(), 500)),
                ..first.clone()
            })
            .collect();
        plans.sort_by_key(|plan| plan.network.impairs_neighbors());
        plans.push(picker.plan(TICKS, 900));
        let expected: Vec<Ending> = plans.iter().map(|plan| observe(plan, 0).0).collect();
        for width in [
            LaneWidth::One,
            LaneWidth::Four,
            LaneWidth::Eight,
            LaneWidth::Sixteen,
            LaneWidth::ThirtyTwo,
        ] {
            let mut observers = vec![(); plans.len()];
            let jobs = plans
                .iter()
                .zip(&mut observers)
                .map(|(plan, observer)| Job::new(plan, observer));
            let endings: Vec<Ending> = run_batch(jobs.collect(), width)
                .into_iter()
                .map(Result::unwrap)
                .collect();
            assert!(endings == expected, "seed {seed}, {width:?}");
        }
    }
}

#[test]
fn a_run_resumed_in_any_engine_ends_as_an_unbroken_one() {
    for seed in 300..360 {
        let plan = Picker::new(seed).plan(1400, 1300);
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
    for seed in 400..460 {
        let plan = Picker::new(seed).plan(TICKS, 900);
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
#[test]
fn the_accelerator_sends_the_plain_files_messages_in_every_regime() {
    let close = |a: &[f64], b: &[f64]| {
        a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-11)
    };
    for seed in 600..680 {
        let plan = Picker::new(seed).plan(400, 300);
        let (fast, fast_diary) = observe(&plan, 400);
        let (plain, plain_diary) = observe(&unaccelerated(&plan), 400);
        assert!(
            close(&fast.x, &plain.x) && close(&fast.mu, &plain.mu),
            "seed {seed}"
        );
        assert_eq!(fast.traffic, plain.traffic, "seed {seed}");
        assert!(fast_diary.draws == plain_diary.draws, "seed {seed}");
        assert_eq!(
            fast_diary.lines.len(),
            plain_diary.lines.len(),
            "seed {seed}"
        );
        for (mut line, plain) in fast_diary.lines.into_iter().zip(plain_diary.lines) {
            assert!(
                close(&line.payload, &plain.payload),
                "seed {seed}: {line:?}"
            );
            line.payload.clone_from(&plain.payload);
            assert_eq!(line, plain, "seed {seed}");
        }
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
        let plan = unaccelerated(&stepping(&plan, |steps| steps.dual_step.radius = 1e9));
        let (problem, step) = (&plan.problem, STEPS.dual_step);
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
