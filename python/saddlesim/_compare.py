"""Comparing algorithms."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from . import _native
from ._errors import InputError, whole
from ._method import Method
from ._records import Record, without
from ._scenario import ALGORITHM, FilePath, Scenario, checked, spell
from ._studies import Study
from ._sweep import TabledResult, spelled_axes

COSTS = ("ticks", "messages", "numbers", "gradients")


@dataclass(frozen=True)
class Contest:
    """What the native module is asked."""

    algorithms: list[str]
    seeds: int
    accuracy: float
    budget: int | None
    tuning: str
    settings: list[tuple[str, str]]
    vary: list[tuple[str, list[str]]]
    regimes: list[tuple[str, list[tuple[str, str]]]]


class Entry(Record):
    """One algorithm in one regime."""

    algorithm: str
    arrived: int
    ticks: Record
    messages: Record
    settings: dict[str, float]


class Regime(Record):
    """The algorithms under one set of conditions."""

    name: str
    by_ticks: Record
    by_messages: Record
    entries: list[Entry]


class Comparison(TabledResult):
    """The fields of `saddlesim compare --json`, and the tables `runs`, `summary` and `curves`.

    The error in `curves` is the larger of the objective gap's size and the relative violation.
    """

    algorithms: list[str]
    left_out: list[Record]
    regimes: list[Regime]
    notes: list[str]

    _texts: dict[tuple[int, str], str | None]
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
    """Tunes each algorithm, runs all with the same seeds, and ranks them by what they need.

    Args:
        algorithms: Names, and methods of your own. By default, all that can take the problem.
        seeds: The runs of each algorithm in each regime. It takes six to name a winner.
        accuracy: The objective gap and the relative violation to reach and keep.
        ticks: The tick by which a run must arrive, in place of `stop.ticks`.
        tuning: Anew in "each" regime, "once" on the scenario's own network, or "none".
        budget: The ticks of pilot runs for each tuning; 20 times `ticks` by default.
        settings: Keys that prevail over tuning: `method.KEY` for each algorithm that has the key,
            and `method.ALGORITHM.KEY` for one.
        vary: A regime for each combination of values, as for `sweep`.
        regimes: Regimes by name, each with the keys that it changes.
        threads: The most cores to use.
        out: A study folder to write, which gives the comparison a report with charts.
    """
    chosen = algorithms.split(",") if isinstance(algorithms, str) else list(algorithms or ())
    scenario = checked(scenario) if ticks is None else checked(scenario).set("stop.ticks", ticks)
    scenario, axes = spelled_axes(scenario._offering(chosen), vary)
    names = [spell(ALGORITHM, algorithm) for algorithm in chosen]
    named = [(name, _spelled(changes)) for name, changes in (regimes or {}).items()]
    seeds, budget = whole("seeds", seeds), whole("budget", budget)
    contest = Contest(names, seeds, accuracy, budget, tuning, _spelled(settings or {}), axes, named)
    study = Study(scenario, threads, out)
    text, details = study.carry_out(lambda study: _native.compare(study, contest))

    result = study.result(Comparison, text)
    result.warnings, all_axes, kept = json.loads(details)
    keys, records, rows = [*(axis["key"] for axis in all_axes), "algorithm"], iter(kept), []
    result._texts, result._methods = {}, scenario._methods
    for index, regime in enumerate(result._json["regimes"]):
        for entry in regime["entries"]:
            attempts, band, result._texts[index, entry["algorithm"]] = next(records)
            values = dict(zip(keys, [*regime["values"], entry["algorithm"]], strict=True))
            rows.append((values, _summary(entry, len(attempts)), [*map(_run, attempts)], band))
    result._tabulate(rows)
    return result


def _spelled(changes: Mapping[str, Any]) -> list[tuple[str, str]]:
    return [(key, spell(key, value)) for key, value in changes.items()]


def _summary(entry: dict[str, Any], runs: int) -> dict[str, Any]:
    """With the columns of `summary.csv`."""
    names = {"rank": "rank", "median": "median", "ci_low": "low", "ci_high": "high"}
    costs = {f"{cost}_{name}": entry[cost][key] for cost in COSTS for name, key in names.items()}
    return {"runs": runs} | costs | without(entry, *COSTS, "settings", "tuned_keys")


def _run(attempt: dict[str, Any]) -> dict[str, Any]:
    """With the columns of `results.csv`."""
    row = {"seed": attempt["seed"], "arrived": attempt["arrival"] is not None}
    for key, suffix in (("arrival", ""), ("at_least", "_at_least")):
        row |= {cost + suffix: (attempt[key] or {}).get(cost) for cost in COSTS}
    return row | without(attempt, "arrival", "at_least")
