"""The function `sweep`, and the tables that it shares with `compare`."""

from __future__ import annotations

import json
import tomllib
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal

from . import _native
from ._errors import whole_number
from ._records import Record, Table, without
from ._scenario import FilePath, Scenario, override_text, require_scenario
from ._studies import Study, StudyResult

if TYPE_CHECKING:
    import pandas


CURVE_COLUMNS = ("tick", "low", "median", "high")
Rows = list[dict[str, Any]]


class StudyWithTables(StudyResult):
    """A study with three tables, each of which begins with the varied keys."""

    runs: Table
    """A row for each run. A run that failed has its reason in `failure`."""
    summary: Table
    """A row for each setting, with the statistics over its seeds."""
    curves: Table
    """The `low`, `median` and `high` error of each setting's runs, by `tick`."""

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each run."""
        return self.runs.to_pandas()

    def _tabulate(
        self, settings: Iterable[tuple[dict[str, str], dict[str, Any], Rows, Any]]
    ) -> None:
        """Builds the tables from each setting's varied keys, summary, runs and error curve."""
        summary, runs, curves = [], [], []
        for texts, statistics, rows, band in settings:
            keys = {key: _parsed(text) if "." in key else text for key, text in texts.items()}
            summary.append(keys | statistics)
            runs += [keys | without(row, "curve") for row in rows]
            curves += [keys | dict(zip(CURVE_COLUMNS, point, strict=True)) for point in band]
        self.runs, self.summary, self.curves = map(Table._of_rows, (runs, summary, curves))


class Sweep(StudyWithTables):
    """The fields of `saddlesim sweep --json`, and the tables `runs`, `summary` and `curves`."""

    vary: list[Record]
    first_seed: int
    seeds: int
    best: int | None
    cells: list[Record]

    def __repr__(self) -> str:
        return self._describe(["vary", "seeds", "best"])


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    seeds: int = 1,
    target: float = 0.01,
    measure: Literal["optimum_error", "primal_error"] | None = None,
    threads: int | None = None,
    out: FilePath | None = None,
) -> Sweep:
    """Runs every combination of some keys' values, over several seeds.

    Args:
        vary: The values of each dotted key, as `Scenario.set` takes them, or a range such as
            "1e-4..1:5:log".
        seeds: The number of runs in each cell, from the scenario's seed on.
        target: The error that a run must reach and keep, for `ticks_to_target`.
        measure: The error by which the cells are ranked. The curves and `target` use it too.
        threads: The most cores to use.
        out: A study folder to write. The runs that the folder already holds are not repeated.
    """
    scenario, axes = axes_as_text(scenario, vary)
    study, seeds = Study(scenario, threads, out), whole_number("seeds", seeds)
    text, details = study.run(lambda s: _native.sweep(s, axes, seeds, target, measure))
    result = study.result(Sweep, text)
    result.warnings, cells = json.loads(details)
    result._tabulate(
        (
            dict(zip(dict(axes), cell["values"], strict=True)),
            cell["shares"] | without(cell, "values", "shares"),
            [_run_row(trial, result.first_seed + index) for index, trial in enumerate(trials)],
            band,
        )
        for cell, (trials, band) in zip(result._json["cells"], cells, strict=True)
    )
    return result


def axes_as_text(
    scenario: Scenario, vary: Mapping[str, Iterable[Any]] | None
) -> tuple[Scenario, list[tuple[str, list[str]]]]:
    """Returns a scenario that can name each `Method` in `vary`, and its values as text."""
    axes = {
        key: list(values)
        if isinstance(values, Iterable) and not isinstance(values, str)
        else [values]
        for key, values in (vary or {}).items()
    }
    scenario = require_scenario(scenario)._with_methods_among(
        value for values in axes.values() for value in values
    )
    return scenario, [
        (key, [override_text(key, x) for x in values]) for key, values in axes.items()
    ]


def _run_row(trial: dict[str, Any], seed: int) -> dict[str, Any]:
    return {"seed": seed % 2**64, **trial.get("finished", {}), "failure": trial.get("failed")}


def _parsed(text: str) -> Any:
    """Parses a number or a boolean. Any other value stays text, so rows can be grouped by it."""
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text
    return value if isinstance(value, int | float) else text
