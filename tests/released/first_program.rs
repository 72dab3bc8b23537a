//! A program written against the library of release 2481dd1.

use std::num::NonZeroUsize;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use saddlesim::{
    Bound, Check, Constants, CustomCost, Engine, Error, ErrorKind, Messages, MessagesByKind,
    Optimum, Outcome, Regularization, RunOptions, Saddle, Scenario, ScenarioError, Simulation,
    StopReason, Theory, Verdict,
};

use crate::support::Sandbox;

pub(super) struct Square;

impl CustomCost for Square {
    fn value(&self, state: &[f64]) -> f64 {
        state[0] * state[0]
    }

    fn gradient(&self, state: &[f64], gradient: &mut [f64]) {
        gradient[0] = 2.0 * state[0];
    }

    fn lipschitz(&self) -> f64 {
        2.0
    }
}

/// Every released item is used here with its released type. Add to this; never change it.
#[test]
fn a_program_written_against_the_released_api_works() -> Result<(), Error> {
    let sandbox = Sandbox::new();
    let text = "agents = [{ name = 'x', set = 'box(-5, 5)', cost = '(x - 2)^2' }]\n\
        problem.constraints = ['x <= 1']\nstop.ticks = 600";
    sandbox.write("a.toml", text);
    let read: Result<Scenario, ScenarioError> = Scenario::from_path(sandbox.path("a.toml"));
    let scenario = Scenario::from_toml(&read?.with("method.nu", 0.2)?.to_toml())?;
    let simulation = Simulation::new(&scenario)?;
    let options = RunOptions::default()
        .engine(Engine::Fast)
        .threads(NonZeroUsize::MIN)
        .out(sandbox.path("run"))
        .overwrite(true)
        .trace(sandbox.path("trace.jsonl"))
        .interrupt(Arc::new(AtomicBool::new(false)))
        .progress(|_: u64, _: u64| {});
    let outcome: Outcome = simulation.run_with(&options)?;
    let plain = RunOptions::default();
    assert_eq!(saddlesim::replay(sandbox.path("run"), &plain)?, outcome);
    assert_eq!(saddlesim::resume(sandbox.path("run"), &plain)?, outcome);
    assert_eq!(simulation.run()?.engine, Engine::Threads);

    let reseeded = simulation.with_seed(9)?.run()?;
    assert_eq!(
        reseeded,
        Simulation::new(&scenario.with("seed", 9)?)?.run()?
    );
    assert_eq!(reseeded.seed, 9);
    assert_ne!(reseeded.fingerprint, outcome.fingerprint);

    // (x − 2)² + x² is least at 1.
    let check: Check = Simulation::new(&scenario.with_cost("x", Arc::new(Square))?)?.check();
    assert!((check.optimum.x[0] - 1.0).abs() < 1e-6);
    let missing = saddlesim::replay(sandbox.path("none"), &plain).unwrap_err();
    assert_eq!(missing.kind(), ErrorKind::Input);
    assert_ne!(missing.kind(), ErrorKind::Failed);
    fields(&outcome, &check);
    Ok(())
}

fn fields(o: &Outcome, c: &Check) {
    let _: fn() -> ExitCode = saddlesim::run_command_line;
    let _: [u64; 3] = [o.seed, o.ticks, o.dual_updates];
    let _: [f64; 4] = [o.objective, o.max_violation, o.primal_error, o.dual_error];
    let _: [f64; 4] = [o.primal_residual, o.dual_residual, c.alpha, c.tau];
    let _: (StopReason, Verdict, &String) = (o.stop_reason, o.verdict, &o.fingerprint);
    let _ = [
        StopReason::Ticks,
        StopReason::Tolerance,
        StopReason::Interrupted,
    ];
    let _ = [
        Verdict::Converged,
        Verdict::Converging,
        Verdict::Oscillating,
        Verdict::Stalled,
    ];
    let (m, kinds): (Messages, MessagesByKind) = (o.messages, o.messages_by_kind);
    let _: [u64; 4] = [m.sent, m.delivered, m.dropped, m.in_flight];
    let _: [Messages; 3] = [kinds.state, kinds.upload, kinds.dual];
    let t: &Theory = &o.theory;
    let _: [Option<Bound>; 4] = [
        t.lemma_1,
        t.theorem_1,
        t.theorem_2_distance,
        t.theorem_2_violation,
    ];
    let _ = |b: Bound| -> (u64, f64, f64, bool, Option<u64>) {
        (b.cycle, b.measured, b.bound, b.vacuous, b.first_failure)
    };
    let _: [&Vec<String>; 3] = [&o.warnings, &c.warnings, &t.outside_theory];
    let k: Constants = c.constants;
    let _: [f64; 6] = [k.l_f, k.l_g, k.m_g, k.m_x, k.dual_radius, k.c_f];
    let _: &Vec<(String, Vec<String>)> = &c.neighbors;
    let (s, best, r): (&Saddle, &Optimum, &Regularization) =
        (&c.saddle, &c.optimum, &c.regularization);
    let _: [&Vec<f64>; 5] = [&o.x, &o.mu, &s.x, &s.mu, &best.x];
    let _: [f64; 3] = [s.residual, best.objective, best.residual];
    let _: ([f64; 3], &String) = ([r.distance, r.objective_gap, r.max_violation], &r.advice);
}

/// The traits that the released types have, named or automatic.
const _: () = {
    use std::fmt::{Debug, Display};
    use std::panic::{RefUnwindSafe, UnwindSafe};

    use serde::Serialize;
    use serde::de::DeserializeOwned;

    const fn shared<T: Clone + Debug + Send + Sync + Unpin>() {}
    const fn data<
        T: Clone + Debug + PartialEq + Serialize + Send + Sync + UnwindSafe + RefUnwindSafe,
    >() {
    }
    const fn stored<T: DeserializeOwned>() {}
    const fn word<T: Copy + Eq + Display + Serialize + DeserializeOwned>() {}
    const fn error<T: std::error::Error + Clone + Send + Sync + From<ScenarioError>>() {}
    shared::<(Scenario, Simulation, RunOptions)>();
    data::<(Outcome, Check, Constants, Saddle, Optimum, Regularization)>();
    stored::<(Outcome, Messages, MessagesByKind, Theory, Bound)>();
    word::<Engine>();
    word::<Verdict>();
    word::<StopReason>();
    error::<Error>();
    error::<ScenarioError>();
};
