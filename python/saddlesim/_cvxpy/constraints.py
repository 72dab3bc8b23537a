"""Translates CVXPY's constraints into rows: scalar constraints, with their kinks rewritten."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import cvxpy
import numpy as np

from .._errors import InputError
from .._origins import Origin, Translated, quoted
from .forms import Form, call
from .translate import Translator

# One entry of a constraint may become at most this many rows. A 1-norm of n entries becomes 2ⁿ.
MAX_PIECES = 1024
REFUSED_ATTRIBUTES = [
    "boolean",
    "integer",
    "complex",
    "imag",
    "PSD",
    "NSD",
    "hermitian",
    "diag",
    "sparsity",
]


@dataclass(frozen=True)
class Row:
    """A scalar constraint. It keeps its two sides, which `relative_violation` is measured by."""

    left: Form
    relation: str
    right: Form
    origin: Origin

    @property
    def excess(self) -> Form:
        return self.left - self.right

    @property
    def text(self) -> Translated:
        return Translated(f"{self.left} {self.relation} {self.right}", self.origin)


def of_attributes(variable: Any) -> list[Any]:
    """The CVXPY constraints that attributes such as `nonneg` and `bounds` stand for."""
    attributes = {name for name, value in variable.attributes.items() if _is_set(value)}
    for name in REFUSED_ATTRIBUTES:
        if name in attributes:
            raise InputError(f"saddlesim has no `{name}` variables, such as `{variable.name()}`")
    lower, upper = variable.attributes.get("bounds") or (None, None)
    lowers = [lower, 0 if attributes & {"nonneg", "pos"} else None]
    uppers = [upper, 0 if attributes & {"nonpos", "neg"} else None]
    constraints = [variable >= bound for bound in lowers if bound is not None]
    constraints += [variable <= bound for bound in uppers if bound is not None]
    if "symmetric" in attributes and variable.size > 1:
        constraints.append(cvxpy.upper_tri(variable) == cvxpy.upper_tri(variable.T))
    return constraints


def _is_set(attribute: object) -> bool:
    return attribute is not False and attribute is not None


def rows(constraint: Any, origin: Origin, translator: Translator) -> Iterator[Row]:
    """The rows of one constraint, with its entries in CVXPY's order: column by column."""
    kind, zero = type(constraint).__name__, cvxpy.Constant(0)
    if kind not in ("Inequality", "Equality", "NonPos", "NonNeg", "Zero"):
        raise InputError(f"saddlesim has no `{kind}` constraints, such as {quoted(constraint)}")
    sides = [zero, *constraint.args] if kind == "NonNeg" else [*constraint.args, zero][:2]
    forms = np.broadcast_arrays(*map(translator.forms, sides))
    relation = "==" if kind in ("Equality", "Zero") else "<="
    # In an inequality that follows the rules of DCP, each maximum has a positive weight and each
    # minimum a negative one. Only then does the constraint equal those on all of its pieces.
    is_convex = relation == "<=" and constraint.is_dcp()
    left: Any = forms[0]
    right: Any = forms[1]
    for transposed_index in np.ndindex(left.shape[::-1]):
        index = transposed_index[::-1]
        entry = index if origin.source is constraint else ()
        row = Row(left[index], relation, right[index], replace(origin, entry=entry))
        for count, piece in enumerate(_without_kinks(row) if is_convex else [row]):
            if count == MAX_PIECES:
                raise InputError(
                    f"{quoted(constraint)} has more than {MAX_PIECES:,} pieces; give each `abs` or "
                    "`maximum` a variable of its own, as in sum(t) <= r with -t <= x <= t"
                )
            if not _always_holds(piece):
                yield piece


def _always_holds(row: Row) -> bool:
    """Whether the row holds at every point. A row that holds at none is refused."""
    excess = row.excess
    if row.relation == "<=" and excess.constant == -math.inf:
        return True
    if excess.terms or math.isnan(excess.constant):
        return False
    tolerance = 1e-12 * max(abs(row.left.constant), abs(row.right.constant))
    if (abs(excess.constant) if row.relation == "==" else excess.constant) > tolerance:
        raise InputError(f"a constraint can never hold\n --> {row.origin}")
    return True


def _without_kinks(row: Row) -> Iterator[Row]:
    """Rewrites max(a, b) <= r as a <= r and b <= r, and ‖v‖ <= r for a constant r as ‖v‖² <= r².

    A kink without an exact rewrite stays in its row, and the scenario then refuses it.
    """
    pending = [row]
    while pending:
        row = pending.pop()
        excess = row.excess
        kinks = [(weight, term) for weight, term in excess.terms.values() if term.has_kink]
        if kink := next((term for _, term in kinks if term.pieces), None):
            for piece in reversed(kink.pieces):
                left, right = (side.replaced(kink, piece) for side in (row.left, row.right))
                pending.append(replace(row, left=left, right=right))
        elif kinks and (radius := -excess.without(kinks[0][1])).is_constant:
            weight, norm = kinks[0]
            assert norm.square
            # The right side is r·|r| and not r², so that the row stays infeasible for r < 0.
            size = call("abs", radius) if radius.terms else Form(abs(radius.constant))
            yield replace(row, left=norm.square.scaled(weight**2), right=radius * size)
        else:
            yield row
