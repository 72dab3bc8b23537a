"""The `repr` of a scenario: a line for each of its parts."""

import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

LINE_WIDTH = 100


def overview(toml: str, algorithm: str) -> str:
    """Describes the scenario whose `to_toml()` is given."""
    tables = tomllib.loads(toml)
    params, problem = tables.get("params", {}), tables["problem"]
    settings = {key: value for key, value in tables["method"].items() if key != "algorithm"}
    shared_cost, constraints = str(problem.get("shared_cost", 0)), problem.get("constraints", [])
    parts: dict[str, Iterable[str]] = {
        "agents": [_agent(agent, params) for agent in tables["agents"]],
        "params": params,
        "shared cost": [] if shared_cost == "0" else [shared_cost],
        "constraints": [constraints] if isinstance(constraints, str) else constraints,
        "method": [algorithm, *_assignments(settings)],
        "network": _assignments(tables["network"]),
        "scaling": tables.get("scaling", {}),
        "robots": _assignments(tables.get("robots", {})),
        "stop": _assignments(tables["stop"]),
        "seed": [str(tables["seed"])],
    }
    lines = [_line(title, list(items)) for title, items in parts.items() if items]
    return "\n  ".join(["<saddlesim.Scenario", *lines]) + ">"


def _agent(agent: Mapping[str, Any], params: Mapping[str, Any]) -> str:
    """An agent's name, or for a family the range of its members."""
    if "count" not in agent:
        return str(agent["name"])
    return f"{agent['name']}[1..{params.get(agent['count'], agent['count'])}]"


def _assignments(table: Mapping[str, Any]) -> list[str]:
    """The keys that are neither 0 nor false. A nested table or a list is only named."""
    return [
        key if isinstance(value, dict | list) else f"{key} = {value}"
        for key, value in table.items()
        if value or key in ("round_trip", "ticks")
    ]


def _line(title: str, items: list[str]) -> str:
    """The items on one line. If they do not fit, the line is cut and says how many there are."""
    line = " ".join(f"{title}: {', '.join(items)}".split())
    ending = f"… ({len(items):,} in all)" if len(items) > 1 else "…"
    return line if len(line) <= LINE_WIDTH else line[: LINE_WIDTH - len(ending)] + ending
