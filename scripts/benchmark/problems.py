"""The benchmark's sections on a regression, on a fleet of vehicles and on `stability`."""

import json
import shutil
import sys
from functools import partial
from pathlib import Path

from bench import Bench, least_times
from processes import (
    CORES,
    HERE,
    PAPER,
    ROOT,
    Argument,
    Measurement,
    measure,
    require_same_state,
    saddlesim,
)

PROBLEMS = ROOT / "tests/problems"


def run(scenario: Path, ticks: int, *more: Argument, cores: int = 2) -> Measurement:
    flags: list[Argument] = ["--engine", "fast", "--ticks", ticks, "--json", *more]
    return saddlesim("run", scenario, *flags, cores=CORES[:cores])


def logistic(bench: Bench) -> None:
    """Times a whole command of 250,000 ticks on a dense regression, against NumPy's loop."""
    scenario, ticks = PROBLEMS / "flat/logistic.toml", 250_000
    steps = json.loads(saddlesim("check", scenario, "--json").output)

    def with_numpy(ticks: int) -> Measurement:
        numbers = [str(number) for number in (ticks, steps["alpha"], steps["tau"])]
        return measure([sys.executable, HERE / "logistic_with_numpy.py", bench.delays, *numbers])

    require_same_state("NumPy", run(scenario, 2000, *bench.same_delays()), with_numpy(2000))
    theirs, ours = bench.at_each_width(
        lambda: json.loads(with_numpy(20_000).output)["seconds"] / 20_000,
        lambda: run(scenario, ticks).core_seconds / ticks,
        rounds=3,
    )
    bench.row("A tick of flat/logistic in NumPy", [time * 1e6 for time in theirs], "µs")
    bench.ratio(
        "The core time of flat/logistic in `fast`, against NumPy", ours, theirs, at_most=0.5
    )


def more_vehicles(folder: Path, times: int) -> Path:
    """Writes families/valley with `times` as many vehicles, base load and feeder limit."""
    shutil.copytree(PROBLEMS / "families/data", folder / "data")
    header, *vehicles = (folder / "data/vehicles.csv").read_text().splitlines()
    (folder / "data/vehicles.csv").write_text("\n".join([header, *vehicles * times]))
    text = (PROBLEMS / "families/valley.toml").read_text()
    changes = {"N = 50": f"N = {50 * times}", "(base": f"({times} * base", "90": f"{90 * times}"}
    for old, new in changes.items():
        if text.count(old) != 1:
            sys.exit(f"families/valley.toml no longer has one `{old}`")
        text = text.replace(old, new)
    (folder / "valley.toml").write_text(text)
    return folder / "valley.toml"


def valley(bench: Bench) -> None:
    """Times a cost of the fleet's total load, with 50 and 500 vehicles, on one core."""
    ticks = 20_000
    scenarios = [more_vehicles(bench.folder / f"valley-{times}", times) for times in (1, 10)]

    def seconds(scenario: Path, ticks: int) -> float:
        return run(scenario, ticks, cores=1).seconds

    few_setup, few, many_setup, many = least_times(
        *(partial(seconds, scenario, length) for scenario in scenarios for length in (0, ticks))
    )
    tick = (few - few_setup) / ticks
    bench.row("A tick of families/valley, with its 50 vehicles, on one core", tick * 1e6, "µs")
    bench.row(
        "A tick of families/valley, 500 vehicles against 50",
        (many - many_setup) / ticks / tick,
        "×",
        at_most=12,
    )
    bench.row(
        f"A command of {ticks:,} ticks of families/valley, 500 vehicles against 50", many / few, "×"
    )


def stability(bench: Bench) -> None:
    """Times the command `stability` on the paper's problem and on a swarm of 1,000 agents."""
    swarm = bench.folder / "swarm.toml"
    swarm.write_text(saddlesim("new", "swarm", "--agents", 1000).output)

    def seconds(scenario: Argument, *limits: str) -> float:
        command = saddlesim("stability", scenario, "--json")
        found = json.loads(command.output)
        if not (found["ticks_per_decade"] and all(found["tau_limit"][name] for name in limits)):
            sys.exit(f"stability left a number out: {found}")
        return command.seconds

    paper, large = least_times(
        lambda: seconds(PAPER, "constant", "random", "proven", "refuted"),
        lambda: seconds(swarm, "constant", "random"),
        rounds=3,
    )
    bench.row("`stability` of the paper's problem", paper, "s", at_most=10)
    bench.row("`stability` of a swarm of 1,000 agents", large, "s", at_most=60)
