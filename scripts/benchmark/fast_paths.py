"""The benchmark's section that shows what each path of the `fast` engine gains.

A path is kept only if it is at least 1.3 times as fast as the one that would take its place.
"""

import json
from functools import partial
from pathlib import Path

from bench import Bench, least_times
from processes import BASELINES, PAPER, measure
from scale import family


def seconds(path: str, scenario: Path, ticks: int, runs: int) -> float:
    return float(json.loads(measure([BASELINES, path, scenario, ticks, runs]).output)["seconds"])


def paths(bench: Bench) -> None:
    """Times each path of `fast` against the one that would take its place."""
    own_code = bench.folder / "own-code.toml"
    own_code.write_text(PAPER.read_text().replace("[method]", "[method]\naccelerator = false"))
    names = ["interpreted", "compiled", "4-lanes", "8-lanes", "32-lanes", "compiled-lanes"]
    timers = [partial(seconds, name, PAPER, 250_000, 32) for name in names]
    plain, one, compiled, four, eight, wide, compiled_lanes = bench.at_each_width(
        lambda: 32 * seconds("interpreted", own_code, 250_000, 1), *timers, rounds=5
    )
    bench.ratio("The paper's own code, against the interpreted accelerator", plain, one)
    bench.ratio("An interpreted run, against a compiled one", one, compiled)
    bench.ratio("32 interpreted runs in turn, against 4 lanes", one, four)
    bench.ratio("32 interpreted runs in 4 lanes, against 8 lanes", four, eight)
    bench.ratio("32 interpreted runs in 8 lanes, against 32 lanes", eight, wide)
    bench.ratio("32 interpreted runs in 32 lanes, against 4 compiled lanes", wide, compiled_lanes)

    fleet = family(bench.folder / "windows", 1_000_000)
    fleet.write_text(fleet.read_text().replace("[problem]", "[problem]\nreference = false"))
    whole, windows = least_times(
        partial(seconds, "no-windows", fleet, 500, 1),
        partial(seconds, "interpreted", fleet, 500, 1),
        rounds=2,
    )
    bench.row("A million agents without cache windows, against with them", whole / windows, "×")
