//! Lowers an evaluated scalar to a [`Function`]: linear summands go to the affine part, quadratic
//! ones become products, and all others become tapes.

mod kinks;
mod problem_parts;

use std::collections::BTreeSet;
use std::sync::Arc;

use super::error::{Result, Span};
use super::eval::Scope;
use super::graph::{Atom, Operation, Scalar};
use crate::problem::coupling;
use crate::{Affine, Function, Node, Product, Tape, Term, Unary};

/// The budget units charged for a function, product or tape node, in addition to its coefficients.
const RECORD_SIZE: usize = 12;

impl Scope<'_> {
    pub(super) fn lower(&mut self, scalar: &Scalar, span: Span) -> Result<Function> {
        let (linear, others) = scalar.terms.split_at(scalar.count_linear());
        let mut function = Function {
            affine: affine(scalar.constant, linear),
            ..Function::default()
        };
        function.products.reserve_exact(others.len());
        self.budget.spend(RECORD_SIZE + 2 * linear.len(), span)?;
        for &(atom, weight) in others {
            if let Some(product) = self.quadratic(atom, weight) {
                let (left, right) = product.factors();
                let size = RECORD_SIZE + left.terms.len() + right.terms.len();
                self.budget.spend(size, span)?;
                function.products.push(product);
            } else {
                let tape = Arc::new(self.tape(atom, span)?);
                function.terms.push(Term { weight, tape });
            }
        }
        function.products.shrink_to_fit();
        function.terms.shrink_to_fit();
        Ok(function)
    }

    fn quadratic(&self, atom: Atom, weight: f64) -> Option<Product> {
        let (left, right) = match *self.graph.operation(atom)? {
            Operation::Unary(Unary::Pow(2.0), base) => (self.as_affine(base)?, None),
            Operation::Mul([a, b]) => (self.as_affine(a)?, Some(self.as_affine(b)?.into())),
            _ => return None,
        };
        Some(Product {
            weight,
            left,
            right,
        })
    }

    fn as_affine(&self, atom: Atom) -> Option<Affine> {
        match self.graph.operation(atom) {
            None => Some(affine(0.0, &[(atom, 1.0)])),
            Some(Operation::Sum(sum)) if sum.count_linear() == sum.terms.len() => {
                Some(affine(sum.constant, &sum.terms))
            }
            Some(_) => None,
        }
    }

    /// The atoms that `root` depends on, in topological order. This uses an explicit stack, because
    /// a long product makes the graph too deep for recursion.
    fn reachable(&mut self, root: Atom, span: Span) -> Result<Vec<Atom>> {
        let mut seen = BTreeSet::new();
        let mut pending = vec![root];
        while let Some(atom) = pending.pop() {
            if !seen.insert(atom) {
                continue;
            }
            let before = pending.len();
            match self.graph.operation(atom) {
                None => {}
                Some(Operation::Sum(sum)) => pending.extend(sum.terms.iter().map(|term| term.0)),
                Some(Operation::Mul(factors)) => pending.extend(factors),
                Some(Operation::Unary(_, operand)) => pending.push(*operand),
                Some(Operation::LogSumExp(operands)) => pending.extend(operands),
                Some(Operation::Root(_) | Operation::Max(_)) => return Err(self.refuse_kink(atom)),
            }
            let operands = pending.len() - before;
            self.budget.spend(RECORD_SIZE + 2 * operands, span)?;
        }
        Ok(seen.into_iter().collect())
    }

    fn tape(&mut self, root: Atom, span: Span) -> Result<Tape> {
        let atoms = self.reachable(root, span)?;
        let position = |atom: &Atom| atoms.partition_point(|earlier| earlier < atom);
        let node = |&atom: &Atom| match (atom, self.graph.operation(atom)) {
            (Atom::Variable(index), _) => Node::Variable(index as usize),
            (_, Some(Operation::Sum(sum))) => Node::Sum {
                constant: sum.constant,
                operands: sum.terms.iter().map(|(a, w)| (position(a), *w)).collect(),
            },
            (_, Some(Operation::Mul([a, b]))) => Node::Mul(position(a), position(b)),
            (_, Some(Operation::Unary(function, a))) => Node::Unary(*function, position(a)),
            (_, Some(Operation::LogSumExp(operands))) => {
                Node::LogSumExp(operands.iter().map(position).collect())
            }
            (_, Some(Operation::Root(_) | Operation::Max(_)) | None) => {
                unreachable!("kinks were refused")
            }
        };
        let nodes = atoms.iter().map(node).collect();
        Ok(Tape { nodes })
    }

    /// Turns a function whose products cancel, such as `(a + 1)^2 - a^2`, into an affine one.
    pub(super) fn cancel_products(&mut self, function: &mut Function, span: Span) -> Result<()> {
        if function.products.is_empty() || !function.terms.is_empty() {
            return Ok(());
        }
        let pairs = coupling::work(function);
        self.budget.spend(pairs.saturating_mul(4), span)?;
        let mut magnitude = function.clone();
        for product in &mut magnitude.products {
            product.weight = product.weight.abs();
            let factors = std::iter::once(&mut product.left).chain(product.right.as_deref_mut());
            for term in factors.flat_map(|factor| &mut factor.terms) {
                term.1 = term.1.abs();
            }
        }
        let scales = magnitude.quadratic_hessian();
        let is_rounding = |&(i, j, value): &(usize, usize, f64)| {
            let found = scales.binary_search_by_key(&(i, j), |scale| (scale.0, scale.1));
            let scale = found.map_or(0.0, |k| scales[k].2);
            scale.is_finite() && value.abs() <= 4.0 * f64::EPSILON * scale
        };
        if function.quadratic_hessian().iter().all(is_rounding) {
            function.affine.terms = function.quadratic_gradient_at_zero().into();
            for product in std::mem::take(&mut function.products) {
                let (left, right) = product.factors();
                function.affine.constant += product.weight * (left.constant * right.constant);
            }
        }
        Ok(())
    }
}

pub(super) fn affine(constant: f64, linear: &[(Atom, f64)]) -> Affine {
    let terms = linear.iter().map(|&(atom, weight)| match atom {
        Atom::Variable(index) => (index as usize, weight),
        Atom::Node(_) => unreachable!("only linear terms are passed"),
    });
    Affine {
        constant,
        terms: terms.collect(),
    }
}
