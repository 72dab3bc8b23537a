"""The sections on the paper's problem."""

import os
import shutil
import sys
import tempfile
from functools import partial

from bench import Bench, in_turn
from contenders import (
    CORES,
    PAPER,
    SADDLESIM,
    Argument,
    Measurement,
    baseline,
    busy_cores,
    measure,
    require_same_state,
    saddlesim,
)

PAPER_TICKS = 250_000
ANCHORED = "method.algorithm=anchored"


def run_paper(engine: str, ticks: int, *more: Argument) -> Measurement:
    return saddlesim("run", PAPER, "--engine", engine, "--ticks", ticks, "--json", *more)


def tick(engine: str, ticks: int, setting: str = "seed=1") -> float:
    return run_paper(engine, ticks, "--set", setting).seconds / ticks


def baseline_tick(bench: Bench, name: str, ticks: int) -> float:
    return baseline(name, bench.delays, ticks).seconds / ticks


def answers(bench: Bench) -> None:
    """With the same delays, every implementation reaches the same state."""
    ticks = 2000
    ours = run_paper("fast", ticks, *bench.same_delays())
    require_same_state("threads", ours, run_paper("threads", ticks, *bench.same_delays()))
    for name in ("loop", "yielding", "blocking", "numpy", "numba"):
        require_same_state(name, ours, baseline(name, bench.delays, ticks))


def fast(bench: Bench) -> None:
    """One long run, as it is and changed in three ways."""
    ticks = 40_000_000
    loop, ours, ball, late, anchored = bench.at_each_width(
        partial(baseline_tick, bench, "loop", ticks // 2),
        partial(tick, "fast", ticks),
        partial(tick, "fast", ticks // 2, "agents.x5.set=ball([0, 0], 0.2)"),
        partial(tick, "fast", ticks // 20, "network.neighbor_delay=uniform(0, 3)"),
        partial(tick, "fast", ticks, ANCHORED),
    )
    bench.row(
        "A tick of a Rust loop written for the paper's problem", [t * 1e9 for t in loop], "ns"
    )
    bench.ratio("`fast`, against that loop", ours, loop, at_most=1.2)
    bench.ratio("The same with one set a ball, which its agent presses on", ball, loop, at_most=2.5)
    bench.ratio('The same with `neighbor_delay = "uniform(0, 3)"`', late, loop, at_most=20)
    bench.ratio("`anchored` in `fast`, against the paper's method", anchored, ours, at_most=1.5)


def sweep(bench: Bench) -> None:
    """A sweep of full runs on one core, with its output."""
    runs = 512

    def core_seconds(setting: str) -> float:
        out = tempfile.mkdtemp(dir=bench.folder)
        flags: list[Argument] = ["--seeds", runs, "--set", setting, "--out", out]
        return saddlesim("sweep", PAPER, *flags, cores=CORES[:1]).core_seconds / runs

    loop, ours, steps, anchored = bench.at_each_width(
        lambda: baseline("loop", bench.delays, PAPER_TICKS, runs // 4).core_seconds / (runs // 4),
        partial(core_seconds, "method.algorithm=paper"),
        partial(core_seconds, "network.round_trip=1000"),
        partial(core_seconds, ANCHORED),
    )
    bench.ratio(f"A run in a `sweep` of {runs} on one core, against the loop", ours, loop, 0.75)
    bench.ratio("`anchored` in that sweep, against the paper's method", anchored, ours, 1.5)
    bench.ratio("The paper's with cycles of 1,000 ticks, against the loop", steps, loop)


def libraries(bench: Bench) -> None:
    """The same run as Python's users would write it."""
    loop, numba, numpy = in_turn(
        partial(baseline_tick, bench, "loop", 20_000_000),
        partial(baseline_tick, bench, "numba", 10_000_000),
        partial(baseline_tick, bench, "numpy", 30_000),
        rounds=3,
    )
    bench.row("numba, against the loop", numba / loop, "×", at_least=1)
    bench.row("NumPy, against the loop", numpy / loop, "×")
    if shutil.which("mpirun") is None:
        print("DISROPT is skipped: there is no mpirun", file=sys.stderr)
        return
    ticks = 2000
    disropt = baseline("disropt", bench.delays, ticks)
    require_same_state("DISROPT", run_paper("fast", ticks, *bench.same_delays()), disropt)
    ratio = disropt.seconds / ticks / tick("threads", 50_000)
    bench.row("DISROPT on eight Open MPI ranks, against `threads`", ratio, "×")


def idle(bench: Bench) -> None:
    """The threads engine on an idle machine."""
    ticks = 100_000
    bare, ours, anchored = in_turn(
        partial(baseline_tick, bench, "yielding", ticks),
        partial(tick, "threads", ticks),
        partial(tick, "threads", ticks, ANCHORED),
    )
    bench.row("A tick of ten bare threads with the same messages", bare * 1e6, "µs")
    bench.row("`threads`, against those", ours / bare, "×", at_most=1.15)
    what = "`anchored` in `threads`, against the paper's method"
    bench.row(what, anchored / ours, "×", at_most=1.5)


def busy(bench: Bench) -> None:
    """The threads engine beside a busy process on each core."""
    ticks = 20_000
    with busy_cores():
        bare, ours = in_turn(
            partial(baseline_tick, bench, "blocking", ticks),
            partial(tick, "threads", ticks),
            rounds=3,
        )
    what = "`threads` beside a busy process on each core, against bare threads that sleep"
    bench.row(what, ours / bare, "×", at_most=2)


def memory(bench: Bench) -> None:
    """A run with a folder and a trace, and one a hundred times as long."""
    short, long = (
        run_paper("fast", ticks, "--out", bench.folder / str(ticks), "--trace", "/dev/null")
        for ticks in (100_000, 10_000_000)
    )
    bench.row("Peak memory of 100,000 ticks, with a run folder and a trace", short.megabytes, "MB")
    what = "That of a run a hundred times as long"
    bench.row(what, long.megabytes / short.megabytes, "×", at_most=1.1)


def logging(bench: Bench) -> None:
    """Tracing that is off, against a log whose filter lets nothing through."""
    command: list[Argument] = ["run", PAPER, "--engine", "fast", "--ticks", 20_000_000]
    off, filtered = in_turn(
        lambda: saddlesim(*command).seconds,
        lambda: measure(["env", "RUST_LOG=warn", SADDLESIM, *command]).seconds,
    )
    bench.row("A log whose filter lets nothing through, against none", filtered / off, "×")


def released(bench: Bench) -> None:
    """The paper's run beside an earlier build, if SADDLESIM_RELEASED names its binary."""
    earlier = os.environ.get("SADDLESIM_RELEASED")
    if earlier is None:
        return

    def seconds(binary: Argument, engine: str, ticks: int) -> float:
        return measure([binary, "run", PAPER, "--engine", engine, "--ticks", ticks]).seconds

    for engine, ticks in ("fast", 40_000_000), ("threads", 100_000):
        ours, theirs = in_turn(
            partial(seconds, SADDLESIM, engine, ticks), partial(seconds, earlier, engine, ticks)
        )
        bench.row(f"`{engine}`, against the earlier build", ours / theirs, "×")
