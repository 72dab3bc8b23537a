//! A hash of what a problem is, however it was spelled.

use saddlesim_model::{Affine, Function, Node, Problem, Set, Unary};
use xxhash_rust::xxh3::Xxh3Default;

/// Code cannot be compared, so each cost that was supplied as code brings an id.
pub(super) fn problem_key(problem: &Problem, supplied: impl Iterator<Item = u64>) -> u64 {
    let mut key = Key(Xxh3Default::new());
    key.count(problem.agents().len());
    for agent in problem.agents() {
        key.count(agent.name.len());
        key.0.update(agent.name.as_bytes());
        key.set(&agent.set);
        key.numbers(&agent.start);
        for kink in &agent.kinks {
            key.counts(12, &[kink.pieces.len()]);
            kink.pieces.iter().for_each(|piece| key.affine(piece));
        }
        for part in &agent.parts {
            key.counts(13, &[part.range.end, part.name.len()]);
            key.0.update(part.name.as_bytes());
        }
    }
    key.count(problem.constraints().len());
    for (_, function) in problem.functions() {
        key.function(function);
    }
    for constraint in problem.constraints() {
        key.count(constraint.relation as usize);
    }
    supplied.for_each(|id| key.word(id));
    key.0.digest()
}

/// Every list is preceded by its length and every choice by a tag, so no two problems give the
/// same stream.
struct Key(Xxh3Default);

impl Key {
    fn word(&mut self, word: u64) {
        self.0.update(&word.to_le_bytes());
    }

    fn count(&mut self, count: usize) {
        self.word(count as u64);
    }

    fn number(&mut self, number: f64) {
        self.word((number + 0.0).to_bits());
    }

    fn numbers(&mut self, numbers: &[f64]) {
        self.count(numbers.len());
        numbers.iter().for_each(|&number| self.number(number));
    }

    fn counts(&mut self, tag: usize, counts: &[usize]) {
        self.count(tag);
        self.count(counts.len());
        counts.iter().for_each(|&count| self.count(count));
    }

    fn weighted(&mut self, constant: f64, terms: &[(usize, f64)]) {
        self.number(constant);
        self.count(terms.len());
        for &(index, weight) in terms {
            self.count(index);
            self.number(weight);
        }
    }

    fn affine(&mut self, affine: &Affine) {
        self.weighted(affine.constant, &affine.terms);
    }

    fn set(&mut self, set: &Set) {
        let (tag, first, second) = match set {
            Set::Box { lower, upper } => (0, &lower[..], &upper[..]),
            Set::Ball { center, radius } => (1, &center[..], &[*radius][..]),
            Set::Simplex { size, total } => (2, &[*size as f64][..], &[*total][..]),
            Set::Compound(_) => {
                self.counts(3, &[set.factors().count(), set.rows().len()]);
                set.factors().for_each(|(_, factor)| self.set(factor));
                for row in set.rows() {
                    self.count(row.relation as usize);
                    self.affine(&row.form);
                }
                return;
            }
        };
        self.count(tag);
        self.numbers(first);
        self.numbers(second);
    }

    fn function(&mut self, function: &Function) {
        self.affine(&function.affine);
        self.count(function.products.len());
        for product in &function.products {
            self.number(product.weight);
            self.affine(&product.left);
            self.count(product.right.iter().len());
            product.right.iter().for_each(|right| self.affine(right));
        }
        self.count(function.terms.len());
        for term in &function.terms {
            self.number(term.weight);
            self.count(term.tape.nodes.len());
            term.tape.nodes.iter().for_each(|node| self.node(node));
        }
    }

    fn node(&mut self, node: &Node) {
        match node {
            Node::Variable(index) => self.counts(0, &[*index]),
            Node::Mul(a, b) => self.counts(1, &[*a, *b]),
            Node::LogSumExp(operands) => self.counts(2, operands),
            Node::Sum { constant, operands } => {
                self.count(3);
                self.weighted(*constant, operands);
            }
            Node::Unary(function, operand) => {
                let (tag, parameter) = match *function {
                    Unary::Pow(p) => (4, p),
                    Unary::Huber(m) => (5, m),
                    Unary::Exp => (6, 0.0),
                    Unary::Log => (7, 0.0),
                    Unary::Log1p => (8, 0.0),
                    Unary::Sqrt => (9, 0.0),
                    Unary::Softplus => (10, 0.0),
                    Unary::PositivePow(p) => (11, p),
                };
                self.counts(tag, &[*operand]);
                self.number(parameter);
            }
        }
    }
}
