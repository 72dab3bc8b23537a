"""Translates a CVXPY expression into an array of forms, one for each of its entries."""

from __future__ import annotations

from typing import Any

import cvxpy
import numpy as np
import scipy.sparse

from .._errors import InputError
from .._origins import quoted
from . import atoms
from .atoms import Forms
from .domains import Domains
from .forms import Form, Term
from .ownership import Ownership, fresh_name


class Translator:
    """Translates the expressions of one problem, and collects their parameters and domains."""

    def __init__(self, ownership: Ownership) -> None:
        self.params: dict[str, Any] = {}
        self.domains = Domains()
        self._ownership = ownership
        # The translations by `id(expression)`. Holding the expression prevents reuse of its id.
        self._known: dict[int, tuple[Any, Forms]] = {}

    def forms(self, expression: Any) -> Forms:
        """The translated entries of an expression, in its shape."""
        if id(expression) not in self._known:
            forms = np.asarray(self._translate(expression), dtype=object)
            self._known[id(expression)] = expression, forms.reshape(expression.shape)
        return self._known[id(expression)][1]

    def _translate(self, expression: Any) -> Any:
        if isinstance(expression, cvxpy.Variable):
            names, positions = self._ownership.names, self._ownership.positions_of(expression)
            entries = positions.ravel().tolist()
            return [Form.of(Term(names[at], frozenset([at]), is_affine=True)) for at in entries]
        if isinstance(expression, cvxpy.Parameter):
            return self._parameter(expression)
        if _is_numeric(expression):
            return list(map(Form, _dense(_value(expression)).ravel().tolist()))
        name, operands = atoms.name_of(expression), atoms.operands_of(expression)
        if name == "MulExpression" and all(operand.ndim in (1, 2) for operand in operands):
            left, right = operands
            if _is_numeric(left):
                return atoms.numeric_matrix_product(_value(left), self.forms(right))
            if _is_numeric(right):
                return atoms.numeric_matrix_product(_value(right).T, self.forms(left).T).T
        forms = atoms.applied(expression, list(map(self.forms, operands)))
        self.domains.add(expression, np.asarray(forms, dtype=object).reshape(expression.shape))
        return forms

    def _parameter(self, parameter: Any) -> list[Form]:
        if parameter.value is None:
            raise InputError(f"the parameter `{parameter.name()}` has no value")
        agents = (part.agent for part in self._ownership.parts)
        name = fresh_name(parameter, "param", [*self.params, *agents, "inf"])
        value = _dense(_value(parameter))
        # A scenario's parameters have at most two dimensions.
        value = value.reshape(()) if value.size == 1 else value.ravel() if value.ndim > 2 else value
        self.params[name] = value
        return [
            Form.of(
                Term(f"{name}{[i + 1 for i in index] or ''}", is_zero_parameter=bool(entry == 0))
            )
            for index, entry in np.ndenumerate(value)
        ]


def _is_numeric(expression: Any) -> bool:
    """Whether the expression has neither variables nor parameters."""
    return not (expression.variables() or expression.parameters())


def _value(expression: Any) -> Any:
    value = expression.value
    value = value if scipy.sparse.issparse(value) else np.asarray(value)
    if np.iscomplexobj(value):
        raise InputError(f"saddlesim has no complex numbers: {quoted(expression)}")
    return value.astype(float)


def _dense(value: Any) -> Any:
    return value.toarray() if scipy.sparse.issparse(value) else value
