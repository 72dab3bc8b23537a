"""The function `compare`, which ranks algorithms on one problem, and its result."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from . import _native
from ._errors import InputError, whole_number
from ._method import Method
from ._records import Record, without
from ._scenario import ALGORITHM, FilePath, Scenario, override_text, require_scenario
from ._studies import Study
from ._sweep import StudyWithTables, axes_as_text

COSTS = ("ticks", "messages", "numbers", "gradients")


@dataclass(frozen=True)
class CompareArguments:
    """The arguments of a comparison, as the native module reads them."""

    algorithms: list[str]
    seeds: int
    accuracy: float
    budget: int | None
    tuning: str
    settings: list[tuple[str, str]]
    vary: list[tuple[str, list[str]]]
    regimes: list[tuple[str, list[tuple[str, str]]]]


class Entry(Record):
    """The results of one algorithm in one regime."""

    algorithm: str
    arrived: int
    ticks: Record
    messages: Record
    settings: dict[str, float]


class Regime(Record):
    """The results of all algorithms under one set of conditions."""

    name: str
    by_ticks: Record
    by_messages: Record
    entries: list[Entry]


class Comparison(StudyWithTables):
    """The fields of `saddlesim compare --json`, and the tables `runs`, `summary` and `curves`.

    The error in `curves` is the larger of the objective gap's size and the relative violation.
    """

    algorithms: list[str]
    left_out: list[Record]
    regimes: list[Regime]
    notes: list[str]

    _texts: dict[tuple[int, str], str | None]
    """The TOML of each tuned scenario, by regime and algorithm."""
    _methods: dict[str, Method]

    def scenario(self, algorithm: str, regime: int = 0) -> Scenario:
        """The tuned scenario that an algorithm ran in `regimes[regime]`."""
        if (text := self._texts.get((regime, algorithm))) is None:
            raise InputError(f"`{algorithm}` ran no scenario in regime {regime}")
        return Scenario.from_toml(text, method=self._methods.get(algorithm))

    def __repr__(self) -> str:
        return self._describe(["algorithms", "seeds", "accuracy"])


def compare(
    scenario: Scenario,
    algorithms: Iterable[str | Method] | None = None,
    *,
    seeds: int = 16,
    accuracy: float = 0.01,
    ticks: int | None = None,
    tuning: Literal["each", "once", "none"] = "each",
    budget: int | None = None,
    settings: Mapping[str, Any] | None = None,
    vary: Mapping[str, Iterable[Any]] | None = None,
    regimes: Mapping[str, Mapping[str, Any]] | None = None,
    threads: int | None = None,
    out: FilePath | None = None,
) -> Comparison:
    """Tunes each algorithm, runs all with the same seeds, and ranks them.

    The ranks are by the ticks, and by the messages, that an algorithm needs to reach the accuracy.

    Args:
        algorithms: Names, and methods of your own. By default, all that can take the problem.
        seeds: The number of runs of each algorithm in each regime. A winner needs at least six.
        accuracy: The objective gap and the relative violation to reach and keep.
        ticks: The tick by which a run must reach the accuracy. It replaces `stop.ticks`.
        tuning: "each" tunes in each regime, "once" on the scenario's own network, "none" never.
        budget: The ticks of pilot runs for each tuning; 20 times `ticks` by default.
        settings: Keys that override the tuning: `method.KEY` for each algorithm that has the key,
            and `method.ALGORITHM.KEY` for one.
        vary: A regime for each combination of values, as for `sweep`.
        regimes: Regimes by name, each with the keys that it changes.
        threads: The most cores to use.
        out: A study folder to write, which gives the comparison a report with charts.
    """
    chosen = algorithms.split(",") if isinstance(algorithms, str) else list(algorithms or ())
    scenario = (
        require_scenario(scenario)
        if ticks is None
        else require_scenario(scenario).set("stop.ticks", ticks)
    )
    scenario, axes = axes_as_text(scenario._with_methods_among(chosen), vary)
    names = [override_text(ALGORITHM, algorithm) for algorithm in chosen]
    named = [(name, _changes_as_text(changes)) for name, changes in (regimes or {}).items()]
    seeds, budget = whole_number("seeds", seeds), whole_number("budget", budget)
    arguments = CompareArguments(
        names, seeds, accuracy, budget, tuning, _changes_as_text(settings or {}), axes, named
    )
    study = Study(scenario, threads, out)
    text, details = study.run(lambda study: _native.compare(study, arguments))

    result = study.result(Comparison, text)
    result.warnings, all_axes, entry_details = json.loads(details)
    keys, records, rows = (
        [*(axis["key"] for axis in all_axes), "algorithm"],
        iter(entry_details),
        [],
    )
    result._texts, result._methods = {}, scenario._methods
    for index, regime in enumerate(result._json["regimes"]):
        for entry in regime["entries"]:
            attempts, band, result._texts[index, entry["algorithm"]] = next(records)
            values = dict(zip(keys, [*regime["values"], entry["algorithm"]], strict=True))
            rows.append(
                (values, _summary_row(entry, len(attempts)), [*map(_run_row, attempts)], band)
            )
    result._tabulate(rows)
    return result


def _changes_as_text(changes: Mapping[str, Any]) -> list[tuple[str, str]]:
    return [(key, override_text(key, value)) for key, value in changes.items()]


def _summary_row(entry: dict[str, Any], runs: int) -> dict[str, Any]:
    """One row of the table `summary`, with the columns of `summary.csv`."""
    names = {"rank": "rank", "median": "median", "ci_low": "low", "ci_high": "high"}
    costs = {f"{cost}_{name}": entry[cost][key] for cost in COSTS for name, key in names.items()}
    return {"runs": runs} | costs | without(entry, *COSTS, "settings", "tuned_keys")


def _run_row(attempt: dict[str, Any]) -> dict[str, Any]:
    """One row of the table `runs`, with the columns of `results.csv`."""
    row = {"seed": attempt["seed"], "arrived": attempt["arrival"] is not None}
    for key, suffix in (("arrival", ""), ("at_least", "_at_least")):
        row |= {cost + suffix: (attempt[key] or {}).get(cost) for cost in COSTS}
    return row | without(attempt, "arrival", "at_least")
