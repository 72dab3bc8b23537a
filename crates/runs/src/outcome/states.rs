//! The state vector, split into the agents or variables that the scenario names.

use std::ops::Index;

use saddlesim_model::Problem;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// Vectors by name, in file order. In JSON it is an object, and `states["ev[3]"]` reads one.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct States(Vec<(String, Vec<f64>)>);

impl States {
    pub(crate) fn of_agents(problem: &Problem, x: &[f64]) -> Self {
        let agents = problem.agents().iter().enumerate();
        let named =
            agents.map(|(index, agent)| (agent.name.clone(), x[problem.range(index)].into()));
        Self(named.collect())
    }

    pub(crate) fn of_variables(problem: &Problem, x: &[f64]) -> Self {
        let mut named = Vec::new();
        for (index, agent) in problem.agents().iter().enumerate() {
            let state = &x[problem.range(index)];
            for part in &agent.parts {
                let name = format!("{}.{}", agent.name, part.name);
                named.push((name, state[part.range.clone()].to_vec()));
            }
        }
        Self(named)
    }

    /// The vector with this name, if there is one.
    pub fn get(&self, name: &str) -> Option<&[f64]> {
        self.iter()
            .find(|named| named.0 == name)
            .map(|named| named.1)
    }

    /// Each name with its vector.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &[f64])> {
        self.0.iter().map(|(name, entries)| (&**name, &**entries))
    }
}

impl Index<&str> for States {
    type Output = [f64];

    fn index(&self, name: &str) -> &[f64] {
        self.get(name)
            .unwrap_or_else(|| panic!("no state is named `{name}`"))
    }
}

impl Serialize for States {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}

impl<'de> Deserialize<'de> for States {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let object = serde_json::Map::deserialize(deserializer)?.into_iter();
        let named = object.map(|(name, entries)| {
            Ok((name, Vec::deserialize(entries).map_err(D::Error::custom)?))
        });
        named.collect::<Result<_, _>>().map(Self)
    }
}
