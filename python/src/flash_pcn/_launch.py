"""Runs one launcher command on a thread of its own, while the caller's thread watches it."""

from __future__ import annotations

import ctypes
import sys
import tempfile
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Generic, TypeVar

from . import _handover
from ._binding import bind
from ._classes import UserClass
from ._native import Job, Stepper
from ._origins import Invocation
from ._progress import Progress
from .errors import AgentError, SchemeError

T = TypeVar("T")

CHECK_EVERY_S = 0.1


def print_note(line: str) -> None:
    """Tell the user something that is no result."""
    print(line, file=sys.stderr)


class Launch(Generic[T]):
    """One command.

    The Rust side reads `arguments`, `bindings`, `node_command`, `fingerprint`, `invocation` and
    `stepper`. The fingerprint tells `compare` whether the runs in its folder were made by the same
    code.
    """

    def __init__(
        self, arguments: list[str], classes: Sequence[UserClass], fingerprint: str
    ) -> None:
        self.arguments = arguments
        # The schemes that run in this process add to it, from the job's threads.
        self._warnings: list[str] = []
        self.bindings = [bind(each, self._report, self._warnings.append) for each in classes]
        self.node_command: list[str] = []
        self.fingerprint = fingerprint
        self.invocation = Invocation(classes)
        self.stepper: Stepper | None = None
        self.progress: Progress | None = None
        # The first exception in a scheme or an agent, which stops the command.
        self.failure: SchemeError | AgentError | None = None
        self.reword: Callable[[str], str] = str
        self.say: Callable[[str], None] = print_note
        self._job = Job()
        self._worker: threading.Thread | None = None
        self._ended = threading.Event()
        self._outcome: list[T | BaseException] = []
        self._shown: set[str] = set()
        self._handover: tempfile.TemporaryDirectory[str] | None = None

    def run(self, method: Callable[[Job, Launch[T]], T]) -> T:
        """Call `method` on the job, and wait for it."""
        try:
            self.start(method)
            return self.wait()
        finally:
            self.close()

    def start(self, method: Callable[[Job, Launch[T]], T]) -> None:
        """Begin to call `method` on the job. Call `close` afterwards, whatever happens."""
        if self._starts_nodes():
            self._handover = tempfile.TemporaryDirectory(prefix="flash-schemes-")
            folder = self._handover.name
            _handover.send_classes(Path(folder), [binding.cls for binding in self.bindings])
            self.node_command = [sys.executable, "-m", f"{__package__}._node", folder]
        self._worker = threading.Thread(target=self._work, args=(method,), daemon=True)
        self._worker.start()

    def wait(self) -> T:
        """Return what the method returns, or raise what it raises."""
        has_ended = False
        while not has_ended:
            has_ended = self._ended.wait(CHECK_EVERY_S)
            self.show_news()
            self.show_progress()
        outcome = self._outcome[0]
        if isinstance(outcome, BaseException):
            raise outcome
        return outcome

    def close(self) -> None:
        """End the command if it still runs, as after Ctrl-C, and remove its files."""
        try:
            self._abort()
        finally:
            self.clear_progress()
            if self._handover:
                self._handover.cleanup()

    def is_own_thread(self) -> bool:
        """Return whether the caller is on the thread that runs the command."""
        return threading.current_thread() is self._worker

    def show_news(self) -> None:
        """Print the notes and warnings that are new, and take any error from a node's process."""
        notes = [*self._job.notes(), *self._warnings]
        if self._handover:
            folder = Path(self._handover.name)
            notes += _handover.receive_warnings(folder)
            if not self.failure and (error := _handover.receive_error(folder)):
                self._report(error)
        for note in notes:
            if note not in self._shown:
                self._shown.add(note)
                self.clear_progress()
                self.say(self.reword(note))

    def show_progress(self) -> None:
        """Draw the line of progress, if there is one."""
        if self.progress:
            self.progress.show(self._job.progress())

    def clear_progress(self) -> None:
        """Remove that line."""
        if self.progress:
            self.progress.clear()

    def _starts_nodes(self) -> bool:
        if self.arguments[:1] == ["compare"]:
            return any("testbed" in word or "--config" in word for word in self.arguments)
        return self.arguments[:1] != ["sim"]

    def _work(self, method: Callable[[Job, Launch[T]], T]) -> None:
        try:
            self._outcome.append(method(self._job, self))
        except BaseException as error:
            self._outcome.append(error)
        finally:
            self._ended.set()

    def _report(self, error: SchemeError | AgentError) -> None:
        self.failure = self.failure or error
        self._job.stop()

    def _abort(self) -> None:
        """End the command, even if a scheme or an agent is in an endless loop."""
        self._job.abort()
        if self.stepper:
            self.stepper.abandon()
        # The garbage collector may close a simulation on its own thread, which cannot wait.
        if not self._worker or self.is_own_thread():
            return
        while self._worker.is_alive():
            self._worker.join(CHECK_EVERY_S)
            for thread in {t for binding in self.bindings for t in binding.busy_threads()}:
                interrupt = ctypes.py_object(KeyboardInterrupt)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), interrupt)
