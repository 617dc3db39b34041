"""`simulate`, `run` and `compare`."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeAlias, TypeVar

from . import _fingerprint, _progress
from ._agent import Agent, ConfiguredAgent
from ._flags import Flags
from ._launch import Launch
from ._native import Job, Stepper
from ._results import Comparison, Result
from ._scheme import Configured, Scheme
from .errors import InputError, RunError

if TYPE_CHECKING:
    import networkx
    import pandas

Table: TypeAlias = "str | os.PathLike[str] | pandas.DataFrame"
Network: TypeAlias = "Table | networkx.Graph[Any]"
Choice: TypeAlias = "str | type[Scheme] | Configured"
AgentChoice: TypeAlias = "str | type[Agent] | ConfiguredAgent"
R = TypeVar("R", Result, Comparison)


def simulate(
    network: Network | None = None,
    *,
    payments: Table | None = None,
    scheme: Choice | None = None,
    agents: Iterable[AgentChoice] | None = None,
    progress: bool | None = None,
    **flags: Any,
) -> Result:
    """Send payments through a network in the simulator, and audit it.

    Args:
        network: A file, a NetworkX graph, or a DataFrame with the columns of a native file. By
            default a small network is generated.
        payments: A file or a DataFrame with the columns `sender`, `receiver` and `amount`. By
            default they are drawn at random.
        scheme: A subclass of `Scheme`, or the name of a built-in scheme.
        agents: What the nodes do of their own accord. Each is a subclass of `Agent`, what its
            `using` returns, or text such as `"fees:times=2:on=top10"`.
        progress: Whether to show progress. By default it shows in a terminal or a notebook.
        **flags: Any flag of `flash-launcher sim`, with `_` for `-`, such as `seed=2`.

    Raises:
        InputError: An input or a flag cannot be used.
        SchemeError: The scheme raised an exception.
        AgentError: An agent raised an exception.
        RunError: The audit failed.
    """
    options = dict(flags, payments=payments, scheme=scheme, agents=agents)
    return Command("sim", Result, network, progress, options).result()


def run(
    network: Network | None = None,
    *,
    payments: Table | None = None,
    scheme: Choice | None = None,
    agents: Iterable[AgentChoice] | None = None,
    progress: bool | None = None,
    **flags: Any,
) -> Result:
    """Do as `simulate` does, with one process per node.

    With `dir=`, it drives a network that is up, and starts no process.
    """
    options = dict(flags, payments=payments, scheme=scheme, agents=agents)
    return Command("run", Result, network, progress, options).result()


def compare(
    network: Network | None = None,
    *,
    schemes: Iterable[Choice] | None = None,
    payments: Table | Iterable[Table] | None = None,
    agents: Iterable[AgentChoice] | None = None,
    progress: bool | None = None,
    **flags: Any,
) -> Comparison:
    """Run several schemes on the same inputs, with several seeds.

    The arguments are as in `simulate`, and `payments` may have one table per run. Among the flags
    are `runs=10`, `engine="testbed"` and `sweep={"scale": [1, 5, 20]}`.

    A key of `sweep` is any argument or flag that has a value, and `None` among its values leaves
    that out. If another value holds the key in braces, as `Mine.using(k="{k}")` does, the values
    go there instead. Two keys make a grid.
    """
    options = dict(flags, payments=payments, schemes=schemes, agents=agents)
    return Command("compare", Comparison, network, progress, options).result()


class Command(Generic[R]):
    """A command of the launcher that has been started, and the folder that it writes."""

    def __init__(
        self,
        name: str,
        results: type[R],
        network: Network | None,
        progress: bool | None,
        options: dict[str, Any],
        stepper: Stepper | None = None,
    ) -> None:
        if network is not None:
            options["topology"] = network
        out = options.pop("out", None)
        if "shard" in options and not out:
            raise InputError("shard needs out: a folder that all the shards share")
        self._results: type[R] = results
        with ExitStack() as cleanup:
            temporary = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="flash-results-"))
            self._folder: Path = Path(out or temporary)
            self._written_before: int | None = _written_at(self._folder)
            flags: Flags = Flags(self._folder, {**options, "out": self._folder})
            fingerprint = _fingerprint_of(flags, options) if name == "compare" and out else ""

            self.launch: Launch[None] = Launch([name, *flags.words], flags.classes, fingerprint)
            self.launch.reword = flags.explain
            self.launch.stepper = stepper
            if _progress.is_watched() if progress is None else progress:
                things = "runs" if name == "compare" else "payments"
                self.launch.progress = _progress.Progress(things)
            cleanup.callback(self.launch.close)
            self.launch.start(Job.run)
            self._cleanup = cleanup.pop_all()

    def result(self) -> R:
        """Wait for the command to end, read what it wrote, and close it."""
        with self._cleanup:
            failure: RunError | None = None
            try:
                self.launch.wait()
            except InputError as error:
                raise InputError(self.launch.reword(str(error))) from error.__cause__
            except RunError as error:
                failure = error
            failure = self.launch.failure or failure
            if failure:
                has_written = _written_at(self._folder) != self._written_before
                failure.result = Result(self._folder) if has_written else None
                raise failure
            return self._results(self._folder)

    def close(self) -> None:
        """End the command if it still runs, and remove its temporary files."""
        self._cleanup.close()


def _written_at(folder: Path) -> int | None:
    summary = folder / "summary.json"
    return summary.stat().st_mtime_ns if summary.exists() else None


def _fingerprint_of(flags: Flags, options: dict[str, Any]) -> str:
    """A class may depend on any state of this process, so its runs are never reused."""
    if not flags.classes:
        return _fingerprint.of_code()
    if "shard" in options:
        raise InputError("to shard a Python class's runs, use `python -m flash_pcn compare`")
    return os.urandom(16).hex()
