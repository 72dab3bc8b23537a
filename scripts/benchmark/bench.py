"""What every section works with: its inputs, and the table that it adds rows to."""

import json
import math
import os
import random
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

NO_AVX512 = "SADDLESIM_NO_AVX512"
ROUNDS = 9

Contender = Callable[[], float]


def in_turn(*contenders: Contender, rounds: int = ROUNDS) -> list[float]:
    """Each one's least time, measured alternately. A shared host only ever adds time."""
    samples = [[contender() for contender in contenders] for _ in range(rounds)]
    return [min(column) for column in zip(*samples, strict=True)]


def widths() -> list[str]:
    """The vector instructions to measure with, the widest first."""
    flags = set(Path("/proc/cpuinfo").read_text().split())
    has_avx512 = {"avx512f", "avx512vl", "avx512dq"} <= flags and not os.environ.get(NO_AVX512)
    return ["AVX-512"] * has_avx512 + ["AVX2" if "avx2" in flags else "No AVX2"]


def without_avx512(contender: Contender) -> float:
    os.environ[NO_AVX512] = "1"
    try:
        return contender()
    finally:
        del os.environ[NO_AVX512]


def figure(value: float, unit: str) -> str:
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

    def at_each_width(self, *contenders: Contender, rounds: int = ROUNDS) -> list[list[float]]:
        """As `in_turn`, with a time for each width."""
        narrow = [partial(without_avx512, contender) for contender in contenders]
        times = in_turn(*contenders, *(narrow if len(self.widths) > 1 else []), rounds=rounds)
        return [times[index :: len(contenders)] for index in range(len(contenders))]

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
        """Prints a figure for each width, or one for the widest, and notes a missed target."""
        values = measured if isinstance(measured, Sequence) else [measured]
        cells = [figure(value, unit) for value in values] + [""] * (len(self.widths) - len(values))
        limits = {"at least": at_least, "at most": at_most}
        target = [f"{name} {limit:,g}" for name, limit in limits.items() if math.isfinite(limit)]
        if not all(at_least <= value <= at_most for value in values):
            self.missed.append(what)
            target.append("**missed**")
        print(f"| {what} | {' | '.join(cells)} | {', '.join(target)} |", flush=True)

    def ratio(
        self, what: str, ours: Sequence[float], theirs: Sequence[float], at_most: float = math.inf
    ) -> None:
        """A row that divides two results of `at_each_width`."""
        self.row(what, [a / b for a, b in zip(ours, theirs, strict=True)], "×", at_most=at_most)
