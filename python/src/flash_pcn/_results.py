"""What an experiment returns."""

from __future__ import annotations

import copy
import html
import json
import os
import re
from collections.abc import Mapping
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from . import _charts, _graphs, _latex, _tables
from ._base_errors import InputError

if TYPE_CHECKING:
    import networkx
    import pandas
    from matplotlib.axes import Axes

# The subfolder for graphs and DataFrames that an experiment was given.
INPUTS = "inputs"
_EXPERIMENT = "experiment.toml"
_REPORT_DATA = "report.json"
# The newest version of the JSON files that this package reads.
_VERSION = 1
_NUMBER = re.compile(r"[0-9]+(\.[0-9]+)?")

F = TypeVar("F", bound="_Folder")


def load(folder: str | os.PathLike[str]) -> Result | Comparison:
    """Read the folder that a run or a comparison has saved, from Python or the command line."""
    path = _existing(folder)
    is_run = (path / "summary.json").is_file()
    is_comparison = (path / "compare.json").is_file()
    if is_run and is_comparison:
        raise InputError(f"{path} has a run and a comparison: read it with Result or Comparison")
    if not (is_run or is_comparison):
        advice = ". To finish a comparison, repeat its command" if (path / "runs").is_dir() else ""
        raise InputError(f"{path} has neither summary.json nor compare.json{advice}")
    results = Result(path) if is_run else Comparison(path)
    # A damaged file, or one of a later version, is refused now and not at its first use.
    _ = results.summary
    return results


def _existing(folder: str | os.PathLike[str]) -> Path:
    path = Path(folder)
    if path.is_file():
        raise InputError(f"{path} is a file: give the folder that has the results")
    if not path.is_dir():
        raise InputError(f"there is no folder {path}")
    return path


class _Folder:
    """The files of a results folder, in memory. Each table is parsed when it is first used."""

    _FILES: ClassVar[tuple[str, ...]]

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        folder = _existing(folder)
        shared = (_EXPERIMENT, _REPORT_DATA, "report.html", "charts/*", f"{INPUTS}/*")
        patterns = (*self._FILES, *shared)
        paths = (path for pattern in patterns for path in folder.glob(pattern) if path.is_file())
        self._files = {str(path.relative_to(folder)): path.read_bytes() for path in paths}
        self._origin = folder.absolute()
        self._money: type[Decimal | float] = Decimal

    def _file(self, name: str, lacking: str = "") -> bytes:
        if name not in self._files:
            raise InputError(f"these results have no {name}{lacking}")
        return self._files[name]

    def _table(
        self, name: str, lacking: str = "", dtypes: Mapping[str, str] | None = None
    ) -> pandas.DataFrame:
        content = self._file(name, lacking)
        try:
            return _tables.read(content, self._money, dtypes, self._categories())
        except ValueError as error:
            raise InputError(f"{self._origin / name} is damaged: {error}") from error

    def _categories(self) -> set[str]:
        """Return the swept names that have a value which is not a number."""
        return set()

    def _json(self, name: str, lacking: str = "") -> dict[str, Any]:
        content = self._file(name, lacking)
        path = self._origin / name
        try:
            record = json.loads(content)
        except ValueError as error:
            raise InputError(f"{path} is damaged: {error}") from error
        if not (isinstance(record, dict) and isinstance(record.get("version"), int)):
            raise InputError(f"{path} is not a result: it has no version")
        if record["version"] > _VERSION:
            raise InputError(
                f"{path} has version {record['version']}: upgrade flash-pcn to read it"
            )
        return record

    def with_floats(self: F) -> F:
        """Return these results with each table's amounts as floats, for statistics and charts."""
        converted = copy.copy(self)
        converted._money = float
        for name in vars(self):
            if isinstance(getattr(type(self), name, None), cached_property):
                delattr(converted, name)
        return converted

    @cached_property
    def _descriptions(self) -> dict[str, _charts.Description]:
        if _REPORT_DATA in self._files:
            return {chart["name"]: chart for chart in self._json(_REPORT_DATA)["charts"]}
        charts = {}
        for file, content in sorted(self._files.items()):
            name = Path(file).stem
            is_chart = file == f"charts/{name}.csv"
            if is_chart and (chart := _charts.infer_description(name, content)):
                charts[name] = chart
        return charts

    @property
    def charts(self) -> list[str]:
        """The names of the charts that `plot` can draw."""
        return list(self._descriptions)

    def plot(self, chart: str, ax: Axes | None = None) -> Axes:
        """Draw one of `charts` on Matplotlib axes, or else on a new figure, and return the axes.

        The data are in the units of the chart's CSV file, such as microseconds and shares of 1.
        """
        if chart not in self._descriptions:
            raise InputError(f"there is no chart {chart!r}, only {', '.join(self._descriptions)}")
        return _charts.draw(self._descriptions[chart], self._file(f"charts/{chart}.csv"), ax)

    def to_latex(self, *figures: str) -> str:
        """Return the table that `print` shows as a `tabular`, which needs the package `booktabs`.

        Name some of its figures, such as `"success ratio"`, to get only those.
        """
        lacking = f", which earlier releases did not write: repeat them by their {_EXPERIMENT}"
        table = self._json(_REPORT_DATA, lacking)["table"]
        rows = _latex.select(table["rows"], figures) if figures else table["rows"]
        return _latex.tabular(rows, table["text_columns"])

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
        return self._json("summary.json")

    @cached_property
    def payments(self) -> pandas.DataFrame:
        """One row for each payment sent, in the order given.

        `status` is what became of the money, so a payment was delivered if it succeeded and is not
        `timed_out`. `feasible` is missing unless the run had `feasible=True`.
        """
        dtypes = {"timed_out": "bool", "feasible": "boolean"}
        return self._table("payments.csv", dtypes=dtypes)

    @cached_property
    def parts(self) -> pandas.DataFrame:
        """Each part that settled, with its payment's `index`. A `path` is a list of names."""
        return self._table("parts.csv")

    @cached_property
    def nodes(self) -> pandas.DataFrame:
        """What each node paid, received, forwarded and earned.

        `agents` has its agents and their parameters, with spaces between them. `net_income` is
        `fees_earned` less `agent_fees_paid`.
        """
        nodes = self._table("nodes.csv")
        # The files of earlier versions have no such column.
        if "agents" in nodes:
            nodes["agents"] = nodes["agents"].astype(object).fillna("").astype("str")
        return nodes

    @cached_property
    def channels(self) -> pandas.DataFrame:
        """What each channel carried and refused in each direction."""
        return self._table("channels.csv")

    @cached_property
    def balances(self) -> pandas.DataFrame:
        """The network at the end, as a native file has it. A row with no `b` only names a node.

        Give it as the network of another run, to go on from there.
        """
        return self._table("balances.csv")

    @cached_property
    def attempts(self) -> pandas.DataFrame:
        """Every probe and commit, if the run had `attempts=True`."""
        return self._table("attempts.csv", ": run with attempts=True")

    @cached_property
    def actions(self) -> pandas.DataFrame:
        """What the agents did, in order of time. A `Simulation`'s caller is the agent `script`."""
        # As a float, the id of a channel that was opened during the run would be rounded.
        dtypes = {"channel": "UInt64", "ppm": "UInt64"}
        return self._table("actions.csv", ", since no agent ran", dtypes)

    def to_networkx(self) -> networkx.MultiDiGraph[str]:
        """Return the network at the end, with one edge for each direction of each channel.

        An edge has its `balance`, its channel's `capacity`, any terms, and what it `carried`. A
        node has its row of `nodes`.
        """
        unit = self.summary["unit"]
        return _graphs.of_results(self.balances, self.channels, self.nodes, unit, self._money)

    def __str__(self) -> str:
        if _REPORT_DATA not in self._files:
            return repr(self)
        return str(self._json(_REPORT_DATA)["text"])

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
        return self._json("compare.json", self._SHARD)

    def _categories(self) -> set[str]:
        # Earlier releases swept only numbers, and wrote no `values`.
        points = [point.get("values", {}) for point in self.summary.get("points", [])]
        return {name for point in points for name in point if not _NUMBER.fullmatch(point[name])}

    @cached_property
    def runs(self) -> pandas.DataFrame:
        """One row for each scheme and seed, and in a sweep a column for each swept name."""
        return self._table("runs.csv", self._SHARD)

    @cached_property
    def statistics(self) -> pandas.DataFrame:
        """The mean, range and confidence interval of each scheme and metric, as floats."""
        return self.with_floats()._table("compare.csv", self._SHARD)

    def __str__(self) -> str:
        if _REPORT_DATA in self._files:
            return str(self._json(_REPORT_DATA)["text"])
        # Earlier releases did not keep what they printed, and a shard has no figures.
        if "compare.csv" in self._files:
            return self.statistics.to_string(index=False, na_rep="")
        return repr(self)

    def __repr__(self) -> str:
        kept = sum(name.count("/") == 1 and name.startswith("runs/") for name in self._files)
        return f"<Comparison of {kept} runs>"
