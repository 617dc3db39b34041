"""Scripts, notebooks, Ctrl-C and networks that stay up."""

import signal
import subprocess
import sys
from decimal import Decimal

import pytest
from conftest import TESTS, launcher, python

import flash_pcn as flash

SCRIPT = """
import flash_pcn as flash
PATHS = 2
def paths_of(payment):
    return payment.shortest_paths(PATHS)
class Mine(flash.Scheme):
    async def route(self, payment):
        for path in paths_of(payment):
            if await payment.commit(path, payment.remaining):
                return
print(flash.run(nodes=5, count=20, amounts=(1, 2), scheme=Mine).summary["succeeded"])
"""


@pytest.mark.parametrize("way", [["script.py"], ["-c", SCRIPT], ["-m", "IPython", "-c", SCRIPT]])
def test_a_class_in_the_main_program_reaches_the_nodes(tmp_path, way):
    (tmp_path / "script.py").write_text(SCRIPT)
    assert python(*way).stdout.split() == ["20"]


ENDLESS = """
import signal
# A shell's background job starts with Ctrl-C ignored.
signal.signal(signal.SIGINT, signal.default_int_handler)
import flash_pcn as flash
class Slow(flash.Scheme):
    async def route(self, payment):
        await payment.probe(payment.shortest_path())
        while {is_stuck}:
            pass
class Stuck(flash.Agent):
    async def forward(self, part):
        while {is_stuck}:
            pass
try:
    flash.{call}, nodes=5, count=300_000, progress=True)
except KeyboardInterrupt:
    print("interrupted", flush=True)
    input()
"""


@pytest.mark.parametrize("is_stuck", [False, True])
@pytest.mark.parametrize(
    "call",
    [
        "simulate(scheme=Slow",
        "run(scheme=Slow",
        "compare(schemes=[Slow]",
        "simulate(agents=[Stuck]",
    ],
)
def test_ctrl_c_ends_a_run_and_its_nodes(descendants, call, is_stuck):
    command = [sys.executable, "-c", ENDLESS.format(call=call, is_stuck=is_stuck)]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(command, **pipes) as script:
        try:
            # The progress bar shows that the run is under way.
            assert script.stderr.read(2) == b"\r["
            script.send_signal(signal.SIGINT)
            assert script.stdout.readline() == b"interrupted\n"
            assert [process.pid for process in descendants()] == [script.pid]
            script.communicate(b"\n")
        finally:
            script.kill()


def test_a_client_drives_a_network_that_is_up():
    scheme = f"{TESTS}/schemes.py:Shortest"
    launcher("up", "--nodes", 4, "--scheme", scheme)
    try:
        with flash.Client("flash-net", 0) as node:
            before = sum(channel["balance"] for channel in node.channels())
            paid = node.pay(2, 0.1, id="once")
            assert (paid["status"], paid["amount"]) == ("succeeded", Decimal("0.1"))
            assert node.pay(2, "0.1", id="once")["number"] == paid["number"]
            spent = before - sum(channel["balance"] for channel in node.channels())
            assert spent == paid["amount"] + paid["fee"]
            with pytest.raises(flash.RpcError, match="nobody"):
                node.pay("nobody", 1)
        assert flash.run(dir="flash-net", count=20).summary["audit"]["ok"]
        launcher("down")
        with pytest.raises(ConnectionError):
            node.info()
        launcher("up", "--scheme", scheme)
        assert node.payments()[0]["id"] == "once"
    finally:
        launcher("down")


def test_a_traceback_from_a_node_has_the_lines_of_a_notebook():
    cell = SCRIPT.replace("return payment.shortest_paths(PATHS)", "return PATHS / 0")
    assert (
        "return PATHS / 0"
        in python("-m", "IPython", "--colors=nocolor", "-c", cell, status=1).stdout
    )
