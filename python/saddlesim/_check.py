"""The function `check`, which analyzes a scenario without running it."""

from . import _native
from ._records import Record, Vector
from ._scenario import Scenario, require_scenario
from ._task import Task


class Saddle(Record):
    """The point at which the method should end, with its multipliers."""

    x: Vector
    mu: Vector
    residual: float


class Optimum(Record):
    """A solution of the problem as stated."""

    x: Vector
    objective: float
    residual: float


class Check(Record):
    """The fields of `saddlesim check --json`."""

    constants: Record
    alpha: float
    tau: float
    safe_tau_limit: float | None
    neighbors: dict[str, list[str]]
    saddle: Saddle
    optimum: Optimum
    regularization: Record
    warnings: list[str]


def check(scenario: Scenario) -> Check:
    """Checks the assumptions, and works out the constants, step sizes and reference solutions.

    Raises `InputError` if the problem is not convex, is infeasible or leaves a domain.
    """
    task, native = Task(), require_scenario(scenario)._inner
    with scenario._origins.rewriting_errors():
        return Check._parse(task.run(lambda: _native.check(task.native, native)))
