"""Revive (Khalil and Gervais, 2017): a leader rebalances all channels by a linear program.

    python examples/revive.py --out revive.png    # simulates with and without it
    python examples/revive.py --dir flash-net     # rebalances a running network once

Here each circle is a payment of its own, and pays any fees. The original is atomic and free.
"""

import argparse
from collections.abc import Callable
from typing import Any

import matplotlib.pyplot as plt
import networkx
import pandas
from scipy.optimize import linprog

import flash_pcn as flash

Connect = Callable[[str], flash.Client]
STUDY: dict[str, Any] = {"nodes": 30, "degree": 4, "fees": "none", "amounts": (10, 300), "rate": 1}
EVERY_SECONDS = 200


def read_surpluses(connect: Connect, first: str) -> "networkx.DiGraph[str]":
    """Visit every node. An edge has what its source holds above half a channel, in whole units."""
    graph: networkx.DiGraph[str] = networkx.DiGraph()
    names = [first]
    for name in names:
        for channel in connect(name).channels():
            if channel["peer"] not in names:
                names.append(channel["peer"])
            surplus = int(channel["balance"] - channel["capacity"] / 2)
            if surplus > 0 and channel["state"] == "open":
                graph.add_edge(name, channel["peer"], amount=surplus)
    return graph


def revive(connect: Connect, first: str = "0") -> int:
    """Move the most funds that leave each node's total as it is. Return how many circles paid."""
    graph = read_surpluses(connect, first)
    edges = list(graph.edges)
    if not edges:
        return 0
    net_inflow = networkx.incidence_matrix(graph, edgelist=edges, oriented=True).toarray()
    bounds = [(0, graph.edges[edge]["amount"]) for edge in edges]
    best = linprog([-1] * len(edges), A_eq=net_inflow, b_eq=[0] * len(graph), bounds=bounds)
    assert best.x is not None, best.message
    # With whole bounds, the optimum of such a flow problem is whole too.
    left = {edge: round(amount) for edge, amount in zip(edges, best.x, strict=True)}

    paid = 0
    while moving := [edge for edge in edges if left[edge] > 0]:
        sender, peer = moving[0]
        way_back = networkx.shortest_path(networkx.DiGraph(moving), peer, sender)
        circle = list(networkx.utils.pairwise([sender, *way_back]))
        amount = min(left[edge] for edge in circle)
        for edge in circle:
            left[edge] -= amount
        # It fails if other payments have used the funds meanwhile.
        paid += connect(sender).pay(sender, amount, via=way_back[:-1])["status"] == "succeeded"
    return paid


def simulate(count: int, seed: int, with_revive: bool) -> pandas.DataFrame:
    with flash.Simulation(scheme="shortest-path", count=count, seed=seed, **STUDY) as simulation:
        while with_revive and simulation.run_until(simulation.now + EVERY_SECONDS):
            revive(simulation.node)
        return simulation.finish().payments


def draw(count: int, seeds: int, out: str) -> None:
    for label, with_revive in [("with Revive", True), ("without", False)]:
        payments = pandas.concat(simulate(count, seed, with_revive) for seed in range(seeds))
        # The period after the last full one has too few payments for a ratio.
        payments = payments[payments.start_us < count * 1e6]
        period = payments.start_us // (count * 1e6 / 20)
        ratio = (payments.status == "succeeded").groupby(period).mean()
        plt.plot((ratio.index + 0.5) * count / 20, ratio, marker="o", label=label)
    plt.title(f"{STUDY['nodes']} nodes, shortest paths, {seeds} seeds")
    plt.xlabel("Time (s), at one payment per second")
    plt.ylabel("Success ratio")
    plt.legend()
    plt.savefig(out, bbox_inches="tight")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Rebalance channels as Revive does.")
    parser.add_argument("--dir", help="a running network to rebalance, in place of the study")
    parser.add_argument("--node", default="0", help="any node of that network")
    parser.add_argument("--payments", type=int, default=5000, help="per run")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--out", default="revive.png")
    args = parser.parse_args()
    if args.dir:
        print("circles paid:", revive(lambda name: flash.Client(args.dir, name), args.node))
    else:
        draw(args.payments, args.seeds, args.out)
