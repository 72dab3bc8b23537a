//! The keys that each table may have.

use saddlesim_model::lang::{did_you_mean, quoted};

use super::error::Mistake;
use super::{Entry, Item, Value};

pub(crate) struct Keys {
    /// The table, as a message names it.
    pub place: &'static str,
    groups: &'static [&'static [&'static str]],
}

pub(crate) const LEGS: [&str; 3] = ["uplink", "compute", "downlink"];

/// The keys of `[network]` that a single agent can override.
const LINKS: &[&str] = &[
    "round_trip",
    "uplink",
    "downlink",
    "uplink_loss",
    "downlink_loss",
    "neighbor_delay",
    "neighbor_loss",
    "skip",
];

/// The other keys that `[[network.changes]]` can set.
const REGIME: &[&str] = &["compute", "cap", "timeout", "duplicate", "agents"];

/// The keys in which a member can differ from its family.
const MEMBER_KEYS: &[&str] = &["params", "set", "variables", "cost", "constraints", "start"];

/// The figures of `[published]` that count something.
pub(crate) const PUBLISHED_COUNTS: &[&str] = &["ticks", "dual_updates"];

/// The figures of `[published]` for which a smaller value is a better one.
pub(crate) const PUBLISHED_ERRORS: &[&str] = &[
    "primal_error",
    "dual_error",
    "optimum_error",
    "max_violation",
];

const SECTIONS: &[&str] = &[
    "seed",
    "params",
    "agents",
    "problem",
    "method",
    "scaling",
    "constants",
    "network",
    "stop",
    "robots",
    "units",
    "published",
    "data",
];

pub(crate) const ROOT: Keys = Keys::new("the top level, above all tables", &[SECTIONS]);
pub(crate) const AGENT: Keys = Keys::new(
    "[[agents]]",
    &[&["name", "count"], MEMBER_KEYS, &["members"]],
);
pub(crate) const MEMBER: Keys = Keys::new("[agents.members.NUMBER]", &[MEMBER_KEYS]);
pub(crate) const PROBLEM: Keys = Keys::new(
    "[problem]",
    &[&["shared_cost", "constraints", "allow_nonconvex", "reference"]],
);
pub(crate) const METHOD: Keys = Keys::new(
    "[method]",
    &[&[
        "algorithm",
        "nu",
        "epsilon",
        "alpha",
        "tau",
        "dual_start",
        "accelerator",
        "rho",
        "period",
        "quorum",
        "staleness",
        "solve_ticks",
    ]],
);
pub(crate) const SCALING: Keys =
    Keys::new("[scaling]", &[&["cost", "states", "origin", "constraints"]]);
pub(crate) const CONSTANTS: Keys = Keys::new(
    "[constants]",
    &[&["L_f", "L_g", "M_g", "M_x", "dual_radius"]],
);
pub(crate) const STOP: Keys = Keys::new("[stop]", &[&["ticks", "updates", "tolerance"]]);
pub(crate) const ROBOTS: Keys = Keys::new(
    "[robots]",
    &[
        &["model", "tick_ms", "control_period_ms", "start"],
        &["wheel_radius", "wheel_base", "max_wheel_speed", "diameter"],
        &["gain", "look_ahead", "position_noise", "heading_noise"],
        &["violation_tolerance"],
    ],
);
pub(crate) const UNITS: Keys = Keys::new(
    "[units]",
    &[&["cost", "cost_scale", "state", "state_scale"]],
);
pub(crate) const PUBLISHED: Keys = Keys::new(
    "[published]",
    &[
        &["source", "experiment", "tolerance", "objective"],
        PUBLISHED_COUNTS,
        PUBLISHED_ERRORS,
    ],
);
pub(crate) const NETWORK: Keys = Keys::new(
    "[network]",
    &[
        LINKS,
        REGIME,
        &["downlink_per_agent", "graph", "changes", "outages"],
    ],
);
pub(crate) const OVERRIDE: Keys = Keys::new("[network.agents.NAME]", &[LINKS]);
pub(crate) const CHANGE: Keys = Keys::new("[[network.changes]]", &[&["at"], LINKS, REGIME]);
pub(crate) const OUTAGE: Keys = Keys::new(
    "[[network.outages]]",
    &[&["from", "until", "agent", "neighbors"]],
);

const TABLES: [Keys; 11] = [
    ROOT, PROBLEM, AGENT, METHOD, CONSTANTS, STOP, UNITS, NETWORK, SCALING, ROBOTS, PUBLISHED,
];

impl Keys {
    const fn new(place: &'static str, groups: &'static [&'static [&'static str]]) -> Self {
        Self { place, groups }
    }

    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        self.groups.iter().flat_map(|group| group.iter().copied())
    }

    fn has(&self, key: &str) -> bool {
        self.names().any(|name| name == key)
    }

    /// Suggests the only key that begins with `start`.
    fn completion_of(&self, start: &str) -> Option<String> {
        match Vec::from_iter(self.names().filter(|name| name.starts_with(start)))[..] {
            [name] => Some(format!("did you mean {}?", quoted(name))),
            _ => None,
        }
    }

    pub fn unknown(&self, entry: &Entry) -> Mistake {
        let message = format!("unknown key {}", quoted(&entry.key));
        Mistake::new(&entry.key_origin, message).with_help(self.help_for(&entry.key))
    }

    fn help_for(&self, key: &str) -> String {
        let owner = TABLES.iter().find(|table| table.has(key));
        owner
            .map(|table| format!("`{key}` is a key of {}", table.place))
            .or_else(|| did_you_mean(key, self.names()))
            .or_else(|| self.completion_of(key))
            .unwrap_or_else(|| {
                let names = Vec::from_iter(self.names()).join(", ");
                format!("the keys of {} are {names}", self.place)
            })
    }
}

impl Item {
    /// Fails unless the item is a table or absent.
    pub fn check_table(&self, place: &str) -> Result<(), Mistake> {
        match self.value {
            Value::Table(_) | Value::Removed => Ok(()),
            _ => Err(self.expected(&format!("the table {place}"))),
        }
    }

    /// Fails unless the item is a table with only these keys, or absent.
    pub fn check_keys(&self, keys: &Keys) -> Result<&Self, Mistake> {
        self.check_table(keys.place)?;
        match self.entries().iter().find(|entry| !keys.has(&entry.key)) {
            Some(entry) => Err(keys.unknown(entry)),
            None => Ok(self),
        }
    }

    /// The tables of an array of tables, each with these keys.
    pub fn tables(&self, keys: &Keys) -> Result<&[Self], Mistake> {
        if !matches!(self.value, Value::Array(_) | Value::Removed) {
            let help = format!("start each with {}, in double brackets", keys.place);
            return Err(self.expected("a list of tables").with_help(help));
        }
        for table in self.list() {
            table.check_keys(keys)?;
        }
        Ok(self.list())
    }

    pub fn require(&self, key: &str, keys: &Keys) -> Result<&Self, Mistake> {
        let missing = || format!("this {} table has no `{key}`", keys.place);
        self.get(key)
            .ok_or_else(|| Mistake::new(&self.origin, missing()))
    }
}

#[cfg(test)]
mod tests {
    use super::{CONSTANTS, METHOD};

    #[test]
    fn the_start_of_one_key_suggests_it() {
        assert_eq!(METHOD.help_for("eps"), "did you mean `epsilon`?");
        assert!(CONSTANTS.help_for("L").starts_with("the keys of"));
    }
}
