//! Work that is spread over the cores ends as it would on one.

use std::panic::catch_unwind;
use std::time::Duration;

use saddlesim_model::{TapeScratch, add_in_order, cores};

/// Slow enough for a second thread to take part.
fn slowly<T>(result: T) -> T {
    std::thread::sleep(Duration::from_micros(300));
    result
}

#[test]
fn amounts_are_added_in_the_order_of_their_parts() {
    let amount = |part: usize| [1e16, 1.0, -1e16, 0.3, 1e8][part % 5] * (1 + part % 3) as f64;
    let in_order = |sum: usize| {
        (sum..200)
            .step_by(2)
            .fold(0.0, |all, part| all + amount(part))
    };
    let mut sums = [0.0; 2];
    cores::with_kept_threads(true, || {
        let scratch = &mut TapeScratch::default();
        add_in_order(&mut sums, 0..200, scratch, |part, sums, _| {
            sums.add(part % 2, slowly(amount(part)));
        });
    });
    assert_eq!(sums, [in_order(0), in_order(1)]);
}

#[test]
fn visits_come_in_order_and_end_at_the_first_error() {
    let mut visited = Vec::new();
    let visit = |task| {
        visited.push(task);
        if task % 100 == 99 { Err(task) } else { Ok(()) }
    };
    let result = cores::try_each_in_order(0..usize::MAX, slowly, visit);
    assert_eq!((result, visited), (Err(99), Vec::from_iter(0..100)));
}

#[test]
fn a_panic_on_any_thread_reaches_the_caller() {
    for broken in [0, 1, 38, 39] {
        let work = |task: usize| assert_ne!(slowly(task), broken);
        let ways: [&(dyn Fn() + Sync + std::panic::RefUnwindSafe); 3] = [
            &|| drop(cores::map(0..40, work)),
            &|| drop(cores::try_each_in_order(0..40, work, Ok::<_, String>)),
            &|| cores::from_both_ends(&mut (), 0..40, |(), task| work(task), work, |(), ()| {}),
        ];
        for way in ways {
            assert!(catch_unwind(way).is_err());
            assert!(catch_unwind(|| cores::with_kept_threads(true, way)).is_err());
        }
    }
}
