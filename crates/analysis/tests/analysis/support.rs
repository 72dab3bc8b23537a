//! Problems whose agents have private constraints.

use saddlesim_model::{Function, Problem, Row, lang};

/// As [`lang::problem`]. Each of the `private` constraints joins the set of the agent that it reads.
pub fn with_private(agents: &[(&str, &str, &str)], private: &[&str], shared: &[&str]) -> Problem {
    let listed = lang::problem(agents, "", private).unwrap();
    let mut members = listed.agents().to_vec();
    for (index, agent) in members.iter_mut().enumerate() {
        let own = listed.range(index);
        let constraints = listed.constraints().iter();
        let rows = constraints
            .filter(|g| own.contains(&g.function.affine.terms[0].0))
            .map(|g| Row {
                form: g.function.affine.renumbered(|i| i - own.start),
                relation: g.relation,
            });
        agent.set = agent.set.clone().restricted(rows.collect()).unwrap();
        agent.start = agent.set.nearest_to_origin();
    }
    let shared = lang::problem(agents, "", shared).unwrap();
    Problem::new(members, Function::default(), shared.constraints().to_vec()).unwrap()
}
