"""A simulation that is advanced step by step."""

from __future__ import annotations

import threading
import weakref
from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from typing import Any

from ._client import Client
from ._experiments import AgentChoice, Choice, Command, Network, Table
from ._launch import CHECK_EVERY_S, print_note
from ._native import Stepper
from ._records import decode
from ._results import Result
from .errors import RunError

# A learning loop makes thousands of simulations from one network, which all have the same notes.
_print_once = lru_cache(maxsize=1000)(print_note)


class Simulation:
    """A simulation that can be advanced to a time, changed through its nodes, and advanced again.

    It takes the arguments of `simulate`, and gives the same result if nothing is changed. To leave
    its `with` block without `finish` is to drop it, with no audit and no result.
    """

    def __init__(
        self,
        network: Network | None = None,
        *,
        payments: Table | None = None,
        scheme: Choice | None = None,
        agents: Iterable[AgentChoice] | None = None,
        progress: bool | None = None,
        **flags: Any,
    ) -> None:
        options = dict(flags, payments=payments, scheme=scheme, agents=agents)
        self._stepper = Stepper()
        self._lock = threading.Lock()
        self._result: Result | None = None
        self._command = Command("sim", Result, network, progress, options, self._stepper)
        # It also runs if this object is forgotten, and when the interpreter exits.
        self._cleanup = weakref.finalize(self, self._command.close)
        launch = self._command.launch
        launch.say = _print_once
        # The first answer shows that the inputs were good.
        self._ask(self._stepper.ping)
        launch.show_news()
        launch.say = print_note

    @property
    def now(self) -> float:
        """The virtual seconds since the start."""
        return self._stepper.now

    @property
    def nodes(self) -> list[str]:
        """The name of every node."""
        return list(self._ask(self._stepper.names))

    def run_until(self, seconds: float) -> bool:
        """Advance to this time, or to the end of the workload. Return False once that has ended."""
        return bool(self._ask(partial(self._stepper.run_until, seconds)))

    def node(self, name: str | int) -> SimulatedNode:
        """Return the node with this name or alias."""
        return SimulatedNode(self, self._ask(partial(self._stepper.find, str(name))))

    def finish(self) -> Result:
        """Send the rest of the workload, audit the network, and return what `simulate` would."""
        if self._result is None:
            self._check_usable()
            with self._lock:
                self._result = self._finish()
        return self._result

    def close(self) -> None:
        """Drop the simulation unless it has finished, as leaving a `with` block does."""
        self._cleanup()

    def __enter__(self) -> Simulation:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Simulation at {self.now} s>"

    def _check_usable(self) -> None:
        if self._command.launch.is_own_thread():
            raise RuntimeError("a scheme or an agent cannot use the Simulation that runs it")
        if not self._cleanup.alive:
            raise RunError("this simulation has ended")

    def _finish(self) -> Result:
        try:
            self._stepper.finish()
            return self._command.result()
        finally:
            self.close()

    def _ask(self, send: Callable[[], None]) -> Any:
        """Make one request of the simulator's thread, and return its answer."""
        self._check_usable()
        launch = self._command.launch
        with self._lock:
            try:
                send()
                while not self._stepper.wait(CHECK_EVERY_S):
                    launch.show_news()
                    launch.show_progress()
            except (TypeError, ValueError):
                # An argument was bad, so nothing was sent.
                raise
            except BaseException:
                # As after Ctrl-C. The answer may still come, and would be taken for the next one.
                self.close()
                raise
            launch.clear_progress()
            if launch.failure or self._stepper.has_ended:
                # The command knows what went wrong, and raises it.
                self._finish()
                raise RunError("this simulation has ended")
            return decode(self._stepper.take_answer())


class SimulatedNode(Client):
    """A node of a `Simulation`, with the methods, results and errors of `Client`.

    Reading and `set_fee` take no virtual time. `pay`, `rebalance`, `open`, `close` and `ready`
    advance it, and the workload with it, until they are answered. The node has no process, so
    `info` has None for `addresses`, `key`, `pid` and `agent_failures`, and it refuses `admit`,
    `set_online` and `stop`.
    """

    def __init__(self, simulation: Simulation, name: str) -> None:
        self._simulation = simulation
        self._name = name

    def disconnect(self) -> None:
        """Do nothing, since there is no connection."""

    def __repr__(self) -> str:
        return f"<SimulatedNode {self._name!r}>"

    def _exchange(self, method: str, params: str) -> Any:
        simulation = self._simulation
        if not simulation._cleanup.alive:
            raise ConnectionError("this node's simulation has ended")
        return simulation._ask(partial(simulation._stepper.call, self._name, method, params))
