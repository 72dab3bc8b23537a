"""The sections that are programs of their own. Each prints its figures below the table."""

import subprocess
import sys

from bench import Bench
from contenders import HERE, ROOT


def run_program(bench: Bench, name: str) -> None:
    print(flush=True)
    if subprocess.run([sys.executable, HERE / name], check=False).returncode != 0:
        bench.missed.append(name)


def robots(bench: Bench) -> None:
    """The paper's run with robots and without."""
    run_program(bench, "robots.py")


def python(bench: Bench) -> None:
    """Runs from Python beside the command. Only when named, as it first builds the package."""
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", ROOT], check=True)
    run_program(bench, "from_python.py")
