//! Work that is spread over the cores ends as it would on one.

use std::num::NonZeroUsize;
use std::panic::catch_unwind;
use std::sync::Barrier;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::Duration;

use saddlesim_model::cores;

/// Slow enough for a second thread to take part.
fn slowly<T>(result: T) -> T {
    thread::sleep(Duration::from_micros(300));
    result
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
            &|| _ = cores::join(true, || (0..20).for_each(work), || (20..40).for_each(work)),
        ];
        for way in ways {
            assert!(catch_unwind(way).is_err());
            assert!(catch_unwind(|| cores::with_limit(NonZeroUsize::new(2), way)).is_err());
        }
    }
}

#[test]
fn nested_calls_together_stay_within_the_limit() {
    for limit in 1..=3 {
        let (running, most) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let task = |task: usize| {
            most.fetch_max(running.fetch_add(1, Ordering::SeqCst) + 1, Ordering::SeqCst);
            slowly(());
            running.fetch_sub(1, Ordering::SeqCst);
            task
        };
        let nested = || cores::map(0..4, |_| cores::map(0..10, task)).concat();
        let in_order = || cores::try_each_in_order(0..4, |_| nested(), |_| Ok::<_, ()>(()));
        let results = cores::with_limit(NonZeroUsize::new(limit), || {
            cores::join(true, nested, in_order)
        });
        assert_eq!(results, (Vec::from_iter(0..10).repeat(4), Ok(())));
        assert!(most.into_inner() <= limit, "more than {limit} threads");
    }
}

#[test]
fn a_limit_holds_only_for_its_own_call_and_thread() {
    let all = thread::available_parallelism().unwrap().get();
    let both_inside = Barrier::new(2);
    let available_under = |limit| {
        cores::with_limit(NonZeroUsize::new(limit), || {
            both_inside.wait();
            let available = cores::available();
            both_inside.wait();
            available
        })
    };
    thread::scope(|scope| {
        let other = scope.spawn(|| available_under(all + 1));
        assert_eq!(available_under(1), 1);
        assert_eq!(other.join().unwrap(), all);
    });
    assert_eq!(cores::available(), all);

    let one = NonZeroUsize::new(1);
    assert!(catch_unwind(|| cores::with_limit(one, || panic!("on purpose"))).is_err());
    assert_eq!(cores::available(), all);
    for inner in [None, NonZeroUsize::new(8)] {
        assert_eq!(
            cores::with_limit(one, || cores::with_limit(inner, cores::available)),
            1
        );
    }
}
