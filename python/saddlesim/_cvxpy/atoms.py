"""CVXPY's atoms, on arrays of forms."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from .._errors import InputError
from .forms import Form, Term, call, combination, listed, sum_of_squares, total, vector

Forms: TypeAlias = NDArray[np.object_]

# The names are those of CVXPY's classes. These atoms only move entries, or fill in zeros.
REARRANGEMENTS = {
    *("index", "special_index", "reshape", "transpose", "Promote", "broadcast_to"),
    *("Hstack", "Vstack", "Concatenate", "diag_vec", "diag_mat", "upper_tri", "conj", "real"),
    *("nonneg_wrap", "nonpos_wrap", "psd_wrap", "nsd_wrap", "symmetric_wrap", "hermitian_wrap"),
    "skew_symmetric_wrap",
}
ALIASES = {"PowerApprox": "Power", "power": "Power", "PnormApprox": "Pnorm"}


def _magnitude(function: str, x: Form) -> Form:
    return call(function, x, pieces=[x, -x]) if x.terms else Form(abs(x.constant))


def _extreme(function: str, operands: Sequence[Form]) -> Form:
    if not any(x.terms for x in operands):
        return Form((max if function == "max" else min)(x.constant for x in operands))
    return operands[0] if len(operands) == 1 else call(function, *operands, pieces=operands)


def _norm(entries: Sequence[Form]) -> Form:
    if len(entries) == 1:
        return _magnitude("abs", entries[0])
    return call("norm", vector(entries), square=sum_of_squares(entries))


def _relative_entropy(x: Form, y: Form) -> Form:
    return x * call("log", x / y)


ENTRYWISE: dict[str, Callable[..., Form]] = {
    "AddExpression": lambda *summands: total(summands),
    "NegExpression": operator.neg,
    "multiply": operator.mul,
    "DivExpression": operator.truediv,
    "exp": lambda x: call("exp", x),
    "log": lambda x: call("log", x),
    "log1p": lambda x: call("log1p", x),
    "logistic": lambda x: call("softplus", x),
    "sin": lambda x: call("sin", x),
    "cos": lambda x: call("cos", x),
    "huber": lambda x, m: call("huber", x, m),
    "abs": lambda x: _magnitude("abs", x),
    "maximum": lambda *operands: _extreme("max", operands),
    "minimum": lambda *operands: _extreme("min", operands),
    "xexp": lambda x: x * call("exp", x),
    "entr": lambda x: -(x * call("log", x)),
    "rel_entr": _relative_entropy,
    "kl_div": lambda x, y: _relative_entropy(x, y) - x + y,
    "Power": operator.pow,
}

# Each takes the entries along the atom's axis, and then any further operands.
REDUCTIONS: dict[str, Callable[..., Form]] = {
    "Sum": total,
    "max": lambda entries: _extreme("max", entries),
    "min": lambda entries: _extreme("min", entries),
    "norm1": lambda entries: total(_magnitude("norm1", x) for x in entries),
    "norm_inf": lambda entries: _extreme("max", [_magnitude("abs", x) for x in entries]),
    "log_sum_exp": lambda entries: call("logsumexp", *entries),
    "quad_over_lin": lambda entries, y: total(sum_of_squares([x]) / y.item() for x in entries),
    "Pnorm": _norm,
}


def _quadratic_form(x: Forms, matrix: Forms) -> Form:
    """Each connected block stays whole, because its parts alone need not be convex."""
    x, matrix = x.ravel(), matrix.reshape(x.size, x.size)
    pattern = [[bool(entry.terms or entry.constant) for entry in row] for row in matrix]
    count, labels = connected_components(scipy.sparse.csr_array(pattern), directed=False)

    def block(members: NDArray[np.intp]) -> Form:
        if len(members) == 1:
            weight: Form = matrix[members[0], members[0]]
            return weight * sum_of_squares(x[members])
        rows = Form.of(Term(listed(map(listed, matrix[np.ix_(members, members)]))))
        return call("quad", vector(list(x[members])), rows)

    return total(block(np.flatnonzero(labels == label)) for label in range(count))


def _matrix_product(left: Forms, right: Forms) -> Any:
    if not (left.ndim and right.ndim):
        return left * right
    left, right = np.atleast_2d(left), right[:, None] if right.ndim == 1 else right
    products = left[..., :, None, :] * np.swapaxes(right, -1, -2)[..., None, :, :]
    return _along(products, -1, total)


def numbers_times(matrix: Any, right: Forms) -> Forms:
    """The product with a matrix of numbers, at the cost of its nonzero entries."""
    rows = scipy.sparse.csr_array(matrix if matrix.ndim == 2 else matrix.reshape(1, -1))
    columns = right.reshape(len(right), -1).T
    product = np.empty((rows.shape[0], len(columns)), dtype=object)
    for i, span in enumerate(map(slice, rows.indptr, rows.indptr[1:])):
        weights, indices = rows.data[span].tolist(), rows.indices[span]
        for j, column in enumerate(columns):
            product[i, j] = combination(zip(weights, column[indices], strict=True))
    return product


OTHERS: dict[str, Callable[..., Any]] = {
    "MulExpression": lambda _, left, right: _matrix_product(left, right),
    "QuadForm": lambda _, x, matrix: _quadratic_form(x, matrix),
    "cumsum": lambda atom, x: np.cumsum(x, axis=atom.axis),
    "Trace": lambda _, x: _along(np.diagonal(x, axis1=-2, axis2=-1), -1, total),
    "kron": lambda _, left, right: np.kron(left, right),
    "convolve": lambda _, left, right: np.convolve(left.ravel(), right.ravel()),
}


def name_of(atom: object) -> str:
    return ALIASES.get(type(atom).__name__, type(atom).__name__)


def is_rearrangement(atom: object) -> bool:
    return name_of(atom) in REARRANGEMENTS


def rearranged(atom: Any, operands: Sequence[NDArray[Any]], zero: object) -> NDArray[Any]:
    """CVXPY itself moves the entries' numbers, so its conventions hold."""
    entries, numbered, start = [np.array([zero], dtype=object)], [], 1
    for operand in operands:
        entries.append(operand.ravel())
        numbered.append(np.arange(start, start + operand.size).reshape(operand.shape))
        start += operand.size
    moved = np.asarray(atom.numeric(numbered)).astype(int)
    return np.asarray(np.concatenate(entries)[moved.ravel()]).reshape(atom.shape)


def _along(x: Forms, axis: Any, reduce: Callable[[list[Form]], Form]) -> Forms:
    axes = tuple(range(x.ndim)) if axis is None or not x.ndim else tuple(np.atleast_1d(axis))
    moved = np.moveaxis(x, axes, range(x.ndim - len(axes), x.ndim))
    kept = moved.shape[: x.ndim - len(axes)]
    rows = moved.reshape(math.prod(kept), math.prod(x.shape[a] for a in axes))
    return np.fromiter((reduce(list(row)) for row in rows), object).reshape(kept)


def operands_of(atom: Any) -> list[Any]:
    """Its arguments, and what CVXPY keeps beside them. Any atom that is not taken is refused."""
    name = name_of(atom)
    if name == "Pnorm" and atom.p != 2:
        raise InputError(
            f"CVXPY's `pnorm` with p = {atom.original_p} has no counterpart in saddlesim, whose "
            f"norms are 1, 2 and inf: {shown(atom)}"
        )
    if not any(name in table for table in (REARRANGEMENTS, ENTRYWISE, REDUCTIONS, OTHERS)):
        # A class in capitals is made by the function that its module is named after.
        known_as = type(atom).__module__.rpartition(".")[2] if name[0].isupper() else name
        raise InputError(f"CVXPY's `{known_as}` has no counterpart in saddlesim: {shown(atom)}")
    return [*atom.args, *([atom.p] if name == "Power" else [atom.M] if name == "huber" else [])]


def applied(atom: Any, operands: Sequence[Forms]) -> Any:
    """The atom's entries in row-major order, in any shape."""
    name = name_of(atom)
    if name in REARRANGEMENTS:
        return rearranged(atom, operands, Form())
    if name in ENTRYWISE:
        columns = [np.broadcast_to(operand, atom.shape).ravel() for operand in operands]
        return np.fromiter(map(ENTRYWISE[name], *columns), object)
    if name in REDUCTIONS:
        first, *others = operands
        axis = getattr(atom, "axis", None)
        return _along(first, axis, lambda entries: REDUCTIONS[name](entries, *others))
    return OTHERS[name](atom, *operands)


def shown(expression: object) -> str:
    text = " ".join(str(expression).split())
    return f"`{text if len(text) <= 80 else text[:79] + '…'}`"
