//! Writes the dispatch problem as scenario text.

use super::case::Case;
use super::dispatch::{Dispatch, Limit};
use super::scaling::{EPSILON, NU, ROUND_TRIP, Scaling, rounded};

/// The significant digits of the numbers in the scenario.
const DIGITS: usize = 12;

pub(super) fn write(case: &Case, dispatch: &Dispatch) -> String {
    let scaling = Scaling::choose(case, dispatch);
    let mut text = heading(case, dispatch, &scaling);
    for (generator, range) in case.generators.iter().zip(&dispatch.ranges) {
        let name = &generator.name;
        let pieces = generator.cost.0.iter();
        let pieces = Vec::from_iter(pieces.map(|piece| polynomial(piece, name, &scaling)));
        let cost = match &pieces[..] {
            [smooth] => smooth.clone(),
            _ => format!("max([{}])", pieces.join(", ")),
        };
        text += &format!(
            "\n[[agents]]  # bus {}, {} to {} MW\nname = \"{name}\"\nset = \"box({}, {})\"\ncost = \"{}\"\n",
            case.buses[generator.bus].number,
            number(range[0]),
            number(range[1]),
            number(range[0] / scaling.power),
            number(range[1] / scaling.power),
            cost,
        );
    }
    text += "\n[problem]\n# Every row is scaled to norm 1.\nconstraints = [\n";
    for island in &dispatch.islands {
        let names =
            Vec::from_iter((island.generators.iter()).map(|&unit| &*case.generators[unit].name));
        // Rounding must not put a load that equals the island's capacity beyond it.
        let written = |mw: f64| rounded(mw / scaling.power, DIGITS);
        let ranges = island.generators.iter().map(|&unit| dispatch.ranges[unit]);
        let total = |side: usize| ranges.clone().map(|range| written(range[side])).sum();
        let load = written(island.load).max(total(0)).min(total(1));
        text += &format!(
            "  # Generation meets {} MW of load.\n  \"({} {} {}) / {} == 0\",\n",
            number(island.load),
            names.join(" + "),
            if load < 0.0 { '+' } else { '-' },
            exact(load.abs()),
            rounded((names.len() as f64).sqrt(), 6),
        );
    }
    for line in &case.dc_lines {
        let end = |offset: usize| format!("*{}", case.generators[line.from + offset].name);
        let terms = [
            (line.delivered, end(0)),
            (1.0, end(1)),
            (line.fixed_loss / scaling.power, String::new()),
        ];
        text += &format!(
            "  # DC line {} delivers what it takes, less its losses. Each end is what it injects.\n  \"({}) / {} == 0\",\n",
            line.number,
            sum(terms.into_iter()),
            rounded((1.0 + line.delivered * line.delivered).sqrt(), 6),
        );
    }
    for limit in &dispatch.limits {
        text += &line_limit(case, limit, &scaling);
    }
    text + &format!(
        "]\n\n[method]\n# For these units: a smaller nu needs more ticks, and a larger epsilon leaves load unserved.\n\
         nu = {NU}\nepsilon = {EPSILON}\nalpha = \"auto\"\ntau = \"auto\"\n\
         \n[network]\nround_trip = \"{ROUND_TRIP}\"  # longer delays need more ticks in proportion\n\n[stop]\nticks = {}\n",
        scaling.ticks
    )
}

fn polynomial(factors: &[f64], name: &str, scaling: &Scaling) -> String {
    let mut unit = 1.0 / scaling.cost;
    sum(factors.iter().enumerate().map(|(degree, factor)| {
        let scaled = factor * unit;
        unit *= scaling.power;
        match degree {
            0 => (scaled, String::new()),
            1 => (scaled, format!(" * {name}")),
            _ => (scaled, format!(" * {name}^{degree}")),
        }
    }))
}

fn heading(case: &Case, dispatch: &Dispatch, scaling: &Scaling) -> String {
    let notes = String::from_iter(case.notes.iter().map(|note| format!("# {note}.\n")));
    format!(
        "# DC optimal dispatch of {}. Agent gN is the generator in row N of mpc.gen.\n\
         # Buses: {}. Generators: {}. Branches: {}. Line limits that can bind: {}.\n{notes}\
         # Run it with `--engine fast`, which gives the same result as the default engine much sooner.\n\
         seed = 1\n\n[units]\n\
         state = \"MW\"\nstate_scale = {}  # output = state * state_scale\n\
         cost = \"$/h\"\ncost_scale = {}  # reported objective = sum of the costs below * cost_scale\n",
        case.name.as_deref().unwrap_or("a MATPOWER case"),
        case.buses.len(),
        case.generator_count(),
        case.branches.len(),
        dispatch.limits.len(),
        number(scaling.power),
        number(scaling.cost),
    )
}

fn line_limit(case: &Case, limit: &Limit, scaling: &Scaling) -> String {
    let branch = &case.branches[limit.branch];
    let (from, to) = match limit.forward {
        true => (branch.from, branch.to),
        false => (branch.to, branch.from),
    };
    let term =
        |&(unit, factor): &(usize, f64)| (factor, format!("*{}", case.generators[unit].name));
    format!(
        "  # Branch {}, flow from bus {} to bus {}.\n  \"{} <= {}\",\n",
        branch.number,
        case.buses[from].number,
        case.buses[to].number,
        sum(limit.terms.iter().map(term)),
        number(limit.bound / scaling.power),
    )
}

/// Writes a sum of terms, each a coefficient and the text after it. Zero terms are left out.
fn sum(terms: impl Iterator<Item = (f64, String)>) -> String {
    let mut text = String::new();
    for (factor, multiplied) in terms.filter(|term| term.0 != 0.0) {
        text += match (text.is_empty(), factor < 0.0) {
            (true, false) => "",
            (true, true) => "-",
            (false, false) => " + ",
            (false, true) => " - ",
        };
        text += &number(factor.abs());
        text += &multiplied;
    }
    if text.is_empty() { "0".into() } else { text }
}

fn number(value: f64) -> String {
    exact(rounded(value, DIGITS))
}

fn exact(value: f64) -> String {
    match value {
        0.0 => "0".to_owned(),
        value if (1e-4..1e15).contains(&value.abs()) => value.to_string(),
        value => format!("{value:e}"),
    }
}
