import json
import os
import runpy
import subprocess
import sys
import types
from pathlib import Path

import saddlesim

ROOT = Path(__file__).resolve().parents[2]
PAPER = ROOT / "configs/paper.toml"
RESONANCE = ROOT / "configs/resonance.toml"
INSTALLED_COMMAND = Path(sys.executable).with_name("saddlesim")
# CI names the binary that Cargo built.
COMMAND = os.environ.get("SADDLESIM", INSTALLED_COMMAND)

PAIR = """
agents = [
    { name = "a", set = "box(0, 4)", cost = "(a - 3)^2" },
    { name = "b", set = "box(0, 4)", cost = "2 * (b - 2)^2" },
]
problem.constraints = ["a + b <= 3"]
network = { round_trip = "uniform(2, 12)", uplink_loss = 0.1, duplicate = 0.1, timeout = 10 }
stop.ticks = 600
"""
# From the conditions 2(a − 3) + μ = 0 = 4(b − 2) + μ and a + b = 3.
PAIR_OPTIMUM, PAIR_MULTIPLIER, PAIR_COST = [5 / 3, 4 / 3], 8 / 3, 8 / 3


def pair():
    return saddlesim.Scenario.from_toml(PAIR)


def command(*arguments, check=False, program=COMMAND):
    words = [program, *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, check=check)


def command_json(*arguments):
    return json.loads(command(*arguments, "--json", check=True).stdout)


def example(name):
    path = ROOT / "python/examples" / f"{name}.py"
    return types.SimpleNamespace(**runpy.run_path(str(path)))
