//! Products, powers and functions of scalars. They are simplified as they are built, so that affine
//! and quadratic expressions are recognized as such.

use super::{Atom, ExprGraph, Operation, Scalar};
use crate::{Unary, log_sum_exp};

impl ExprGraph {
    pub fn apply(&mut self, function: Unary, operand: Scalar) -> Scalar {
        if let Some(number) = operand.as_number() {
            return function.value(number).into();
        }
        let operand = self.pack(operand);
        self.insert(Operation::Unary(function, operand)).into()
    }

    pub fn multiply(&mut self, left: Scalar, right: Scalar) -> Scalar {
        if let Some(factor) = left.as_number() {
            return right.rescaled(|w| factor * w);
        }
        if let Some(factor) = right.as_number() {
            return left.rescaled(|w| w * factor);
        }
        if let Some(ratio) = ratio(&left, &right) {
            return self.raise(right, 2.0).rescaled(|w| ratio * w);
        }
        let ((a, a_weight), (b, b_weight)) = (self.factor(left), self.factor(right));
        let product = match (self.whole_power(a), self.whole_power(b)) {
            ((base, p), (other, q)) if base == other && p > 0.0 && q > 0.0 => {
                self.raise(self.unpack(base), p + q)
            }
            _ => self.insert(Operation::Mul([a.min(b), a.max(b)])).into(),
        };
        product.rescaled(|w| a_weight * b_weight * w)
    }

    pub fn divide(&mut self, left: Scalar, right: Scalar) -> Scalar {
        if let Some(divisor) = right.as_number() {
            return left.rescaled(|w| w / divisor);
        }
        let reciprocal = self.raise(right, -1.0);
        self.multiply(left, reciprocal)
    }

    /// `base^exponent`. A constant base of a variable exponent must be above 0.
    pub fn power(&mut self, base: Scalar, exponent: Scalar) -> Scalar {
        if let Some(exponent) = exponent.as_number() {
            return self.raise(base, exponent);
        }
        let logarithm = self.apply(Unary::Log, base);
        let product = self.multiply(logarithm, exponent);
        if !product.is_finite() {
            return f64::NAN.into();
        }
        self.apply(Unary::Exp, product)
    }

    pub fn raise(&mut self, base: Scalar, p: f64) -> Scalar {
        if let Some(number) = base.as_number() {
            return libm::pow(number, p).into();
        }
        match p {
            0.0 => return 1.0.into(),
            1.0 => return base,
            0.5 => return self.apply(Unary::Sqrt, base),
            _ if !p.is_finite() => return p.into(),
            _ => {}
        }
        let Some((atom, weight)) = base.as_multiple() else {
            return self.apply(Unary::Pow(p), base);
        };
        let power = match self.operation(atom) {
            Some(Operation::Root(square)) if p >= 2.0 => self.raise(square.clone(), p / 2.0),
            _ if p >= 2.0
                && let Some(operand) = self.positive_part(atom) =>
            {
                self.insert(Operation::Unary(Unary::PositivePow(p), operand))
                    .into()
            }
            _ if p.fract() != 0.0 => return self.apply(Unary::Pow(p), base),
            _ => match self.whole_power(atom) {
                (inner, q) if p * q == 1.0 => self.unpack(inner),
                (_, q) if !(p * q).is_finite() => f64::NAN.into(),
                (inner, q) => self
                    .insert(Operation::Unary(Unary::Pow(p * q), inner))
                    .into(),
            },
        };
        let scale = libm::pow(weight, p);
        power.rescaled(|w| scale * w)
    }

    pub fn log_sum_exp(&mut self, mut operands: Vec<Scalar>) -> Scalar {
        if operands.len() == 1 {
            return operands.swap_remove(0);
        }
        if operands.iter().all(|operand| operand.terms.is_empty()) {
            return log_sum_exp(operands.iter().map(|operand| operand.constant)).into();
        }
        let atoms = operands.into_iter().map(|s| self.pack(s)).collect();
        self.insert(Operation::LogSumExp(atoms)).into()
    }

    /// The largest of the operands, of which there is at least one.
    pub fn maximum(&mut self, operands: Vec<Scalar>) -> Scalar {
        let number = operands
            .iter()
            .filter_map(Scalar::as_number)
            .reduce(f64::max);
        let varying = operands.into_iter().filter(|s| !s.terms.is_empty());
        let mut operands = Vec::from_iter(number.map(Scalar::from).into_iter().chain(varying));
        if operands.len() == 1 {
            return operands.swap_remove(0);
        }
        let atoms = operands.into_iter().map(|s| self.pack(s)).collect();
        self.insert(Operation::Max(atoms)).into()
    }

    /// Returns `a` if the atom is `max(0, a)`. The constant operand of a maximum is always stored
    /// first.
    fn positive_part(&self, atom: Atom) -> Option<Atom> {
        match self.operation(atom)? {
            Operation::Max(operands) if operands.len() == 2 => {
                (self.unpack(operands[0]).as_number() == Some(0.0)).then_some(operands[1])
            }
            _ => None,
        }
    }

    /// Splits a factor into an atom and a scalar weight.
    fn factor(&mut self, scalar: Scalar) -> (Atom, f64) {
        scalar
            .as_multiple()
            .unwrap_or_else(|| (self.pack(scalar), 1.0))
    }

    /// Splits an atom into a base and an integer exponent. A fractional power is not split, because
    /// merging it with another could enlarge its domain.
    fn whole_power(&self, atom: Atom) -> (Atom, f64) {
        match self.operation(atom) {
            Some(&Operation::Unary(Unary::Pow(p), base)) if p.fract() == 0.0 => (base, p),
            _ => (atom, 1.0),
        }
    }
}

/// Finds `k` such that `left = k · right` up to rounding. This is how `2*(a - b)*(a - b)` is
/// recognized as a square.
fn ratio(left: &Scalar, right: &Scalar) -> Option<f64> {
    let k = left.terms.first()?.1 / right.terms.first()?.1;
    let matches = |l: f64, r: f64| (l - k * r).abs() <= 2.0 * f64::EPSILON * l.abs();
    let mut pairs = left.terms.iter().zip(&right.terms);
    let proportional = left.terms.len() == right.terms.len()
        && matches(left.constant, right.constant)
        && pairs.all(|(l, r)| l.0 == r.0 && matches(l.1, r.1));
    proportional.then_some(k)
}
