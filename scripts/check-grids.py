#!/usr/bin/env python3
"""Imports PGLib-OPF grids, and compares their optimum and a run with the published DC cost."""

import argparse
import json
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# The optimal DC costs in $/h, from the baseline of power-grid-lib/pglib-opf v23.07.
PUBLISHED = {
    "5_pjm": 1.7480e4,
    "14_ieee": 2.0515e3,
    "24_ieee_rts": 6.1001e4,
    "30_ieee": 7.4728e3,
    "118_ieee": 9.3101e4,
    "2000_goc": 9.4304e5,
}
OPTIMUM_TOLERANCE = 1e-4
RUN_TOLERANCE = 1e-2


def saddlesim(binary: Path | None, *arguments: str, scenario: str = "") -> str:
    cargo = [
        "cargo",
        "run",
        "--quiet",
        "--release",
        "--manifest-path",
        str(ROOT / "Cargo.toml"),
        "--",
    ]
    command = [*([str(binary)] if binary else cargo), *arguments]
    done = subprocess.run(
        command, input=scenario, capture_output=True, encoding="utf-8", check=False
    )
    if done.returncode != 0:
        sys.exit(f"saddlesim {' '.join(arguments)} failed:\n{done.stderr}")
    return done.stdout


def check_grid(binary: Path | None, file: Path, published: float, *, run: bool) -> bool:
    scenario = saddlesim(binary, "import", "matpower", str(file))
    check = json.loads(saddlesim(binary, "check", "-", "--json", scenario=scenario))
    optimum = float(check["optimum"]["objective"])
    passed = abs(optimum / published - 1) <= OPTIMUM_TOLERANCE
    row = f"{file.stem:<28}{published:>10g}{optimum:>13.2f}"
    if run:
        outcome = json.loads(
            saddlesim(binary, "run", "-", "--engine", "fast", "--json", scenario=scenario)
        )
        error = outcome["objective"] / published - 1
        passed = passed and abs(error) <= RUN_TOLERANCE
        row += f"{outcome['ticks']:>12,}{error:>+9.2%}  {outcome['verdict']}"
    print(row if passed else f"{row}  FAILED", flush=True)
    return passed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds pglib_opf_case5_pjm.m and the others")
    parser.add_argument(
        "--binary", type=Path, help="a built saddlesim (default: build one with cargo)"
    )
    parser.add_argument(
        "--run-all",
        action="store_true",
        help="also run the 2,000-bus grid, which is slow",
    )
    options = parser.parse_args()
    print(f"{'grid':<28}{'published':>10}{'optimum':>13}{'ticks':>12}{'run':>9}")
    results = [
        check_grid(
            options.binary,
            options.folder / f"pglib_opf_case{name}.m",
            published,
            run=options.run_all or name != "2000_goc",
        )
        for name, published in PUBLISHED.items()
    ]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
