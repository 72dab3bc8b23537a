"""Measures saddlesim against its targets, and prints the table of docs/internals/benchmarks.md.

scripts/benchmark.sh starts this program. To add a section, write a function that takes a `Bench`,
and list it in `SECTIONS`.
"""

import argparse
import os
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import fast_paths
import paper_runs
import problems
import programs
import scale
from bench import NO_AVX512, Bench

SECTIONS: list[Callable[[Bench], None]] = [
    paper_runs.answers,
    paper_runs.fast,
    paper_runs.sweep,
    paper_runs.idle,
    paper_runs.busy,
    paper_runs.libraries,
    paper_runs.memory,
    paper_runs.logging,
    paper_runs.released,
    problems.logistic,
    problems.valley,
    problems.stability,
    scale.private,
    scale.setup,
    scale.swarm,
    scale.million,
    fast_paths.paths,
    programs.robots,
]
ON_REQUEST = [programs.python]


def core_time() -> tuple[int, int]:
    """The total time of all cores so far, and the steal time that the host gave to others."""
    *used, stolen = (int(word) for word in Path("/proc/stat").read_text().split()[1:9])
    return sum(used) + stolen, stolen


def main() -> None:
    sections = {section.__name__: section for section in SECTIONS + ON_REQUEST}
    parser = argparse.ArgumentParser(
        prog="scripts/benchmark.sh",
        epilog="\n".join(f"{name:<12}{section.__doc__}" for name, section in sections.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("section", nargs="*", help="any of those below (default: all but python)")
    parser.add_argument("--avx2", action="store_true", help="turn off AVX-512 in every row")
    arguments = parser.parse_args()
    if unknown := set(arguments.section) - set(sections):
        parser.error(f"no section is named {', '.join(sorted(unknown))}")
    if arguments.avx2:
        os.environ[NO_AVX512] = "1"
    spent = []
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder))
        bench.heading()
        for name in arguments.section or [section.__name__ for section in SECTIONS]:
            began, before = time.perf_counter(), core_time()
            sections[name](bench)
            whole, stolen = (now - then for now, then in zip(core_time(), before, strict=True))
            spent.append(f"{name} {time.perf_counter() - began:.0f} s")
            if stolen > 0.02 * whole:
                spent[-1] += f" (the host withheld {stolen / whole:.0%} of the cores' time)"
    print("\n" + ", ".join(spent), file=sys.stderr)
    if bench.missed:
        sys.exit(f"missed: {'; '.join(bench.missed)}")


if __name__ == "__main__":
    main()
