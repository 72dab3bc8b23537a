"""Maps each entry of each CVXPY variable to its agent, and to its position among all states."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import cvxpy
import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .._origins import quoted
from . import Owned
from .atoms import is_rearrangement, rearranged

UNOWNED = -1
# An error lists at most this many variables.
MAX_NAMED_VARIABLES = 4


@dataclass(frozen=True)
class Part:
    """An agent's whole state, or one of its `variables`."""

    agent: str
    name: str | None
    positions: range


class Ownership:
    """The layout of the states that the argument `agents` of `from_cvxpy` describes."""

    def __init__(self, agents: Mapping[str, Owned]) -> None:
        if not isinstance(agents, Mapping) or not agents:
            raise InputError('`agents` says what each agent owns, as in {"a": x, "b": [y, z]}')
        self.variables: dict[int, Any] = {}
        self.parts: list[Part] = []
        # For each entry of the states: its name in the scenario, its name in CVXPY, and its part.
        self.names: list[str] = []
        self.cvxpy_names: list[str] = []
        self.part_of: list[Part] = []
        self._positions: dict[int, NDArray[np.int64]] = {}
        self._entries: dict[int, NDArray[Any]] = {}
        for agent, owned in agents.items():
            for name, expression in _named_parts(owned):
                self._add(_checked_name(agent), name, expression)

    def _add(self, agent: str, name: str | None, expression: Any) -> None:
        entries = self._selected(agent, expression).ravel(order="F")
        part = Part(agent, name, range(len(self.names), len(self.names) + entries.size))
        text = agent if name is None else f"{agent}.{name}"
        for number, (key, index) in enumerate(entries, 1):
            positions = self._positions[key]
            entry = _entry_name(self.variables[key], index)
            if positions[index] != UNOWNED:
                earlier = self.part_of[positions[index]].agent
                raise InputError(f"`{entry}` is given twice, to `{earlier}` and to `{agent}`")
            positions[index] = len(self.names)
            self.names.append(text if entries.size == 1 else f"{text}[{number}]")
            self.cvxpy_names.append(entry)
            self.part_of.append(part)
        self.parts.append(part)

    def _selected(self, agent: str, expression: Any) -> NDArray[Any]:
        """For each entry of the expression, its variable's id and its index there."""
        if isinstance(expression, cvxpy.Variable):
            key, shape = expression.id, expression.shape
            if key not in self.variables:
                self.variables[key], self._positions[key] = expression, np.full(shape, UNOWNED)
                pairs = ((key, index) for index in np.ndindex(shape))
                self._entries[key] = np.fromiter(pairs, object).reshape(shape)
            return self._entries[key]
        if is_rearrangement(expression):
            operands = [self._selected(agent, operand) for operand in expression.args]
            entries = rearranged(expression, operands, None)
            if entries.size and all(entries.flat):
                return entries
        raise InputError(
            f"`{agent}` can own variables and slices of them, not {quoted(expression)}"
        )

    def positions_of(self, variable: Any) -> NDArray[np.int64]:
        """Where the variable's entries are in the states, in its own shape."""
        if variable.id not in self._positions:
            raise InputError(f"no agent owns the variable `{variable.name()}`")
        positions = self._positions[variable.id]
        if len(unowned := np.argwhere(positions == UNOWNED)):
            raise InputError(f"no agent owns `{_entry_name(variable, tuple(unowned[0]))}`")
        return positions

    def variable_names(self, positions: Iterable[int]) -> str:
        """The CVXPY variables that have these entries, as a list for an error."""
        entries = (self.cvxpy_names[position] for position in sorted(positions))
        names = list(dict.fromkeys(f"`{entry.rpartition('[')[0] or entry}`" for entry in entries))
        others = " and others" if len(names) > MAX_NAMED_VARIABLES else ""
        return ", ".join(names[:MAX_NAMED_VARIABLES]) + others if names else "no variable"

    def sole_owner(self, positions: Iterable[int]) -> str | None:
        """The agent that owns all of these entries, if there is exactly one."""
        owners = {self.part_of[position].agent for position in positions}
        return owners.pop() if len(owners) == 1 else None


def _named_parts(owned: Any) -> list[tuple[str | None, Any]]:
    if isinstance(owned, Mapping) and owned:
        return [(_checked_name(name), expression) for name, expression in owned.items()]
    if not isinstance(owned, Sequence) or isinstance(owned, str) or not owned:
        return [(None, owned)]
    names: list[str] = []
    for expression in owned:
        variables = expression.variables() if isinstance(expression, cvxpy.Expression) else []
        names.append(fresh_name(variables[0] if variables else None, "var", names))
    return list(zip(names, owned, strict=True))


def fresh_name(leaf: Any, stem: str, taken: Iterable[str]) -> str:
    """A name for a CVXPY variable or parameter that is not among `taken`.

    It is the name that the user gave, where possible. CVXPY's default, such as `var17`, is not
    used, because its number depends on what else the program has built.
    """
    own = leaf.name() if leaf is not None else ""
    taken = set(taken)
    if own.isidentifier() and own != f"{stem}{leaf.id}":
        if own not in taken:
            return str(own)
        stem = own + "_"
    return next(f"{stem}{n}" for n in range(1, len(taken) + 2) if f"{stem}{n}" not in taken)


def _checked_name(name: object) -> str:
    if not (isinstance(name, str) and name.isidentifier()):
        raise InputError(f"{name!r} cannot be a name: use letters, digits and `_`, as in `ev3`")
    return name


def _entry_name(variable: Any, index: tuple[int, ...]) -> str:
    return f"{variable.name()}{[int(i) for i in index] if index else ''}"
