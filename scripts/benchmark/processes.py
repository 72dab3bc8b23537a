"""Starts saddlesim or a baseline as a process, and measures its time and memory."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
SADDLESIM = ROOT / "target/release/saddlesim"
BASELINES = ROOT / "target/release/examples/baselines"
PAPER = ROOT / "configs/paper.toml"
CORES = sorted(os.sched_getaffinity(0))[:2]

Argument = str | int | Path


@dataclass(frozen=True)
class Measurement:
    seconds: float
    core_seconds: float
    megabytes: float
    output: str

    def state(self) -> list[float]:
        return [float(entry) for entry in json.loads(self.output)["x"]]


def measure(command: Sequence[Argument], cores: Sequence[int] = CORES) -> Measurement:
    """Times a whole command on some of the cores."""
    pinned = ["taskset", "-c", ",".join(map(str, cores)), *map(str, command)]
    # Settings that steer OpenBLAS to an older kernel would slow NumPy down unfairly.
    environment = {k: v for k, v in os.environ.items() if not k.startswith("OPENBLAS_")}
    with (
        tempfile.TemporaryFile("w+") as output,
        tempfile.TemporaryFile("w+") as errors,
        tempfile.NamedTemporaryFile("w+") as kilobytes,
    ):
        # GNU time measures the memory, because the peak that the system reports for a direct child
        # starts at this interpreter's own.
        timed = ["time", "--format=%M", f"--output={kilobytes.name}", *pinned]
        began = time.perf_counter()
        process = subprocess.Popen(timed, stdout=output, stderr=errors, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode != 0:
            sys.exit(f"{' '.join(pinned)} failed:\n{errors.read()}")
        core_seconds = usage.ru_utime + usage.ru_stime
        return Measurement(seconds, core_seconds, int(kilobytes.read()) / 1024, output.read())


def saddlesim(*arguments: Argument, cores: Sequence[int] = CORES) -> Measurement:
    """Measures a whole saddlesim command, including its loading, analysis and output."""
    return measure([SADDLESIM, *arguments], cores)


def baseline(name: str, delays: Path, ticks: int, runs: int = 1) -> Measurement:
    """Measures a baseline. Its `seconds` cover only its loop, not its start-up or compilation."""
    command: list[Argument] = [sys.executable, HERE / f"with_{name}.py", delays, ticks]
    if name in ("loop", "yielding", "blocking"):
        command = [BASELINES, name, delays, ticks, runs]
    elif name == "disropt":
        root = ["--allow-run-as-root"] if os.geteuid() == 0 else []
        loopback = ["--mca", "oob_tcp_if_include", "lo", "--mca", "btl_tcp_if_include", "lo"]
        ranks = ["--oversubscribe", "--bind-to", "none", "-n", "8"]
        command = ["mpirun", *root, *loopback, *ranks, *command]
    whole = measure(command)
    seconds = float(json.loads(whole.output)["seconds"])
    return Measurement(seconds, whole.core_seconds, whole.megabytes, whole.output)


@contextmanager
def busy_cores() -> Iterator[None]:
    """Keeps each core busy with a spinning process, for ten minutes at most."""
    spin = "import time\nend = time.time() + 600\nwhile time.time() < end: pass"
    spinners = [
        subprocess.Popen(["taskset", "-c", str(core), sys.executable, "-c", spin]) for core in CORES
    ]
    try:
        yield
    finally:
        for spinner in spinners:
            spinner.kill()
            spinner.wait()


def require_same_state(name: str, ours: Measurement, theirs: Measurement) -> None:
    """Exits unless both end at the same state. Otherwise their ratio would mean nothing."""
    gap = max(abs(a - b) for a, b in zip(ours.state(), theirs.state(), strict=True))
    if not gap <= 1e-10:
        sys.exit(f"with the same delays, {name} ends {gap:.1e} from `fast`")
