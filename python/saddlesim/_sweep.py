"""Sweeps, and their tables."""

from __future__ import annotations

import json
import tomllib
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal

from . import _native
from ._errors import whole
from ._records import Record, Table, without
from ._scenario import FilePath, Scenario, checked, spell
from ._studies import Study, StudyResult

if TYPE_CHECKING:
    import pandas


BAND = ("tick", "low", "median", "high")
Rows = list[dict[str, Any]]


class TabledResult(StudyResult):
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
        """From each setting's varied keys, summary, runs and band."""
        summary, runs, curves = [], [], []
        for texts, statistics, rows, band in settings:
            keys = {key: _read(text) if "." in key else text for key, text in texts.items()}
            summary.append(keys | statistics)
            runs += [keys | without(row, "curve") for row in rows]
            curves += [keys | dict(zip(BAND, point, strict=True)) for point in band]
        self.runs, self.summary, self.curves = map(Table._of_rows, (runs, summary, curves))


class Sweep(TabledResult):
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
        seeds: The runs in each cell, from the scenario's seed on.
        target: The error that `ticks_to_target` waits for.
        measure: The distance that ranks the cells, and that the curves and the target are of.
        threads: The most cores to use.
        out: A study folder to write. A sweep goes on from the runs that it already holds.
    """
    scenario, axes = spelled_axes(scenario, vary)
    study, seeds = Study(scenario, threads, out), whole("seeds", seeds)
    text, details = study.carry_out(lambda s: _native.sweep(s, axes, seeds, target, measure))
    result = study.result(Sweep, text)
    result.warnings, cells = json.loads(details)
    result._tabulate(
        (
            dict(zip(dict(axes), cell["values"], strict=True)),
            cell["shares"] | without(cell, "values", "shares"),
            [_run(trial, result.first_seed + index) for index, trial in enumerate(trials)],
            band,
        )
        for cell, (trials, band) in zip(result._json["cells"], cells, strict=True)
    )
    return result


def spelled_axes(
    scenario: Scenario, vary: Mapping[str, Iterable[Any]] | None
) -> tuple[Scenario, list[tuple[str, list[str]]]]:
    """The values as `--vary` takes them, and the scenario that knows the methods among them."""
    axes = {
        key: list(values)
        if isinstance(values, Iterable) and not isinstance(values, str)
        else [values]
        for key, values in (vary or {}).items()
    }
    scenario = checked(scenario)._offering(value for values in axes.values() for value in values)
    return scenario, [(key, [spell(key, x) for x in values]) for key, values in axes.items()]


def _run(trial: dict[str, Any], seed: int) -> dict[str, Any]:
    return {"seed": seed % 2**64, **trial.get("finished", {}), "failure": trial.get("failed")}


def _read(text: str) -> Any:
    """A number or a flag as such. Anything else stays text, by which rows can be grouped."""
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text
    return value if isinstance(value, int | float) else text
