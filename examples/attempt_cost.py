"""Draw fees against attempts, with each scheme as a curve over its `attempt_cost`.

    python examples/attempt_cost.py FOLDER --out attempt-cost.svg

FOLDER has a comparison of schemes such as `lnd:attempt_cost=0.1%+100`, in the order of their costs.
A scheme with no such parameter is drawn as a single point.
"""

import argparse
import json
from collections import defaultdict
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt

Scheme = dict[str, Any]


def mean_and_margin(schemes: list[Scheme], metric: str, scale: float) -> list[list[float]]:
    """Give each scheme's mean of a metric, and then half of its 95% confidence interval."""
    figures = [scheme[metric] for scheme in schemes]
    means = [figure["mean"] * scale for figure in figures]
    tops = [(figure["ci_high"] or figure["mean"]) * scale for figure in figures]
    return [means, [top - mean for top, mean in zip(tops, means, strict=True)]]


def draw(folder: Path, out: str) -> None:
    curves: dict[str, dict[str, Scheme]] = defaultdict(dict)
    for scheme in json.loads((folder / "compare.json").read_text())["schemes"]:
        name, _, cost = scheme["scheme"].partition(":attempt_cost=")
        curves[name if cost else f"{name}, default"][cost] = scheme

    plt.rcParams["svg.fonttype"] = "none"
    plt.figure(figsize=(8, 4.8))
    for label, points in curves.items():
        schemes = list(points.values())
        attempts, attempts_margin = mean_and_margin(schemes, "attempts_per_delivered", 1)
        fees, fees_margin = mean_and_margin(schemes, "fee_rate", 1e6)
        plt.errorbar(
            attempts, fees, fees_margin, attempts_margin, marker="o", elinewidth=0.4, label=label
        )
        for cost, x, y in zip(points, attempts, fees, strict=True):
            plt.annotate(cost, (x, y), xytext=(5, 4), textcoords="offset points", fontsize=8)
    plt.xlabel("Attempts per delivered payment")
    plt.ylabel("Fees, ppm of the amount delivered")
    plt.ylim(bottom=0)
    plt.legend()
    plt.savefig(out, bbox_inches="tight")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Draw fees against attempts from a comparison.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--out", default="attempt-cost.svg")
    args = parser.parse_args()
    draw(args.folder, args.out)
