"""CVXPY's constraints as smooth scalar rows."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import cvxpy
import numpy as np

from .._errors import InputError
from .atoms import shown
from .forms import Form, call
from .translate import Translator

# The most rows that one entry of a constraint may become, as norm1 of ten entries does.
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
    """The two sides stay apart, because `relative_violation` is measured by them."""

    left: Form
    relation: str
    right: Form

    @property
    def excess(self) -> Form:
        return self.left - self.right

    def __str__(self) -> str:
        return f"{self.left} {self.relation} {self.right}"


def of_attributes(variable: Any) -> list[Any]:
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


def rows(constraint: Any, translator: Translator) -> Iterator[Row]:
    """In CVXPY's order, which is column by column."""
    kind, zero = type(constraint).__name__, cvxpy.Constant(0)
    if kind not in ("Inequality", "Equality", "NonPos", "NonNeg", "Zero"):
        raise InputError(f"saddlesim has no `{kind}` constraints, such as {shown(constraint)}")
    sides = [zero, *constraint.args] if kind == "NonNeg" else [*constraint.args, zero][:2]
    forms = np.broadcast_arrays(*map(translator.forms, sides))
    relation = "==" if kind in ("Equality", "Zero") else "<="
    # The rules of DCP vouch for the sign of each kink.
    is_convex = relation == "<=" and constraint.is_dcp()
    for left, right in zip(*(side.ravel(order="F") for side in forms), strict=True):
        row = Row(left, relation, right)
        for count, piece in enumerate(_smoothed(row) if is_convex else [row]):
            if count == MAX_PIECES:
                raise InputError(
                    f"{shown(constraint)} has more than {MAX_PIECES:,} pieces; give each `abs` or "
                    "`maximum` a variable of its own, as in sum(t) <= r with -t <= x <= t"
                )
            if not _always_holds(piece, constraint):
                yield piece


def _always_holds(row: Row, constraint: Any) -> bool:
    excess = row.excess
    if row.relation == "<=" and excess.constant == -math.inf:
        return True
    if excess.terms or math.isnan(excess.constant):
        return False
    tolerance = 1e-12 * max(abs(row.left.constant), abs(row.right.constant))
    if (abs(excess.constant) if row.relation == "==" else excess.constant) > tolerance:
        raise InputError(f"the constraint {shown(constraint)} can never hold")
    return True


def _smoothed(row: Row) -> Iterator[Row]:
    """A row for each piece of each kink. A kink with no exact rewrite stays, and is refused."""
    pending = [row]
    while pending:
        row = pending.pop()
        excess = row.excess
        kinks = [(weight, term) for weight, term in excess.terms.values() if term.has_kink]
        if kink := next((term for _, term in kinks if term.pieces), None):
            for piece in reversed(kink.pieces):
                left, right = (side.replaced(kink, piece) for side in (row.left, row.right))
                pending.append(Row(left, "<=", right))
        elif kinks and (radius := -excess.without(kinks[0][1])).is_constant:
            weight, norm = kinks[0]
            assert norm.square
            # A radius below 0 must leave the row impossible.
            size = call("abs", radius) if radius.terms else Form(abs(radius.constant))
            yield Row(norm.square.scaled(weight**2), "<=", radius * size)
        else:
            yield row
