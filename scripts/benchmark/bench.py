"""The class `Bench`, which holds the inputs of the benchmark's sections and prints their rows."""

import json
import math
import os
import random
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

NO_AVX512 = "SADDLESIM_NO_AVX512"
ROUNDS = 9

# A function that runs one implementation once, and returns a time.
Timer = Callable[[], float]


def least_times(*timers: Timer, rounds: int = ROUNDS) -> list[float]:
    """Calls the timers in turn for several rounds, and returns the least time of each.

    The least time is the best estimate, because other load on the machine can only add time.
    """
    samples = [[timer() for timer in timers] for _ in range(rounds)]
    return [min(column) for column in zip(*samples, strict=True)]


def widths() -> list[str]:
    """The names of the vector instruction sets to measure with, the widest first."""
    flags = set(Path("/proc/cpuinfo").read_text().split())
    has_avx512 = {"avx512f", "avx512vl", "avx512dq"} <= flags and not os.environ.get(NO_AVX512)
    return ["AVX-512"] * has_avx512 + ["AVX2" if "avx2" in flags else "No AVX2"]


def without_avx512(timer: Timer) -> float:
    os.environ[NO_AVX512] = "1"
    try:
        return timer()
    finally:
        del os.environ[NO_AVX512]


def formatted(value: float, unit: str) -> str:
    digits = f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"
    return digits + (unit if unit in ("", "×") else f" {unit}")


class Bench:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.widths = widths()
        self.missed: list[str] = []
        generator = random.Random(1)
        self.schedule = [generator.randint(10, 100) for _ in range(4096)]
        self.delays = folder / "delays.json"
        self.delays.write_text(json.dumps(self.schedule))

    def same_delays(self) -> list[str]:
        """The flags that give saddlesim the round trips that the baselines read."""
        return ["--set", f"network.round_trip=sequence({self.schedule})"]

    def at_each_width(self, *timers: Timer, rounds: int = ROUNDS) -> list[list[float]]:
        """As `least_times`, but each timer gets one time for each set of vector instructions."""
        narrow = [partial(without_avx512, timer) for timer in timers]
        times = least_times(*timers, *(narrow if len(self.widths) > 1 else []), rounds=rounds)
        return [times[index :: len(timers)] for index in range(len(timers))]

    def heading(self) -> None:
        print(f"| What | {' | '.join(self.widths)} | Target |")
        print(f"|---|{'---:|' * len(self.widths)}---|", flush=True)

    def row(
        self,
        what: str,
        measured: float | Sequence[float],
        unit: str = "",
        at_least: float = -math.inf,
        at_most: float = math.inf,
    ) -> None:
        """Prints a row, and notes a missed target. A single figure goes in the first column."""
        values = measured if isinstance(measured, Sequence) else [measured]
        cells = [formatted(value, unit) for value in values] + [""] * (
            len(self.widths) - len(values)
        )
        limits = {"at least": at_least, "at most": at_most}
        target = [f"{name} {limit:,g}" for name, limit in limits.items() if math.isfinite(limit)]
        if not all(at_least <= value <= at_most for value in values):
            self.missed.append(what)
            target.append("**missed**")
        print(f"| {what} | {' | '.join(cells)} | {', '.join(target)} |", flush=True)

    def ratio(
        self, what: str, ours: Sequence[float], theirs: Sequence[float], at_most: float = math.inf
    ) -> None:
        """Prints the row ours/theirs, for two results of `at_each_width`."""
        self.row(what, [a / b for a, b in zip(ours, theirs, strict=True)], "×", at_most=at_most)
