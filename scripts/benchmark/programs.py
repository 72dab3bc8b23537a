"""The benchmark's sections that are separate programs. Each prints its figures below the table."""

import subprocess
import sys

from bench import Bench
from processes import HERE, ROOT


def run_program(bench: Bench, name: str) -> None:
    print(flush=True)
    if subprocess.run([sys.executable, HERE / name], check=False).returncode != 0:
        bench.missed.append(name)


def robots(bench: Bench) -> None:
    """Times the paper's run with robots and without."""
    run_program(bench, "robots.py")


def python(bench: Bench) -> None:
    """Times runs from Python against the command. It builds the package, so it must be named."""
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", ROOT], check=True)
    run_program(bench, "from_python.py")
