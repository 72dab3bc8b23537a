"""Splits a CVXPY problem among the agents and the cloud, and builds the scenario."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import cvxpy

from .._errors import InputError
from .._origins import Origin, Origins, Translated
from .._runs import run
from .._scenario import Scenario
from . import Owned, constraints
from .constraints import Row
from .forms import Form
from .ownership import Ownership, Part
from .sets import Sets
from .translate import Translator


def scenario_of(problem: Any, agents: Mapping[str, Owned], extra: Mapping[str, Any]) -> Scenario:
    """Does the work of `from_cvxpy`. `extra` holds the tables that the user adds."""
    if not isinstance(problem, cvxpy.Problem):
        raise TypeError(f"expected a cvxpy.Problem, not a {type(problem).__name__}")
    ownership = Ownership(agents)
    translator = Translator(ownership)
    stated = [
        (constraint, Origin(f"the attributes of `{variable.name()}`"))
        for variable in ownership.variables.values()
        for constraint in constraints.of_attributes(variable)
    ]
    stated += [
        (constraint, Origin(f"`problem.constraints[{index}]`", constraint))
        for index, constraint in enumerate(problem.constraints)
    ]
    is_maximized = isinstance(problem.objective, cvxpy.Maximize)
    objective = translator.forms(problem.objective.expr).item()
    rows = [row for pair in stated for row in constraints.rows(*pair, translator)]
    used = [objective, *(row.excess for row in rows)]
    for pair in translator.domains.constraints(used):
        rows += constraints.rows(*pair, translator)

    tables = _split(-objective if is_maximized else objective, rows, ownership)
    tables |= {"params": translator.params, "units": {"cost_scale": -1} if is_maximized else {}}
    origins = Origins(
        entry_names=dict(zip(ownership.names, ownership.cvxpy_names, strict=True)),
        constraint_names=[text.origin.name for text in tables["problem"]["constraints"]],
    )
    scenario = Scenario._from_tables(_merged(tables, extra), origins)
    if translator.domains.has_poles:
        # A run starts at a point of the agents' sets. Without costs, its set-up is quick.
        only_sets = tables | {
            "agents": [agent | {"cost": "0"} for agent in tables["agents"]],
            "problem": {"reference": False},
        }
        start = run(Scenario._from_tables(only_sets, origins), ticks=0, engine="fast").x
        translator.domains.check_poles(used, ownership, start)
    return scenario


def _merged(tables: Mapping[str, Any], extra: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(tables)
    for name, table in extra.items():
        own = tables.get(name)
        if own and (replaced := sorted(own.keys() & table.keys())):
            raise InputError(f"`{name}.{replaced[0]}` comes from the CVXPY problem")
        merged[name] = own | dict(table) if own else table
    return merged


def _split(cost: Form, rows: list[Row], ownership: Ownership) -> dict[str, Any]:
    """The tables `agents` and `problem` of the scenario."""
    sets, costs = Sets(ownership), _costs_by_owner(cost, ownership)
    private: dict[str, list[Row]] = defaultdict(list)
    others = []
    for row in rows:
        excess = row.excess
        owner = ownership.sole_owner(excess.positions)
        if owner is None or not excess.is_affine:
            others.append(row)
        elif not sets.take_bound(row):
            private[owner].append(row)

    # A part cannot be a ball if a private constraint or a kink also reads another part.
    couplings = [row.excess.positions for own in private.values() for row in own]
    couplings += [term.positions for _, term in cost.terms.values() if term.has_kink]
    groups = ({ownership.part_of[position] for position in positions} for positions in couplings)
    coupled_parts = {part for group in groups if len(group) > 1 for part in group}
    for_cloud = [row.text for row in others if not sets.take_ball(row, coupled_parts)]

    def cost_text(owner: str | None) -> Translated:
        variables = ownership.variable_names(costs[owner].positions)
        return Translated(str(costs[owner]), Origin(f"the objective's terms in {variables}"))

    parts: dict[str, list[Part]] = defaultdict(list)
    for part in ownership.parts:
        parts[part.agent].append(part)
    return {
        "agents": [
            _agent(own, sets, cost_text(name), private[name]) for name, own in parts.items()
        ],
        "problem": {"shared_cost": cost_text(None), "constraints": for_cloud},
    }


def _costs_by_owner(cost: Form, ownership: Ownership) -> dict[str | None, Form]:
    """Each agent's private cost by its name, and the shared cost under `None`."""
    costs: dict[str | None, Form] = defaultdict(Form, {None: Form(cost.constant)})
    for text, (weight, term) in cost.terms.items():
        costs[ownership.sole_owner(term.positions)].terms[text] = (weight, term)
    return costs


def _agent(parts: list[Part], sets: Sets, cost: str, rows: list[Row]) -> dict[str, Any]:
    """One table of `[[agents]]`."""
    first = parts[0]
    texts = [row.text for row in rows]
    texts += [text for part in parts for text in sets.bounds_of_ball(part)]
    return {
        "name": first.agent,
        "set": None if first.name else sets.text(first),
        "variables": {part.name: sets.text(part) for part in parts} if first.name else None,
        "cost": cost,
        "constraints": texts or None,
    }
