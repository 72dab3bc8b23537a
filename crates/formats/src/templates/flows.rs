//! Network utility maximization on a chain of links.

use super::{Draws, hundredths, preamble, ticks};

const FLOWS_ENTERING_A_LINK: usize = 2;
const LONGEST_ROUTE: i64 = 3;

/// A scenario of `agents` flows (at least one), which share the capacity of the links they cross.
pub fn flows(agents: usize, seed: u64) -> String {
    let agents = agents.max(1);
    let mut draws = Draws::new(seed);
    let mut users: Vec<Vec<String>> = vec![Vec::new(); agents.div_ceil(FLOWS_ENTERING_A_LINK)];
    let mut text = String::from(
        "# Network utility maximization. Each agent sets the rate of one flow and values it by a weighted\n\
         # logarithm. The cloud prices the links: each multiplier is the price of one link.\n",
    );
    text += &preamble("flows", agents, seed);
    for index in 0..agents {
        let name = format!("f{}", index + 1);
        let weight = hundredths(draws.between(100, 300));
        text += &format!(
            "\n[[agents]]\nname = \"{name}\"\nset = \"box(0, 4)\"\ncost = \"-{weight} * log1p({name})\"\n"
        );
        let hops = draws.between(1, LONGEST_ROUTE) as usize;
        for link in users[index / FLOWS_ENTERING_A_LINK..].iter_mut().take(hops) {
            link.push(name.clone());
        }
    }
    text += "\n[problem]\n# The capacity of each link in a chain. Two flows enter at every link and cross up to three.\nconstraints = [\n";
    for link in &users {
        let capacity = hundredths(link.len() as i64 * draws.between(60, 140));
        text += &format!("  \"{} <= {capacity}\",\n", link.join(" + "));
    }
    text + &format!(
        "]\n\n[method]\nnu = 0.05\nepsilon = 0.05\nalpha = \"auto\"\ntau = \"auto\"\n\
         \n[network]\nround_trip = \"uniform(2, 10)\"\n\n[stop]\nticks = {}\n",
        ticks(agents, 30_000)
    )
}
