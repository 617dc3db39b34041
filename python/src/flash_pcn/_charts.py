"""Draws a chart of a report on Matplotlib axes.

The points are in the chart's CSV file. Its kind, axes and looks are in `report.json`.
"""

from __future__ import annotations

import csv
import io
import math
import textwrap
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from ._native import unescape

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Description = dict[str, Any]

_MARKERS = {"circle": "o", "square": "s", "diamond": "D", "up": "^", "down": "v", "cross": "X"}
# The share of its place on the axis that a group of columns takes.
_GROUP_WIDTH = 0.8
# A longer label of a group takes several lines.
_LABEL_CHARS = 10
_WHISKERS: dict[str, Any] = {"ecolor": "0.15", "elinewidth": 0.8, "capsize": 2.5}


class _Point(NamedTuple):
    x: str
    mean: float
    # How far its confidence interval reaches from the mean.
    below: float
    above: float


class _Series(NamedTuple):
    label: str
    points: list[_Point]
    colour: str
    marker: str
    line_style: Any
    is_dense: bool

    @property
    def means(self) -> list[float]:
        return [point.mean for point in self.points]

    @property
    def margins(self) -> list[list[float]] | None:
        margins = [[point.below for point in self.points], [point.above for point in self.points]]
        return margins if any(map(any, margins)) else None


def infer_description(name: str, content: bytes) -> Description | None:
    """Describe a chart of a release that wrote no `report.json`. None if it has no points."""
    header, rows = _read_rows(content)
    if header[0] != "series" or not rows:
        return None
    has_x = len(header) > 2 and header[2] != "min"
    value = header[2] if has_x else header[1]
    groups = []
    if not has_x:
        kind = "bars"
    elif all(row[1].replace(".", "", 1).isdecimal() for row in rows):
        kind = "cumulative" if value.startswith("share_of_") else "lines"
    else:
        kind = "columns"
        groups = list(dict.fromkeys(row[1] for row in rows))

    def axis(column: str) -> Description:
        unit = "microseconds" if column.endswith("_us") else "number"
        return {"label": column.removesuffix("_us").replace("_", " "), "unit": unit}

    return {
        "title": name.replace("-", " ").capitalize(),
        "kind": kind,
        "x": axis(header[1]) if has_x else None,
        "y": axis(value),
        "groups": groups,
        "series": [],
    }


def draw(chart: Description, content: bytes, ax: Axes | None) -> Axes:
    """Draw a chart whose CSV file has this content, on a new figure unless `ax` is given."""
    all_series = _read_series(chart, content)
    if ax is None:
        ax = _new_axes()
    ax.set_title(_plain(chart["title"]))
    ax.set_axisbelow(True)
    means = [mean for series in all_series for mean in series.means]
    if chart["kind"] == "bars":
        _draw_bars(ax, all_series)
        _set_axis(ax, "x", chart["y"], means)
        return ax

    if chart["kind"] == "columns":
        _draw_columns(ax, all_series, chart["groups"])
        ax.set_xlabel(_plain(chart["x"]["label"]))
    else:
        for series in all_series:
            _draw_line(ax, series, chart["kind"])
        places = [float(point.x) for series in all_series for point in series.points]
        _set_axis(ax, "x", chart["x"], places)
    _set_axis(ax, "y", chart["y"], means)
    ax.legend()
    return ax


def _new_axes() -> Axes:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("charts need Matplotlib: pip install matplotlib") from error
    return plt.figure(layout="constrained").add_subplot()


def _read_rows(content: bytes) -> tuple[list[str], list[list[str]]]:
    header, *rows = csv.reader(io.StringIO(content.decode("utf-8-sig"), newline=""))
    return header, rows


def _read_series(chart: Description, content: bytes) -> list[_Series]:
    header, rows = _read_rows(content)
    points: dict[str, list[_Point]] = {}
    for row in rows:
        cells = dict(zip(header, row, strict=True))
        x, mean = (unescape(row[1]), float(row[2])) if chart["x"] else ("", float(row[1]))
        low = float(cells.get("ci_low") or mean)
        high = float(cells.get("ci_high") or mean)
        point = _Point(x, mean, below=max(mean - low, 0), above=max(high - mean, 0))
        points.setdefault(unescape(row[0]), []).append(point)

    looks = {look["name"]: look for look in chart["series"]}
    all_series = []
    for position, (name, own_points) in enumerate(points.items()):
        look = looks.get(name, {})
        dashes = [float(length) / 2 for length in look.get("dashes", "").split()]
        series = _Series(
            label=_plain(name),
            points=own_points,
            colour=look.get("colour", f"C{position}"),
            marker=_MARKERS[look.get("mark", "circle")],
            line_style=(0, dashes) if dashes else "solid",
            is_dense=look.get("is_dense", False),
        )
        all_series.append(series)
    return all_series


def _plain(text: str) -> str:
    """Keep Matplotlib from reading a user's text as a formula."""
    return text.replace("$", r"\$")


def _draw_bars(ax: Axes, all_series: list[_Series]) -> None:
    labels: list[str] = []
    for series in all_series:
        rows = range(len(labels), len(labels) + len(series.points))
        ax.barh(rows, series.means, xerr=series.margins, color=series.colour, error_kw=_WHISKERS)
        labels += [series.label] * len(rows)
    ax.set_yticks(range(len(labels)), labels)
    ax.yaxis.set_inverted(True)


def _draw_columns(ax: Axes, all_series: list[_Series], groups: list[str]) -> None:
    places = {group: place for place, group in enumerate(groups)}
    for position, series in enumerate(all_series):
        width = _GROUP_WIDTH / len(all_series)
        shift = width * (position - (len(all_series) - 1) / 2)
        centres = [places[point.x] + shift for point in series.points]
        style: dict[str, Any] = {"color": series.colour, "label": series.label}
        ax.bar(centres, series.means, width, yerr=series.margins, error_kw=_WHISKERS, **style)
    labels = [
        textwrap.fill(_plain(group), _LABEL_CHARS, break_long_words=False) for group in groups
    ]
    ax.set_xticks(range(len(groups)), labels)


def _draw_line(ax: Axes, series: _Series, kind: str) -> None:
    places = [float(point.x) for point in series.points]
    style: dict[str, Any] = {"color": series.colour, "label": series.label}
    style["linestyle"] = "none" if kind == "scatter" else series.line_style
    if kind == "cumulative":
        ax.step([places[0], *places], [0, *series.means], where="post", **style)
    elif series.is_dense:
        # Marks and whiskers would hide the line.
        ax.plot(places, series.means, **style)
        lows = [point.mean - point.below for point in series.points]
        highs = [point.mean + point.above for point in series.points]
        ax.fill_between(places, lows, highs, color=series.colour, alpha=0.15, linewidth=0)
    else:
        ax.errorbar(places, series.means, series.margins, marker=series.marker, capsize=3, **style)


def _duration(microseconds: float) -> str:
    if abs(microseconds) >= 1e6:
        return f"{microseconds / 1e6:g} s"
    return f"{microseconds / 1e3:g} ms"


_TICKS: dict[str, Callable[[float], str]] = {
    "share": lambda value: f"{value * 100:g}%",
    "points": lambda value: f"{value * 100:g}",
    "microseconds": _duration,
    "times": lambda value: f"{value:g}\N{MULTIPLICATION SIGN}",
}


def _set_axis(ax: Axes, name: Literal["x", "y"], axis: Description, values: list[float]) -> None:
    """Label and scale an axis. Only its ticks are converted: the data keep the file's units."""
    ax.set(**{f"{name}label": _plain(axis["label"])})
    ax.grid(axis=name, color="0.9")
    if axis.get("reference") is not None:
        draw_rule = ax.axvline if name == "x" else ax.axhline
        draw_rule(axis["reference"], color="0.4", linewidth=0.8)

    positive = [value for value in values if value > 0]
    set_scale = ax.set_xscale if name == "x" else ax.set_yscale
    set_limits = ax.set_xlim if name == "x" else ax.set_ylim
    if axis.get("log") and positive:
        if len(positive) == len(values):
            set_scale("log")
        else:
            # Zero has no logarithm.
            set_scale("symlog", linthresh=10 ** math.floor(math.log10(min(positive))))
    elif axis.get("has_zero"):
        low, _ = ax.get_xlim() if name == "x" else ax.get_ylim()
        if low > 0:
            set_limits(0, None, auto=None)

    if tick := _TICKS.get(axis["unit"]):
        ticks = ax.xaxis if name == "x" else ax.yaxis
        ticks.set_major_formatter(lambda value, _: tick(value))
        ticks.set_minor_formatter("")
