"""The constraints that become an agent's box or ball."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from .constraints import Row
from .forms import Form, call, listed, number
from .ownership import Ownership, Part


class Sets:
    def __init__(self, ownership: Ownership) -> None:
        self._ownership = ownership
        self._lower = np.full(len(ownership.names), -math.inf)
        self._upper = np.full(len(ownership.names), math.inf)
        self._balls: dict[Part, str] = {}

    def take_bound(self, row: Row) -> bool:
        """Takes a row that bounds one entry by a number, with no division that would round."""
        excess = row.excess
        weight, term = Form(0.0, excess.terms).only_term or (0.0, None)
        if not (term and term.is_affine and term.is_name_or_call and abs(weight) == 1):
            return False
        if not math.isfinite(excess.constant):
            return False
        [place], bound = term.places, -excess.constant * weight
        if row.relation == "==" or weight > 0:
            self._upper[place] = min(self._upper[place], bound)
        if row.relation == "==" or weight < 0:
            self._lower[place] = max(self._lower[place], bound)
        return True

    def take_ball(self, row: Row, tied: Iterable[Part]) -> bool:
        """Takes a row that bounds the distance of a whole part from a point.

        A part that private constraints or kinks tie to another cannot be a ball.
        """
        excess = row.excess
        squares = [(w, term) for w, term in excess.terms.values() if term.places]
        if row.relation != "<=" or len({weight for weight, _ in squares}) != 1:
            return False
        centers, slopes = {}, set()
        for weight, term in squares:
            if weight < 0 or not (found := _shifted_entry(term.base)):
                return False
            place, slope, centers[place] = found
            slopes.add(abs(slope))
        part = self._ownership.part_of[min(centers)]
        is_whole = len(squares) == len(part.places) and sorted(centers) == list(part.places)
        if not is_whole or len(slopes) > 1 or part in self._balls or part in tied:
            return False
        constants = {text: pair for text, pair in excess.terms.items() if not pair[1].places}
        square = Form(excess.constant, constants) / Form(-squares[0][0] * slopes.pop() ** 2)
        if not square.terms and square.constant < 0:
            return False
        radius = call("sqrt", square) if square.terms else Form(math.sqrt(square.constant))
        self._balls[part] = f"ball({listed(centers[place] for place in part.places)}, {radius})"
        return True

    def text(self, part: Part) -> str:
        if part in self._balls:
            return self._balls[part]
        lower, upper = self._lower[part.places].tolist(), self._upper[part.places].tolist()
        if max(lower) == -math.inf and min(upper) == math.inf:
            return f"free({len(part.places)})"
        return f"box({_bounds(lower)}, {_bounds(upper)}, size = {len(part.places)})"

    def rows_beside_ball(self, part: Part) -> list[str]:
        """The bounds of a part that is a ball, which cannot be a box too."""
        return [
            f"{self._ownership.names[place]} {relation} {number(float(bounds[place]))}"
            for place in (part.places if part in self._balls else ())
            for relation, bounds in ((">=", self._lower), ("<=", self._upper))
            if math.isfinite(bounds[place])
        ]


def _shifted_entry(base: Form | None) -> tuple[int, float, Form] | None:
    """The place, slope and center of slope · (entry − center)."""
    varying = [pair for pair in base.terms.values() if pair[1].places] if base else []
    if not base or len(varying) != 1:
        return None
    [(slope, term)] = varying
    if not (term.is_affine and term.is_name_or_call):
        return None
    return min(term.places), slope, base.without(term) / Form(-slope)


def _bounds(bounds: Sequence[float]) -> str:
    texts = [number(bound) if math.isfinite(bound) else str(bound) for bound in bounds]
    return texts[0] if len(set(texts)) == 1 else listed(texts)
