import contextlib
import os
import subprocess
import sys
import uuid
from pathlib import Path

import networkx
import pandas
import psutil
import pytest

import flash_pcn as flash

TESTS = Path(__file__).parent
ENGINES = [flash.simulate, flash.run]
RULES = ["flash", "lightning", "bolt"]


@pytest.fixture(autouse=True)
def descendants(tmp_path, monkeypatch):
    """Run each test in an empty folder, and fail it if it leaves a process behind."""
    monkeypatch.chdir(tmp_path)
    mark = uuid.uuid4().hex
    monkeypatch.setenv("FLASH_TEST_MARK", mark)

    def marked():
        processes = psutil.process_iter(["environ"])
        found = [p for p in processes if (p.info["environ"] or {}).get("FLASH_TEST_MARK") == mark]
        return [process for process in found if process.pid != os.getpid()]

    yield marked
    left = marked()
    for process in left:
        process.kill()
    assert not left


@pytest.fixture
def diamond():
    """Two paths from a to d. Each side of each channel has 50."""
    graph = networkx.Graph()
    graph.add_edges_from(["ab", "bd"], capacity=100, fee_ppm=10_000)
    graph.add_edges_from(["ac", "ce", "ed"], capacity=100, fee_ppm=0)
    return graph


def fan(*latencies_ms):
    """A free path from a to d for each latency, through 0, 1 and so on. Each side has 50."""
    graph = networkx.Graph()
    for middle, latency_ms in enumerate(latencies_ms):
        networkx.add_path(graph, ["a", str(middle), "d"], capacity=100, latency_ms=latency_ms)
    networkx.set_edge_attributes(graph, 0, "fee_ppm")
    return graph


def triangle(fee_ppm=0):
    """The channels a-b, b-c and c-a. Each has 100, all on the side that is named first."""
    ends = {"a": list("abc"), "b": list("bca")}
    terms = {"balance_ab": 100, "balance_ba": 0, "fee_ppm_ab": fee_ppm, "fee_ppm_ba": fee_ppm}
    return pandas.DataFrame(ends | terms)


def paying(*amounts, sender="a", receiver="d"):
    return pandas.DataFrame({"sender": sender, "receiver": receiver, "amount": list(amounts)})


def simulate_with(body, network, *amounts, **flags):
    """Simulate a scheme whose `route` is the function `body`."""

    class Inline(flash.Scheme):
        async def route(self, payment):
            return await body(payment)

    return flash.simulate(network, payments=paying(*amounts), scheme=Inline, **flags)


def python(*arguments, status=0):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, text=True, timeout=300
    )
    assert done.returncode == status, done.stderr
    return done


def launcher(*arguments, status=0):
    return python("-m", "flash_pcn", *arguments, status=status)


@contextlib.contextmanager
def running(network, *flags):
    """Keep a DataFrame's network up in flash-net."""
    network.to_csv("network.csv", index=False)
    launcher("up", "--topology", "network.csv", *flags)
    try:
        yield
    finally:
        launcher("down")
