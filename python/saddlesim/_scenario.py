"""The class `Scenario`, which is read from TOML or built from keyword arguments."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _native, _toml
from ._errors import InputError
from ._method import Method
from ._origins import Origins
from ._overview import overview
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
    """A problem, a method, a network and a stopping rule. It is validated, and immutable.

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
    """The result of the search, if `tune` returned this scenario."""

    _inner: _native.Scenario
    _methods: dict[str, Method]
    """The methods in Python that `method.algorithm` can name."""
    _origins = Origins()

    def __init__(self, *, agents: Iterable[Mapping[str, Any]], **tables: Any) -> None:
        self._read_tables({"agents": list(agents), "problem": {}} | tables, Origins())

    @staticmethod
    def _from_tables(tables: Mapping[str, Any], origins: Origins) -> Scenario:
        scenario = Scenario.__new__(Scenario)
        scenario._read_tables(tables, origins)
        return scenario

    def _read_tables(self, tables: Mapping[str, Any], origins: Origins) -> None:
        lines = _toml.document(tables)
        self._methods, self._origins = {}, replace(origins, lines=lines)
        with self._origins.rewriting_errors():
            self._inner = _native.Scenario.from_toml("\n".join(line.text for line in lines), None)

    @staticmethod
    def _from_native(native: _native.Scenario, *methods: Method | None) -> Scenario:
        scenario = Scenario.__new__(Scenario)
        scenario._inner = native
        scenario._methods = {method.name: method for method in methods if method is not None}
        return scenario

    def _derive(self, native: _native.Scenario, *added: Method) -> Scenario:
        """Wraps a changed copy of this scenario, which keeps its methods and origins."""
        derived = Scenario._from_native(native, *self._methods.values(), *added)
        derived._origins = self._origins
        return derived

    @staticmethod
    def from_file(path: FilePath, *, method: Method | None = None) -> Scenario:
        """Reads a scenario file. Its `[method]` table may hold the settings of `method`."""
        return Scenario._from_native(
            _native.Scenario.from_file(path, _reject_method_class(method)), method
        )

    @staticmethod
    def from_toml(text: str, *, method: Method | None = None) -> Scenario:
        """Reads a scenario as `from_file` does. Its paths are relative to the working directory."""
        return Scenario._from_native(
            _native.Scenario.from_toml(text, _reject_method_class(method)), method
        )

    def to_toml(self) -> str:
        """The scenario as TOML that needs no other file: it holds defaults, data and latency."""
        return self._inner.to_toml()

    @property
    def algorithm(self) -> str:
        """The name of the algorithm, which is the key `method.algorithm`."""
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
        scenario = self._with_methods_among(changes.values())
        texts = [(key, override_text(key, value)) for key, value in changes.items()]
        origins = self._origins
        if any(key.startswith("problem.constraints") for key in changes):
            origins = replace(origins, constraint_names=())
        with origins.rewriting_errors():
            changed = scenario._derive(scenario._inner.set(texts))
        changed._origins = origins
        return changed

    def with_method(self, method: Method | str, /, **settings: Any) -> Scenario:
        """A new scenario with this algorithm, built in or your own, and these `[method]` keys."""
        keys = {f"method.{name}": value for name, value in settings.items()}
        return self.set({ALGORITHM: method} | keys)

    def _with_methods_among(self, values: Iterable[Any]) -> Scenario:
        """A copy in which `method.algorithm` can name each `Method` among these values."""
        scenario = self
        for value in values:
            if isinstance(_reject_method_class(value), Method):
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
        return overview(self.to_toml(), self.algorithm)


def _unpickle(text: str, own: Method | None, offered: dict[str, Method]) -> Scenario:
    """Stored pickles name this function, so its name and parameters must stay."""
    return Scenario.from_toml(text, method=own)._with_methods_among(offered.values())


def _reject_method_class(method: Any) -> Any:
    if isinstance(method, type) and issubclass(method, Method):
        raise TypeError(f"give an instance of the method, as in {method.__name__}()")
    return method


def require_scenario(scenario: Scenario) -> Scenario:
    if not isinstance(scenario, Scenario):
        raise TypeError(
            f"expected a Scenario, not a {type(scenario).__name__}; "
            "Scenario.from_file and from_cvxpy make one"
        )
    return scenario


def override_text(key: str, value: Any) -> str:
    """The value of a key as the text that the command's `--set` and `--vary` take."""
    return _toml.override(key, value.name if isinstance(value, Method) else value)


def trace(samples_ms: ArrayLike, *, tick_ms: float) -> str:
    """The delay model that plays these latencies in turn, with a tick of `tick_ms` milliseconds.

    The result is a value for `network.round_trip` or any other delay.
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
