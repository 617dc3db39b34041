"""A Gymnasium environment in which one node sets its fees, and a chart of what each rate earns.

    python examples/learning_fees.py --seeds 10 --out fees.png

The node is the largest of 50, and every other one charges 500 ppm. Senders route as LND does, which
weighs a fee against the risk of a longer path, so the best rate is well above the others'.
"""

import argparse
from typing import Any

import gymnasium
import matplotlib.pyplot as plt
import networkx
import numpy as np
from numpy.typing import NDArray

import flash_pcn as flash

Vector = NDArray[np.float32]
OTHERS_PPM = 500
MAX_PPM = 50_000
STEP_SECONDS = 100


class FeeEnv(gymnasium.Env[Vector, Vector]):
    """An action has a rate per channel, as a share of MAX_PPM. An observation has the node's share
    of each channel. The reward is its income from a step's payments, in satoshis."""

    def __init__(self, payments: int = 1000) -> None:
        self.payments = payments
        self.network = networkx.barabasi_albert_graph(50, 2, seed=1)
        networkx.set_edge_attributes(self.network, 2_000_000, "capacity")
        networkx.set_edge_attributes(self.network, OTHERS_PPM, "fee_ppm")
        self.hub, channel_count = max(self.network.degree, key=lambda entry: entry[1])
        self.action_space = gymnasium.spaces.Box(0, 1, (channel_count,))
        self.observation_space = gymnasium.spaces.Box(0, 1, (channel_count,))
        self.simulation: flash.Simulation | None = None

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Vector, Any]:
        super().reset(seed=seed)
        self.close()
        workload: dict[str, Any] = {"count": self.payments, "rate": 1, "amounts": (1000, 100_000)}
        workload["seed"] = self.np_random.integers(2**32)
        self.simulation = flash.Simulation(self.network, rules="bolt", scheme="lnd", **workload)
        self.node = self.simulation.node(self.hub)
        return self.observe(), {}

    def step(self, action: Vector) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        assert self.simulation, "call reset first"
        for channel, share in zip(self.node.channels(), action, strict=True):
            self.node.set_fee(channel["id"], ppm=round(share * MAX_PPM))
        earned_before = self.node.info()["totals"]["fees_earned"]
        goes_on = self.simulation.run_until(self.simulation.now + STEP_SECONDS)
        income = self.node.info()["totals"]["fees_earned"] - earned_before
        return self.observe(), float(income), False, not goes_on, {}

    def observe(self) -> Vector:
        shares = [channel["balance"] / channel["capacity"] for channel in self.node.channels()]
        return np.array(shares, dtype=np.float32)

    def close(self) -> None:
        if self.simulation:
            self.simulation.close()


def income_at(env: FeeEnv, ppm: float, seed: int) -> float:
    """Play one episode with the same rate on every channel."""
    observation, _ = env.reset(seed=seed)
    action = np.full_like(observation, ppm / MAX_PPM)
    income, is_over = 0.0, False
    while not is_over:
        _, reward, _, is_over, _ = env.step(action)
        income += reward
    return income


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Chart a node's income against its fee rate.")
    parser.add_argument("--payments", type=int, default=1000, help="per episode")
    parser.add_argument("--seeds", type=int, default=10, help="episodes per rate")
    parser.add_argument("--out", default="fees.png")
    args = parser.parse_args()

    rates = np.geomspace(100, MAX_PPM, 14).round()
    with FeeEnv(args.payments) as env:
        incomes = np.array([[income_at(env, r, seed) for r in rates] for seed in range(args.seeds)])
    plt.semilogx(rates, incomes.mean(axis=0), marker="o", label=f"mean of {args.seeds} seeds")
    plt.fill_between(rates, incomes.min(axis=0), incomes.max(axis=0), alpha=0.2, label="range")
    plt.axvline(OTHERS_PPM, color="grey", linestyle=":", label="the other nodes' rate")
    plt.xlabel("Fee rate of the largest node (ppm)")
    plt.ylabel(f"Its income from {args.payments:,} payments (sat)")
    plt.legend(loc="upper left")
    plt.savefig(args.out, bbox_inches="tight")
