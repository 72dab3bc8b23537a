//! The search for a point of X at which an operation is undefined.

use saddlesim_model::{Place, Tape, TapeScratch, Unary};

use super::interval::Interval;
use super::matrix::sparse::{add_up, length, sorted_set};
use super::piece::{DomainRisk, Landmark, Piece, is_defined};
use super::region::Region;
use super::region::probes;
use crate::Refusal;
use crate::wording;

/// An argument counts as on the boundary of its domain if its distance is below this fraction of
/// its scale on the sets.
const ROUNDING: f64 = 1e-13;

/// Searches for a point of X at which the suspect operation is undefined, and refuses the function
/// if it finds one.
pub fn confirm(
    region: &Region,
    place: Place,
    piece: &Piece,
    domain_risk: &DomainRisk,
    starts: usize,
    x: &mut [f64],
) -> Result<(), Refusal> {
    let nodes = domain_risk.term.tape.nodes[..=domain_risk.argument].to_vec();
    let variables = region.with_tied(&piece.variables);
    let mut search = Search {
        region,
        function: domain_risk.function,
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
                piece.visit(Landmark::Worst, region, x);
                region.project(&variables, x);
            }
            if sign == 0.0 {
                search.approach_edge(x)
            } else {
                search.maximize_signed(sign, x)
            }
        })
    });
    let Some(value) = found else { return Ok(()) };
    let read = sorted_set(search.argument.variables());
    let point = wording::entries(
        region.problem,
        &wording::restrict(x, &region.with_tied(&read)),
    );
    let range = domain_risk.range.hull(Interval::point(value));
    let (need, advice) = requirement(domain_risk.function, value);
    let nearly = if is_defined(domain_risk.function, Interval::point(value)) {
        format!(
            ", which is {} to within rounding",
            edge(domain_risk.function)
        )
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

/// The argument at the boundary of the function's domain.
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

/// The state of the search. Each search method returns `Some(argument value)` if it has moved `x`
/// to a point where the operation is undefined.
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

    /// Whether the function or its derivative is undefined on the boundary itself, and not only
    /// beyond it.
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

    /// Bisects between a point with a negative and a point with a positive divisor. X is convex, so
    /// the zero between them lies in X.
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

    /// Maximizes `sign` times the argument by repeatedly moving to the extreme point of X that
    /// maximizes its linearization. One move is exact for an affine argument.
    fn maximize_signed(&mut self, sign: f64, x: &mut [f64]) -> Option<f64> {
        (0..4).find_map(|_| {
            let found = self.check(x);
            if found.is_none() {
                self.region.maximize(&self.slope, sign, x);
            }
            found
        })
    }

    /// Takes projected Newton steps toward the boundary of the domain. Every other step is doubled,
    /// which is the exact step for a double root.
    fn approach_edge(&mut self, x: &mut [f64]) -> Option<f64> {
        for step in 0..200 {
            if let Some(value) = self.check(x) {
                return Some(value);
            }
            let (gap, gradient_norm) = (
                self.evaluate(x) - edge(self.function),
                length(self.slope.iter().map(|term| term.1)),
            );
            let distance = f64::from(2 - step % 2) * gap / gradient_norm;
            if !distance.is_normal() {
                break;
            }
            self.slope
                .iter()
                .for_each(|&(i, d)| x[i] -= distance * (d / gradient_norm));
            self.region.project(self.variables, x);
        }
        None
    }
}
