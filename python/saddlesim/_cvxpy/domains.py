"""Keeps the domains of CVXPY's atoms, which CVXPY treats as constraints.

saddlesim refuses a function that is undefined somewhere on the agents' sets, which covers most
atoms. This module covers the three cases that such a check misses:

- The formula is defined beyond CVXPY's domain, as x³ is for x < 0. The domain becomes a constraint.
- An entry of the atom is missing from the scenario, because it has the weight 0 or was not
  selected. CVXPY still holds that entry to its domain, so it becomes a constraint too.
- The formula has a pole at 0 and is defined again beyond it, as 1/x is. saddlesim refuses sets that
  hold the pole, so the argument has one sign on all of them, and one point shows which.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import cvxpy
import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .._origins import Origin, quoted
from .._records import Vector
from . import atoms
from .atoms import Forms
from .forms import Form
from .ownership import Ownership

# The arguments that must not be negative, by their positions.
NONNEGATIVE_ARGUMENTS = {
    "log": [0],
    "entr": [0],
    "quad_over_lin": [1],
    "rel_entr": [0, 1],
    "kl_div": [0, 1],
}
ATOMS_WITH_POLES = ("quad_over_lin", "rel_entr", "kl_div")


@dataclass(frozen=True, eq=False)
class Domain:
    """The condition `argument >= 0` of one atom."""

    atom: Any
    argument: Any
    entries: Forms
    """The translated entries of the atom."""
    has_pole: bool

    @property
    def origin(self) -> Origin:
        return Origin("the domain of an atom", self.atom)


class Domains:
    """The domains of all atoms that have been translated."""

    def __init__(self) -> None:
        self._never_checked: list[Domain] = []
        self._checked_if_used: list[Domain] = []

    def add(self, atom: Any, entries: Forms) -> None:
        name, first = atoms.name_of(atom), atom.args[0]
        exponent = atoms.solved_exponent(atom) if name == "Power" else 1
        if name == "xexp" or (exponent > 1 and atoms.power_bounds_its_base(atom)):
            # The rules of DCP allow only a convex argument here, and f(x) >= 0 is convex only for
            # an affine f. `atoms.operands_of` handles the others.
            arguments, domains = [first] if first.is_affine() else [], self._never_checked
        elif exponent < 1 and exponent != 0:
            arguments, domains = [first], self._checked_if_used
        elif name == "log1p":
            arguments, domains = [first + 1], self._checked_if_used
        else:
            arguments = [atom.args[position] for position in NONNEGATIVE_ARGUMENTS.get(name, [])]
            domains = self._checked_if_used
        has_pole = name in ATOMS_WITH_POLES or (exponent < 0 and exponent % 1 == 0)
        # CVXPY evaluates an atom of parameters alone as a number, without a domain.
        domains += [
            Domain(atom, argument, entries, has_pole)
            for argument in arguments
            if argument.variables() and not argument.is_nonneg()
        ]

    def constraints(self, used: Iterable[Form]) -> list[tuple[Any, Origin]]:
        """The CVXPY constraints to add to a scenario that holds the forms `used`."""
        constraints = [(domain.argument >= 0, domain.origin) for domain in self._never_checked]
        texts = _all_terms(used) if self._checked_if_used else set()
        for domain in self._checked_if_used:
            if (unused := _unused_entries(domain, texts)).size:
                entries = cvxpy.vec(domain.argument, order="C")[unused]
                constraints.append((entries >= 0, domain.origin))
        return constraints

    @property
    def has_poles(self) -> bool:
        return any(domain.has_pole for domain in self._checked_if_used)

    def check_poles(self, used: Iterable[Form], ownership: Ownership, point: Vector) -> None:
        """Refuses an argument that is beyond its pole at this point of the agents' sets."""
        texts = _all_terms(used)
        for domain in (domain for domain in self._checked_if_used if domain.has_pole):
            values = np.ravel(_value_at(domain.argument, ownership, point))
            if (values := np.delete(values, _unused_entries(domain, texts))).min(initial=0) < 0:
                raise InputError(
                    f"{quoted(domain.atom)} needs {quoted(domain.argument)} to be above 0 on all "
                    f"of the agents' sets, but at one of their points it is {values.min():.6g}; "
                    "give its variables bounds that keep it above 0"
                )


def _all_terms(forms: Iterable[Form]) -> set[str]:
    """The texts of the terms of these forms, at any depth."""
    texts, pending = set(), list(forms)
    while pending:
        for text, (_, term) in pending.pop().terms.items():
            if text not in texts:
                texts.add(text)
                pending += term.operands
    return texts


def _unused_entries(domain: Domain, texts: set[str]) -> NDArray[np.intp]:
    """The flat indices of the argument's entries that no term among `texts` applies the atom to."""

    def nonlinear_terms(entry: Any) -> Iterator[str]:
        terms = (term for _, term in entry.terms.values())
        return (term.text for term in terms if term.positions and not term.is_affine)

    is_used = [not texts.isdisjoint(nonlinear_terms(entry)) for entry in domain.entries.flat]
    indices = np.arange(domain.argument.size)
    if domain.argument.size == 1:
        return indices[:0] if any(is_used) else indices
    broadcast = np.broadcast_to(indices.reshape(domain.argument.shape), domain.entries.shape)
    return np.setdiff1d(indices, broadcast.ravel()[is_used])


def _value_at(expression: Any, ownership: Ownership, point: Vector) -> Any:
    """Evaluates an expression without touching the `value` of the user's variables."""
    if isinstance(expression, cvxpy.Variable):
        return point[ownership.positions_of(expression)]
    if not expression.variables():
        return expression.value
    with np.errstate(all="ignore"):
        return expression.numeric([_value_at(part, ownership, point) for part in expression.args])
