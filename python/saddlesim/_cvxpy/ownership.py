"""Which agent holds each entry of each CVXPY variable, and where in the states."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import cvxpy
import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from . import Owned
from .atoms import is_rearrangement, rearranged, shown

UNOWNED = -1


@dataclass(frozen=True)
class Part:
    """An agent's whole state, or one of its `variables`."""

    agent: str
    name: str | None
    places: range


class Ownership:
    def __init__(self, agents: Mapping[str, Owned]) -> None:
        if not isinstance(agents, Mapping) or not agents:
            raise InputError('`agents` says what each agent owns, as in {"a": x, "b": [y, z]}')
        self.variables: dict[int, Any] = {}
        self.parts: list[Part] = []
        # For each entry of the states, its text and its part.
        self.names: list[str] = []
        self.part_of: list[Part] = []
        self._places: dict[int, NDArray[np.int64]] = {}
        self._entries: dict[int, NDArray[Any]] = {}
        for agent, owned in agents.items():
            for name, expression in _named_parts(owned):
                self._add(_checked_name(agent), name, expression)

    def _add(self, agent: str, name: str | None, expression: Any) -> None:
        entries = self._selected(agent, expression).ravel(order="F")
        part = Part(agent, name, range(len(self.names), len(self.names) + entries.size))
        text = agent if name is None else f"{agent}.{name}"
        for number, (key, index) in enumerate(entries, 1):
            places = self._places[key]
            if places[index] != UNOWNED:
                entry = _entry(self.variables[key], index)
                earlier = self.part_of[places[index]].agent
                raise InputError(f"{entry} is given twice, to `{earlier}` and to `{agent}`")
            places[index] = len(self.names)
            self.names.append(text if entries.size == 1 else f"{text}[{number}]")
            self.part_of.append(part)
        self.parts.append(part)

    def _selected(self, agent: str, expression: Any) -> NDArray[Any]:
        """For each entry of the expression, its variable's id and its index there."""
        if isinstance(expression, cvxpy.Variable):
            key, shape = expression.id, expression.shape
            if key not in self.variables:
                self.variables[key], self._places[key] = expression, np.full(shape, UNOWNED)
                pairs = ((key, index) for index in np.ndindex(shape))
                self._entries[key] = np.fromiter(pairs, object).reshape(shape)
            return self._entries[key]
        if is_rearrangement(expression):
            operands = [self._selected(agent, operand) for operand in expression.args]
            entries = rearranged(expression, operands, None)
            if entries.size and all(entries.flat):
                return entries
        raise InputError(f"`{agent}` can own variables and slices of them, not {shown(expression)}")

    def places_of(self, variable: Any) -> NDArray[np.int64]:
        """Where the variable's entries are in the states, in its own shape."""
        if variable.id not in self._places:
            raise InputError(f"no agent owns the variable `{variable.name()}`")
        places = self._places[variable.id]
        if len(unowned := np.argwhere(places == UNOWNED)):
            raise InputError(f"no agent owns {_entry(variable, tuple(unowned[0]))}")
        return places

    def sole_owner(self, places: Iterable[int]) -> str | None:
        owners = {self.part_of[place].agent for place in places}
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
    """The leaf's own name if it can be one here. CVXPY's default differs from run to run."""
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


def _entry(variable: Any, index: tuple[int, ...]) -> str:
    return f"`{variable.name()}{[int(i) for i in index] if index else ''}`"
