"""Scenarios: from a file, from text, or built in code."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _native, _toml
from ._errors import InputError
from ._method import Method
from ._records import Record

FilePath: TypeAlias = str | os.PathLike[str]
ALGORITHM = "method.algorithm"


class Tuning(Record):
    """What `tune` chose and reached: the fields of `saddlesim tune --json`."""

    reached: bool
    accuracy: float
    settings: dict[str, float]
    ticks: int
    objective_gap: float
    relative_violation: float
    message: str
    warnings: list[str]


class Scenario:
    """A problem, a method, a network and a stopping rule, all checked. It never changes.

    The keywords are the tables and keys of a scenario file: `agents`, `params`, `problem`,
    `method`, `network`, `stop`, `seed` and so on. An array may stand wherever a list does.

    >>> scenario = Scenario(
    ...     params={"goal": np.array([1.0, 2.0])},
    ...     agents=[{"name": "a", "set": "box(-5, 5, size = 2)", "cost": "sumsq(a - goal)"}],
    ...     problem={"constraints": ["sum(a) <= 1"]},
    ...     network={"round_trip": trace([31.0, 48.5, 29.0], tick_ms=2)},
    ... )
    """

    tuning: Tuning | None = None
    """What `tune` found, in a scenario that it returned."""

    _inner: _native.Scenario
    _methods: dict[str, Method]

    def __init__(self, *, agents: Iterable[Mapping[str, Any]], **tables: Any) -> None:
        text = _toml.document({"agents": list(agents), "problem": {}} | tables)
        self._inner, self._methods = _native.Scenario.from_toml(text, None), {}

    @staticmethod
    def _of(native: _native.Scenario, *methods: Method | None) -> Scenario:
        scenario = Scenario.__new__(Scenario)
        scenario._inner = native
        scenario._methods = {method.name: method for method in methods if method is not None}
        return scenario

    def _derive(self, native: _native.Scenario, *added: Method) -> Scenario:
        return Scenario._of(native, *self._methods.values(), *added)

    @staticmethod
    def from_file(path: FilePath, *, method: Method | None = None) -> Scenario:
        """Reads a scenario file. With `method`, its `[method]` table may hold that one's keys."""
        return Scenario._of(_native.Scenario.from_file(path, _instance(method)), method)

    @staticmethod
    def from_toml(text: str, *, method: Method | None = None) -> Scenario:
        """As `from_file`, from text. Paths in it start at the working directory."""
        return Scenario._of(_native.Scenario.from_toml(text, _instance(method)), method)

    def to_toml(self) -> str:
        """The scenario as text that stands alone: defaults, data and latency are written in."""
        return self._inner.to_toml()

    @property
    def algorithm(self) -> str:
        """Its `method.algorithm`."""
        return self._inner.algorithm

    @overload
    def set(self, key: str, value: Any, /) -> Scenario: ...
    @overload
    def set(self, changes: Mapping[str, Any], /) -> Scenario: ...
    def set(self, *arguments: Any) -> Scenario:
        """A new scenario with one dotted key changed, or several at once, as by `--set`.

        `set("network.round_trip", "poisson(20)")`, `set({"params.goal": array, "seed": 3})`.
        `None` removes a key. `method.algorithm` takes a name or a `Method`.
        """
        changes = arguments[0] if len(arguments) == 1 else dict([arguments])
        if not isinstance(changes, Mapping):
            raise TypeError("set takes a key and a value, or a dictionary of them")
        scenario = self._offering(changes.values())
        texts = [(key, spell(key, value)) for key, value in changes.items()]
        return scenario._derive(scenario._inner.set(texts))

    def with_method(self, method: Method | str, /, **settings: Any) -> Scenario:
        """A new scenario with this algorithm, built in or your own, and these `[method]` keys."""
        keys = {f"method.{name}": value for name, value in settings.items()}
        return self.set({ALGORITHM: method} | keys)

    def _offering(self, values: Iterable[Any]) -> Scenario:
        """Lets `method.algorithm` name each method among these values."""
        scenario = self
        for value in values:
            if isinstance(_instance(value), Method):
                scenario = scenario._derive(scenario._inner.offering(value), value)
        return scenario

    def __reduce__(self) -> tuple[Any, ...]:
        own = self._methods.get(self.algorithm)
        return _unpickle, (self.to_toml(), own, self._methods), {"tuning": self.tuning}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self.to_toml() == other.to_toml()

    def __hash__(self) -> int:
        return hash(self.to_toml())

    def __repr__(self) -> str:
        return f"<saddlesim.Scenario for the algorithm {self.algorithm!r}>"


def _unpickle(text: str, own: Method | None, offered: dict[str, Method]) -> Scenario:
    return Scenario.from_toml(text, method=own)._offering(offered.values())


def _instance(method: Any) -> Any:
    if isinstance(method, type) and issubclass(method, Method):
        raise TypeError(f"give an instance of the method, as in {method.__name__}()")
    return method


def checked(scenario: Scenario) -> Scenario:
    if not isinstance(scenario, Scenario):
        raise TypeError(
            f"expected a Scenario, not a {type(scenario).__name__}; "
            "Scenario.from_file and from_cvxpy make one"
        )
    return scenario


def spell(key: str, value: Any) -> str:
    """The value as `--set` and `--vary` take it."""
    return _toml.override(key, value.name if isinstance(value, Method) else value)


def trace(samples_ms: ArrayLike, *, tick_ms: float) -> str:
    """The delay model that plays these latencies in turn, with a tick of `tick_ms` milliseconds.

    It is a value for `network.round_trip` or any other delay.
    """
    samples = np.asarray(samples_ms)
    if samples.dtype.kind == "m":
        samples = samples / np.timedelta64(1, "ms")
    samples = samples.astype(float)
    if samples.ndim != 1 or not samples.size:
        raise InputError(f"latency samples are a vector, but these have the shape {samples.shape}")
    if (bad := np.flatnonzero(~np.isfinite(samples))).size:
        raise InputError(
            f"the latency sample at index {bad[0]} is {samples[bad[0]]}; "
            "leave out lost probes, and give their rate as network.uplink_loss"
        )
    return f"trace({samples.tolist()}, tick_ms = {float(tick_ms)!r})"
