//! The expression language: text in, [`Function`]s and [`Set`](crate::Set)s out.
//!
//! Text passes through three stages, each in its own folder:
//!
//! 1. `parse` builds a syntax tree of [`Expr`] nodes.
//! 2. `eval` resolves names in a [`Scope`], unrolls vectors and loops, and gives each scalar as a
//!    weighted sum over an expression `graph`.
//! 3. `lower` sorts the summands into the affine, quadratic and nonlinear parts of a [`Function`].
//!
//! The function [`problem`] below is a short example of all three.

mod error;
mod eval;
mod graph;
mod hints;
mod limits;
mod lower;
mod names;
mod parse;
mod sides;
mod syntax;
mod value;

pub use error::{LangError, Span};
pub use eval::data::{DataFiles, FileName, TABLE_OPTIONS, TableRequest, UsedFile, file_names};
pub use eval::states::member_name;
pub use eval::{Locals, Params, Scope};
pub use limits::{MAX_DIMENSION, MAX_NESTING};
pub use names::{check_name, continues_name, did_you_mean, quoted};
pub use parse::{parse, parse_comparison};
pub use sides::Sides;
pub use syntax::{Call, Comparison, Expr, ExprKind};
pub use value::Constant;

use crate::{Agent, Function, Problem, ProblemError};

/// Why [`problem`] failed.
#[derive(Clone, Debug, thiserror::Error)]
pub enum BuildError {
    /// One of the texts is wrong.
    #[error(transparent)]
    Text(#[from] LangError),
    /// The parts do not fit together.
    #[error(transparent)]
    Structure(#[from] ProblemError),
}

/// Builds a problem from `(name, set, cost)` for each agent, a shared cost and constraints.
///
/// An empty cost is 0, and each agent starts at the point of its set nearest 0.
///
/// ```
/// let agents = [("a", "box(0, 1)", "a^2"), ("b", "ball([0, 0], 1)", "")];
/// let problem = saddlesim_model::lang::problem(&agents, "(a - b[1])^2", &["sum(b) <= a"])?;
/// assert_eq!(problem.neighbors(0), [1]);
/// # Ok::<(), saddlesim_model::lang::BuildError>(())
/// ```
pub fn problem(
    agents: &[(&str, &str, &str)],
    shared_cost: &str,
    constraints: &[&str],
) -> Result<Problem, BuildError> {
    let params = Params::default();
    let mut scope = Scope::new(&params);
    let mut members = Vec::new();
    for &(name, set, _) in agents {
        let set = scope.set(&parse(set)?)?;
        scope.add_agent(name, set.dimension())?;
        members.push(Agent::new(name, set));
    }
    let mut own = 0..0;
    for (member, &(_, _, cost)) in members.iter_mut().zip(agents) {
        own = own.end..own.end + member.set.dimension();
        if !cost.is_empty() {
            (member.cost, member.kinks) = scope.private_cost(&parse(cost)?, own.clone())?;
        }
    }
    let shared_cost = match shared_cost {
        "" => Function::default(),
        text => scope.function(&parse(text)?)?,
    };
    let mut rows = Vec::new();
    for text in constraints {
        rows.extend(scope.constraints(&parse_comparison(text)?)?);
    }
    Ok(Problem::new(members, shared_cost, rows)?)
}
