"""A stepped simulation, and its nodes beside those of a running network."""

import gc
import signal
import subprocess
import sys
import tempfile
import threading
from decimal import Decimal

import networkx
import numpy
import pytest
from conftest import paying, running, triangle
from schemes import Broken, Flat, Shortest

import flash_pcn as flash

SMALL = {"nodes": 10, "count": 200, "rate": 10}


@pytest.mark.parametrize(
    "flags",
    [
        {},
        {"rules": "bolt"},
        {"chaos": True},
        {"scheme": Shortest, "agents": [Flat.using(on="top3"), "rebalance:every=2:below=0.4"]},
    ],
)
def test_stepping_and_reading_change_no_result(flags):
    with flash.Simulation(**SMALL, **flags) as simulation:
        steps = 0
        while simulation.run_until(simulation.now + 0.37):
            steps += 1
            assert simulation.now == pytest.approx(0.37 * steps)
            if "chaos" not in flags:
                simulation.node(steps % 10).channels()
        stepped = simulation.finish()
    assert steps > 20
    assert simulation.finish() is stepped

    whole = flash.simulate(**SMALL, **flags)
    for table in ["payments", "parts", "nodes", "channels", "balances"]:
        assert getattr(stepped, table).equals(getattr(whole, table))


def drive(node):
    """Make every kind of call, and return the results without their times."""

    def attempt(call, *arguments, **options):
        try:
            result = call(*arguments, **options)
        except (flash.RpcError, flash.InputError) as error:
            return type(error), getattr(error, "code", None), str(error)
        assert node.ready(idle=True) == {"ready": True, "missing": [], "mismatched": []}
        return {key: value for key, value in result.items() if key != "delay_us"}

    results = [
        attempt(node.pay, "b", 1.5, id="once"),
        attempt(node.pay, "b", 1.5, id="once"),
        attempt(node.pay, "c", 10, via=["b"], id="via"),
        attempt(node.pay, "a", 10, via=["b", "c"], id="circle"),
        attempt(node.rebalance, 10, 0, 2, id="found"),
        attempt(node.rebalance, 10, out=0, in_=2, max_fee=0, id="dear"),
        attempt(node.payment, "via"),
        attempt(node.set_fee, 0, base="0.5", ppm=numpy.int64(7)),
        attempt(node.close, 2),
        attempt(node.pay, "b", 2, id="once"),
        attempt(node.pay, "a", 1),
        attempt(node.pay, "nobody", 1),
        attempt(node.pay, "c", 1, via=["nobody"]),
        attempt(node.pay, "c", 1, via="b"),
        attempt(node.pay, "b", "much"),
        attempt(node.rebalance, 1, 0, 0),
        attempt(node.rebalance, 1, 0, 1),
        attempt(node.rebalance, 1, 0, 2),
        attempt(node.rebalance, 1, "b", "c"),
        attempt(node.rebalance, 10, 0, 2, id="found"),
        attempt(node.payment, "never"),
        attempt(node.set_fee, 1, ppm=1),
        attempt(node.open, "c", 5),
    ]
    info = node.info()
    ids = [payment["id"] for payment in node.payments(after=1, limit=3)]
    return [*results, node.channels(), ids, sorted(info), info["totals"]]


def test_one_script_gets_the_same_from_either_engine():
    network = triangle(fee_ppm=10_000)
    with running(network, "--scheme", "shortest-path"):
        real = drive(flash.Client("flash-net", "a"))

    # The workload stays out of the way until the script has ended.
    late = paying(1, 1000, sender="b", receiver="c").assign(amount=1000, time=[0, 600])
    with flash.Simulation(network, payments=late, timed=True, scheme="shortest-path") as simulation:
        simulated = drive(simulation.node("a"))
        assert 0 < simulation.now < 600
        result = simulation.finish()
    assert simulated == real
    assert (simulated[3]["status"], simulated[3]["fee"]) == ("succeeded", Decimal("0.201"))
    assert set(result.actions.agent) == {"script"}
    assert result.summary["payments"] == 2


def test_a_new_fee_applies_to_the_payments_after_it():
    payments = paying(10, 10, receiver="c").assign(time=[0, 10])
    with flash.Simulation(triangle(), payments=payments, timed=True) as simulation:
        simulation.run_until(5)
        simulation.node("b").set_fee(1, ppm=10_000)
        assert list(simulation.finish().payments.fee) == [0, Decimal("0.1")]


def test_a_mistake_leaves_the_simulation_usable():
    with flash.Simulation(**SMALL) as simulation:
        with pytest.raises(flash.InputError, match="nobody"):
            simulation.node("nobody")
        with pytest.raises(ValueError, match="0 or more seconds"):
            simulation.run_until(float("nan"))
        with pytest.raises(flash.RpcError, match="only a node's process"):
            simulation.node(0).stop()
        assert sorted(simulation.nodes) == [str(number) for number in range(10)]
        assert not simulation.run_until(float("inf"))


def test_a_note_on_the_inputs_is_not_repeated_for_each_simulation(capsys):
    flags = {"network": networkx.cycle_graph(3), "balance": (1, 2), "count": 1}
    flash.Simulation(**flags).close()
    assert "note:" in capsys.readouterr().err
    flash.Simulation(**flags).close()
    assert not capsys.readouterr().err


def test_an_exception_in_an_agent_is_raised_by_the_step_that_ran_it():
    with flash.Simulation(agents=[Broken.using(on=3)], **SMALL) as simulation:
        with pytest.raises(flash.AgentError, match="node '3'") as raised:
            simulation.run_until(5)
        assert raised.value.result.summary["audit"]["ok"]
        with pytest.raises(flash.RunError, match="has ended"):
            simulation.run_until(6)


def test_an_agent_cannot_step_its_own_simulation():
    class Meddler(flash.Agent):
        async def run(self, node):
            simulation.run_until(1)

    simulation = flash.Simulation(agents=[Meddler], **SMALL)
    with pytest.raises(flash.AgentError, match="cannot use the Simulation"):
        simulation.run_until(1)


def test_however_it_ends_it_leaves_no_thread_and_no_file(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    threads = set(threading.enumerate())

    with flash.Simulation(agents=[Flat], out="unused", **SMALL) as left_early:
        left_early.run_until(1)
        node = left_early.node(0)
    with pytest.raises(ConnectionError, match="has ended"):
        node.channels()
    with pytest.raises(flash.InputError, match="--nodez"):
        flash.Simulation(nodez=3)
    flash.Simulation(**SMALL).finish()
    flash.Simulation(**SMALL).run_until(1)
    gc.collect()

    assert set(threading.enumerate()) == threads
    assert not list(tmp_path.iterdir())


ENDLESS = """
import signal, threading
# A shell's background job starts with Ctrl-C ignored.
signal.signal(signal.SIGINT, signal.default_int_handler)
import flash_pcn as flash
class Slow(flash.Agent):
    async def run(self, node):
        print("running", flush=True)
        while True:
            {body}
simulation = flash.Simulation(nodes=5, count=300_000, rate=1, agents=[Slow.using(on=0)])
try:
    simulation.run_until(1e9)
except KeyboardInterrupt:
    print("threads:", threading.active_count())
forgotten = flash.Simulation(nodes=5, count=10)
"""


@pytest.mark.parametrize("body", ["pass", "await node.sleep(0.01)"])
def test_ctrl_c_ends_a_step(body):
    command = [sys.executable, "-c", ENDLESS.format(body=body)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as script:
        try:
            assert script.stdout.readline() == "running\n"
            script.send_signal(signal.SIGINT)
            assert script.stdout.read() == "threads: 1\n"
            assert script.wait() == 0
        finally:
            script.kill()
