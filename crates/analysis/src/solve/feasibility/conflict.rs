//! A set of constraints that cannot hold together, and the error message that names them.

use saddlesim_model::Place;

use crate::Refusal;

const MAX_NAMED: usize = 8;
/// Pruning takes one solve for each constraint, so a conflict with more constraints than this is
/// reported unpruned.
const MAX_PRUNED: usize = 40;

/// Constraints that leave no Slater point.
pub(crate) struct Conflict {
    /// The indices of the constraints, the most violated first.
    pub involved: Vec<usize>,
    /// Whether they are infeasible, and not merely without a strictly feasible point.
    pub infeasible: bool,
}

impl Conflict {
    /// A deletion filter: drops each constraint without which `find` still reports the same kind of
    /// conflict.
    pub fn prune(&mut self, find: impl Fn(&[usize]) -> Option<Self>) {
        if self.involved.len() > MAX_PRUNED {
            return;
        }
        for position in (0..self.involved.len()).rev() {
            let mut others = self.involved.clone();
            others.remove(position);
            if find(&others).is_some_and(|conflict| conflict.infeasible == self.infeasible) {
                self.involved = others;
            }
        }
    }

    /// The error for this conflict. `is_certain` says that the conflict is proven, as it is when
    /// the problem is convex and the solver converged.
    pub fn refusal(self, is_certain: bool) -> Refusal {
        let Self {
            mut involved,
            infeasible,
        } = self;
        let unnamed = involved.len().saturating_sub(MAX_NAMED);
        involved.truncate(MAX_NAMED);
        involved.sort_unstable();
        let mut numbers: Vec<String> = involved.iter().map(|j| (j + 1).to_string()).collect();
        if unnamed > 0 {
            numbers.push(format!("{unnamed} more"));
        }
        let names = match numbers.split_last() {
            Some((only, [])) => format!("constraint {only}"),
            Some((last, others)) => {
                format!("constraints {} and {last} together", others.join(", "))
            }
            None => "the constraints".into(),
        };
        let message = match (is_certain, infeasible) {
            (true, true) => format!(
                "the problem is infeasible: no point of the agents' sets satisfies {names}; \
                 loosen a bound or widen a set"
            ),
            (true, false) => format!(
                "the problem has no Slater point: no point of the agents' sets satisfies {names} \
                 with room to spare, so the multipliers have no bound; loosen a bound, or write \
                 what must hold exactly with `==`"
            ),
            (false, _) => format!(
                "the problem seems infeasible or without a Slater point: the search found no point \
                 that satisfies {names} with room to spare. It can miss one in a non-convex or \
                 very hard problem; if you know one, give it as the agents' `start`"
            ),
        };
        Refusal {
            places: involved.into_iter().map(Place::Constraint).collect(),
            message,
        }
    }
}
