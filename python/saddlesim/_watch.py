"""What a run shows on its way: cycles, their history, and messages."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._records import Table, Vector

Kind = Literal["upload", "dual", "state"]
CLOUD_KINDS: tuple[Kind, ...] = ("upload", "dual")
ALL_TICKS = range(2**64 - 1)


@dataclass(frozen=True, eq=False)
class Cycle:
    """The end of a cycle, as a callback gets it. `History` has the same fields as columns.

    p, q and r are its delays. The messages, their numbers and the gradients count from tick 0.
    """

    cycle: int
    tick: int
    p: int
    q: int
    r: int
    messages: int
    numbers: int
    gradients: int
    primal_error: float
    dual_error: float
    optimum_error: float
    objective: float
    max_violation: float
    x: Vector
    mu: Vector


class History(Table):
    """A row for each cycle, with the fields of `Cycle`. `x` and `mu` are matrices."""

    states: dict[str, Vector]
    """The columns of `x` by agent."""


def history(watch: _native.Watch, states: Mapping[str, Vector], multipliers: int) -> History:
    columns = watch.history()
    rows, ends = len(columns["tick"]), np.cumsum([state.size for state in states.values()])
    columns["x"] = columns["x"].reshape(rows, ends[-1])
    columns["mu"] = columns["mu"].reshape(rows, multipliers)
    table = History(columns)
    table.states = dict(zip(states, np.split(columns["x"], ends[:-1], axis=1), strict=True))
    return table


def message_log(watch: _native.Watch, agents: Iterable[str]) -> Table:
    text, payloads = watch.message_log()
    # The cloud is −1.
    names = np.array([*agents, "cloud"], dtype=object)
    columns: dict[str, NDArray[Any]] = {}
    for name, entries in json.loads(text).items():
        if name in ("from", "to"):
            columns[name] = names[entries]
        elif name == "payload":
            parts = np.split(payloads, entries)[:-1]
            columns[name] = np.fromiter(parts, dtype=object, count=len(parts))
        else:
            is_text = name in ("event", "kind", "note")
            columns[name] = np.array(entries, dtype=object if is_text else np.int64)
    return Table(columns)
