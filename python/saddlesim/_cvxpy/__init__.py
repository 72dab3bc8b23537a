"""Translates CVXPY problems into scenarios. Start reading at `split.py`.

CVXPY is imported only when one of the two functions here is called.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError
from .._scenario import Scenario

if TYPE_CHECKING:
    import cvxpy

Owned: TypeAlias = "cvxpy.Expression | Sequence[cvxpy.Expression] | Mapping[str, cvxpy.Expression]"


def from_cvxpy(problem: cvxpy.Problem, agents: Mapping[str, Owned], **tables: Any) -> Scenario:
    """Translates a CVXPY problem into a scenario, split by the owners of its variables.

    A summand of the objective that reads one agent becomes its private cost, and the rest the
    shared cost. An affine constraint on one agent becomes private, and any other is the cloud's.
    Parameters become `[params]`, under their names. An atom that has no exact counterpart raises
    `InputError` with its name.

    Args:
        agents: For each agent's name, what it owns: a variable, a slice such as `X[3]`, or a list
            or dictionary of them. A matrix is stored column by column.
        tables: Further tables of the scenario, as for `Scenario`: `network`, `stop` and so on.
    """
    from .split import scenario_of

    return scenario_of(problem, agents, tables)


def assign_values(agents: Mapping[str, Owned], x: ArrayLike) -> None:
    """Sets the `value` of each CVXPY variable, in its own shape, from the vector of all states.

    `agents` is what `from_cvxpy` was given, and `x` is `outcome.x` or `check(...).optimum.x`.
    """
    from .ownership import Ownership

    ownership, states = Ownership(agents), np.asarray(x, dtype=float)
    if states.shape != (len(ownership.names),):
        size = len(ownership.names)
        raise InputError(f"these agents have {size} entries, but x has the shape {states.shape}")
    for variable in ownership.variables.values():
        variable.save_value(states[ownership.positions_of(variable)])
