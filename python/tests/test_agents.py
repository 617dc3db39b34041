"""Agents written in Python."""

import asyncio
import json
import time
import traceback
from decimal import Decimal

import pandas
import pytest
from conftest import ENGINES, TESTS, launcher, paying, running, triangle
from schemes import Broken, Flat

import flash_pcn as flash

# Agents stop with the workload, so this keeps them running for a second.
SLOW = {"payments": paying(1, 1, receiver="b").assign(time=[0, 1]), "timed": True}


def agent_of(body):
    class Inline(flash.Agent):
        async def run(self, node):
            await body(node)

    return Inline.using(on="a")


def run_with(body, engine=flash.simulate, **flags):
    return engine(triangle(), agents=[agent_of(body)], **SLOW, **flags)


@pytest.mark.parametrize("engine", ENGINES)
def test_classes_and_names_run_on_the_nodes_that_they_are_given(engine):
    agents = [Flat.using(on=["a", "c"], ppm=70), "balance-fees:on=b"]
    result = engine(triangle(), agents=agents, **SLOW)
    flat = result.actions[result.actions.agent == "Flat"]
    assert sorted(zip(flat.node, flat.channel, strict=True)) == [
        ("a", 0),
        ("a", 2),
        ("c", 1),
        ("c", 2),
    ]
    assert list(result.nodes.agents) == ["Flat:ppm=70", "balance-fees", "Flat:ppm=70"]
    assert list(result.balances.fee_ppm_ab)[::2] == [70, 70]


def test_an_empty_list_of_nodes_is_no_node():
    result = flash.simulate(triangle(fee_ppm=5), agents=[Flat.using(on=[])], **SLOW)
    assert list(result.balances.fee_ppm_ab) == [5, 5, 5]


def test_a_node_shows_an_agent_what_it_shows_a_client():
    seen = {}

    async def look(node):
        await node.sleep(0.5)
        seen.update(name=node.name, now=node.now, channels=node.channels(), totals=node.totals())
        assert node.channel(2) == node.open_channels()[1]
        assert node.channel(1) is None
        assert node.graph.nodes == ["a", "b", "c"]
        assert not node.has_restarted

    with flash.Simulation(triangle(), agents=[agent_of(look)], **SLOW) as simulation:
        simulation.run_until(0.6)
        client = simulation.node("a")
        totals = client.info()["totals"]
        assert seen == {"name": "a", "now": 0.5, "channels": client.channels(), "totals": totals}
        assert totals["paid"] == 1


@pytest.mark.parametrize("engine", ENGINES)
def test_an_agent_pays_opens_and_closes(engine):
    async def act(node):
        # On real nodes, the links come up after the agent has started.
        while not all(channel["online"] for channel in node.channels()):
            await node.sleep(0.01)
        circle = await node.rebalance(10, 0, 2)
        assert (circle["status"], circle["fee"]) == ("succeeded", Decimal("0.201"))
        assert (await node.pay("a", 10, via=["b", "c"], max_fee=0))["reason"] == "fee_limit"
        assert (await node.pay("c", 10, via=["b"]))["fee"] == Decimal("0.1")
        assert (await node.pay("b", 2))["reason"] is None
        opened = await node.open("c", 7)
        assert (opened["state"], opened["balance"]) == ("open", 7)
        assert (await node.set_fee(opened["id"], ppm=9))["fee_ppm"] == 9
        assert (await node.close(opened["id"]))["state"] == "closed"

    payments = paying(1, 1, receiver="b").assign(time=[0, 3])
    network = triangle(fee_ppm=10_000)
    result = engine(network, agents=[agent_of(act)], payments=payments, timed=True)
    actions = result.actions
    assert list(actions.action) == ["pay"] * 4 + ["open", "set_fee", "close"]
    assert actions.channel[4] == result.channels.channel[3]
    assert result.nodes.agent_fees_paid[0] == Decimal("0.301") == actions.fee[:4].sum()
    assert result.summary["payments"] == 2


def test_a_refused_action_raises_what_a_client_would_get_and_the_agent_goes_on():
    async def try_things(node):
        with pytest.raises(flash.RpcError, match="no channel 1") as refused:
            await node.set_fee(1, ppm=5)
        assert refused.value.code == -32004
        with pytest.raises(flash.RpcError, match="nobody"):
            await node.pay("nobody", 1)
        with pytest.raises(flash.RpcError, match="twice"):
            await node.pay("c", 1, via=["b", "b"])
        with pytest.raises(flash.InputError, match="set_fee"):
            await node.set_fee(0, ppm=-1)
        with pytest.raises(ValueError, match="0 or more seconds"):
            await node.sleep(-1)
        await node.set_fee(0, ppm=5)

    assert list(run_with(try_things).actions.result)[-1] == "ok"


class Dice(flash.Agent):
    async def run(self, node):
        while True:
            channel = node.rng.choice(node.channels())
            await node.set_fee(channel["id"], ppm=node.rng.randrange(10_000))
            await node.sleep(node.rng.random())


@pytest.mark.parametrize("chaos", [False, True])
def test_a_seed_repeats_a_run_and_each_node_draws_its_own_numbers(chaos):
    def actions(seed):
        flags = {"nodes": 10, "count": 200, "rate": 20, "chaos": chaos}
        return flash.simulate(agents=[Dice], seed=seed, **flags).actions

    first = actions(1)
    assert first.equals(actions(1))
    assert not first.equals(actions(2))
    assert first[first.time_us > 0].groupby("node").time_us.first().nunique() == 10


@pytest.mark.parametrize("engine", ENGINES)
def test_an_exception_comes_with_its_traceback_and_its_node(engine):
    with pytest.raises(flash.AgentError, match="Broken failed on node 'b': ZeroDiv") as raised:
        engine(triangle(), agents=[Broken.using(on="b")], **SLOW)
    assert (raised.value.node, raised.value.agent) == ("b", "Broken")
    assert "1 / 0" in "".join(traceback.format_exception(raised.value))
    assert raised.value.result.summary["audit"]["ok"]


async def forgets_to_await(node):
    while True:
        node.sleep(1)


async def returns_without_awaiting(node):
    node.set_fee(0, ppm=1)


async def awaits_twice(node):
    pause = node.sleep(0.1)
    await pause
    await pause


async def uses_asyncio(node):
    await asyncio.sleep(1)


async def yields_to_asyncio(node):
    await asyncio.sleep(0)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (forgets_to_await, "never awaited"),
        (returns_without_awaiting, "never awaited"),
        (awaits_twice, "only once"),
        (uses_asyncio, "no asyncio loop"),
        (yields_to_asyncio, "no asyncio loop"),
    ],
)
def test_a_wrong_await_is_explained(body, cause):
    with pytest.raises(flash.AgentError, match=cause):
        run_with(body)


def test_an_agent_that_never_sleeps_is_stopped(capsys):
    async def spin(node):
        while True:
            await node.sleep(0)

    assert run_with(spin).summary["succeeded"] == 2
    assert "without sleeping" in capsys.readouterr().err


def test_a_node_cannot_be_used_by_another_agent_or_after_the_run():
    nodes = []

    class Nosy(flash.Agent):
        async def run(self, node):
            nodes.append(node)
            await node.sleep(0.1)
            nodes[0].channels()

    with pytest.raises(flash.AgentError, match=r"node 'b'.*only its own agent"):
        flash.simulate(triangle(), agents=[Nosy], **SLOW)
    with pytest.raises(RuntimeError, match="only its own agent"):
        nodes[0].channels()


def test_an_agent_is_closed_when_the_run_ends():
    closed = []

    async def wait(node):
        try:
            await node.sleep(float("inf"))
        finally:
            closed.append(node.name)

    run_with(wait)
    assert closed == ["a"]


class Hasty(Flat):
    def forward(self, part): ...


class Idle(flash.Agent):
    async def on_forward(self, part): ...


class Plain(flash.Agent):
    def run(self, node): ...


class Placed(Flat):
    def __init__(self, on=""): ...


class Taken(Flat):
    name = "fees"


@pytest.mark.parametrize(
    ("agent", "cause"),
    [
        (Hasty, "async def forward"),
        (Idle, "needs a method"),
        (Plain, "async def run"),
        (Placed, "parameter `on`"),
        (Taken, "already"),
        (Flat(), "give the class Flat"),
        (int, "subclass of flash_pcn.Agent"),
        (Flat.using(rate=1), "rate"),
        (Flat.using(ppm="high"), "ppm is a whole number"),
        (Flat.using(on="nobody"), "nobody"),
        ("unheard-of", "unheard-of"),
    ],
)
def test_an_agent_that_cannot_run_is_refused_before_the_run(agent, cause):
    with pytest.raises(flash.InputError, match=cause):
        flash.simulate(triangle(), agents=[agent], **SLOW)


def test_a_comparison_runs_the_agents_beside_each_scheme():
    comparison = flash.compare(
        triangle(),
        payments=paying(10, receiver="c"),
        schemes=["spider", "flash"],
        agents=[Flat.using(on="b", ppm=10_000)],
        runs=1,
    )
    assert list(comparison.runs.fees) == [Decimal("0.1")] * 2


def test_the_command_line_takes_a_class_in_a_file(tmp_path):
    flags = ["sim", "--nodes", 10, "--count", 10, "--out", "out"]
    launcher(*flags, "--agent", f"{TESTS}/schemes.py:Flat:ppm=3:on=top2", "--agent=fees:times=1")
    actions = pandas.read_csv("out/actions.csv")
    assert actions[actions.agent == "Flat"].node.nunique() == 2
    assert json.loads((tmp_path / "out/summary.json").read_text())["audit"]["ok"]

    failed = launcher(*flags, f"--agent={TESTS}/schemes.py:Broken:on=3", status=1)
    assert "1 / 0" in failed.stderr
    assert "on node '3'" in failed.stderr


def rates_of(name):
    return {channel["fee_ppm"] for channel in flash.Client("flash-net", name).channels()}


def test_an_agent_runs_on_a_network_that_is_up():
    with running(triangle(), "--agent", f"{TESTS}/schemes.py:Flat:ppm=77:on=b"):
        # `up` does not wait for agents. The test's time limit ends this loop.
        while rates_of("b") != {77}:
            time.sleep(0.01)
        assert rates_of("a") == {0}
