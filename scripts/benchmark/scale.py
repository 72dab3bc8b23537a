"""The benchmark's sections on private constraints, on set-up and on large fleets."""

import json
import math
import random
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from bench import Bench, least_times
from problems import PROBLEMS, more_vehicles, run
from processes import CORES, HERE, Argument, Measurement, measure, saddlesim

SWARM_TICKS = 2000
REFERENCE_FLAGS = {"without the reference": ["--no-reference"], "with the reference": []}

# As in `new swarm`, the robots stand on a grid with random offsets, and a constraint limits the
# distance from each to the next in its row and in its column.
FAMILY = """
[params]
rows = {rows}
columns = {columns}
home = 'csv("robots.csv", column = ["x", "y"])'
wish = 'csv("robots.csv", column = ["dx", "dy"])'

[[agents]]
name = "r"
count = "rows * columns"
set = "box(home[i] - 0.5, home[i] + 0.5)"
cost = "sumsq(r[i] - home[i] - wish[i])"

[problem]
constraints = [
  '''sumsq(r[k] - r[k + 1]) <= sumsq(home[k] - home[k + 1]) + 0.25
     for row in 0..rows - 1 for k in row * columns + 1..row * columns + columns - 1''',
  '''sumsq(r[k] - r[k + columns]) <= sumsq(home[k] - home[k + columns]) + 0.25
     for k in 1..(rows - 1) * columns''',
]

[method]
nu = {nu}
alpha = 0.05
tau = 0.01
"""


def against_osqp(bench: Bench, name: str, osqp_ticks: int) -> None:
    scenario, ticks = PROBLEMS / f"families/{name}.toml", 50_000
    steps = json.loads(saddlesim("check", scenario, "--json").output)

    def with_osqp() -> Measurement:
        words = [str(word) for word in (osqp_ticks, name, steps["alpha"], steps["tau"])]
        return measure([sys.executable, HERE / "with_osqp.py", bench.delays, *words])

    # OSQP solves only to its tolerance, and that error accumulates over the ticks.
    exact = run(scenario, osqp_ticks, *bench.same_delays()).state()
    gap = max(abs(a - b) for a, b in zip(exact, with_osqp().state(), strict=True))
    if not gap <= 1e-4 * max(map(abs, exact)):
        sys.exit(f"with the same delays, OSQP ends {gap:.1e} from `fast` on families/{name}")
    theirs, ours = least_times(
        lambda: json.loads(with_osqp().output)["seconds"] / osqp_ticks,
        lambda: run(scenario, ticks, *bench.same_delays(), cores=1).seconds / ticks,
        rounds=3,
    )
    bench.row(f"A tick of families/{name} in `fast`, on one core", ours * 1e6, "µs")
    bench.row(
        f"NumPy with OSQP on families/{name}, against `fast`", theirs / ours, "×", at_least=10
    )


def private(bench: Bench) -> None:
    """Times problems with private constraints, against NumPy with an OSQP solver for each agent."""
    against_osqp(bench, "charging", 500)
    against_osqp(bench, "platoon", 3000)


def seconds(scenario: Path, ticks: int, *flags: str, cores: int = 2) -> float:
    return run(scenario, ticks, *flags, cores=cores).seconds


def setup(bench: Bench) -> None:
    """Times the set-up of ordinary problems on one core, as commands of 0 ticks."""
    charging, scaled = PROBLEMS / "families/charging.toml", bench.folder / "scaled.toml"
    scaled.write_text(saddlesim("tune", charging).output)
    fleets = [more_vehicles(bench.folder / f"fleet-{times}", times) for times in (1, 10, 100)]
    scenarios = [charging, scaled, PROBLEMS / "families/logistic.toml", *fleets]
    plain, tuned, logistic, few, more, most = least_times(
        *(partial(seconds, scenario, 0, cores=1) for scenario in scenarios), rounds=3
    )
    bench.row("Set-up of families/charging", plain, "s")
    bench.row("Set-up of families/charging in the units that `tune` gives it", tuned, "s")
    bench.row("Set-up of families/logistic", logistic, "s")
    bench.row("Set-up of families/valley, 500 vehicles against 50", more / few, "×", at_most=12)
    bench.row("Set-up of families/valley, 5,000 vehicles against 500", most / more, "×", at_most=12)


def swarm(bench: Bench) -> None:
    """Times whole commands on `new swarm` with 100,000 agents."""
    scenario = bench.folder / "100000.toml"
    scenario.write_text(saddlesim("new", "swarm", "--agents", 100_000).output)
    fingerprints = set()

    def command_seconds(*flags: str, cores: int) -> float:
        command = run(scenario, SWARM_TICKS, *flags, cores=cores)
        fingerprints.add(json.loads(command.output)["fingerprint"])
        return command.seconds

    def one_on_each_core(*flags: str) -> float:
        """The time per command when each core runs its own. No parallel command can beat that."""
        command: list[Argument] = ["run", scenario, "--ticks", SWARM_TICKS, "--json", *flags]
        with ThreadPoolExecutor() as pool:
            runs = pool.map(lambda core: saddlesim(*command, cores=[core]), CORES)
            return 1 / sum(1 / finished.seconds for finished in runs)

    ticks = 0.0
    for way, flags in REFERENCE_FLAGS.items():
        start, two, one, apart = least_times(
            partial(seconds, scenario, 0, *flags),
            partial(command_seconds, *flags, cores=2),
            partial(command_seconds, *flags, cores=1),
            partial(one_on_each_core, *flags),
        )
        if flags:
            ticks = two - start
            bench.row(f"{SWARM_TICKS:,} ticks of a swarm of 100,000 agents", ticks, "s")
        bench.row(f"The swarm's set-up {way}, against its ticks", start / ticks, "×", at_most=1)
        bench.row(
            f"The swarm's whole command {way}, one core against two", one / two, "×", at_least=1.5
        )
        bench.row(f"The swarm {way}, one core against a separate command on each", one / apart, "×")
    if len(fingerprints) != 1:
        sys.exit(f"the cores or the reference changed the swarm's run: {fingerprints}")


def family(folder: Path, agents: int) -> Path:
    """Writes the scenario `FAMILY` and its table for this many agents."""
    columns = next(n for n in range(math.isqrt(agents), 0, -1) if agents % n == 0)
    rows, draw = agents // columns, random.Random(1).uniform
    folder.mkdir()
    with (folder / "robots.csv").open("w") as table:
        print("x,y,dx,dy", file=table)
        for row in range(rows):
            for column in range(columns):
                home = column - columns / 2 + draw(-0.3, 0.3), row - rows / 2 + draw(-0.3, 0.3)
                numbers = (*home, draw(-0.4, 0.4), draw(-0.4, 0.4))
                print(",".join(f"{number:.2f}" for number in numbers), file=table)
    scenario = folder / "family.toml"
    scenario.write_text(FAMILY.format(rows=rows, columns=columns, nu=0.4 / rows))
    return scenario


def million(bench: Bench) -> None:
    """Times whole commands on a family of 1,000,000 agents, against one of 100,000."""
    scenarios = [family(bench.folder / f"family-{size}", size) for size in (100_000, 1_000_000)]
    for way, flags in REFERENCE_FLAGS.items():
        before, large, after = (run(scenarios[k], SWARM_TICKS, *flags) for k in (0, 1, 0))
        small = (before.seconds + after.seconds) / 2
        bench.row(f"A family of 1,000,000 for {SWARM_TICKS:,} ticks, {way}", large.seconds, "s")
        bench.row(
            f"A family of 1,000,000 against 100,000, {way}", large.seconds / small, "×", at_most=12
        )
        bench.row(
            f"Peak memory of a family of 1,000,000, {way}", large.megabytes / 1024, "GB", at_most=6
        )
