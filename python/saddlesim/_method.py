"""An algorithm of your own, under saddlesim's network, traces and studies."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Final, Literal, TypeVar

from numpy.typing import ArrayLike

from . import _checkpoint
from ._native import AgentProblem, CloudProblem, Context
from ._records import Vector

CLOUD: Final = None
"""The cloud, as a sender or a receiver. An agent is its index."""


@dataclass(frozen=True)
class Setting:
    """A key of `[method]`. `tune` searches the positive ones, and leaves the others alone.

    A "count" is a whole number from 1 on, and "agents" is one up to "all", which is its default.
    """

    default: float
    kind: Literal["positive", "count", "agents", "real"] = "positive"


class Settings(dict[str, float]):
    """The values of a method's settings in one run: `settings["step"]`."""

    dual_start: Vector
    """`method.dual_start`, a multiplier for each constraint."""
    dual_radius: float
    """The most that the inequalities' multipliers add up to at the saddle point, or infinity."""


class Actor(ABC):  # noqa: B024
    """The base of agents and the cloud. A checkpoint saves and restores their attributes."""

    keep: ClassVar[Collection[str] | None] = None
    """The attributes that change during a run, if not all can go into a checkpoint. It can hold
    numbers, text, arrays, NumPy's random generators, and containers of these."""

    def _save(self) -> str:
        constant = (AgentProblem, CloudProblem, Context, Settings, Method)
        return _checkpoint.save(self, self.keep, constant)

    def _restore(self, saved: str) -> None:
        _checkpoint.restore(self, self.keep, saved)


class Agent(Actor):
    """One agent. Within a tick it first receives from and sends to the cloud, then sends to and
    receives from its neighbors, and then steps.

    Its state is the attribute `x`. Without a cloud, its estimate of the multipliers is `mu`.
    """

    x: Vector

    @abstractmethod
    def step(self) -> None:
        """Its work in one tick."""

    @abstractmethod
    def receive(self, sender: int | None, payload: Vector, /) -> None:
        """A message arrives from a neighbor or from `CLOUD`. The payload is a copy."""

    def message(self, to: int | None, /) -> ArrayLike | None:
        """The vector that it sends to a neighbor or to `CLOUD`, if any. By default it is `x`."""
        return self.x


class Cloud(Actor):
    """The cloud. Its estimate of the multipliers is the attribute `mu`."""

    mu: Vector

    @abstractmethod
    def receive(self, agent: int, payload: Vector, /) -> None:
        """An upload arrives."""

    @abstractmethod
    def update(self) -> ArrayLike | Mapping[int, ArrayLike]:
        """Its work, which ends a cycle. It returns a vector for all agents, or one for each."""

    def is_ready(self, tick: int, /) -> bool:
        """Whether to update at this tick. It is asked only if `cloud_timing` is "free"."""
        return True


A = TypeVar("A", bound=Actor)


class Method(ABC):
    """An algorithm. It builds the actors of each run, and keeps nothing of the run itself.

    Actors must share no state, and take any random numbers from `problem.context`. Then runs
    follow their seed, replay and resume.
    `Scenario.with_method` puts one in a scenario.
    """

    name: str
    """Its `method.algorithm`. By default it is the name of the class."""
    cloud_timing: Literal["rounds", "free", "none"] = "rounds"
    """In rounds the cloud waits for every upload. A free cloud updates whenever it is ready."""
    neighbors: Literal["none", "coupled", "graph"] = "none"
    """Who exchanges messages: no one, those that share a term, or those of `network.graph`."""
    separable: bool | None = None
    """Whether it needs sums of one-agent terms. By default it does, unless neighbors are
    "coupled"."""
    affine_constraints: bool = False
    """Whether it needs affine constraints."""
    target: Literal["optimum", "saddle", "regularized"] = "optimum"
    """Where it should end. With "saddle" it gets the paper's nu, epsilon, alpha and tau.
    "regularized" is the optimum with nu/2 * |x|^2 added, for its own setting `nu`."""
    settings: Mapping[str, float | Setting] = {}
    """Its keys in `[method]`. A number is the default of a positive setting."""

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = cls.__name__

    @abstractmethod
    def agent(self, problem: AgentProblem, settings: Settings, /) -> Agent:
        """One agent at tick 0."""

    def cloud(self, problem: CloudProblem, settings: Settings, /) -> Cloud:
        """The cloud at tick 0."""
        raise NotImplementedError(f'{self.name} needs a `cloud`, or cloud_timing = "none"')

    def _declared_settings(self) -> list[tuple[str, Setting]]:
        return [(k, x if isinstance(x, Setting) else Setting(x)) for k, x in self.settings.items()]

    def _build_agent(self, problem: AgentProblem, *values: Any) -> Agent:
        return _instance_of(Agent, self.agent(problem, self._settings_of_run(*values)))

    def _build_cloud(self, problem: CloudProblem, *values: Any) -> Cloud:
        return _instance_of(Cloud, self.cloud(problem, self._settings_of_run(*values)))

    def _settings_of_run(self, values: dict[str, float], start: Vector, radius: float) -> Settings:
        counts = [k for k, x in self._declared_settings() if x.kind in ("count", "agents")]
        settings = Settings(values | {name: int(values[name]) for name in counts})
        settings.dual_start, settings.dual_radius = start, radius
        return settings


def _instance_of(kind: type[Actor], actor: A) -> A:
    if not isinstance(actor, kind):
        name = kind.__name__
        raise TypeError(f"a method's `{name.lower()}` must give a saddlesim.{name}, not {actor!r}")
    return actor
