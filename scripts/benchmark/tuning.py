"""Prints the table of docs/tuning.md: the standard problems at their defaults, and tuned.

Usage: cargo build --release && python3 scripts/benchmark/tuning.py [SCENARIO...]
A scenario needs a NAME.json beside it, with its `objective` and the `violation` that 1% allows.
"""

import json
import sys
import tempfile
from pathlib import Path

from contenders import ROOT, saddlesim

SEED = 7
MOST_SECONDS = 30
MOST_TICKS = 1_000_000


def percent(share: float) -> str:
    return f"{100 * share:,.2f}%".replace("-", "\N{MINUS SIGN}")


def compare(scenario: Path, folder: Path) -> bool:
    """Prints the scenario's row, and says whether it meets the targets."""
    expected = json.loads(scenario.with_suffix(".json").read_text())
    tuning = saddlesim("tune", scenario, "--accuracy", "0.01")
    tuned_file = folder / "tuned.toml"
    tuned_file.write_text(tuning.output)
    default, tuned = (
        json.loads(saddlesim("run", file, "--engine", "fast", "--seed", SEED, "--json").output)
        for file in (scenario, tuned_file)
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
        and tuned["ticks"] <= MOST_TICKS
        and tuning.seconds <= MOST_SECONDS
    )


def main() -> None:
    scenarios = [Path(name) for name in sys.argv[1:]]
    scenarios = scenarios or sorted(ROOT.glob("tests/problems/*/*.toml"))
    print("| Problem | Default gap | Violation | Tuned gap | Violation | Ticks | `tune` takes |")
    print("|---|---:|---:|---:|---:|---:|---:|")
    with tempfile.TemporaryDirectory() as folder:
        missed = [str(file) for file in scenarios if not compare(file, Path(folder))]
    if missed:
        sys.exit(f"missed: {'; '.join(missed)}")


if __name__ == "__main__":
    main()
