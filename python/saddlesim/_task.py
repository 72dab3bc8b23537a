"""Runs a long native call on a worker thread, so that the calling thread can handle Ctrl-C."""

from __future__ import annotations

import atexit
import contextvars
import ctypes
import queue
import threading
import time
import weakref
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

# The calling thread waits in slices of this length, because the system may deliver Ctrl-C to
# another thread, and that would not end the wait.
POLL_SECONDS = 0.05
# How long Ctrl-C waits for the worker to end. The analysis of a problem cannot be stopped, and
# finishes in the background.
STOP_SECONDS = 0.2
# The same for a run that must first write a checkpoint.
CHECKPOINT_SECONDS = 10.0
# How long the interpreter's exit waits for a method's Python code to end.
EXIT_SECONDS = 5.0


@dataclass(frozen=True)
class RunOptions:
    """The options of `run`, `replay` and `resume`, as the native module reads them."""

    engine: Engine | None = None
    threads: int | None = None
    out: FilePath | None = None
    overwrite: bool = False
    trace: FilePath | None = None
    waypoints: FilePath | None = None
    realtime: bool = False
    method: Method | None = None


class Task:
    """One long call into the native module."""

    def __init__(self, *, writes_folder: bool = False) -> None:
        self.native = _native.Task()
        self._stop_seconds = CHECKPOINT_SECONDS if writes_folder else STOP_SECONDS
        # The worker sends callbacks to the calling thread, and `None` once it is done.
        self._callbacks: queue.SimpleQueue[Callable[[], bool] | None] = queue.SimpleQueue()
        self._callback_results: queue.SimpleQueue[bool] = queue.SimpleQueue()
        _tasks.add(self)

    def should_stop(self, callback: Callable[[], bool]) -> bool:
        """Runs `callback` on the calling thread, where plots and debuggers work, and waits."""
        self._callbacks.put(callback)
        return self._callback_results.get()

    def run(self, work: Callable[[], T]) -> T:
        """Runs `work` on a worker thread, and returns its result or raises its exception."""
        result: Future[T] = Future()

        def work_and_signal() -> None:
            try:
                result.set_result(work())
            except BaseException as exception:  # noqa: BLE001 (the calling thread raises it)
                result.set_exception(exception)
            self._callbacks.put(None)

        context = contextvars.copy_context()
        worker = threading.Thread(target=context.run, args=[work_and_signal], daemon=True)
        try:
            worker.start()
            self._serve_callbacks()
        except BaseException:
            self.native.stop()
            self._callback_results.put(True)
            if worker.is_alive():
                worker.join(self._stop_seconds)
            raise
        finally:
            self.abandon()
        return result.result()

    def abandon(self) -> bool:
        """Ends the Python code of the task's method, and returns whether any was still running.

        Each thread that runs such code gets a `SystemExit` at its next Python instruction.
        """
        self.native.abandon()
        threads = self.native.threads_in_python()
        for thread in threads:
            exception = ctypes.py_object(SystemExit)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), exception)
        return bool(threads)

    def _serve_callbacks(self) -> None:
        while True:
            try:
                callback = self._callbacks.get(timeout=POLL_SECONDS)
            except queue.Empty:
                continue
            if callback is None:
                return
            self._callback_results.put(callback())


# A task stays in this set for as long as its worker thread lives.
_tasks: weakref.WeakSet[Task] = weakref.WeakSet()


@atexit.register
def _end_python_code_before_exit() -> None:
    """Waits until no native thread is inside a method's Python code.

    CPython before 3.14 ends a daemon thread that wants the GIL during the exit by unwinding its
    stack, and the process aborts if that unwinding meets Rust frames. A thread that stays blocked
    in a system call never asks for the GIL, so the wait has a limit.
    """
    deadline = time.monotonic() + EXIT_SECONDS
    while sum(task.abandon() for task in list(_tasks)) and time.monotonic() < deadline:
        time.sleep(POLL_SECONDS)
