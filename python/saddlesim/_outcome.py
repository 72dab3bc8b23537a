"""The class `Outcome`, which is the result of a run."""

from __future__ import annotations

import html
import json
import tempfile
from pathlib import Path
from typing import Any

from . import _native, _watch
from ._errors import RunError
from ._records import Record, Table, Vector, without
from ._scenario import FilePath, Scenario
from ._task import Engine, RunOptions, Task
from ._watch import History

# To show the report of a run without a folder, a notebook must repeat the run. It does so by itself
# only if the run took at most this long.
MAX_REPEAT_SECONDS = 10.0
REPR_FIELDS = (
    "verdict",
    "ticks",
    "objective",
    "objective_gap",
    "relative_violation",
    "fingerprint",
)


class Messages(Record):
    """Counts of transmissions."""

    sent: int
    delivered: int
    dropped: int
    in_flight: int


class Outcome(Record):
    """The fields of `saddlesim run --json`, with the run's history, messages and report.

    A scenario and a seed decide every bit of a run. So the first access to something that was
    not recorded repeats the run to get it.
    """

    engine: Engine
    seed: int
    ticks: int
    dual_updates: int
    x: Vector
    states: dict[str, Vector]
    variables: dict[str, Vector]
    mu: Vector
    objective: float
    max_violation: float
    objective_gap: float
    relative_violation: float
    optimum_error: float
    primal_error: float
    dual_error: float
    primal_residual: float
    dual_residual: float
    stop_reason: str
    verdict: str
    ticks_needed: float | None
    messages: Messages
    messages_by_kind: Record
    work: Record | None
    fingerprint: str
    theory: Record
    warnings: list[str]

    scenario: Scenario
    """The scenario that was run."""

    _folder: Path | None = None
    _seconds: float = float("inf")
    _history: History | None = None
    _message_log: Table | None = None
    _report: str | None = None

    @property
    def history(self) -> History:
        """The errors, states and multipliers at the end of each cycle."""
        if self._history is None:
            watch = self._repeat(RunOptions("fast"), history_every=1)
            self._history = _watch.history(watch, self.states, self.mu.size)
        return self._history

    @property
    def message_log(self) -> Table:
        """The lines of the trace: tick, event, kind, from, to, cycle, id, note and payload.

        It has uploads, duals and updates, unless `run` was asked for other `messages`.
        """
        if self._message_log is None:
            watch = self._repeat(RunOptions("fast"), kinds=_watch.CLOUD_KINDS)
            self._message_log = _watch.message_log(watch, self.states)
        return self._message_log

    def report(self, file: FilePath | None = None) -> str:
        """The HTML report, which is written to `file` too if that is given."""
        if self._report is None:
            if folder := self._own_folder():
                self._report = _native.report_html(folder)
            else:
                with tempfile.TemporaryDirectory() as scratch:
                    folder = Path(scratch, "run")
                    self._repeat(RunOptions(self.engine, out=folder))
                    # The page's commands must not name a folder that is gone.
                    page = _native.report_html(folder)
                    self._report = page.replace(html.escape(str(folder)), "FOLDER")
        if file is not None:
            Path(file).write_text(self._report, encoding="utf-8")
        return self._report

    def _own_folder(self) -> Path | None:
        """The run's folder, or `None` if there is none or it now holds another run."""
        if self._folder is None:
            return None
        try:
            stored = json.loads((self._folder / "summary.json").read_bytes())
        except (OSError, ValueError):
            return None
        return self._folder if stored.get("fingerprint") == self.fingerprint else None

    def _repeat(
        self, options: RunOptions, *, history_every: int = 0, kinds: tuple[_watch.Kind, ...] = ()
    ) -> _native.Watch:
        """Repeats the run with these recordings, and checks its fingerprint."""
        last_tick = self.ticks if self.stop_reason == "interrupted" else None
        watch = _native.Watch(history_every, kinds, (0, _watch.ALL_TICKS.stop), None, last_tick)
        task, native = Task(), self.scenario._inner
        again = task.run(lambda: _native.run(task.native, native, self.seed, options, watch))
        if json.loads(again)["fingerprint"] != self.fingerprint:
            raise RunError(
                "the run took another course when it was repeated, as under a method that is not "
                "deterministic; ask `run` itself for history=True, messages=True or out=FOLDER"
            )
        return watch

    def _repr_html_(self) -> str:
        if self._report or self._seconds <= MAX_REPEAT_SECONDS or self._own_folder():
            return in_iframe(self.report())
        advice = "Call .report() to repeat this run for its report, which then shows here."
        return f"<pre>{html.escape(repr(self))}</pre><p>{advice}</p>"

    def __repr__(self) -> str:
        return self._describe(REPR_FIELDS)

    def __getstate__(self) -> dict[str, Any]:
        return without(vars(self), "_report")


def in_iframe(page: str) -> str:
    """Wraps a page in an iframe, which keeps its style and script apart from the notebook's."""
    return (
        '<iframe title="saddlesim report" sandbox="allow-scripts" '
        f'style="width: 100%; height: 48rem; border: 0" srcdoc="{html.escape(page)}"></iframe>'
    )
