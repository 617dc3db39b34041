"""Prints what Python adds to a simulation, as ratios of times that are measured in turns.

Usage: overhead.py LAUNCHER TOPOLOGY PAYMENTS, where LAUNCHER is a release build of flash-launcher.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

import flash_pcn as flash

TURNS = 7


class Shortest(flash.Scheme):
    async def route(self, payment: flash.Payment) -> None:
        if path := payment.shortest_path():
            await payment.commit(path, payment.amount)


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def main(launcher: str, topology: str, payments: str) -> None:
    def command_line(scheme: str) -> None:
        with tempfile.TemporaryDirectory() as out:
            flags = ["--topology", topology, "--payments", payments, "--scheme", scheme]
            subprocess.run([launcher, "sim", *flags, "--out", out], check=True, capture_output=True)

    def compare(ours: str | type[flash.Scheme], theirs: str) -> None:
        ratios = [
            seconds(lambda: flash.simulate(topology, payments=payments, scheme=ours))
            / seconds(lambda: command_line(theirs))
            for _ in range(TURNS)
        ]
        spread = f"{min(ratios):.2f} to {max(ratios):.2f}, median {statistics.median(ratios):.2f}"
        print(f"{getattr(ours, '__name__', ours)} from Python / {theirs} by command: {spread}")

    compare(Shortest, "shortest-path")
    for scheme in ("shortest-path", "flash"):
        compare(scheme, scheme)


if __name__ == "__main__":
    main(*sys.argv[1:])
