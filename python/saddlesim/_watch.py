"""The records of a run in progress: each `Cycle`, the `History` of all, and the message log."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._records import Table, Vector

if TYPE_CHECKING:
    import pandas

Kind = Literal["upload", "dual", "state"]
CLOUD_KINDS: tuple[Kind, ...] = ("upload", "dual")
ALL_TICKS = range(2**64 - 1)


@dataclass(frozen=True, eq=False)
class Cycle:
    """The end of a cycle, as a callback gets it. `History` has the same fields as columns.

    `p`, `q` and `r` are the cycle's uplink, computing and downlink delays. `messages`, `numbers`
    and `gradients` count the work since tick 0. The other fields are those of `Outcome`.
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
    objective_gap: float = math.nan
    relative_violation: float = math.nan


class History(Table):
    """A row for each cycle, with the fields of `Cycle`. `x` and `mu` are matrices."""

    states: dict[str, Vector]
    """The columns of `x` that hold each agent's state, by the agent's name."""

    @property
    def agents(self) -> list[str]:
        """The names of the agents, in the order of their states in `x`."""
        return list(self.states)

    def to_pandas(self) -> pandas.DataFrame:
        """A data frame, with the states twice: by their index in `x`, and by their agent's name.

        The columns are `x[0]`, `x[1]` and so on, and then `states.NAME` for an agent with one
        entry, or `states.NAME[0]`, `states.NAME[1]` and so on for a larger one.
        """
        named = {
            f"states.{name}": state[:, 0] if state.shape[1] == 1 else state
            for name, state in self.states.items()
        }
        return Table(self.columns | named).to_pandas()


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
    # The native module gives an agent by its index and the cloud as −1, the last name here.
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
