//! The search for a point of X at which an operation is undefined.

use saddlesim_model::{Place, Tape, TapeScratch, Unary};

use super::interval::Interval;
use super::piece::{Doubt, Landmark, Piece, is_defined};
use super::region::Region;
use super::sparse::{add_up, length, sorted_set};
use super::{probes, wording};
use crate::Refusal;

/// The edge of a domain counts as reached when it is nearer than this share of the sets' extent.
const ROUNDING: f64 = 1e-13;

/// Refuses the function if a point of X bears the doubt out.
pub fn confirm(
    region: &Region,
    place: Place,
    piece: &Piece,
    doubt: &Doubt,
    starts: usize,
    x: &mut [f64],
) -> Result<(), Refusal> {
    let nodes = doubt.term.tape.nodes[..=doubt.argument].to_vec();
    let variables = region.with_tied(&piece.variables);
    let mut search = Search {
        region,
        function: doubt.function,
        argument: Tape { nodes },
        variables: &variables,
        scratch: TapeScratch::default(),
        slope: Vec::new(),
        sides: [None, None],
    };
    let found = (0..starts).find_map(|start| {
        [-1.0, 1.0, 0.0].into_iter().find_map(|sign| {
            probes::place(region, &variables, start.saturating_sub(1), x);
            if start == 0 {
                piece.visit(Landmark::Trouble, region, x);
                region.project(&variables, x);
            }
            if sign == 0.0 {
                search.approach_edge(x)
            } else {
                search.climb(sign, x)
            }
        })
    });
    let Some(value) = found else { return Ok(()) };
    let read = sorted_set(search.argument.variables());
    let point = wording::entries(
        region.problem,
        &wording::restrict(x, &region.with_tied(&read)),
    );
    let range = doubt.range.hull(Interval::point(value));
    let (need, advice) = requirement(doubt.function, value);
    let nearly = if is_defined(doubt.function, Interval::point(value)) {
        format!(", which is {} to within rounding", edge(doubt.function))
    } else {
        String::new()
    };
    Err(Refusal {
        places: vec![place],
        message: format!(
            "{} leaves its domain on the agents' sets: {need}, but the argument ranges within \
             [{}, {}] and at {point} is {}{nearly}; {advice}",
            wording::place(region.problem, place),
            wording::rounded(range.lo),
            wording::rounded(range.hi),
            wording::rounded(value),
        ),
    })
}

/// Where the function's domain ends.
fn edge(function: Unary) -> f64 {
    if function == Unary::Log1p { -1.0 } else { 0.0 }
}

fn requirement(function: Unary, value: f64) -> (String, &'static str) {
    const SHRINK: &str = "shrink the sets or shift the argument (constraints do not help, as the \
                          states may break them on the way)";
    const RESCALE: &str = "shrink the sets or rescale the argument";
    let need = match function {
        Unary::Log => "`log` needs an argument above 0".into(),
        Unary::Log1p => "`log1p` needs an argument above -1".into(),
        Unary::Sqrt => "`sqrt` needs an argument above 0, where its slope is bounded".into(),
        Unary::Pow(-1.0) => "a division needs an argument other than 0 as its divisor".into(),
        Unary::Pow(p) | Unary::PositivePow(p) => {
            let power = format!("the power `^{}`", wording::exact(p));
            if p > 0.0 && function.value(value).is_infinite() {
                return (format!("{power} overflows"), RESCALE);
            } else if p.fract() == 0.0 {
                format!("{power} needs an argument away from 0")
            } else if p > 1.0 {
                format!("{power} needs an argument of at least 0")
            } else {
                format!("{power} needs an argument above 0, where its slope is bounded")
            }
        }
        Unary::Exp | Unary::Softplus | Unary::Huber(_) => {
            return ("`exp` overflows above 709.78".into(), RESCALE);
        }
    };
    (need, SHRINK)
}

/// Each method returns the argument's value if it leaves `x` at a witness.
struct Search<'a> {
    region: &'a Region<'a>,
    function: Unary,
    argument: Tape,
    variables: &'a [usize],
    scratch: TapeScratch,
    /// The argument's gradient at the point last evaluated.
    slope: Vec<(usize, f64)>,
    /// A point with a negative divisor, and one with a positive divisor.
    sides: [Option<Vec<f64>>; 2],
}

impl Search<'_> {
    fn evaluate(&mut self, x: &[f64]) -> f64 {
        self.slope.clear();
        let value = self
            .argument
            .gradient(x, &mut self.scratch, |i, d| self.slope.push((i, d)));
        add_up(&mut self.slope);
        value
    }

    /// Whether the function fails at the edge itself, and not only beyond it.
    fn edge_is_singular(&self) -> bool {
        !is_defined(self.function, Interval::point(edge(self.function)))
    }

    fn check(&mut self, x: &mut [f64]) -> Option<f64> {
        let value = self.evaluate(x);
        if value.is_nan() {
            return None;
        }
        if !is_defined(self.function, Interval::point(value)) {
            return Some(value);
        }
        if !self.edge_is_singular() {
            return None;
        }
        let extent = self
            .slope
            .iter()
            .map(|&(i, d)| d.abs() * self.region.window(i).magnitude());
        if (value - edge(self.function)).abs() <= ROUNDING * extent.sum::<f64>() {
            return Some(value);
        }
        let point = self.variables.iter().map(|&i| x[i]).collect();
        self.sides[usize::from(value > edge(self.function))] = Some(point);
        match self.sides.clone() {
            [Some(negative), Some(positive)] => Some(self.bisect([negative, positive], x)),
            _ => None,
        }
    }

    /// X is convex, so a divisor that takes both signs is 0 between the two points.
    fn bisect(&mut self, mut sides: [Vec<f64>; 2], x: &mut [f64]) -> f64 {
        let mut value = 0.0;
        for _ in 0..120 {
            let middle: Vec<f64> = sides[0]
                .iter()
                .zip(&sides[1])
                .map(|(a, b)| 0.5 * (a + b))
                .collect();
            self.variables
                .iter()
                .zip(&middle)
                .for_each(|(&i, &m)| x[i] = m);
            value = self.evaluate(x);
            if value == 0.0 {
                break;
            }
            sides[usize::from(value > 0.0)] = middle;
        }
        value
    }

    /// Jumps between extreme points; the first jump settles an affine argument.
    fn climb(&mut self, sign: f64, x: &mut [f64]) -> Option<f64> {
        (0..4).find_map(|_| {
            let found = self.check(x);
            if found.is_none() {
                self.region.maximize(&self.slope, sign, x);
            }
            found
        })
    }

    /// Newton steps toward the edge. Every other one is doubled, which lands on a double root.
    fn approach_edge(&mut self, x: &mut [f64]) -> Option<f64> {
        for step in 0..200 {
            if let Some(value) = self.check(x) {
                return Some(value);
            }
            let (gap, steepness) = (
                self.evaluate(x) - edge(self.function),
                length(self.slope.iter().map(|term| term.1)),
            );
            let distance = f64::from(2 - step % 2) * gap / steepness;
            if !distance.is_normal() {
                break;
            }
            self.slope
                .iter()
                .for_each(|&(i, d)| x[i] -= distance * (d / steepness));
            self.region.project(self.variables, x);
        }
        None
    }
}
