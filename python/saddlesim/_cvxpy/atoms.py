"""The CVXPY atoms that saddlesim takes, and how each acts on arrays of forms."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import cvxpy
import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from .._errors import InputError
from .._origins import quoted
from .forms import Form, Term, call, combination, listed, sum_of_squares, total, vector

Forms: TypeAlias = NDArray[np.object_]

# The tables in this file list atoms by the names of their classes in CVXPY.
# These atoms only move entries, or fill in zeros.
REARRANGEMENTS = {
    *("index", "special_index", "reshape", "transpose", "Promote", "broadcast_to"),
    *("Hstack", "Vstack", "Concatenate", "diag_vec", "diag_mat", "upper_tri", "conj", "real"),
    *("nonneg_wrap", "nonpos_wrap", "psd_wrap", "nsd_wrap", "symmetric_wrap", "hermitian_wrap"),
    "skew_symmetric_wrap",
}
# Variants of a class, and its names in earlier versions of CVXPY.
ALIASES = {"PowerApprox": "Power", "power": "Power", "PnormApprox": "Pnorm", "trace": "Trace"}


def _absolute(function: str, x: Form) -> Form:
    return call(function, x, pieces=[x, -x]) if x.terms else Form(abs(x.constant))


def _max_or_min(function: str, operands: Sequence[Form]) -> Form:
    if not any(x.terms for x in operands):
        return Form((max if function == "max" else min)(x.constant for x in operands))
    return operands[0] if len(operands) == 1 else call(function, *operands, pieces=operands)


def _norm(entries: Sequence[Form]) -> Form:
    if len(entries) == 1:
        return _absolute("abs", entries[0])
    return call("norm", vector(entries), square=sum_of_squares(entries))


def _relative_entropy(x: Form, y: Form) -> Form:
    return x * call("log", x / y)


# Each function takes one entry of each operand.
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
    "abs": lambda x: _absolute("abs", x),
    "maximum": lambda *operands: _max_or_min("max", operands),
    "minimum": lambda *operands: _max_or_min("min", operands),
    "xexp": lambda x: x * call("exp", x),
    "entr": lambda x: -(x * call("log", x)),
    "rel_entr": _relative_entropy,
    "kl_div": lambda x, y: _relative_entropy(x, y) - x + y,
    "Power": operator.pow,
}

# Each function takes the entries along the atom's axis, and then any further operands.
REDUCTIONS: dict[str, Callable[..., Form]] = {
    "Sum": total,
    "max": lambda entries: _max_or_min("max", entries),
    "min": lambda entries: _max_or_min("min", entries),
    "norm1": lambda entries: total(_absolute("norm1", x) for x in entries),
    "norm_inf": lambda entries: _max_or_min("max", [_absolute("abs", x) for x in entries]),
    "log_sum_exp": lambda entries: call("logsumexp", *entries),
    "quad_over_lin": lambda entries, y: total(sum_of_squares([x]) / y.item() for x in entries),
    "Pnorm": _norm,
}


def _quadratic_form(x: Forms, matrix: Forms) -> Form:
    """Returns xᵀPx with one term for each diagonal block of P.

    A block is not split further, because its summands alone need not be convex.
    """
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
    return _reduce_along(products, -1, total)


def numeric_matrix_product(matrix: Any, right: Forms) -> Forms:
    """Returns matrix @ right for a matrix of numbers, and visits only its nonzero entries."""
    rows = scipy.sparse.csr_array(matrix if matrix.ndim == 2 else matrix.reshape(1, -1))
    columns = right.reshape(len(right), -1).T
    product = np.empty((rows.shape[0], len(columns)), dtype=object)
    for i, span in enumerate(map(slice, rows.indptr, rows.indptr[1:])):
        weights, indices = rows.data[span].tolist(), rows.indices[span]
        for j, column in enumerate(columns):
            product[i, j] = combination(zip(weights, column[indices], strict=True))
    return product


# Each function takes the atom, and then its whole operands.
OTHERS: dict[str, Callable[..., Any]] = {
    "MulExpression": lambda _, left, right: _matrix_product(left, right),
    "QuadForm": lambda _, x, matrix: _quadratic_form(x, matrix),
    "cumsum": lambda atom, x: np.cumsum(x, axis=atom.axis),
    "Trace": lambda _, x: _reduce_along(np.diagonal(x, axis1=-2, axis2=-1), -1, total),
    "kron": lambda _, left, right: np.kron(left, right),
    "convolve": lambda _, left, right: np.convolve(left.ravel(), right.ravel()),
}


def name_of(atom: object) -> str:
    return ALIASES.get(type(atom).__name__, type(atom).__name__)


def is_rearrangement(atom: object) -> bool:
    return name_of(atom) in REARRANGEMENTS


def rearranged(atom: Any, operands: Sequence[NDArray[Any]], zero: object) -> NDArray[Any]:
    """Applies an atom that only moves entries.

    CVXPY evaluates the atom on the indices of the entries, so its own conventions hold.
    """
    entries, numbered, start = [np.array([zero], dtype=object)], [], 1
    for operand in operands:
        entries.append(operand.ravel())
        numbered.append(np.arange(start, start + operand.size).reshape(operand.shape))
        start += operand.size
    moved = np.asarray(atom.numeric(numbered)).astype(int)
    return np.asarray(np.concatenate(entries)[moved.ravel()]).reshape(atom.shape)


def _reduce_along(x: Forms, axis: Any, reduce: Callable[[list[Form]], Form]) -> Forms:
    axes = tuple(range(x.ndim)) if axis is None or not x.ndim else tuple(np.atleast_1d(axis))
    moved = np.moveaxis(x, axes, range(x.ndim - len(axes), x.ndim))
    kept = moved.shape[: x.ndim - len(axes)]
    rows = moved.reshape(math.prod(kept), math.prod(x.shape[a] for a in axes))
    return np.fromiter((reduce(list(row)) for row in rows), object).reshape(kept)


def operands_of(atom: Any) -> list[Any]:
    """The atom's arguments, and its exponent or threshold. An unsupported atom is refused."""
    name = name_of(atom)
    if name == "Pnorm" and atom.p != 2:
        raise InputError(
            f"CVXPY's `pnorm` with p = {atom.original_p} has no counterpart in saddlesim, whose "
            f"norms are 1, 2 and inf: {quoted(atom)}"
        )
    if not any(name in table for table in (REARRANGEMENTS, ENTRYWISE, REDUCTIONS, OTHERS)):
        # Users call the function that a class's module is named after: `geo_mean` for `GeoMean`.
        known_as = type(atom).__module__.rpartition(".")[2] if name[0].isupper() else name
        raise InputError(f"CVXPY's `{known_as}` has no counterpart in saddlesim: {quoted(atom)}")
    if name == "Power":
        return _base_and_exponent(atom)
    return [*atom.args, *([atom.M] if name == "huber" else [])]


def solved_exponent(power: Any) -> float:
    """The exponent that CVXPY solves with, which may be a fraction near the one that was given."""
    used = getattr(power, "p_used", getattr(power, "p_rational", None))
    if used is None and power.p.value is None:
        raise InputError(f"the parameter `{power.p.name()}` has no value")
    return float(power.p.value if used is None else used)


def _is_power_of_two(exponent: float) -> bool:
    return math.frexp(exponent)[0] == 0.5


def power_bounds_its_base(power: Any) -> bool:
    """Whether CVXPY's solve holds x at 0 or above in x**p, for p > 1.

    CVXPY's own `domain` cannot say, because it looks at the Python type of p and not at its value.
    """
    exponent, is_exact = solved_exponent(power), type(power).__name__ == "Power"
    return exponent % 2 != 0 if is_exact else not _is_power_of_two(exponent)


def _base_and_exponent(power: Any) -> list[Any]:
    base, exponent = power.args[0], solved_exponent(power)
    if exponent % 1:
        return [base, power.p]
    is_curved = base.is_convex() and not base.is_affine()
    if exponent > 1 and not _is_power_of_two(exponent) and is_curved and not base.is_nonneg():
        # CVXPY minimizes t**p subject to t >= f(x), and that is max(f(x), 0)**p.
        base = cvxpy.pos(base)
    return [base, power.p if power.p.parameters() else cvxpy.Constant(exponent)]


def applied(atom: Any, operands: Sequence[Forms]) -> Any:
    """Applies the atom. The result has the entries in row-major order, but may lack its shape."""
    name = name_of(atom)
    if name in REARRANGEMENTS:
        return rearranged(atom, operands, Form())
    if name in ENTRYWISE:
        columns = [np.broadcast_to(operand, atom.shape).ravel() for operand in operands]
        return np.fromiter(map(ENTRYWISE[name], *columns), object)
    if name in REDUCTIONS:
        first, *others = operands
        axis = getattr(atom, "axis", None)
        return _reduce_along(first, axis, lambda entries: REDUCTIONS[name](entries, *others))
    return OTHERS[name](atom, *operands)
