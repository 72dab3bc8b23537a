from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Final, Self, final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._compare import CompareArguments
from ._method import Method
from ._records import Vector
from ._scenario import FilePath
from ._studies import Study
from ._task import RunOptions

__all__ = [
    "VERSION",
    "AgentProblem",
    "CloudProblem",
    "Scenario",
    "Task",
    "Watch",
    "boundary",
    "check",
    "command",
    "compare",
    "replay",
    "report",
    "report_html",
    "resume",
    "run",
    "stability",
    "sweep",
    "tune",
    "worst",
]

VERSION: Final[str]

@final
class AgentProblem:
    @property
    def index(self) -> int: ...
    @property
    def start(self) -> Vector: ...
    @property
    def neighbors(self) -> list[int]: ...
    @property
    def neighbor_starts(self) -> dict[int, Vector]: ...
    @property
    def equalities(self) -> NDArray[np.bool_]: ...
    def cost_gradient(self, x: ArrayLike) -> Vector: ...
    def gradient(
        self, x: ArrayLike, neighbors: Mapping[int, ArrayLike], mu: ArrayLike
    ) -> Vector: ...
    def constraint_share(self, x: ArrayLike) -> Vector: ...
    def descend(self, x: ArrayLike, gradient: ArrayLike, size: float) -> Vector: ...
    def minimize(
        self,
        x: ArrayLike,
        *,
        shared_cost: bool = False,
        pull: tuple[float, ArrayLike] | None = None,
        prices: ArrayLike | None = None,
        penalty: tuple[float, ArrayLike] | None = None,
    ) -> Vector: ...

@final
class CloudProblem:
    @property
    def agents(self) -> int: ...
    @property
    def start(self) -> Vector: ...
    def entries(self, agent: int) -> slice: ...
    def constraints(self, x: ArrayLike) -> Vector: ...
    def project(self, mu: ArrayLike, radius: float | None = None) -> Vector: ...
    def minimize(
        self, z: ArrayLike, mu: ArrayLike, *, pull: tuple[float, ArrayLike]
    ) -> tuple[Vector, Vector]: ...

@final
class Scenario:
    @staticmethod
    def from_file(path: FilePath, method: Method | None) -> Scenario: ...
    @staticmethod
    def from_toml(text: str, method: Method | None) -> Scenario: ...
    def to_toml(self) -> str: ...
    @property
    def algorithm(self) -> str: ...
    def set(self, changes: Sequence[tuple[str, str]]) -> Scenario: ...
    def offering(self, method: Method) -> Scenario: ...

@final
class Task:
    def __new__(cls) -> Self: ...
    def stop(self) -> None: ...
    def abandon(self) -> None: ...
    def threads_in_python(self) -> list[int]: ...

@final
class Watch:
    def __new__(
        cls,
        history_every: int,
        kinds: Sequence[str],
        ticks: tuple[int, int],
        callback: Callable[..., bool] | None,
        last_tick: int | None,
    ) -> Self: ...
    def history(self) -> dict[str, NDArray[Any]]: ...
    def message_log(self) -> tuple[str, Vector]: ...

def command(arguments: Sequence[str]) -> int: ...
def report(folder: FilePath) -> Path: ...
def report_html(folder: FilePath) -> str: ...
def check(task: Task, scenario: Scenario) -> str: ...
def run(
    task: Task, scenario: Scenario, seed: int | None, options: RunOptions, watch: Watch | None
) -> str: ...
def replay(task: Task, folder: FilePath, options: RunOptions) -> str: ...
def resume(task: Task, folder: FilePath, options: RunOptions) -> str: ...
def tune(
    study: Study, accuracy: float, max_ticks: int | None, budget: int | None
) -> tuple[str, Scenario]: ...
def stability(
    study: Study, delays: tuple[int, int] | None
) -> tuple[str, str | None, Scenario | None]: ...
def sweep(
    study: Study,
    vary: Sequence[tuple[str, Sequence[str]]],
    seeds: int,
    target: float,
    measure: str | None,
) -> tuple[str, str]: ...
def compare(study: Study, arguments: CompareArguments) -> tuple[str, str]: ...
def boundary(
    study: Study,
    span: tuple[str, float, float],
    seeds: int,
    points: int,
    precision: float,
    within: tuple[str, float] | None,
) -> str: ...
def worst(
    study: Study, delays: tuple[int, int], measure: str, budget: int
) -> tuple[str, Scenario]: ...
