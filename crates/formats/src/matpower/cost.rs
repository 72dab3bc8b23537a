//! Reads a cost from a row of `mpc.gencost` or `mpc.dclinecost`.

use super::matlab::Row;
use crate::error::{InputError, Result, bail_at};

/// A cost in $/h: the maximum of polynomials in the output in MW. Each lists its coefficients from
/// the constant term up.
#[derive(Debug, Clone)]
pub(super) struct Cost(pub Vec<Vec<f64>>);

impl Cost {
    pub fn zero() -> Self {
        Self(vec![Vec::new()])
    }

    pub fn read(row: &Row, owner: &str, notes: &mut Vec<String>) -> Result<Self> {
        let count = row.number(4, "the number of cost terms")?;
        if count < 0.0 || count.fract() != 0.0 || count > row.cells.len() as f64 {
            bail_at!(row.line, "the row does not hold {count} cost terms");
        }
        let values = |count: usize| -> Result<Vec<f64>> {
            let term = |column| row.number(column, "a cost term");
            (5..5 + count).map(term).collect()
        };
        let refuse = |why| {
            let message = format!("the piecewise-linear cost of {owner} {why}");
            InputError::at(row.line, message)
        };
        let count = count as usize;
        match row.number(1, "the cost model")? {
            2.0 => Ok(Self(vec![values(count)?.into_iter().rev().collect()])),
            1.0 => Self::piecewise_linear(&values(2 * count)?, owner, notes).map_err(refuse),
            model => bail_at!(
                row.line,
                "cost model {model} is neither 1 (piecewise-linear) nor 2 (polynomial)"
            ),
        }
    }

    /// The lower convex hull of the points (MW, $/h), or a constant if they all coincide. The hull may
    /// lie below a point only by as much as rounding explains.
    fn piecewise_linear(
        values: &[f64],
        owner: &str,
        notes: &mut Vec<String>,
    ) -> Result<Self, &'static str> {
        const STRAIGHT: f64 = 1e-7;
        const CENT: f64 = 0.01;
        const ROUNDING: f64 = 1e-4;
        let mut points: Vec<[f64; 2]> = values.as_chunks().0.to_vec();
        points.dedup();
        let (first, last) = match points[..] {
            [] => return Err("has no points"),
            [[_, constant]] => return Ok(Self(vec![vec![constant]])),
            [first, .., last] => (first, last),
        };
        let size = 1.0 + (points.iter()).fold(0.0, |size, point| point[1].abs().max(size));
        let above = |line: &[f64], [power, cost]: [f64; 2]| cost - value(line, power);
        let chord = line(first, last);
        if (points.iter()).all(|&point| above(&chord, point).abs() <= STRAIGHT * size) {
            return Ok(Self(vec![chord]));
        }
        if !points.is_sorted_by(|a, b| a[0] + 1e-12 < b[0]) {
            return Err("needs points in order of rising output");
        }
        let mut hull: Vec<[f64; 2]> = Vec::new();
        for &point in &points {
            while matches!(hull[..], [.., a, b] if above(&line(a, point), b) >= 0.0) {
                hull.pop();
            }
            hull.push(point);
        }
        let cost = Self(hull.windows(2).map(|pair| line(pair[0], pair[1])).collect());
        let gaps = points.iter().map(|&at| above(cost.piece_at(at[0]), at));
        let gap = gaps.fold(0.0, f64::max);
        if gap > CENT + ROUNDING * size {
            return Err("is not convex: its slopes must not fall");
        }
        if gap > STRAIGHT * size {
            notes.push(format!(
                "the cost of {owner} is lowered by up to {gap:.1e} $/h to make it convex"
            ));
        }
        Ok(cost)
    }

    /// The same cost as a function of the negated power.
    pub fn mirrored(mut self) -> Self {
        for piece in &mut self.0 {
            (piece.iter_mut().skip(1).step_by(2)).for_each(|factor| *factor = -*factor);
        }
        self
    }

    /// The polynomial that is largest at this output.
    pub fn piece_at(&self, power: f64) -> &[f64] {
        let largest = (self.0.iter()).max_by(|a, b| value(a, power).total_cmp(&value(b, power)));
        largest.map_or(&[], Vec::as_slice)
    }
}

fn line(from: [f64; 2], to: [f64; 2]) -> Vec<f64> {
    let slope = (to[1] - from[1]) / (to[0] - from[0]);
    vec![from[1] - slope * from[0], slope]
}

fn value(polynomial: &[f64], power: f64) -> f64 {
    (polynomial.iter()).rfold(0.0, |sum, factor| sum * power + factor)
}
