//! Planar robots in a random geometric formation.

use super::{Draws, hundredths, preamble, ticks};

// Lengths are in hundredths of the grid's spacing.
const SPACING: i64 = 100;
const JITTER: i64 = 30;
const LINK_RADIUS: i64 = 122;
const TARGET_OFFSET: i64 = 40;
const BOX_HALF_WIDTH: i64 = 50;
/// How far each range constraint is from binding with every robot at home, in hundredths of squared length.
const SLACK: i64 = 25;
const MAX_DEGREE: u8 = 6;
/// The dual radius grows with the fleet and ν falls with its extent. Above this number of robots,
/// the "auto" step sizes become too small to converge in a reasonable time.
const LARGEST_WITH_AUTO_STEPS: usize = 25;

type Point = [i64; 2];

/// A scenario of `agents` robots (at least one), each drawn to its own target and tied to those near it.
pub fn swarm(agents: usize, seed: u64) -> String {
    let agents = agents.max(1);
    let columns = (agents - 1).isqrt() + 1;
    let mut draws = Draws::new(seed);
    let homes = homes(agents, columns, &mut draws);
    let mut text = String::from(
        "# A swarm in the plane. Each robot is drawn to its own target, may move in a box around its\n\
         # home, and must stay within radio range of the robots whose homes are near its own.\n",
    );
    text += &preamble("swarm", agents, seed);
    for (index, home) in homes.iter().enumerate() {
        let target = home.map(|at| at + draws.between(-TARGET_OFFSET, TARGET_OFFSET));
        text += &format!(
            "\n[[agents]]\nname = \"r{number}\"\nset = \"box({}, {})\"\ncost = \"sumsq(r{number} - {})\"\n",
            point(home.map(|at| at - BOX_HALF_WIDTH)),
            point(home.map(|at| at + BOX_HALF_WIDTH)),
            point(target),
            number = index + 1,
        );
    }
    text += "\n[problem]\n# Squared ranges. With every robot at the center of its box, all hold with room to spare.\nconstraints = [\n";
    for (a, b) in links(&homes, columns) {
        let range = hundredths(squared_distance(homes[a], homes[b]) / 100 + SLACK);
        text += &format!("  \"sumsq(r{} - r{}) <= {range}\",\n", a + 1, b + 1);
    }
    text += "]\n";
    text + &method(agents, columns)
}

fn method(agents: usize, columns: usize) -> String {
    // This ν keeps the regularizer's pull on the outermost robots near a tenth of the spacing.
    let nu = (400_000 / columns).clamp(1, 100_000) as f64 / 1e6;
    let small = agents <= LARGEST_WITH_AUTO_STEPS;
    // Small dual steps need many cycles, and so short ones; larger steps can afford the paper's delays.
    let (delays, enough) = if small {
        ("2, 10", 60_000)
    } else {
        ("10, 100", 150_000)
    };
    let steps = if small {
        "alpha = \"auto\"\ntau = \"auto\""
    } else {
        "# The paper's limits on the steps shrink as a swarm grows, although each robot's part of the\n\
         # problem does not. These steps exceed them, and suit costs of curvature 2 and six links a robot.\n\
         alpha = 0.05\ntau = 0.01"
    };
    format!(
        "\n[method]\nnu = {nu}  # pulls every robot toward the origin, so wider swarms get less\nepsilon = 0.1\n{steps}\n\
         \n[network]\nround_trip = \"uniform({delays})\"\n\n[stop]\nticks = {}\n",
        ticks(agents, enough)
    )
}

/// A jittered grid around the origin, row by row.
fn homes(agents: usize, columns: usize, draws: &mut Draws) -> Vec<Point> {
    let rows = agents.div_ceil(columns);
    let mut place = |at: usize, of: usize| {
        at as i64 * SPACING - (of as i64 - 1) * SPACING / 2 + draws.between(-JITTER, JITTER)
    };
    (0..agents)
        .map(|index| {
            [
                place(index % columns, columns),
                place(index / columns, rows),
            ]
        })
        .collect()
}

/// The pairs of robots that must stay in range. The grid's rows and first column form a spanning
/// tree, which keeps the swarm connected. Robots of adjacent rows within `LINK_RADIUS` are added.
fn links(homes: &[Point], columns: usize) -> Vec<(usize, usize)> {
    let parent = |index: usize| {
        if index.is_multiple_of(columns) {
            index - columns
        } else {
            index - 1
        }
    };
    let mut links: Vec<(usize, usize)> = (1..homes.len())
        .map(|index| (parent(index), index))
        .collect();
    let mut degrees = vec![0; homes.len()];
    for &(a, b) in &links {
        degrees[a] += 1;
        degrees[b] += 1;
    }
    for b in columns..homes.len() {
        let (column, row_above) = (b % columns, b - b % columns - columns);
        for a in row_above + column.saturating_sub(1)..row_above + columns.min(column + 2) {
            let near = squared_distance(homes[a], homes[b]) <= LINK_RADIUS * LINK_RADIUS;
            if near && a != parent(b) && degrees[a].max(degrees[b]) < MAX_DEGREE {
                links.push((a, b));
                degrees[a] += 1;
                degrees[b] += 1;
            }
        }
    }
    links
}

fn squared_distance(a: Point, b: Point) -> i64 {
    (a[0] - b[0]).pow(2) + (a[1] - b[1]).pow(2)
}

fn point([x, y]: Point) -> String {
    format!("[{}, {}]", hundredths(x), hundredths(y))
}
