//! The intermediate form of an expression: a weighted sum of variables and graph nodes. The graph
//! is hash-consed, so equal subexpressions are the same node.

mod algebra;

use std::hash::{Hash, Hasher};

use indexmap::IndexSet;

use crate::function::add_up_by_key;
use crate::{Few, Unary};

/// A variable or a graph node. The derived order is topological: an operand sorts before every node
/// that uses it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Atom {
    Variable(u32),
    Node(u32),
}

/// `constant + Σ weight · atom`: the value of every scalar expression.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Scalar {
    pub constant: f64,
    /// Sorted by atom, without duplicates or zero weights. That does not hold between a call of
    /// `add` and the next call of `merge_terms`.
    pub terms: Few<(Atom, f64)>,
}

impl From<f64> for Scalar {
    fn from(constant: f64) -> Self {
        let terms = Few::new();
        Self { constant, terms }
    }
}

impl From<Atom> for Scalar {
    fn from(atom: Atom) -> Self {
        Self {
            constant: 0.0,
            terms: Few::from_slice(&[(atom, 1.0)]),
        }
    }
}

impl Scalar {
    pub fn as_number(&self) -> Option<f64> {
        self.terms.is_empty().then_some(self.constant)
    }

    /// The atom and its weight, if the scalar is exactly `weight · atom`.
    pub fn as_multiple(&self) -> Option<(Atom, f64)> {
        match self.terms[..] {
            [only] if self.constant == 0.0 => Some(only),
            _ => None,
        }
    }

    /// The number of terms that are plain variables. They come first, since variables sort before
    /// nodes.
    pub fn count_linear(&self) -> usize {
        self.terms
            .partition_point(|term| matches!(term.0, Atom::Variable(_)))
    }

    /// The number of budget units that the scalar counts for.
    pub fn size(&self) -> usize {
        2 + self.terms.len()
    }

    pub fn is_finite(&self) -> bool {
        self.constant.is_finite() && self.terms.iter().all(|term| term.1.is_finite())
    }

    /// Appends `weight · other` without merging, so that a long sum needs only one final call of
    /// `merge_terms`.
    pub fn add(&mut self, weight: f64, other: &Self) {
        self.constant += weight * other.constant;
        for &(atom, w) in &other.terms {
            self.terms.push((atom, weight * w));
        }
    }

    pub fn merge_terms(&mut self) {
        if !self.terms.is_empty() {
            let kept = add_up_by_key(&mut self.terms);
            self.terms.truncate(kept);
        }
    }

    /// Applies `scale`, which must be linear, to the constant and to each weight.
    pub fn rescaled(mut self, scale: impl Fn(f64) -> f64) -> Self {
        self.constant = scale(self.constant);
        self.terms.retain_mut(|term| {
            term.1 = scale(term.1);
            term.1 != 0.0
        });
        self
    }
}

/// A node of the expression graph.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Operation {
    Sum(Scalar),
    Mul([Atom; 2]),
    Unary(Unary, Atom),
    LogSumExp(Vec<Atom>),
    /// The square root of a sum of squares: `norm` or `abs`.
    Root(Scalar),
    /// The largest of at least two operands.
    Max(Vec<Atom>),
}

// Equality is reflexive here, because NaN is refused before it reaches the graph.
impl Eq for Operation {}

impl Hash for Operation {
    fn hash<H: Hasher>(&self, state: &mut H) {
        // −0 and 0 compare equal, so they must hash alike. Adding 0 turns −0 into 0.
        let bits = |number: f64| (number + 0.0).to_bits();
        match self {
            Self::Sum(sum) | Self::Root(sum) => {
                bits(sum.constant).hash(state);
                for &(atom, weight) in &sum.terms {
                    (atom, bits(weight)).hash(state);
                }
            }
            Self::Mul(factors) => factors.hash(state),
            Self::Unary(Unary::Pow(p) | Unary::Huber(p), atom) => (atom, bits(*p)).hash(state),
            Self::Unary(_, atom) => atom.hash(state),
            Self::LogSumExp(atoms) | Self::Max(atoms) => atoms.hash(state),
        }
    }
}

/// The distinct operations of one expression, in the order in which they were first built.
#[derive(Debug, Default)]
pub(super) struct ExprGraph {
    nodes: IndexSet<Operation, foldhash::fast::FixedState>,
}

impl ExprGraph {
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn clear(&mut self) {
        // Clearing takes time in proportion to the table's capacity. Shrinking it keeps one long
        // expression from slowing down all later ones.
        self.nodes.clear();
        self.nodes.shrink_to(64);
    }

    pub fn insert(&mut self, operation: Operation) -> Atom {
        Atom::Node(self.nodes.insert_full(operation).0 as u32)
    }

    pub fn operation(&self, atom: Atom) -> Option<&Operation> {
        match atom {
            Atom::Variable(_) => None,
            Atom::Node(index) => Some(&self.nodes[index as usize]),
        }
    }

    /// Turns a weighted sum into a single atom, so that it can be an operand.
    pub fn pack(&mut self, scalar: Scalar) -> Atom {
        match scalar.as_multiple() {
            Some((atom, 1.0)) => atom,
            _ => self.insert(Operation::Sum(scalar)),
        }
    }

    /// The inverse of `pack`.
    pub fn unpack(&self, atom: Atom) -> Scalar {
        match self.operation(atom) {
            Some(Operation::Sum(sum)) => sum.clone(),
            _ => atom.into(),
        }
    }
}
