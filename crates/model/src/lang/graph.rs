//! Weighted sums over a graph in which equal subexpressions are one node.

use std::hash::{Hash, Hasher};

use indexmap::IndexSet;

use crate::function::add_up_by_key;
use crate::{Few, Unary};

/// A summand without its weight. In this order, operands come before what is made of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Atom {
    Variable(u32),
    Node(u32),
}

/// `constant + Σ weight · atom`: the value of every scalar expression.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Scalar {
    pub constant: f64,
    /// Sorted, each atom once and no weight 0, except between `add` and `tidy`.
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

    /// The atom and its weight, if that is all there is.
    pub fn as_multiple(&self) -> Option<(Atom, f64)> {
        match self.terms[..] {
            [only] if self.constant == 0.0 => Some(only),
            _ => None,
        }
    }

    /// What it costs of the budget.
    pub fn size(&self) -> usize {
        2 + self.terms.len()
    }

    pub fn is_finite(&self) -> bool {
        self.constant.is_finite() && self.terms.iter().all(|term| term.1.is_finite())
    }

    /// Appends `weight · other`. A long sum is merged once, by `tidy`, not at every step.
    pub fn add(&mut self, weight: f64, other: &Self) {
        self.constant += weight * other.constant;
        for &(atom, w) in &other.terms {
            self.terms.push((atom, weight * w));
        }
    }

    pub fn tidy(&mut self) {
        if !self.terms.is_empty() {
            let kept = add_up_by_key(&mut self.terms);
            self.terms.truncate(kept);
        }
    }

    /// Applies a linear map of numbers to the constant and to each weight.
    pub fn rescaled(mut self, scale: impl Fn(f64) -> f64) -> Self {
        self.constant = scale(self.constant);
        self.terms.retain_mut(|term| {
            term.1 = scale(term.1);
            term.1 != 0.0
        });
        self
    }
}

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

// Numbers that are not finite are refused before they reach the graph.
impl Eq for Operation {}

impl Hash for Operation {
    fn hash<H: Hasher>(&self, state: &mut H) {
        // Adding 0 turns −0 into the 0 that it equals.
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

#[derive(Debug, Default)]
pub(super) struct Graph {
    nodes: IndexSet<Operation, foldhash::fast::FixedState>,
}

impl Graph {
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn clear(&mut self) {
        // Clearing costs as much as the table is large, which one long expression must not pass on.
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

    /// A whole sum as one operand.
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
