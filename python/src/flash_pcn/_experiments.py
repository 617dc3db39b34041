"""`simulate`, `run` and `compare`."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from . import _fingerprint, _progress
from ._flags import Flags
from ._launch import Launch
from ._native import Job
from ._results import Comparison, Result
from ._scheme import Configured, Scheme
from .errors import InputError, RunError

if TYPE_CHECKING:
    import networkx
    import pandas

Table: TypeAlias = "str | os.PathLike[str] | pandas.DataFrame"
Network: TypeAlias = "Table | networkx.Graph[Any]"
Choice: TypeAlias = "str | type[Scheme] | Configured"
R = TypeVar("R", Result, Comparison)


def simulate(
    network: Network | None = None,
    *,
    payments: Table | None = None,
    scheme: Choice | None = None,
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
        progress: Whether to show progress. By default it shows in a terminal or a notebook.
        **flags: Any flag of `flash-launcher sim`, with `_` for `-`, such as `seed=2`.

    Raises:
        InputError: An input or a flag cannot be used.
        SchemeError: The scheme raised an exception.
        RunError: The audit failed.
    """
    return _execute("sim", Result, network, progress, dict(flags, payments=payments, scheme=scheme))


def run(
    network: Network | None = None,
    *,
    payments: Table | None = None,
    scheme: Choice | None = None,
    progress: bool | None = None,
    **flags: Any,
) -> Result:
    """Do as `simulate` does, with one process per node.

    With `dir=`, it drives a network that is up, and starts no process.
    """
    return _execute("run", Result, network, progress, dict(flags, payments=payments, scheme=scheme))


def compare(
    network: Network | None = None,
    *,
    schemes: Iterable[Choice] | None = None,
    payments: Table | Iterable[Table] | None = None,
    progress: bool | None = None,
    **flags: Any,
) -> Comparison:
    """Run several schemes on the same inputs, with several seeds.

    The arguments are as in `simulate`, and `payments` may have one table per run. Among the flags
    are `runs=10`, `engine="testbed"` and `sweep={"scale": [1, 5, 20]}`.
    """
    options = dict(flags, payments=payments, schemes=schemes)
    return _execute("compare", Comparison, network, progress, options)


def _execute(
    command: str,
    results: type[R],
    network: Network | None,
    progress: bool | None,
    options: dict[str, Any],
) -> R:
    if network is not None:
        options["topology"] = network
    things = "runs" if command == "compare" else "payments"
    is_shown = _progress.is_watched() if progress is None else progress
    with tempfile.TemporaryDirectory(prefix="flash-results-") as temporary:
        out = options.pop("out", None)
        if "shard" in options and not out:
            raise InputError("shard needs out: a folder that all the shards share")
        folder = Path(out or temporary)
        flags: Flags = Flags(folder, {**options, "out": folder})
        fingerprint = _fingerprint_of(flags, options) if command == "compare" and out else ""
        launch: Launch[None] = Launch([command, *flags.words], flags.schemes, fingerprint)
        launch.reword = flags.explain
        written_before = _written_at(folder)
        failure: RunError | None = None
        try:
            launch.run(Job.run, _progress.Progress(things) if is_shown else None)
        except InputError as error:
            raise InputError(flags.explain(str(error))) from error.__cause__
        except RunError as error:
            failure = error
        failure = launch.scheme_error or failure
        if failure:
            failure.result = Result(folder) if _written_at(folder) != written_before else None
            raise failure
        return results(folder)


def _written_at(folder: Path) -> int | None:
    summary = folder / "summary.json"
    return summary.stat().st_mtime_ns if summary.exists() else None


def _fingerprint_of(flags: Flags, options: dict[str, Any]) -> str:
    """A class may depend on any state of this process, so its runs are never reused."""
    if not flags.schemes:
        return _fingerprint.of_code()
    if "shard" in options:
        raise InputError("to shard a Python scheme's runs, use `python -m flash_pcn compare`")
    return os.urandom(16).hex()
