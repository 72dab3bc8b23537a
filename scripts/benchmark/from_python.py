"""Times long runs from Python against the same runs of the command.

Usage, in a virtual environment, on an idle machine:
    cargo build --release && pip install . && python scripts/benchmark/from_python.py

The command is timed as a whole process. Python is timed from reading the file to the outcome, in
an interpreter that has already started. The two alternate, and the median of the ratios counts.
"""

import argparse
import json
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import Literal

import saddlesim

ROOT = Path(__file__).resolve().parents[2]
MAX_RATIO = 1.05
RUNS: list[tuple[str, Literal["threads", "fast"], int]] = [
    ("configs/paper.toml", "fast", 100_000_000),
    ("configs/paper.toml", "threads", 500_000),
    ("configs/charging.toml", "fast", 250_000),
]


def seconds_of_both(
    command: Path, file: Path, engine: Literal["threads", "fast"], ticks: int
) -> tuple[float, float]:
    words = [str(word) for word in (command, "run", file, "--engine", engine, "--ticks", ticks)]
    began = time.perf_counter()
    printed = subprocess.run([*words, "--json"], capture_output=True, check=True).stdout
    between = time.perf_counter()
    outcome = saddlesim.run(saddlesim.Scenario.from_file(file), engine=engine, ticks=ticks)
    ended = time.perf_counter()
    if outcome.fingerprint != json.loads(printed)["fingerprint"]:
        sys.exit(f"the fingerprints of {file} differ; are both built from one commit?")
    return between - began, ended - between


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--command", type=Path, default=ROOT / "target/release/saddlesim")
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    print("| Scenario | Engine | Ticks | Command | Python | Ratio |")
    print("|---|---|---:|---:|---:|---:|")
    ratios = []
    for name, engine, ticks in RUNS:
        arguments = options.command, ROOT / name, engine, ticks
        rounds = [seconds_of_both(*arguments) for _ in range(options.rounds)]
        command, python = map(statistics.median, zip(*rounds, strict=True))
        ratios.append(statistics.median(own / other for other, own in rounds))
        cells = [name, engine, f"{ticks:,}", f"{command:.2f} s", f"{python:.2f} s"]
        print(f"| {' | '.join(cells)} | {ratios[-1]:.3f} |", flush=True)
    if max(ratios) > MAX_RATIO:
        sys.exit(f"Python takes more than {MAX_RATIO} times as long")


if __name__ == "__main__":
    main()
