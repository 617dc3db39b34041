"""Slot jamming, a quota per peer as the defence, and an attack that the quota does not stop.

    python examples/jamming.py --out jamming.png

Two communities are joined by a large channel, from the target to its partner, and by a small one.
The attacker has a channel with each of those two nodes, and holds tiny parts in a circle.
"""

import argparse
from collections import Counter
from random import Random
from typing import Any

import matplotlib.pyplot as plt
import networkx
import pandas

import flash_pcn as flash

TARGET, PARTNER, ATTACKER = 0, 20, 40
STUDY: dict[str, Any] = {"rules": "bolt", "scheme": "lnd", "unit": "sat", "rate": 1, "latency": 1}


class Jammer(flash.Agent):
    """Takes each slot that is free between two nodes, and never gives one back."""

    def __init__(self, first: int = TARGET, second: int = PARTNER) -> None:
        self.circle = [first, second, ATTACKER]

    async def run(self, node: flash.AgentNode) -> None:
        while True:
            if not await node.hold(self.circle, 1):
                await node.sleep(1)


class Quota(flash.Agent):
    """Lets each peer have only so many parts held at this node."""

    def __init__(self, parts: int = 50) -> None:
        self.limit = parts
        self.held: Counter[str] = Counter()

    async def forward(self, part: flash.HopPart) -> flash.Refusal | None:
        if self.held[part.incoming_peer] >= self.limit:
            return part.refuse("insufficient_liquidity")
        self.held[part.incoming_peer] += 1
        return None

    def resolved(self, part: flash.HopPart, settled: bool) -> None:
        self.held[part.incoming_peer] -= 1


ATTACK, DEFENCE = Jammer.using(on=ATTACKER), Quota.using(on=TARGET)
CASES = {
    "no attack": [],
    "attack": [ATTACK],
    "attack, quota": [ATTACK, DEFENCE],
    # The parts then come from the partner, and use up the quota that honest payments need.
    "attack in reverse, quota": [Jammer.using(on=ATTACKER, first=PARTNER, second=TARGET), DEFENCE],
}


def measure(case: str, count: int, seed: int, detour: int) -> dict[str, Any]:
    community = networkx.barabasi_albert_graph(PARTNER, 2, seed=seed)
    large = [*networkx.disjoint_union(community, community).edges, (TARGET, PARTNER)]
    sides = [(a, b, 5_000_000) for a, b in large]
    sides += [(TARGET + 1, PARTNER + 1, detour), (ATTACKER, TARGET, 999), (ATTACKER, PARTNER, 999)]
    network = pandas.DataFrame(sides, columns=["a", "b", "balance_ab"])
    network = network.assign(balance_ba=network.balance_ab, fee_ppm_ab=500, fee_ppm_ba=500)
    rng = Random(seed)
    rows = [(*rng.sample(range(ATTACKER), 2), rng.randint(1000, 100_000)) for _ in range(count)]
    payments = pandas.DataFrame(rows, columns=["sender", "receiver", "amount"])
    result = flash.simulate(network, payments=payments, agents=CASES[case], seed=seed, **STUDY)
    income = result.with_floats().nodes.set_index("node").fees_earned[str(TARGET)]
    return {"case": case, "success": 100 * result.summary["success_ratio"], "income": income}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Chart a jamming attack and a defence.")
    parser.add_argument("--payments", type=int, default=1000, help="per run")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--detour", type=int, default=500_000, help="per side of the small channel")
    parser.add_argument("--out", default="jamming.png")
    args = parser.parse_args()

    seeds = range(args.seeds)
    runs = [measure(case, args.payments, seed, args.detour) for case in CASES for seed in seeds]
    table = pandas.DataFrame(runs).groupby("case", sort=False).agg(["mean", "min", "max"])
    print(table.round(1))
    figure, axes = plt.subplots(1, 2, figsize=(9, 3), sharey=True, layout="constrained")
    labels = {"success": "Honest payments delivered (%)", "income": "The target's income (sat)"}
    for ax, (name, label) in zip(axes, labels.items(), strict=True):
        mean, least, most = table[name].to_numpy().T
        ax.barh(table.index, mean, xerr=[mean - least, most - mean])
        ax.set(xlabel=label, ylim=(len(CASES) - 0.5, -0.5))
        ax.locator_params("x", nbins=5)
    figure.suptitle(f"Mean and range of {args.seeds} seeds, {args.payments:,} payments each")
    figure.savefig(args.out)
