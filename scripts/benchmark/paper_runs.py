"""The benchmark's sections that run the paper's problem."""

import os
import shutil
import sys
import tempfile
from functools import partial

from bench import Bench, least_times
from processes import (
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


def tick_seconds(engine: str, ticks: int, setting: str = "seed=1") -> float:
    return run_paper(engine, ticks, "--set", setting).seconds / ticks


def baseline_tick_seconds(bench: Bench, name: str, ticks: int) -> float:
    return baseline(name, bench.delays, ticks).seconds / ticks


def answers(bench: Bench) -> None:
    """Checks that every implementation reaches the same state with the same delays."""
    ticks = 2000
    ours = run_paper("fast", ticks, *bench.same_delays())
    require_same_state("threads", ours, run_paper("threads", ticks, *bench.same_delays()))
    for name in ("loop", "yielding", "blocking", "numpy", "numba"):
        require_same_state(name, ours, baseline(name, bench.delays, ticks))


def fast(bench: Bench) -> None:
    """Times long runs in `fast`: plain, with a ball, with late neighbors, and with `anchored`."""
    ticks = 40_000_000
    loop, ours, ball, late, anchored = bench.at_each_width(
        partial(baseline_tick_seconds, bench, "loop", ticks // 2),
        partial(tick_seconds, "fast", ticks),
        partial(tick_seconds, "fast", ticks // 2, "agents.x5.set=ball([0, 0], 0.2)"),
        partial(tick_seconds, "fast", ticks // 20, "network.neighbor_delay=uniform(0, 3)"),
        partial(tick_seconds, "fast", ticks, ANCHORED),
    )
    bench.row(
        "A tick of a Rust loop written for the paper's problem", [t * 1e9 for t in loop], "ns"
    )
    bench.ratio("`fast`, against the Rust loop", ours, loop, at_most=1.2)
    bench.ratio("`fast` with one active ball, against the Rust loop", ball, loop, at_most=2.5)
    bench.ratio(
        '`fast` with `neighbor_delay = "uniform(0, 3)"`, against the Rust loop',
        late,
        loop,
        at_most=20,
    )
    bench.ratio("`anchored` in `fast`, against the paper's method", anchored, ours, at_most=1.5)


def sweep(bench: Bench) -> None:
    """Times a sweep of full runs on one core, including its output."""
    runs = 512

    def core_seconds(setting: str) -> float:
        out = tempfile.mkdtemp(dir=bench.folder)
        flags: list[Argument] = ["--seeds", runs, "--set", setting, "--out", out]
        return saddlesim("sweep", PAPER, *flags, cores=CORES[:1]).core_seconds / runs

    loop, ours, long_cycles, anchored = bench.at_each_width(
        lambda: baseline("loop", bench.delays, PAPER_TICKS, runs // 4).core_seconds / (runs // 4),
        partial(core_seconds, "method.algorithm=paper"),
        partial(core_seconds, "network.round_trip=1000"),
        partial(core_seconds, ANCHORED),
    )
    bench.ratio(
        f"A run in a `sweep` of {runs} on one core, against the Rust loop", ours, loop, 0.75
    )
    bench.ratio("`anchored` in a `sweep`, against the paper's method", anchored, ours, 1.5)
    bench.ratio(
        "A run in a `sweep` with cycles of 1,000 ticks, against the Rust loop", long_cycles, loop
    )


def libraries(bench: Bench) -> None:
    """Times the paper's run written with numba, NumPy and DISROPT."""
    loop, numba, numpy = least_times(
        partial(baseline_tick_seconds, bench, "loop", 20_000_000),
        partial(baseline_tick_seconds, bench, "numba", 10_000_000),
        partial(baseline_tick_seconds, bench, "numpy", 30_000),
        rounds=3,
    )
    bench.row("numba, against the Rust loop", numba / loop, "×", at_least=1)
    bench.row("NumPy, against the Rust loop", numpy / loop, "×")
    if shutil.which("mpirun") is None:
        print("DISROPT is skipped: there is no mpirun", file=sys.stderr)
        return
    ticks = 2000
    disropt = baseline("disropt", bench.delays, ticks)
    require_same_state("DISROPT", run_paper("fast", ticks, *bench.same_delays()), disropt)
    ratio = disropt.seconds / ticks / tick_seconds("threads", 50_000)
    bench.row("DISROPT on eight Open MPI ranks, against `threads`", ratio, "×")


def idle(bench: Bench) -> None:
    """Times the threads engine on an idle machine."""
    ticks = 100_000
    bare, ours, anchored = least_times(
        partial(baseline_tick_seconds, bench, "yielding", ticks),
        partial(tick_seconds, "threads", ticks),
        partial(tick_seconds, "threads", ticks, ANCHORED),
    )
    bench.row("A tick of ten bare threads with the same messages", bare * 1e6, "µs")
    bench.row("`threads`, against ten bare threads", ours / bare, "×", at_most=1.15)
    what = "`anchored` in `threads`, against the paper's method"
    bench.row(what, anchored / ours, "×", at_most=1.5)


def busy(bench: Bench) -> None:
    """Times the threads engine beside a busy process on each core."""
    ticks = 20_000
    with busy_cores():
        bare, ours = least_times(
            partial(baseline_tick_seconds, bench, "blocking", ticks),
            partial(tick_seconds, "threads", ticks),
            rounds=3,
        )
    what = "`threads` beside a busy process on each core, against bare threads that sleep"
    bench.row(what, ours / bare, "×", at_most=2)


def memory(bench: Bench) -> None:
    """Measures the memory of a run with a folder and a trace, and of one 100 times as long."""
    short, long = (
        run_paper("fast", ticks, "--out", bench.folder / str(ticks), "--trace", "/dev/null")
        for ticks in (100_000, 10_000_000)
    )
    bench.row("Peak memory of 100,000 ticks, with a run folder and a trace", short.megabytes, "MB")
    what = "Peak memory of 10,000,000 ticks, against 100,000"
    bench.row(what, long.megabytes / short.megabytes, "×", at_most=1.1)


def logging(bench: Bench) -> None:
    """Times a log whose filter lets nothing through, against no log."""
    command: list[Argument] = ["run", PAPER, "--engine", "fast", "--ticks", 20_000_000]
    off, filtered = least_times(
        lambda: saddlesim(*command).seconds,
        lambda: measure(["env", "RUST_LOG=warn", SADDLESIM, *command]).seconds,
    )
    bench.row("A log whose filter lets nothing through, against no log", filtered / off, "×")


def released(bench: Bench) -> None:
    """Times the paper's run against an earlier build, if SADDLESIM_RELEASED names its binary."""
    earlier = os.environ.get("SADDLESIM_RELEASED")
    if earlier is None:
        return

    def seconds(binary: Argument, engine: str, ticks: int) -> float:
        return measure([binary, "run", PAPER, "--engine", engine, "--ticks", ticks]).seconds

    for engine, ticks in ("fast", 40_000_000), ("threads", 100_000):
        ours, theirs = least_times(
            partial(seconds, SADDLESIM, engine, ticks), partial(seconds, earlier, engine, ticks)
        )
        bench.row(f"`{engine}`, against the earlier build", ours / theirs, "×")
