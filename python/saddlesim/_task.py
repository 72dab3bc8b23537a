"""Native work on a thread of its own, so that the caller's thread hears Ctrl-C."""

from __future__ import annotations

import contextvars
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeVar

from . import _native

if TYPE_CHECKING:
    from ._method import Method
    from ._scenario import FilePath

T = TypeVar("T")
Engine = Literal["threads", "fast"]

# A signal that the system gives to another thread wakes no wait.
POLL_SECONDS = 0.05
# How long stopped work may take to end. An analysis cannot be stopped, and is left to finish.
STOP_SECONDS = 0.2
CHECKPOINT_SECONDS = 10.0


@dataclass(frozen=True)
class RunOptions:
    engine: Engine | None = None
    threads: int | None = None
    out: FilePath | None = None
    overwrite: bool = False
    trace: FilePath | None = None
    waypoints: FilePath | None = None
    realtime: bool = False
    method: Method | None = None


class Task:
    """One call into the native module."""

    def __init__(self, *, writes_folder: bool = False) -> None:
        self.native = _native.Task()
        self._patience = CHECKPOINT_SECONDS if writes_folder else STOP_SECONDS
        self._questions: queue.SimpleQueue[Callable[[], bool] | None] = queue.SimpleQueue()
        self._answers: queue.SimpleQueue[bool] = queue.SimpleQueue()

    def should_stop(self, question: Callable[[], bool]) -> bool:
        """Lets the caller's thread decide, where plots and debuggers work."""
        self._questions.put(question)
        return self._answers.get()

    def carry_out(self, work: Callable[[], T]) -> T:
        result: Future[T] = Future()

        def work_and_tell() -> None:
            try:
                result.set_result(work())
            except BaseException as exception:  # noqa: BLE001 (the caller raises it)
                result.set_exception(exception)
            self._questions.put(None)

        context = contextvars.copy_context()
        worker = threading.Thread(target=context.run, args=[work_and_tell], daemon=True)
        try:
            worker.start()
            self._answer_until_done()
        except BaseException:
            self.native.stop()
            self._answers.put(True)
            if worker.is_alive():
                worker.join(self._patience)
            raise
        finally:
            self.native.abandon()
        return result.result()

    def _answer_until_done(self) -> None:
        while True:
            try:
                question = self._questions.get(timeout=POLL_SECONDS)
            except queue.Empty:
                continue
            if question is None:
                return
            self._answers.put(question())
