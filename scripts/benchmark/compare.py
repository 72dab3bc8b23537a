"""Measures saddlesim against its targets. Started by scripts/benchmark.sh."""

import argparse
import json
import os
import random
import statistics
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from contenders import (
    CORES,
    PAPER,
    SADDLESIM,
    Argument,
    Measurement,
    baseline,
    busy_cores,
    measure,
    saddlesim,
)

ROUNDS = 5
PAPER_TICKS = 250_000


def in_turn(*contenders: Callable[[], float], rounds: int = ROUNDS) -> list[float]:
    """Each one's median, measured alternately so that a drifting machine hits all alike."""
    samples = [[contender() for contender in contenders] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*samples, strict=True)]


def run_paper(engine: str, ticks: int, *more: Argument) -> Measurement:
    return saddlesim("run", PAPER, "--engine", engine, "--ticks", ticks, "--json", *more)


def seconds_of(command: list[Argument]) -> float:
    return measure(command).seconds


def show(what: str, value: float, unit: str) -> None:
    print(f"  {what:<58} {value:>10.4g} {unit}", flush=True)


class Benchmark:
    """Each public method is a section."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.missed: list[str] = []
        generator = random.Random(1)
        self.schedule = [generator.randint(10, 100) for _ in range(4096)]
        self.delays = folder / "delays.json"
        self.delays.write_text(json.dumps(self.schedule))

    def _target(self, what: str, value: float, low: float = 0, high: float = float("inf")) -> None:
        met = low <= value <= high
        wanted = f"at least {low:g}" if low else f"at most {high:g}"
        show(what, value, f"({wanted}: {'met' if met else 'MISSED'})")
        if not met:
            self.missed.append(what)

    def answers(self) -> None:
        """With the same delays, every implementation reaches the same state."""
        ticks, sequence = 2000, f"network.round_trip=sequence({self.schedule})"
        ours = run_paper("fast", ticks, "--set", sequence).state()
        others = {"threads": run_paper("threads", ticks, "--set", sequence)}
        for name in ("loop", "yielding", "blocking", "numpy", "numba", "disropt"):
            others[name] = baseline(name, self.delays, ticks)
        for name, other in others.items():
            gap = max(abs(a - b) for a, b in zip(ours, other.state(), strict=True))
            self._target(f"largest difference from fast: {name}", gap, high=1e-10)

    def fast(self) -> None:
        """One long run of the paper's problem."""
        ticks = 50_000_000
        ours, loop, numba, numpy = in_turn(
            lambda: run_paper("fast", ticks).seconds / ticks,
            lambda: baseline("loop", self.delays, ticks).seconds / ticks,
            lambda: baseline("numba", self.delays, ticks // 5).seconds / (ticks // 5),
            lambda: baseline("numpy", self.delays, 50_000).seconds / 50_000,
        )
        for name, seconds in ("fast", ours), ("loop", loop), ("numba", numba), ("NumPy", numpy):
            show(name, seconds * 1e9, "ns a tick")
        on_a_ball = run_paper("fast", ticks, "--set", "agents.x5.set=ball([0, 0], 2)")
        show(
            "fast, interpreted because one set is a ball",
            on_a_ball.seconds / ticks * 1e9,
            "ns a tick",
        )
        self._target("fast / hand-written loop", ours / loop, high=2)
        self._target("numba / hand-written loop", numba / loop, low=1)

    def released(self) -> None:
        """The paper's run beside an earlier build, whose binary SADDLESIM_RELEASED names."""
        earlier = os.environ.get("SADDLESIM_RELEASED")
        if earlier is None:
            print("  skipped: SADDLESIM_RELEASED is not set")
            return
        for engine, ticks in ("fast", 50_000_000), ("threads", PAPER_TICKS):
            command: list[Argument] = ["run", PAPER, "--engine", engine, "--ticks", ticks]
            ours, theirs = in_turn(
                partial(seconds_of, [SADDLESIM, *command]), partial(seconds_of, [earlier, *command])
            )
            show(f"{engine}: this build / the earlier one", ours / theirs, "")

    def batches(self) -> None:
        """A sweep of 1,000 full runs on one core, with its output."""
        runs = 1000

        def sweep() -> float:
            out = tempfile.mkdtemp(dir=self.folder)
            arguments: list[Argument] = ["sweep", PAPER, "--seeds", runs, "--out", out]
            return saddlesim(*arguments, cores=CORES[:1]).core_seconds

        ours, loop = in_turn(
            sweep, lambda: baseline("loop", self.delays, PAPER_TICKS, runs).core_seconds
        )
        show("sweep", ours / runs / PAPER_TICKS * 1e9, "ns of core time a run and tick")
        show("loop", loop / runs / PAPER_TICKS * 1e9, "ns of core time a run and tick")
        self._target("sweep / hand-written loop", ours / loop, high=0.75)

    def _threads_against(self, barrier: str, ticks: int, limit: float) -> float:
        ours, bare = in_turn(
            lambda: run_paper("threads", ticks).seconds / ticks,
            lambda: baseline(barrier, self.delays, ticks).seconds / ticks,
        )
        show("threads", ours * 1e6, "µs a tick")
        show(f"bare threads, {barrier} barrier", bare * 1e6, "µs a tick")
        self._target(f"threads / bare threads, {barrier} barrier", ours / bare, high=limit)
        return ours

    def idle(self) -> None:
        """The threads engine on an idle machine."""
        ours = self._threads_against("yielding", 100_000, 1.5)
        disropt = baseline("disropt", self.delays, 2000).seconds / 2000
        show("DISROPT", disropt * 1e6, "µs a tick")
        show("DISROPT / threads", disropt / ours, "")

    def busy(self) -> None:
        """The threads engine beside a busy process on each core."""
        with busy_cores():
            self._threads_against("blocking", 30_000, 2)

    def scale(self) -> None:
        """`new swarm` with 10,000 and 100,000 agents: whole commands."""
        for agents in 10_000, 100_000:
            text = saddlesim("new", "swarm", "--agents", agents).output
            (self.folder / f"{agents}.toml").write_text(text)
        memory = []

        def swarm(agents: int, ticks: int, cores: int = 2) -> float:
            scenario = self.folder / f"{agents}.toml"
            run = saddlesim("run", scenario, "--ticks", ticks, "--json", cores=CORES[:cores])
            memory.append(run.megabytes)
            return run.seconds

        small, large, alone, setup, setup_alone = in_turn(
            lambda: swarm(10_000, 2000),
            lambda: swarm(100_000, 2000),
            lambda: swarm(100_000, 2000, cores=1),
            lambda: swarm(100_000, 0),
            lambda: swarm(100_000, 0, cores=1),
            rounds=3,
        )
        show("10,000 agents, 2,000 ticks", small, "s")
        self._target("100,000 agents, 2,000 ticks, seconds", large, high=30)
        self._target("100,000 agents, peak MB", max(memory), high=1000)
        self._target("100,000 / 10,000 agents", large / small, high=15)
        show("100,000 agents, before the first tick", setup, "s")
        show("one core / two, whole command of 2,000 ticks", alone / large, "")
        ticks = 10_000
        one, two = in_turn(
            lambda: swarm(100_000, ticks, cores=1) - setup_alone,
            lambda: swarm(100_000, ticks) - setup,
            rounds=3,
        )
        show("100,000 agents on two cores", two / ticks * 1e6, "µs a tick")
        self._target("one core / two, per tick", one / two, low=1.6)

    def stability(self) -> None:
        """`stability` on the paper's problem and on a swarm of 1,000 agents: whole commands."""
        swarm = self.folder / "swarm.toml"
        swarm.write_text(saddlesim("new", "swarm", "--agents", 1000).output)

        def seconds(scenario: Argument, *limits: str) -> float:
            run = saddlesim("stability", scenario, "--json")
            found = json.loads(run.output)
            if not (found["ticks_per_decade"] and all(found["tau_limit"][name] for name in limits)):
                sys.exit(f"stability left a number out: {found}")
            return run.seconds

        paper, large = in_turn(
            lambda: seconds(PAPER, "constant", "random", "proven", "refuted"),
            lambda: seconds(swarm, "constant", "random"),
            rounds=3,
        )
        self._target("stability of the paper's problem, seconds", paper, high=10)
        self._target("stability of 1,000 agents, seconds", large, high=60)

    def memory(self) -> None:
        """A run with a folder and a trace, and one a hundred times as long."""
        short, long = (
            run_paper("fast", ticks, "--out", self.folder / str(ticks), "--trace", "/dev/null")
            for ticks in (100_000, 10_000_000)
        )
        show("100,000 ticks", short.megabytes, "MB")
        self._target("10,000,000 / 100,000 ticks", long.megabytes / short.megabytes, high=1.1)

    def logging(self) -> None:
        """Tracing that is off, against a log whose filter lets nothing through."""
        ticks = 20_000_000
        command: list[Argument] = ["run", PAPER, "--engine", "fast", "--ticks", ticks]
        off, filtered = in_turn(
            lambda: saddlesim(*command).seconds,
            lambda: measure(["env", "RUST_LOG=warn", SADDLESIM, *command]).seconds,
        )
        show("RUST_LOG=warn / no subscriber", filtered / off, "")


def main() -> None:
    sections = [name for name in vars(Benchmark) if not name.startswith("_")]
    parser = argparse.ArgumentParser(prog="scripts/benchmark.sh")
    parser.add_argument("section", nargs="*", help=f"any of {', '.join(sections)}")
    chosen = parser.parse_args().section or sections
    if unknown := set(chosen) - set(sections):
        parser.error(f"no section is named {', '.join(sorted(unknown))}")
    with tempfile.TemporaryDirectory() as folder:
        benchmark = Benchmark(Path(folder))
        for name in chosen:
            section = getattr(benchmark, name)
            print(f"{name}: {section.__doc__}", flush=True)
            section()
    if benchmark.missed:
        sys.exit(f"missed: {'; '.join(benchmark.missed)}")


if __name__ == "__main__":
    main()
