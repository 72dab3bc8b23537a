"""The functions `run`, `replay`, `resume` and `report`."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from . import _native, _watch
from ._errors import InputError, whole_number
from ._method import Method
from ._outcome import Outcome
from ._scenario import FilePath, Scenario, require_scenario
from ._task import Engine, RunOptions, Task
from ._watch import Cycle, Kind


def run(
    scenario: Scenario,
    *,
    seed: int | None = None,
    ticks: int | None = None,
    engine: Engine | None = None,
    threads: int | None = None,
    callback: Callable[[Cycle], object] | None = None,
    history: bool | int = False,
    messages: bool | Kind | Iterable[Kind] = False,
    message_ticks: range = _watch.ALL_TICKS,
    out: FilePath | None = None,
    overwrite: bool = False,
    trace: FilePath | None = None,
    waypoints: FilePath | None = None,
    realtime: bool = False,
) -> Outcome:
    """Runs a scenario once, without the GIL. Ctrl-C stops it, with a checkpoint in `out`.

    Args:
        seed: Replaces the scenario's seed.
        ticks: Replaces `stop.ticks`.
        engine: "threads" or "fast", which give the same bits. The default is the command's, or
            "fast" for a method in Python.
        threads: The most cores that the analysis and the engine "fast" may use.
        callback: Gets each `Cycle` on the calling thread, and stops the run by returning `True`.
        history: Record `Outcome.history` in this run; a number N keeps every Nth cycle.
        messages: Record `Outcome.message_log` in this run, or only these kinds. `True` stands for
            "upload" and "dual"; "state" is what neighbors exchange at every tick.
        message_ticks: Record only the messages of these ticks.
        out: A run folder to write, for `replay`, `resume` and `report`.
        overwrite: Replace an earlier run in that folder.
        trace: A JSON Lines file to write the uploads, duals and updates to.
        waypoints: A JSON Lines file to write each robot's waypoint and pose to.
        realtime: Take one tick in `robots.tick_ms` of wall time.
    """
    scenario = (
        require_scenario(scenario)
        if ticks is None
        else require_scenario(scenario).set("stop.ticks", ticks)
    )
    if engine is None and scenario.algorithm in scenario._methods:
        engine = "fast"
    task, kinds = Task(writes_folder=out is not None), _message_kinds(messages, message_ticks)
    watch = None
    if history or kinds or callback is not None or scenario._methods:
        span = max(message_ticks.start, 0), max(message_ticks.stop, 0)
        watch = _native.Watch(
            whole_number("history", history, 0),
            kinds,
            span,
            _on_calling_thread(callback, task),
            None,
        )
    options = RunOptions(
        engine, whole_number("threads", threads), out, overwrite, trace, waypoints, realtime
    )
    seed, began = whole_number("seed", seed, 0), time.perf_counter()
    with scenario._origins.rewriting_errors():
        text = task.run(lambda: _native.run(task.native, scenario._inner, seed, options, watch))
    outcome = Outcome._parse(text)
    outcome.scenario, outcome._seconds = scenario, time.perf_counter() - began
    outcome._folder = None if out is None else Path(out).absolute()
    if watch and history:
        outcome._history = _watch.history(watch, outcome.states, outcome.mu.size)
    if watch and kinds:
        outcome._message_log = _watch.message_log(watch, outcome.states)
    return outcome


def _message_kinds(messages: bool | Kind | Iterable[Kind], ticks: range) -> tuple[Kind, ...]:
    if ticks.step != 1:
        raise InputError("message_ticks must be a range without a step")
    if isinstance(messages, bool):
        return _watch.CLOUD_KINDS if messages or ticks != _watch.ALL_TICKS else ()
    return (messages,) if isinstance(messages, str) else tuple(messages)


def _on_calling_thread(
    callback: Callable[[Cycle], object] | None, task: Task
) -> Callable[..., bool] | None:
    """Wraps the user's callback as a function that the native module can call on any thread."""
    if callback is None:
        return None

    def stops(cycle: Cycle) -> bool:
        # Only `True` stops the run. A lambda that writes to a file returns a count, for example.
        answer = callback(cycle)
        return answer is True or answer is np.True_

    def relay(**fields: Any) -> bool:
        return task.should_stop(lambda: stops(Cycle(**fields)))

    return relay


def replay(
    folder: FilePath,
    *,
    engine: Engine | None = None,
    threads: int | None = None,
    method: Method | None = None,
) -> Outcome:
    """Runs a folder's run again from its recorded delays. Raises `RunError` if it differs.

    A folder holds no code, so the run of a method in Python needs that `method`.
    """
    return _rerun(
        _native.replay,
        Task(),
        folder,
        RunOptions(engine, whole_number("threads", threads), method=method),
    )


def resume(
    folder: FilePath,
    *,
    engine: Engine | None = None,
    threads: int | None = None,
    method: Method | None = None,
) -> Outcome:
    """Continues a folder's run from its last checkpoint. It ends as an uninterrupted run would.

    A folder holds no code, so the run of a method in Python needs that `method`.
    """
    options = RunOptions(engine, whole_number("threads", threads), method=method)
    return _rerun(_native.resume, Task(writes_folder=True), folder, options)


def _rerun(
    function: Callable[[_native.Task, FilePath, RunOptions], str],
    task: Task,
    folder: FilePath,
    options: RunOptions,
) -> Outcome:
    outcome = Outcome._parse(task.run(lambda: function(task.native, folder, options)))
    outcome._folder = Path(folder).absolute()
    outcome.scenario = Scenario.from_file(Path(folder, "scenario.toml"), method=options.method)
    return outcome


def report(folder: FilePath) -> Path:
    """Writes `report.html` into the folder of a run or a study, and returns its path."""
    return Task().run(lambda: _native.report(folder))
