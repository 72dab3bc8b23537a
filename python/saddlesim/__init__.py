"""A simulator for multi-agent optimization under communication delay.

>>> import saddlesim
>>> scenario = saddlesim.Scenario(
...     agents=[{"name": "x", "set": "box(-5, 5)", "cost": "(x - 2)^2"}],
...     problem={"constraints": ["x <= 1"]},
... )
>>> round(saddlesim.check(scenario).optimum.objective, 6)
1.0
>>> outcome = saddlesim.run(saddlesim.tune(scenario, accuracy=0.01), seed=2)
>>> abs(outcome.objective_gap) < 0.01
True

`from_cvxpy` translates a CVXPY problem, and a subclass of `Method` is an algorithm of your own.
"""

from ._check import Check, check
from ._compare import Comparison, compare
from ._cvxpy import assign_values, from_cvxpy
from ._errors import Error, InputError, RunError, TuningError
from ._method import CLOUD, Agent, Cloud, Method, Setting, Settings
from ._native import VERSION as _VERSION
from ._native import AgentProblem, CloudProblem, Context
from ._outcome import Outcome
from ._records import Record, Table, Vector
from ._runs import replay, report, resume, run
from ._scenario import Scenario, Tuning, trace
from ._studies import Boundary, Stability, Worst, boundary, stability, tune, worst
from ._sweep import Sweep, sweep
from ._watch import Cycle, History

__version__: str = _VERSION

__all__ = [
    "CLOUD",
    "Agent",
    "AgentProblem",
    "Boundary",
    "Check",
    "Cloud",
    "CloudProblem",
    "Comparison",
    "Context",
    "Cycle",
    "Error",
    "History",
    "InputError",
    "Method",
    "Outcome",
    "Record",
    "RunError",
    "Scenario",
    "Setting",
    "Settings",
    "Stability",
    "Sweep",
    "Table",
    "Tuning",
    "TuningError",
    "Vector",
    "Worst",
    "assign_values",
    "boundary",
    "check",
    "compare",
    "from_cvxpy",
    "replay",
    "report",
    "resume",
    "run",
    "stability",
    "sweep",
    "trace",
    "tune",
    "worst",
]
