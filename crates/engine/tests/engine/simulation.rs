//! A seed picks a problem and a fault regime; checkers that share no code with the network judge
//! the run from its trace.

use std::collections::HashMap;

use saddlesim_engine::*;
use saddlesim_methods::project_multipliers;
use saddlesim_model::{Relation, Set, TapeScratch};

use crate::random::Picker;
use crate::support::{Diary, STEPS, observe};

const HEALED: u64 = 600;

type Verdict = Result<(), String>;

fn require(holds: bool, what: impl FnOnce() -> String) -> Verdict {
    holds.then_some(()).ok_or_else(what)
}

#[test]
fn runs_keep_their_invariants_under_faults_and_converge_once_those_heal() {
    let mut notes = Vec::new();
    for seed in 0..150 {
        let plan = Picker::new(seed).plan(HEALED + 50, HEALED);
        let (ending, diary) = observe(&plan, u64::MAX);
        let long = Plan {
            ticks: 12_000,
            ..plan.clone()
        };
        let verdicts = [
            messages_are_conserved(&ending, &diary),
            nothing_arrives_early_or_changed(&diary),
            the_cloud_waits_for_everyone(&plan, &diary),
            points_stay_in_their_sets(&plan, &diary),
            converged(&long, &observe(&long, 0).0),
        ];
        for verdict in verdicts {
            verdict.unwrap_or_else(|reason| panic!("seed {seed}: {reason}"));
        }
        notes.extend(diary.lines.iter().filter_map(|line| line.note));
    }
    for note in [
        Note::Retry,
        Note::Duplicate,
        Note::Stale,
        Note::Loss,
        Note::Outage,
        Note::CutOff,
    ] {
        assert!(notes.contains(&note), "no seed led to {note:?}");
    }
}

fn messages_are_conserved(ending: &Ending, diary: &Diary) -> Verdict {
    let traffic = ending.traffic;
    for (kind, tally) in [
        (Kind::State, traffic.state),
        (Kind::Upload, traffic.upload),
        (Kind::Dual, traffic.dual),
    ] {
        let mut open = HashMap::new();
        let mut seen = Messages::default();
        for line in diary.lines.iter().filter(|line| line.kind == kind) {
            let (count, fits) = match line.event {
                Event::Send => (&mut seen.sent, open.insert(line.id, true).is_none()),
                Event::Deliver => (
                    &mut seen.delivered,
                    open.insert(line.id, false) == Some(true),
                ),
                Event::Drop => (&mut seen.dropped, open.insert(line.id, false) == Some(true)),
                _ => continue,
            };
            *count += 1;
            require(fits, || format!("an id is used out of turn in {line:?}"))?;
        }
        seen.in_flight = open.values().filter(|&&open| open).count() as u64;
        require(seen == tally, || {
            format!("{kind:?}: the trace has {seen:?}, the result {tally:?}")
        })?;
        require(
            tally.sent == tally.delivered + tally.dropped + tally.in_flight,
            || format!("{tally:?}"),
        )?;
    }
    Ok(())
}

fn nothing_arrives_early_or_changed(diary: &Diary) -> Verdict {
    require(diary.lines.is_sorted_by_key(|line| line.tick), || {
        "ticks decrease".into()
    })?;
    let index = |actor| {
        if let Actor::Agent(index) = actor {
            Some(index)
        } else {
            None
        }
    };
    let key = |draw: &Draw| {
        let when = if draw.neighbor.is_some() {
            draw.tick
        } else {
            draw.cycle
        };
        (when, draw.purpose as u8, draw.agent, draw.neighbor)
    };
    let drawn: HashMap<_, _> = diary
        .draws
        .iter()
        .map(|draw| (key(draw), draw.value))
        .collect();
    let sends: HashMap<_, _> = diary
        .lines
        .iter()
        .filter(|line| line.event == Event::Send)
        .map(|line| (line.id, line))
        .collect();
    for line in diary
        .lines
        .iter()
        .filter(|line| line.event == Event::Deliver)
    {
        let send = sends[&line.id];
        let leg = |purpose: Purpose, agent| {
            let find =
                |purpose: Purpose, agent| drawn.get(&(line.cycle, purpose as u8, agent, None));
            // An agent with its own round trip takes what the other legs leave of it.
            let common =
                || find(purpose, None).filter(|_| find(Purpose::RoundTrip, agent).is_none());
            find(purpose, agent).or_else(common)
        };
        let delay = match line.kind {
            Kind::State => drawn.get(&(
                send.tick,
                Purpose::NeighborDelay as u8,
                index(line.from),
                index(line.to),
            )),
            Kind::Upload => leg(Purpose::Uplink, index(line.from)),
            Kind::Dual => leg(Purpose::Downlink, index(line.to)),
        };
        require(line.tick >= send.tick + delay.unwrap_or(&0), || {
            format!("{line:?} is earlier than {delay:?}")
        })?;
        require(
            (&line.payload, line.from, line.to) == (&send.payload, send.from, send.to),
            || format!("{line:?} changed"),
        )?;
    }
    Ok(())
}

fn the_cloud_waits_for_everyone(plan: &Plan, diary: &Diary) -> Verdict {
    let (mut cycle, mut heard) = (0, Vec::new());
    for line in &diary.lines {
        if (line.event, line.kind, line.note) == (Event::Deliver, Kind::Upload, None) {
            require(line.cycle == cycle && !heard.contains(&line.from), || {
                format!("{line:?} counted twice")
            })?;
            heard.push(line.from);
        } else if line.event == Event::Update {
            require(heard.len() == plan.problem.agents().len(), || {
                format!("{line:?} came too soon")
            })?;
            (cycle, heard) = (cycle + 1, Vec::new());
        }
    }
    Ok(())
}

fn points_stay_in_their_sets(plan: &Plan, diary: &Diary) -> Verdict {
    for line in &diary.lines {
        let point = &line.payload;
        let inside = match line.from {
            Actor::Cloud => {
                let pairs = point.iter().zip(plan.problem.constraints());
                let mu: Vec<f64> = pairs
                    .filter(|(_, g)| g.relation == Relation::AtMost)
                    .map(|(mu, _)| *mu)
                    .collect();
                mu.iter().all(|&mu| mu >= 0.0) && mu.iter().sum::<f64>() <= STEPS.radius + 1e-12
            }
            Actor::Agent(agent) => match &plan.problem.agents()[agent].set {
                set @ Set::Compound(_) => set.contains(point),
                Set::Box { lower, upper } => {
                    (0..point.len()).all(|i| (lower[i]..=upper[i]).contains(&point[i]))
                }
                Set::Ball { center, radius } => {
                    point
                        .iter()
                        .zip(center)
                        .map(|(x, c)| (x - c) * (x - c))
                        .sum::<f64>()
                        .sqrt()
                        <= radius + 1e-12
                }
                Set::Simplex { total, .. } => {
                    point.iter().all(|&x| x >= 0.0)
                        && (point.iter().sum::<f64>() - total).abs() < 1e-12
                }
            },
        };
        require(inside, || format!("{line:?} is outside its set"))?;
    }
    Ok(())
}

/// The saddle point is the one fixed point of the two projected steps.
fn converged(plan: &Plan, Ending { x, mu, .. }: &Ending) -> Verdict {
    let (problem, mut scratch) = (&plan.problem, TapeScratch::default());
    let (mut next_x, mut next_mu) = (x.clone(), mu.clone());
    problem.lagrangian_gradient(x, mu, STEPS.nu, &mut scratch, &mut next_x);
    next_x
        .iter_mut()
        .zip(x)
        .for_each(|(slope, x)| *slope = x - *slope);
    problem.prox(&mut next_x, 1.0).unwrap();
    for (mu, g) in next_mu.iter_mut().zip(problem.constraints()) {
        *mu += g.function.value(x, &mut scratch) - STEPS.epsilon * *mu;
    }
    project_multipliers(
        problem.constraints(),
        &mut next_mu,
        STEPS.radius,
        &mut Vec::new(),
    );
    let pairs = x.iter().chain(mu).zip(next_x.iter().chain(&next_mu));
    let residual = pairs.map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
    require(residual < 1e-8, || {
        format!("the residual is still {residual}")
    })
}
