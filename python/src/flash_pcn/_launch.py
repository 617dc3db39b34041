"""Runs one launcher command on a thread of its own, while the caller's thread watches it."""

from __future__ import annotations

import sys
import tempfile
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Generic, TypeVar

from . import _handover
from ._binding import Binding
from ._native import Job
from ._progress import Progress
from ._scheme import Scheme
from .errors import SchemeError

T = TypeVar("T")

_CHECK_EVERY_S = 0.1


class Launch(Generic[T]):
    """One command. The Rust side reads `arguments`, `bindings`, `node_command` and `fingerprint`.

    The fingerprint tells `compare` whether the runs in its folder were made by the same code.
    """

    def __init__(
        self, arguments: list[str], schemes: Sequence[type[Scheme]], fingerprint: str
    ) -> None:
        self.arguments = arguments
        # The schemes that run in this process add to it, from the job's threads.
        self._warnings: list[str] = []
        self.bindings = [Binding(scheme, self._report, self._warnings.append) for scheme in schemes]
        self.node_command: list[str] = []
        self.fingerprint = fingerprint
        self.scheme_error: SchemeError | None = None
        self.reword: Callable[[str], str] = str
        self._job = Job()
        self._ended = threading.Event()
        self._outcome: list[T | BaseException] = []

    def run(self, method: Callable[[Job, Launch[T]], T], progress: Progress | None = None) -> T:
        """Call `method` on the job. The first exception in a scheme stops it, and is kept."""
        with tempfile.TemporaryDirectory(prefix="flash-schemes-") as name:
            folder = Path(name)
            if self._starts_nodes():
                _handover.send_schemes(folder, [binding.scheme for binding in self.bindings])
                self.node_command = [sys.executable, "-m", f"{__package__}._node", name]
            worker = threading.Thread(target=self._work, args=(method,), daemon=True)
            try:
                worker.start()
                self._watch(folder, progress)
            except BaseException:
                self._abort(worker)
                raise
            finally:
                if progress:
                    progress.clear()
        outcome = self._outcome[0]
        if isinstance(outcome, BaseException):
            raise outcome
        return outcome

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

    def _watch(self, folder: Path, progress: Progress | None) -> None:
        shown: set[str] = set()
        has_ended = False
        while not has_ended:
            has_ended = self._ended.wait(_CHECK_EVERY_S)
            if not self.scheme_error and (error := _handover.receive_error(folder)):
                self._report(error)
            for note in [*self._job.notes(), *self._warnings, *_handover.receive_warnings(folder)]:
                if note in shown:
                    continue
                shown.add(note)
                if progress:
                    progress.clear()
                print(self.reword(note), file=sys.stderr)
            if progress:
                progress.show(self._job.progress())

    def _report(self, error: SchemeError) -> None:
        self.scheme_error = self.scheme_error or error
        self._job.stop()

    def _abort(self, worker: threading.Thread) -> None:
        """End the command after Ctrl-C, even if a scheme is in an endless loop."""
        import ctypes

        self._job.abort()
        while worker.ident and not self._ended.wait(_CHECK_EVERY_S):
            for thread in {t for binding in self.bindings for t in binding.busy_threads()}:
                interrupt = ctypes.py_object(KeyboardInterrupt)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), interrupt)
