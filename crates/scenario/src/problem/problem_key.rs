//! A hash of what a problem is, however it was spelled.

use saddlesim_model::{Affine, Agent, Function, Node, Problem, Set, Unary, cores};
use xxhash_rust::xxh3::xxh3_64;

/// The agents, or the constraints, that one core takes at a time.
const PART: usize = 1024;

/// Code cannot be compared, so each cost that was supplied as code brings an id.
pub(crate) fn problem_key(problem: &Problem, supplied: impl Iterator<Item = u64>) -> u64 {
    let mut key = Key::default();
    key.list(problem.agents(), Key::agent);
    key.function(problem.shared_cost());
    key.list(problem.constraints(), |key, constraint| {
        key.function(&constraint.function);
        key.count(constraint.relation as usize);
    });
    supplied.for_each(|id| key.word(id));
    xxh3_64(&key.0)
}

/// Every list is preceded by its length and every choice by a tag, so no two problems give the
/// same stream.
#[derive(Default)]
struct Key(Vec<u8>);

impl Key {
    fn word(&mut self, word: u64) {
        self.0.extend_from_slice(&word.to_le_bytes());
    }

    /// Each part of it stands in the stream as its hash.
    fn list<T: Sync>(&mut self, items: &[T], write: fn(&mut Self, &T)) {
        self.count(items.len());
        let hashes = cores::map(items.chunks(PART), |part| {
            let mut key = Self::default();
            part.iter().for_each(|item| write(&mut key, item));
            xxh3_64(&key.0)
        });
        hashes.into_iter().for_each(|hash| self.word(hash));
    }

    fn agent(&mut self, agent: &Agent) {
        self.count(agent.name.len());
        self.0.extend_from_slice(agent.name.as_bytes());
        self.set(&agent.set);
        self.numbers(&agent.start);
        self.counts(12, &[agent.kinks.len(), agent.parts.len()]);
        for kink in &agent.kinks {
            self.count(kink.pieces.len());
            kink.pieces.iter().for_each(|piece| self.affine(piece));
        }
        for part in &agent.parts {
            self.counts(13, &[part.range.end, part.name.len()]);
            self.0.extend_from_slice(part.name.as_bytes());
        }
        self.function(&agent.cost);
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
