"""Collects the constraints that can become an agent's box or ball."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from .._errors import InputError
from .._origins import Origin, Translated
from .constraints import Row
from .forms import Form, call, listed, number
from .ownership import Ownership, Part


class Sets:
    """The sets of all agents. Each `take_` method returns whether the row became part of one."""

    def __init__(self, ownership: Ownership) -> None:
        self._ownership = ownership
        self._lower = np.full(len(ownership.names), -math.inf)
        self._upper = np.full(len(ownership.names), math.inf)
        # The row that gave each bound, by the entry's position and by ">=" or "<=".
        self._bound_origins: dict[tuple[int, str], Origin] = {}
        self._balls: dict[Part, Translated] = {}

    def take_bound(self, row: Row) -> bool:
        """Takes a row that bounds one entry by a number.

        The entry must have the weight 1 or −1, because dividing by another would round the bound.
        """
        excess = row.excess
        weight, term = Form(0.0, excess.terms).only_term or (0.0, None)
        if not (term and term.is_affine and term.is_name_or_call and abs(weight) == 1):
            return False
        if not math.isfinite(excess.constant):
            return False
        [position], bound = term.positions, -excess.constant * weight
        if (row.relation == "==" or weight > 0) and bound < self._upper[position]:
            self._upper[position], self._bound_origins[position, "<="] = bound, row.origin
        if (row.relation == "==" or weight < 0) and bound > self._lower[position]:
            self._lower[position], self._bound_origins[position, ">="] = bound, row.origin
        lower, upper = float(self._lower[position]), float(self._upper[position])
        if lower > upper:
            origins = dict.fromkeys(str(self._bound_origins[position, r]) for r in (">=", "<="))
            raise InputError(
                f"the problem is infeasible: `{self._ownership.cvxpy_names[position]}` must be at "
                f"least {number(lower)} and at most {number(upper)}\n --> "
                + "\n --> ".join(origins)
            )
        return True

    def take_ball(self, row: Row, coupled_parts: Iterable[Part]) -> bool:
        """Takes a row that bounds the distance of a whole part from a point.

        A part among `coupled_parts` cannot become a ball.
        """
        excess = row.excess
        squares = [(w, term) for w, term in excess.terms.values() if term.positions]
        if row.relation != "<=" or len({weight for weight, _ in squares}) != 1:
            return False
        centers, slopes = {}, set()
        for weight, term in squares:
            if weight < 0 or not (found := _shifted_entry(term.base)):
                return False
            position, slope, centers[position] = found
            slopes.add(abs(slope))
        part = self._ownership.part_of[min(centers)]
        is_whole = len(squares) == len(part.positions) and sorted(centers) == list(part.positions)
        if not is_whole or len(slopes) > 1 or part in self._balls or part in coupled_parts:
            return False
        constants = {text: pair for text, pair in excess.terms.items() if not pair[1].positions}
        square = Form(excess.constant, constants) / Form(-squares[0][0] * slopes.pop() ** 2)
        if not square.terms and square.constant < 0:
            return False
        radius = call("sqrt", square) if square.terms else Form(math.sqrt(square.constant))
        center = listed(centers[position] for position in part.positions)
        self._balls[part] = Translated(f"ball({center}, {radius})", row.origin)
        return True

    def text(self, part: Part) -> Translated:
        """The part's set in the scenario language."""
        if part in self._balls:
            return self._balls[part]
        lower, upper = self._lower[part.positions].tolist(), self._upper[part.positions].tolist()
        origin = Origin(f"the bounds of {self._ownership.variable_names(part.positions)}")
        if max(lower) == -math.inf and min(upper) == math.inf:
            return Translated(f"free({len(lower)})", origin)
        return Translated(f"box({_bounds(lower)}, {_bounds(upper)}, size = {len(lower)})", origin)

    def bounds_of_ball(self, part: Part) -> list[Translated]:
        """If the part is a ball, and so has no box, its bounds as private constraints."""
        return [
            Translated(
                f"{self._ownership.names[position]} {relation} {number(float(bounds[position]))}",
                self._bound_origins[position, relation],
            )
            for position in (part.positions if part in self._balls else ())
            for relation, bounds in ((">=", self._lower), ("<=", self._upper))
            if math.isfinite(bounds[position])
        ]


def _shifted_entry(base: Form | None) -> tuple[int, float, Form] | None:
    """If `base` is slope · (entry − center), the entry's position, the slope and the center."""
    varying = [pair for pair in base.terms.values() if pair[1].positions] if base else []
    if not base or len(varying) != 1:
        return None
    [(slope, term)] = varying
    if not (term.is_affine and term.is_name_or_call):
        return None
    return min(term.positions), slope, base.without(term) / Form(-slope)


def _bounds(bounds: Sequence[float]) -> str:
    texts = [number(bound) if math.isfinite(bound) else str(bound) for bound in bounds]
    return texts[0] if len(set(texts)) == 1 else listed(texts)
