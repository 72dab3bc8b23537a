"""Prints the accuracy of the standard problems with default settings and after `tune`.

This is the table of docs/reference/tuning.md. `--algorithm` measures another algorithm.

Usage: cargo build --release && python3 scripts/benchmark/tuning.py [--algorithm NAME] [SCENARIO...]
A scenario needs a NAME.json beside it, with its `objective` and the `violation` that 1% allows.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

from processes import ROOT, saddlesim

SEED = 7
MAX_SECONDS = 30
MAX_TICKS = 1_000_000
LOSSES = {"paper": "uplink_loss=0", "peer-admm": "neighbor_loss=0.2"}
USUAL_LOSS = "uplink_loss=0.01"


def percent(share: float) -> str:
    return f"{100 * share:,.2f}%".replace("-", "\N{MINUS SIGN}")


def print_row(scenario: Path, algorithm: str, folder: Path) -> bool:
    """Prints the scenario's row, and says whether it meets the targets."""
    expected = json.loads(scenario.with_suffix(".json").read_text())
    loss = LOSSES.get(algorithm, USUAL_LOSS)
    keys = (f"--set=method.algorithm={algorithm}", f"--set=network.{loss}")
    tuning = saddlesim("tune", scenario, "--accuracy", "0.01", *keys)
    options = ("--engine", "fast", "--seed", SEED, "--json", *keys)
    tuned_file = folder / "tuned.toml"
    tuned_file.write_text(tuning.output)
    default, tuned = (
        json.loads(saddlesim("run", file, *options).output) for file in (scenario, tuned_file)
    )
    cells = [
        f"{scenario.parent.name}/{scenario.stem}",
        *(
            percent(run[measure])
            for run in (default, tuned)
            for measure in ("objective_gap", "relative_violation")
        ),
        f"{tuned['ticks']:,}",
        f"{tuning.seconds:.1f} s",
    ]
    print(f"| {' | '.join(cells)} |", flush=True)
    return bool(
        abs(tuned["objective"] / expected["objective"] - 1) <= 0.01
        and tuned["max_violation"] <= expected["violation"]
        and tuned["ticks"] <= MAX_TICKS
        and tuning.seconds <= MAX_SECONDS
    )


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--algorithm", default="paper")
    parser.add_argument("scenarios", nargs="*", type=Path)
    arguments = parser.parse_args()
    scenarios = arguments.scenarios or sorted(ROOT.glob("tests/problems/*/*.toml"))
    print("| Problem | Default gap | Violation | Tuned gap | Violation | Ticks | `tune` takes |")
    print("|---|---:|---:|---:|---:|---:|---:|")
    with tempfile.TemporaryDirectory() as folder:
        missed = [
            str(file)
            for file in scenarios
            if not print_row(file, arguments.algorithm, Path(folder))
        ]
    if missed:
        sys.exit(f"missed: {'; '.join(missed)}")


if __name__ == "__main__":
    main()
