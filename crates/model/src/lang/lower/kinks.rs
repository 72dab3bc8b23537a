//! Turns the kinks of a private cost into maxima of affine pieces, and refuses all other kinks.

use super::affine;
use crate::Kink;
use crate::lang::error::{LangError, Result};
use crate::lang::eval::Scope;
use crate::lang::eval::kinks::KinkSource;
use crate::lang::graph::{Atom, Operation, Scalar};

/// The limit on the number of affine pieces that a sum of kinks inside a maximum may expand to.
const MAX_COMBINATIONS: usize = 4096;

impl Scope<'_> {
    /// Removes the nonsmooth summands from `cost`, and returns each as a maximum of affine pieces.
    pub(super) fn take_kinks(&mut self, cost: &mut Scalar) -> Result<Vec<Kink>> {
        let is_kink = |term: &(Atom, f64)| self.kinks.contains_key(&term.0);
        let taken = Vec::from_iter(cost.terms.iter().copied().filter(is_kink));
        cost.terms.retain(|term| !is_kink(term));
        let as_affine = |piece: &Scalar| affine(piece.constant, &piece.terms);
        let mut kinks = Vec::with_capacity(taken.len());
        for (atom, weight) in taken {
            let pieces = self.pieces(atom, weight)?.iter().map(as_affine).collect();
            kinks.push(Kink { pieces });
        }
        Ok(kinks)
    }

    /// The affine pieces whose maximum is `weight · kink`.
    fn pieces(&mut self, kink: Atom, weight: f64) -> Result<Vec<Scalar>> {
        let KinkSource {
            function,
            span,
            operand,
        } = &self.kinks[&kink];
        let (function, span) = (*function, *span);
        let operands = match (operand, self.graph.operation(kink)) {
            (Some(a), _) => vec![a.clone(), a.clone().rescaled(|w| -w)],
            (_, Some(Operation::Max(atoms))) => {
                atoms.iter().map(|&a| self.graph.unpack(a)).collect()
            }
            _ => return Err(self.refuse_kink(kink)),
        };
        if weight < 0.0 {
            let message = format!("with this sign, `{function}` makes the cost not convex");
            return Err(LangError::new(span, message)
                .with_help("a cost can add abs, norm1 and max, and subtract min"));
        }
        let mut pieces = Vec::new();
        for operand in operands {
            pieces.extend(self.pieces_of_sum(operand.rescaled(|w| weight * w), kink)?);
        }
        Ok(pieces)
    }

    /// Expands a sum of maxima into one maximum, which has a piece for each way of choosing one
    /// piece from every summand.
    fn pieces_of_sum(&mut self, mut sum: Scalar, outer: Atom) -> Result<Vec<Scalar>> {
        let KinkSource { function, span, .. } = self.kinks[&outer];
        let inner_kinks = Vec::from_iter(sum.terms.drain(sum.count_linear()..));
        let mut pieces = vec![self.compute(span, |_| sum)?];
        for (atom, weight) in inner_kinks {
            if !self.kinks.contains_key(&atom) {
                let message = format!("`{function}` has a kink, so it takes only affine arguments");
                return Err(LangError::new(span, message).with_help(rewrite(function)));
            }
            let choices = self.pieces(atom, weight)?;
            if pieces.len() > 1 && pieces.len() * choices.len() > MAX_COMBINATIONS {
                let message = format!("this has more than {MAX_COMBINATIONS} pieces, the limit");
                return Err(LangError::new(span, message).with_help(rewrite(function)));
            }
            for piece in std::mem::take(&mut pieces) {
                for choice in &choices {
                    let mut combined = piece.clone();
                    combined.add(1.0, choice);
                    combined.merge_terms();
                    pieces.push(self.compute(span, |_| combined)?);
                }
            }
        }
        Ok(pieces)
    }

    pub(super) fn refuse_kink(&self, kink: Atom) -> LangError {
        let KinkSource { function, span, .. } = self.kinks[&kink];
        let rule = match function {
            "norm" => "the method needs gradients",
            _ => "a kink can only be a summand of an agent's own cost",
        };
        let message = format!("`{function}` is not smooth here, and {rule}");
        LangError::new(span, message).with_help(rewrite(function))
    }
}

fn rewrite(function: &str) -> &'static str {
    match function {
        "norm" => {
            "for a constant r of 0 or more, norm(v) <= r is sumsq(v) <= r^2. A cost has no exact \
             smooth form; sqrt(sumsq(v) + 0.01) is an approximation"
        }
        "abs" => {
            "abs(x) <= r is the two constraints x <= r and -x <= r. In a cost, use a new variable \
             t with x <= t and -x <= t"
        }
        "norm1" => {
            "use sum(t), where t is a new vector of variables with the constraints v <= t and \
             -v <= t"
        }
        "max" => {
            "max(a, b) <= r is the two constraints a <= r and b <= r. In a cost, use a new \
             variable t with a <= t and b <= t. max(0, a)^2 is smooth as it is"
        }
        _ => {
            "min(a, b) >= r is the two constraints a >= r and b >= r. In a cost, use a new \
             variable t with a >= t and b >= t"
        }
    }
}
