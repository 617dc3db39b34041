"""Boomerang's spare parts against retries, on a network with slow and faulty hops.

    python examples/redundancy.py --out redundancy.png

Every sender cuts a payment into the same equal parts, and has the same eight disjoint paths. None
remembers a bad hop from one payment to the next.
"""

import argparse
import textwrap
from itertools import cycle, islice
from typing import Any

import matplotlib.pyplot as plt
import pandas
from boomerang import Boomerang

import flash_pcn as flash

PATHS = 8
# Every payment is of 42, which up to 7 parts divide with no remainder.
STUDY: dict[str, Any] = {"nodes": 100, "degree": 12, "amounts": (42, 42), "latency": (5, 50)}
# Shares of the nodes are nested, so each slow hop is faulty too.
HOPS = ["faulty:delay_ms=2000:on=10%", "faulty:refuse=0.5:on=20%"]


class Retry(flash.Scheme):
    """Sends only the parts that it needs, and another for each that is refused or takes longer
    than `timeout` seconds. A late part still counts if it arrives first."""

    def __init__(self, needed: int = 4, timeout: float = 60) -> None:
        self.needed = needed
        self.timeout = timeout

    async def route(self, payment: flash.Payment) -> None:
        share = payment.amount / self.needed
        paths = list(islice(cycle(payment.disjoint_paths(PATHS, amount=share)), PATHS))
        deadlines: dict[flash.Part | None, float] = {}
        while payment.remaining:
            while paths and share * len(deadlines) < payment.remaining:
                deadlines[payment.dispatch(paths.pop(0), share)] = payment.now + self.timeout
            if not payment.in_flight:
                return
            oldest = next(iter(deadlines), None)
            timeout = max(deadlines[oldest] - payment.now, 0) if oldest else None
            reply = await payment.next_reply(timeout)
            deadlines.pop(oldest if reply is None else reply.part, None)


def measure(count: int, seeds: int, needed: int, timeout: float) -> dict[str, pandas.DataFrame]:
    """Give each sender's payments. The delay of one that failed is infinite."""
    senders = {
        "retry if refused": Retry.using(needed=needed),
        f"retry after {timeout:g} s too": Retry.using(needed=needed, timeout=timeout),
        "Boomerang": Boomerang.using(needed=needed, spare=PATHS - needed),
    }
    tables = {}
    for label, scheme in senders.items():
        flags = {"scheme": scheme, "agents": HOPS, "count": count, **STUDY}
        runs = [flash.simulate(seed=seed, **flags).payments for seed in range(seeds)]
        payments = pandas.concat(runs, ignore_index=True)
        delay = (payments.delay_us / 1e6).where(payments.status == "succeeded", float("inf"))
        tables[label] = payments.assign(delay=delay)
    return tables


def draw(tables: dict[str, pandas.DataFrame], out: str) -> None:
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), width_ratios=[3, 2])
    for label, payments in tables.items():
        delays = payments.delay.sort_values()
        failed = (payments.status != "succeeded").mean()
        share = 100 * delays.rank(method="first", pct=True)
        left.step(delays, share, where="post", label=f"{label}: {failed:.1%} failed")
        right.bar(textwrap.fill(label, 11), payments.messages.mean())
        median, late = delays.quantile([0.5, 0.9], interpolation="higher")
        cost = f"{payments.attempts.mean():.1f} parts, {payments.messages.mean():.0f} messages"
        print(f"{label}: median {median:.2f} s, p90 {late:.2f} s, {failed:.1%} failed, {cost}")
    left.set(
        xlabel="Delay (s)", ylabel="Payments delivered by then (%)", xlim=(0, 5), ylim=(0, 100)
    )
    left.legend(loc="lower right")
    right.set(ylabel="Messages per payment")
    figure.savefig(out, bbox_inches="tight")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Chart the delay of Boomerang and of retries.")
    parser.add_argument("--payments", type=int, default=1000, help="per run")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--needed", type=int, default=4, choices=range(1, PATHS), help="parts")
    parser.add_argument("--timeout", type=float, default=0.25, help="of a part, in seconds")
    parser.add_argument("--out", default="redundancy.png")
    args = parser.parse_args()
    draw(measure(args.payments, args.seeds, args.needed, args.timeout), args.out)
