"""The runs here would take years, so a test ends only if Ctrl-C does its job."""

import json
import os
import signal
import subprocess
import sys
import threading
import time

import pytest

import saddlesim
from support import INSTALLED_COMMAND, PAIR, PAPER, example, pair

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


SCRIPT_WITH_AN_ENDLESS_STEP = """
import os, signal, sys, time
import saddlesim

class Endless(saddlesim.Agent):
    def __init__(self, problem, settings):
        self.x, self.is_first = problem.start, problem.index == 0

    def receive(self, sender, payload):
        pass

    def step(self):
        if self.is_first:
            os.kill(os.getpid(), signal.SIGINT)
        while True:
            {body}

class Method(saddlesim.Method):
    cloud_timing, neighbors, agent = "none", "graph", Endless

class SlowToExit:
    # It frees the GIL during the exit, so that any thread still in `step` asks for it then.
    def __del__(self, sleep=time.sleep):
        sleep(0.2)

slow = SlowToExit()
signal.signal(signal.SIGINT, signal.default_int_handler)
scenario = saddlesim.Scenario.from_toml(sys.argv[1], method=Method())
try:
    saddlesim.{work}
except KeyboardInterrupt:
    sys.exit(7)
"""


@pytest.mark.parametrize(
    "work, body",
    [
        ("run(scenario)", "pass"),
        ("run(scenario)", "time.sleep(0.15)"),
        ("run(scenario, engine='threads')", "time.sleep(0.01)"),
        ("sweep(scenario)", "time.sleep(0.01)"),
    ],
)
def test_a_script_exits_cleanly_after_ctrl_c_inside_a_step(work, body):
    script = SCRIPT_WITH_AN_ENDLESS_STEP.format(work=work, body=body)
    words = [sys.executable, "-c", script, PAIR]
    ended = subprocess.run(words, capture_output=True, text=True, check=False)
    assert (ended.returncode, ended.stderr) == (7, "")
