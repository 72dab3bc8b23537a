//! Builds a [`TermGraph`] from tapes. Affine subexpressions become directions, and quadratic ones
//! are rewritten as sums of squares where possible.

use std::collections::BTreeMap;

use saddlesim_model::{Affine, Function, Node, Product, Term, Unary};

use super::graph::{Basis, Line, Op, Origin, TermGraph};
use super::polynomial;
use crate::examine::interval::Interval;
use crate::examine::region::Region;

impl TermGraph {
    /// The graph of the sum of these terms and products.
    pub fn new(region: &Region, terms: &[&Term], products: &[&Product], basis: Basis) -> Self {
        let mut builder = Builder {
            region,
            basis,
            graph: Self::default(),
            known: BTreeMap::new(),
        };
        let mut operands = Vec::new();
        for (index, term) in terms.iter().enumerate() {
            operands.push((builder.tape(index, &term.tape.nodes), term.weight));
        }
        operands.extend(products.iter().map(|product| builder.product(product)));
        let constant = 0.0;
        builder.push(Op::Sum { constant, operands }, Interval::ALL);
        builder.graph
    }
}

/// A tape node during conversion. `polynomial` is set if the node has degree two or less, and `op`
/// once it has been added to the graph.
#[derive(Default)]
struct ConvertedNode {
    polynomial: Option<Function>,
    op: Option<usize>,
}

struct Builder<'a> {
    region: &'a Region<'a>,
    basis: Basis,
    graph: TermGraph,
    /// Maps the bits of a direction's coefficients to its index, so that equal directions are
    /// shared.
    known: BTreeMap<Vec<(usize, u64)>, usize>,
}

impl Builder<'_> {
    fn push(&mut self, op: Op, limits: Interval) -> usize {
        self.graph.ops.push(op);
        self.graph.limits.push(limits);
        self.graph.ops.len() - 1
    }

    fn tape(&mut self, term: usize, nodes: &[Node]) -> usize {
        let mut converted: Vec<ConvertedNode> = Vec::with_capacity(nodes.len());
        for node in nodes {
            let polynomial = polynomial::lift(node, |a| converted[a].polynomial.as_ref());
            let op = polynomial
                .is_none()
                .then(|| self.operation(term, node, &mut converted));
            converted.push(ConvertedNode { polynomial, op });
        }
        self.operand(&mut converted[nodes.len() - 1])
    }

    fn operand(&mut self, converted: &mut ConvertedNode) -> usize {
        let polynomial = converted.polynomial.as_ref();
        *converted
            .op
            .get_or_insert_with(|| self.polynomial(polynomial.unwrap_or(&Function::default())))
    }

    fn operation(&mut self, term: usize, node: &Node, converted: &mut [ConvertedNode]) -> usize {
        let op = match *node {
            Node::Variable(_) => unreachable!("a variable is a polynomial"),
            Node::Sum {
                constant,
                ref operands,
            } => {
                let low = operands
                    .iter()
                    .filter_map(|&(a, w)| Some((converted[a].polynomial.as_ref()?, w)));
                let low = polynomial::sum(constant, low);
                let others = operands
                    .iter()
                    .filter(|o| converted[o.0].polynomial.is_none());
                let mut operands: Vec<_> = others
                    .filter_map(|&(a, w)| Some((converted[a].op?, w)))
                    .collect();
                let mut constant = low.affine.constant;
                if !(low.is_affine() && low.affine.terms.is_empty()) {
                    operands.push((self.polynomial(&low), 1.0));
                    constant = 0.0;
                }
                Op::Sum { constant, operands }
            }
            Node::Mul(a, b) if a == b => {
                Op::Unary(Unary::Pow(2.0), self.operand(&mut converted[a]))
            }
            Node::Mul(a, b) => Op::Mul(
                self.operand(&mut converted[a]),
                self.operand(&mut converted[b]),
            ),
            Node::Unary(function, argument) => {
                let operand = self.operand(&mut converted[argument]);
                let op = self.graph.ops.len();
                self.graph.origins.push(Origin { op, term, argument });
                // The original logarithm stays in the graph even if it is rewritten, so that its
                // domain is still checked.
                let written = self.push(Op::Unary(function, operand), Interval::ALL);
                return self.as_log_sum_exp(function, operand).unwrap_or(written);
            }
            Node::LogSumExp(ref operands) => Op::LogSumExp(
                operands
                    .iter()
                    .map(|&a| self.operand(&mut converted[a]))
                    .collect(),
            ),
        };
        self.push(op, Interval::ALL)
    }

    /// Rewrites `log(c + Σ w · exp(u))` as one `logsumexp` operation, whose curvature has a much
    /// tighter bound.
    fn as_log_sum_exp(&mut self, function: Unary, argument: usize) -> Option<usize> {
        let ops = &self.graph.ops;
        let (constant, operands) = match &ops[argument] {
            Op::Sum { constant, operands } => (*constant, &operands[..]),
            _ => (0.0, &[(argument, 1.0)][..]),
        };
        let constant = match function {
            Unary::Log => constant,
            Unary::Log1p => constant + 1.0,
            _ => return None,
        };
        let exponent = |&(operand, weight): &(usize, f64)| match ops[operand] {
            Op::Unary(Unary::Exp, u) if weight > 0.0 && constant >= 0.0 => {
                Some((weight, vec![(u, 1.0)]))
            }
            _ => None,
        };
        let mut summands: Vec<_> = operands.iter().map(exponent).collect::<Option<_>>()?;
        summands.extend((constant > 0.0).then_some((constant, Vec::new())));
        let exponents = summands.into_iter().map(|(weight, operands)| {
            let constant = libm::log(weight);
            self.push(Op::Sum { constant, operands }, Interval::ALL)
        });
        let op = Op::LogSumExp(exponents.collect());
        Some(self.push(op, Interval::ALL))
    }

    fn polynomial(&mut self, written: &Function) -> usize {
        if written.is_affine() {
            return self.affine(&written.affine);
        }
        let completed = polynomial::complete_squares(written);
        let Function {
            affine, products, ..
        } = completed.as_ref().unwrap_or(written);
        let mut operands: Vec<_> = products.iter().map(|p| self.product(p)).collect();
        let mut constant = affine.constant;
        if !affine.terms.is_empty() {
            operands.push((self.affine(affine), 1.0));
            constant = 0.0;
        }
        self.push(
            Op::Sum { constant, operands },
            polynomial::range(self.region, written),
        )
    }

    fn product(&mut self, product: &Product) -> (usize, f64) {
        let left = self.affine(&product.left);
        let op = match &product.right {
            None => Op::Unary(Unary::Pow(2.0), left),
            Some(right) => Op::Mul(left, self.affine(right)),
        };
        (self.push(op, Interval::ALL), product.weight)
    }

    fn affine(&mut self, affine: &Affine) -> usize {
        let Affine {
            constant,
            ref terms,
        } = *affine;
        let op = if terms.is_empty() || (terms.len() > 1 && self.basis == Basis::Variables) {
            let single = |&(i, a): &(usize, f64)| (self.affine(&polynomial::variable(i)), a);
            let operands = terms.iter().map(single).collect();
            Op::Sum { constant, operands }
        } else {
            let scale = terms.iter().fold(
                0.0,
                |peak: f64, t| if t.1.abs() > peak.abs() { t.1 } else { peak },
            );
            let unit = || terms.iter().map(|&(i, a)| (i, a / scale));
            let key = unit().map(|(i, a)| (i, a.to_bits())).collect();
            let directions = &mut self.graph.directions;
            let direction = *self.known.entry(key).or_insert_with(|| {
                directions.push(Affine {
                    constant: 0.0,
                    terms: unit().collect(),
                });
                directions.len() - 1
            });
            Op::Line(Line {
                direction,
                scale,
                offset: constant,
            })
        };
        self.push(op, self.region.range(affine))
    }
}
