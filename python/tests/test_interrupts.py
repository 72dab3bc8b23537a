"""The runs here would take years, so a test ends only if Ctrl-C does its job."""

import json
import os
import signal
import subprocess
import threading
import time

import pytest

import saddlesim
from support import INSTALLED_COMMAND, PAPER, example, pair

FOREVER = 10**15
Paper = example("paper_method").Paper


@pytest.fixture(autouse=True)
def python_handles_ctrl_c():
    # A shell's background job starts with the signal ignored.
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, earlier)


def interrupt(work, when=lambda: True):
    """The signal comes from Python code on another thread, which needs the GIL to be free."""

    def press():
        time.sleep(0.2)
        while not when():
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    before = set(threading.enumerate())
    threading.Thread(target=press, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        work()
    for thread in set(threading.enumerate()) - before:
        thread.join(60)
        assert not thread.is_alive()


@pytest.mark.parametrize("method", ["paper", Paper()])
@pytest.mark.parametrize(
    "work",
    [
        lambda scenario: saddlesim.run(scenario, engine="threads"),
        lambda scenario: saddlesim.run(scenario, engine="fast", callback=lambda cycle: None),
        lambda scenario: saddlesim.sweep(scenario, seeds=4, threads=2),
        lambda scenario: saddlesim.boundary(scenario, "method.tau", 0.01, 0.1),
    ],
)
def test_ctrl_c_stops_the_work(work, method):
    scenario = pair().set("stop.ticks", FOREVER).with_method(method)
    interrupt(lambda: work(scenario))


@pytest.mark.parametrize("method", [None, Paper()])
def test_ctrl_c_leaves_a_checkpoint(tmp_path, method):
    scenario = pair().set("stop.ticks", FOREVER).with_method(method or "paper")
    began = (tmp_path / "history.csv").exists
    interrupt(lambda: saddlesim.run(scenario, engine="fast", out=tmp_path), began)
    stored = json.loads((tmp_path / "summary.json").read_text())
    assert stored["stop_reason"] == "interrupted"
    assert saddlesim.replay(tmp_path, method=method).fingerprint == stored["fingerprint"]


def test_the_installed_command_saves_its_work_and_dies_of_ctrl_c(tmp_path):
    arguments = ["run", PAPER, "--engine", "fast", "--ticks", str(FOREVER), "--out", tmp_path]
    arguments += ["--checkpoint-every", "0.1"]
    with subprocess.Popen([INSTALLED_COMMAND, *arguments], stderr=subprocess.PIPE) as process:
        while process.poll() is None and not (tmp_path / "checkpoint.json").exists():
            time.sleep(0.01)
        process.send_signal(signal.SIGINT)
        assert process.wait() == -signal.SIGINT
        assert b"saddlesim resume" in process.stderr.read()
