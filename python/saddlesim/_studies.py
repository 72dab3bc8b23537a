"""The functions `tune`, `stability`, `boundary` and `worst`, and what all studies share."""

from __future__ import annotations

import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from . import _native
from ._errors import InputError, TuningError, whole_number
from ._outcome import in_iframe
from ._records import Record, Table, without
from ._scenario import FilePath, Scenario, Tuning, require_scenario
from ._task import Task

if TYPE_CHECKING:
    import pandas

T = TypeVar("T")
R = TypeVar("R", bound="StudyResult")
Measure = Literal[
    "primal_error",
    "dual_error",
    "max_violation",
    "ticks",
    "optimum_error",
    "objective_gap",
    "relative_violation",
]


class StudyResult(Record):
    """The fields of a study's JSON. A study with a folder has a report, which a notebook shows."""

    warnings: list[str]
    _folder: Path | None = None

    def report(self) -> Path:
        """Writes `report.html` into the study's folder, and returns its path."""
        if self._folder is None:
            raise InputError("a study's report needs its folder; give the study out=FOLDER")
        return _native.report(self._folder)

    def _repr_html_(self) -> str | None:
        has_folder = self._folder is not None and self._folder.is_dir()
        return in_iframe(_native.report_html(self._folder)) if self._folder and has_folder else None


class Study:
    """The arguments that every study passes to the native module, which reads the attributes."""

    def __init__(self, scenario: Scenario, threads: int | None, out: FilePath | None) -> None:
        self._task = Task()
        self.task, self.scenario, self.out = (
            self._task.native,
            require_scenario(scenario)._inner,
            out,
        )
        self._origins = scenario._origins
        # A method in Python holds the GIL, so more threads would only wait for each other.
        self.threads = (
            1 if threads is None and scenario._methods else whole_number("threads", threads)
        )

    def run(self, work: Callable[[Study], T]) -> T:
        with self._origins.rewriting_errors():
            return self._task.run(lambda: work(self))

    def result(self, kind: type[R], text: str) -> R:
        result = kind._parse(text)
        result._folder = None if self.out is None else Path(self.out).absolute()
        return result


def tune(
    scenario: Scenario,
    accuracy: float = 0.01,
    *,
    max_ticks: int | None = None,
    budget: int | None = None,
    threads: int | None = None,
) -> Scenario:
    """Returns the scenario with the scaling, settings and ticks that reach an accuracy soonest.

    The attribute `tuning` of the result says what was chosen. Raises `TuningError` if the search
    falls short.

    Args:
        accuracy: The objective gap and the relative violation to reach.
        max_ticks: The most ticks that the tuned run may take; 1,000,000 by default.
        budget: The ticks of pilot runs after which the search ends; 20 times
            `max_ticks` by default.
        threads: The most cores to use.
    """
    study = Study(scenario, threads, None)
    max_ticks, budget = whole_number("max_ticks", max_ticks), whole_number("budget", budget)
    text, native = study.run(lambda study: _native.tune(study, accuracy, max_ticks, budget))
    tuned = scenario._derive(native)
    tuned.tuning = Tuning(without(json.loads(text), "scenario"))
    if not tuned.tuning.reached:
        error = TuningError(tuned.tuning.message)
        error.scenario = tuned
        raise error
    return tuned


class TauLimits(Record):
    """The limits on the dual step size."""

    constant: float | None
    random: float | None
    proven: float | None
    refuted: float | None
    safe: float | None


class Stability(StudyResult):
    """The fields of `saddlesim stability --json`."""

    applies: bool
    message: str
    stable: bool | None
    ticks_per_decade: float | None
    tau_limit: TauLimits
    tau_is_proven: bool
    notes: list[str]

    certificate: dict[str, Any] | None
    """The Lyapunov function behind `tau_limit.proven`."""
    failing_scenario: Scenario | None
    """A scenario that is unstable at the saddle point, a little above `tau_limit.refuted`."""


def stability(
    scenario: Scenario, *, delays: tuple[int, int] | None = None, out: FilePath | None = None
) -> Stability:
    """Predicts the rate and the limits on the dual step size, without a run.

    Args:
        delays: The shortest and the longest round trip of a schedule, if not the scenario's.
        out: A study folder to write.
    """
    study = Study(scenario, None, out)
    span = None if delays is None else _delay_range(delays)
    text, certificate, failing = study.run(lambda study: _native.stability(study, span))
    found = study.result(Stability, text)
    found.certificate = None if certificate is None else json.loads(certificate)
    found.failing_scenario = None if failing is None else scenario._derive(failing)
    return found


class Boundary(StudyResult):
    """The fields of `saddlesim boundary --json`."""

    stable: float | None
    unstable: float | None
    monotone: bool
    message: str
    predicted: float | None
    probes: list[Record]

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each value that was tried."""
        return Table._of_rows(self._json["probes"]).to_pandas()


def boundary(
    scenario: Scenario,
    key: str,
    low: float,
    high: float,
    *,
    seeds: int = 8,
    points: int = 13,
    precision: float = 0.01,
    measure: Measure | None = None,
    target: float = 0.01,
    threads: int | None = None,
    out: FilePath | None = None,
) -> Boundary:
    """Brackets the value of a dotted key, from `low` to `high`, at which convergence is lost.

    Args:
        seeds: The number of runs for each value.
        points: The number of values to try across the range before bisecting.
        precision: The width of the bracket, relative to its larger end.
        measure: If given, a value is stable only if every run ends with this at most `target`.
        threads: The most cores to use.
        out: A study folder to write.
    """
    study, span = Study(scenario, threads, out), (key, low, high)
    seeds, points = whole_number("seeds", seeds), whole_number("points", points)
    within = None if measure is None else (measure, target)
    text = study.run(lambda s: _native.boundary(s, span, seeds, points, precision, within))
    return study.result(Boundary, text)


class Worst(StudyResult):
    """The fields of `saddlesim worst --json`."""

    worst: Record
    constant: Record
    typical: Record
    exhaustive: bool

    scenario: Scenario
    """The scenario under the worst schedule."""


def worst(
    scenario: Scenario,
    delays: tuple[int, int],
    *,
    measure: Measure = "primal_error",
    budget: int = 1000,
    threads: int | None = None,
    out: FilePath | None = None,
) -> Worst:
    """Searches for the schedule of round trips that does the most harm. A worse one may exist.

    Args:
        delays: The shortest and the longest round trip.
        measure: The quantity that the search maximizes.
        budget: The number of runs for the search.
        threads: The most cores to use.
        out: A study folder to write.
    """
    study, span = Study(scenario, threads, out), _delay_range(delays)
    budget = whole_number("budget", budget)
    text, native = study.run(lambda study: _native.worst(study, span, measure, budget))
    found = study.result(Worst, text)
    found.scenario = scenario._derive(native)
    return found


def _delay_range(delays: tuple[int, int]) -> tuple[int, int]:
    shortest, longest = delays
    return whole_number("delays", shortest, 0), whole_number("delays", longest, 0)
