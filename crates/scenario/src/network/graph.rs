//! `network.graph`: who talks to whom in a method that asks for a graph.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use saddlesim_model::lang::{self, ExprKind, LangError, Scope, quoted};

use crate::document::error::Mistake;
use crate::document::values::Bounds::Probability;
use crate::document::values::nearest_whole;
use crate::document::{Item, Value};
use crate::problem::Model;

/// The most agents in a complete or random graph, which takes a pass over every pair.
const MAX_DENSE_AGENTS: usize = 2_000;
/// The most pairs that are drawn, over all tries, to find a connected random graph.
const MAX_DRAWS: usize = 20_000_000;
const FORMS: &str = "write \"ring\", \"complete\", \"random(0.3)\" or pairs of names, as in [[\"a\", \"b\"], [\"b\", \"c\"]]";

/// Each agent's neighbors, sorted.
type AdjacencyLists = Vec<Vec<usize>>;

pub(crate) fn read(
    item: &Item,
    model: &Model,
    scope: &mut Scope,
) -> Result<AdjacencyLists, Mistake> {
    let agents = model.problem.agents();
    let count = agents.len();
    let graph = match (&item.value, item.as_text().unwrap_or("ring")) {
        (Value::Array(pairs), _) => {
            let pairs = pairs.iter().map(|pair| read_pair(pair, model));
            from_edges(count, pairs.collect::<Result<Vec<_>, _>>()?)
        }
        (Value::Text(_) | Value::Removed, "ring") => {
            from_edges(count, (0..count).map(|i| (i, (i + 1) % count)))
        }
        (Value::Text(_), _) if count > MAX_DENSE_AGENTS => {
            let message = format!(
                "a complete or random graph can have at most {MAX_DENSE_AGENTS} agents, the limit"
            );
            return Err(item.mistake(message).with_help(FORMS));
        }
        (Value::Text(_), "complete") => from_edges(count, all_pairs(count)),
        (Value::Text(_), _) => item.expression(|text| random(text, count, scope))?,
        _ => return Err(item.expected("a graph").with_help(FORMS)),
    };
    match first_unreachable(&graph) {
        None => Ok(graph),
        Some(agent) => Err(item.mistake(format!(
            "the graph is not connected: no path joins {} and {}",
            quoted(&agents[0].name),
            quoted(&agents[agent].name)
        ))),
    }
}

fn read_pair(pair: &Item, model: &Model) -> Result<(usize, usize), Mistake> {
    let [a, b] = pair.list() else {
        return Err(pair.mistake("expected a pair of names").with_help(FORMS));
    };
    let agent = |name: &Item| model.agent(name.text()?, &name.origin);
    match (agent(a)?, agent(b)?) {
        (a, b) if a == b => Err(pair.mistake("a pair needs two different agents")),
        pair => Ok(pair),
    }
}

/// `random(p, seed = 1)` links each pair with probability p, and draws again until the graph is
/// connected. It has its own seed, so every run of a study has the same graph.
fn random(text: &str, count: usize, scope: &mut Scope) -> Result<AdjacencyLists, LangError> {
    let expr = lang::parse(text)?;
    let call = match &expr.kind {
        ExprKind::Call(call) if call.name == "random" => call,
        _ => return Err(LangError::new(expr.span, "unknown graph").with_help(FORMS)),
    };
    let ([chance], [seed]) = call.bind(["p"], ["seed"])?;
    let p = Probability.check("p", scope.number(chance)?);
    let p = p.map_err(|cause| LangError::new(chance.span, cause))?;
    let seed = match seed {
        Some(seed) => nearest_whole(scope.number(seed)?)
            .ok_or_else(|| LangError::new(seed.span, "expected a whole number"))?,
        None => 1,
    };
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let tries = (MAX_DRAWS / (count * count)).min(1000);
    let mut graphs =
        (0..tries).map(|_| from_edges(count, all_pairs(count).filter(|_| random.random_bool(p))));
    graphs
        .find(|graph| first_unreachable(graph).is_none())
        .ok_or_else(|| {
            let message = format!("none of {tries} such graphs was connected");
            LangError::new(chance.span, message).with_help("raise the chance of a link")
        })
}

fn all_pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).flat_map(|a| (0..a).map(move |b| (a, b)))
}

fn from_edges(count: usize, pairs: impl IntoIterator<Item = (usize, usize)>) -> AdjacencyLists {
    let mut graph = vec![Vec::new(); count];
    for (a, b) in pairs.into_iter().filter(|(a, b)| a != b) {
        graph[a].push(b);
        graph[b].push(a);
    }
    for neighbors in &mut graph {
        neighbors.sort_unstable();
        neighbors.dedup();
    }
    graph
}

fn first_unreachable(graph: &AdjacencyLists) -> Option<usize> {
    let (mut reached, mut frontier) = (vec![false; graph.len()], vec![0]);
    while let Some(agent) = frontier.pop() {
        if !std::mem::replace(&mut reached[agent], true) {
            frontier.extend(&graph[agent]);
        }
    }
    reached.iter().position(|reached| !reached)
}
