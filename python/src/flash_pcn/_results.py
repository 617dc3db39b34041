"""What an experiment returns."""

from __future__ import annotations

import html
import json
import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from . import _graphs, _tables
from ._base_errors import InputError

if TYPE_CHECKING:
    import networkx
    import pandas

# The subfolder for graphs and DataFrames that an experiment was given.
INPUTS = "inputs"
_EXPERIMENT = "experiment.toml"


class _Folder:
    """The files of a results folder, in memory. Each table is parsed when it is first used."""

    _FILES: ClassVar[tuple[str, ...]]

    def __init__(self, folder: Path) -> None:
        patterns = (*self._FILES, _EXPERIMENT, "report.html", "charts/*", f"{INPUTS}/*")
        paths = (path for pattern in patterns for path in folder.glob(pattern) if path.is_file())
        self._files = {str(path.relative_to(folder)): path.read_bytes() for path in paths}
        self._origin = folder.absolute()

    def _file(self, name: str, lacking: str = "") -> bytes:
        if name not in self._files:
            raise InputError(f"these results have no {name}{lacking}")
        return self._files[name]

    @property
    def report(self) -> str:
        """The text of `report.html`, which a notebook shows for this object."""
        return self._file("report.html").decode()

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the folder that the command line would have written, and return its path.

        It replaces earlier results there, but no other file. Graphs and DataFrames that were given
        are in its `inputs`, so its `experiment.toml` repeats the experiment.
        """
        target = Path(folder)
        for name, content in self._files.items():
            if (
                "/" not in name
                and (target / name).exists()
                and not _is_like(target / name, content)
            ):
                raise InputError(f"{target / name} is not a result and would be replaced")
        old, new = (
            json.dumps(f"{place / INPUTS}/", ensure_ascii=False)[1:-1].encode()
            for place in (self._origin, target.absolute())
        )
        for name, content in self._files.items():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            names_inputs = name in (_EXPERIMENT, self._FILES[0])
            (target / name).write_bytes(content.replace(old, new) if names_inputs else content)
        return target

    def _repr_html_(self) -> str:
        # In a frame, the report's styles and the notebook's leave each other alone.
        style = "width: 100%; height: 42em; border: 0"
        return f'<iframe sandbox style="{style}" srcdoc="{html.escape(self.report)}"></iframe>'


def _is_like(path: Path, content: bytes) -> bool:
    """Return whether a file begins as this result does, as an earlier result of its name would."""
    beginning = content[:24].split(b"\n")[0]
    with path.open("rb") as file:
        return file.read(len(beginning)) == beginning


class Result(_Folder):
    """One run. The tables have the columns of the result files, and amounts are `Decimal`."""

    _FILES = (
        "summary.json",
        *(f"{n}.csv" for n in ("payments", "parts", "nodes", "channels", "balances", "attempts")),
        "actions.csv",
        "logs/*",
    )

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The figures of the run, exactly as in `summary.json`. Amounts are decimal strings."""
        return dict(json.loads(self._file("summary.json")))

    @cached_property
    def payments(self) -> pandas.DataFrame:
        """One row for each payment sent, in the order given.

        `status` is what became of the money, so a payment was delivered if it succeeded and is not
        `timed_out`. `feasible` is missing unless the run had `feasible=True`.
        """
        dtypes = {"timed_out": "bool", "feasible": "boolean"}
        return _tables.read(self._file("payments.csv"), dtypes=dtypes)

    @cached_property
    def parts(self) -> pandas.DataFrame:
        """Each part that settled, with its payment's `index`. A `path` is a list of names."""
        return _tables.read(self._file("parts.csv"))

    @cached_property
    def nodes(self) -> pandas.DataFrame:
        """What each node paid, received, forwarded and earned.

        `agents` has its agents and their parameters, with spaces between them. `net_income` is
        `fees_earned` less `agent_fees_paid`.
        """
        nodes = _tables.read(self._file("nodes.csv"))
        # The files of earlier versions have no such column.
        if "agents" in nodes:
            nodes["agents"] = nodes["agents"].astype(object).fillna("").astype("str")
        return nodes

    @cached_property
    def channels(self) -> pandas.DataFrame:
        """What each channel carried and refused in each direction."""
        return _tables.read(self._file("channels.csv"))

    @cached_property
    def balances(self) -> pandas.DataFrame:
        """The network at the end, as a native file has it. A row with no `b` only names a node.

        Give it as the network of another run, to go on from there.
        """
        return _tables.read(self._file("balances.csv"))

    @cached_property
    def attempts(self) -> pandas.DataFrame:
        """Every probe and commit, if the run had `attempts=True`."""
        return _tables.read(self._file("attempts.csv", ": run with attempts=True"))

    @cached_property
    def actions(self) -> pandas.DataFrame:
        """What the agents did, in order of time. A `Simulation`'s caller is the agent `script`."""
        content = self._file("actions.csv", ", since no agent ran")
        # As a float, the id of a channel that was opened during the run would be rounded.
        return _tables.read(content, dtypes={"channel": "UInt64", "ppm": "UInt64"})

    def to_networkx(self) -> networkx.MultiDiGraph[str]:
        """Return the network at the end, with one edge for each direction of each channel.

        An edge has its `balance`, its channel's `capacity`, any terms, and what it `carried`. A
        node has its row of `nodes`.
        """
        return _graphs.of_results(self.balances, self.channels, self.nodes, self.summary["unit"])

    def __repr__(self) -> str:
        text = "<Result of {scheme}: {succeeded} of {payments} payments delivered {success_volume}>"
        return text.format_map(self.summary)


class Comparison(_Folder):
    """Several schemes on the same inputs, over several seeds."""

    _FILES = ("compare.json", "compare.csv", "runs.csv", "runs/**/*")
    _SHARD = ", as a shard's do not: repeat the call without `shard`"

    @cached_property
    def summary(self) -> dict[str, Any]:
        """All the figures, exactly as in `compare.json`."""
        return dict(json.loads(self._file("compare.json", self._SHARD)))

    @cached_property
    def runs(self) -> pandas.DataFrame:
        """One row for each scheme and seed, and for each value of a sweep."""
        return _tables.read(self._file("runs.csv", self._SHARD))

    @cached_property
    def statistics(self) -> pandas.DataFrame:
        """The mean, range and confidence interval of each scheme and metric, as floats."""
        return _tables.read(self._file("compare.csv", self._SHARD), has_money=False)

    def __repr__(self) -> str:
        kept = sum(name.count("/") == 1 and name.startswith("runs/") for name in self._files)
        return f"<Comparison of {kept} runs>"
