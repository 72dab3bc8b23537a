"""A CVXPY problem as the tables of a scenario."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import cvxpy

from . import Owned, constraints
from .constraints import Row
from .forms import Form
from .ownership import Ownership, Part
from .sets import Sets
from .translate import Translator


def split(problem: Any, agents: Mapping[str, Owned]) -> dict[str, Any]:
    if not isinstance(problem, cvxpy.Problem):
        raise TypeError(f"expected a cvxpy.Problem, not a {type(problem).__name__}")
    ownership = Ownership(agents)
    translator, sets = Translator(ownership), Sets(ownership)
    stated = [c for x in ownership.variables.values() for c in constraints.of_attributes(x)]
    objective = translator.forms(problem.objective.expr).item()
    is_gain = isinstance(problem.objective, cvxpy.Maximize)
    costs = _by_owner(-objective if is_gain else objective, ownership)
    rows = [row for c in stated + problem.constraints for row in constraints.rows(c, translator)]
    rows += [row for c in list(translator.implied) for row in constraints.rows(c, translator)]

    private: dict[str, list[Row]] = defaultdict(list)
    others = []
    for row in rows:
        excess = row.excess
        owner = ownership.sole_owner(excess.places)
        if owner is None or not excess.is_affine:
            others.append(row)
        elif not sets.take_bound(row):
            private[owner].append(row)
    ties = [row.excess.places for own in private.values() for row in own]
    ties += [term.places for _, term in objective.terms.values() if term.has_kink]
    groups = ({ownership.part_of[place] for place in places} for places in ties)
    tied = {part for group in groups if len(group) > 1 for part in group}
    coupling = [str(row) for row in others if not sets.take_ball(row, tied)]

    parts: dict[str, list[Part]] = defaultdict(list)
    for part in ownership.parts:
        parts[part.agent].append(part)
    return {
        "params": translator.params,
        "agents": [_agent(own, sets, costs[name], private[name]) for name, own in parts.items()],
        "problem": {"shared_cost": str(costs[None]), "constraints": coupling},
        "units": {"cost_scale": -1} if is_gain else {},
    }


def _by_owner(cost: Form, ownership: Ownership) -> dict[str | None, Form]:
    """What no single agent owns is under `None`."""
    costs: dict[str | None, Form] = defaultdict(Form, {None: Form(cost.constant)})
    for text, (weight, term) in cost.terms.items():
        costs[ownership.sole_owner(term.places)].terms[text] = (weight, term)
    return costs


def _agent(parts: list[Part], sets: Sets, cost: Form, rows: list[Row]) -> dict[str, Any]:
    first = parts[0]
    texts = [*map(str, rows), *(text for part in parts for text in sets.rows_beside_ball(part))]
    return {
        "name": first.agent,
        "set": None if first.name else sets.text(first),
        "variables": {part.name: sets.text(part) for part in parts} if first.name else None,
        "cost": str(cost),
        "constraints": texts or None,
    }
