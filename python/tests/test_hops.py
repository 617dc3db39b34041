"""Agents that decide about the parts which reach their node, and that hold parts of their own."""

import asyncio
import traceback
from decimal import Decimal

import networkx
import pandas
import pytest
from conftest import ENGINES, RULES, paying
from pandas.testing import assert_frame_equal
from schemes import Shortest

import flash_pcn as flash

SETTINGS = [*((flash.simulate, rules) for rules in RULES), (flash.run, "bolt")]


def line():
    """a - b - d. Each side has 50, and b keeps 1% of what it forwards."""
    graph = networkx.Graph()
    networkx.add_path(graph, "abd", capacity=100, fee_ppm=10_000, latency_ms=10)
    return graph


def agent_with(on="b", name="Inline", **methods):
    return type(name, (flash.Agent,), methods).using(on=on)


def send(agents, *amounts, engine=flash.simulate, scheme=Shortest, **flags):
    flags = {"payments": paying(*amounts), "unit": "plain", **flags}
    return engine(line(), agents=agents, scheme=scheme, **flags)


class Picky(flash.Agent):
    async def forward(self, part):
        if part.amount == 2:
            return part.refuse()
        if part.amount == 3:
            await part.sleep(0.01)
            return part.refuse("insufficient_liquidity")
        await part.sleep(0.2)


@pytest.mark.parametrize(("engine", "rules"), SETTINGS)
def test_a_hop_delays_and_refuses(engine, rules):
    result = send([Picky.using(on="b")], 1, 2, 3, engine=engine, rules=rules)
    assert list(result.payments.status) == ["succeeded", "failed", "failed"]
    assert result.payments.delay_us[0] >= 200_000
    assert list(result.channels.agent_refusals_ab) == [0, 2]


def test_the_sender_hears_the_cause_that_the_agent_gives():
    heard = []

    class Listener(flash.Scheme):
        async def route(self, payment):
            reply = await payment.commit(payment.shortest_path(), payment.amount)
            heard.append((reply.cause, reply.hop))

    send([Picky.using(on="b")], 2, 3, scheme=Listener)
    assert heard == [("declined", 1), ("insufficient_liquidity", 1)]


def test_a_part_shows_its_two_channels_and_keeps_its_attributes():
    seen = []

    async def forward(self, part):
        part.balances = [part.incoming_channel()["balance"], part.outgoing_channel()]

    def resolved(self, part, settled):
        ends = (part.incoming, part.incoming_peer, part.outgoing, part.outgoing_peer)
        held_ms = round(1000 * (part.now - part.arrived))
        seen.append((*ends, part.amount, part.fee, settled, held_ms, *part.balances))

    send([agent_with(["b", "d"], forward=forward, resolved=resolved)], 10)
    at_b, at_d = sorted(seen, key=lambda entry: entry[0])
    assert at_b[:7] == (0, "a", 1, "d", 10, Decimal("0.1"), True)
    assert (at_b[8], at_b[9]["peer"], at_b[9]["balance"]) == (50, "d", 50)
    # The acknowledgement crosses two links, and the confirmation the same two.
    assert at_d == (1, "b", None, None, 10, 0, True, 40, 50, None)


@pytest.mark.parametrize("is_async", [False, True])
def test_resolved_hears_once_of_each_part_that_was_passed(is_async):
    heard = []

    def resolved(self, part, settled):
        heard.append((part.amount, settled))

    async def resolved_async(self, part, settled):
        resolved(self, part, settled)

    watcher = agent_with(resolved=resolved_async if is_async else resolved)
    send([watcher, Picky.using(on="b")], 1, 2)
    send([Picky.using(on="b"), watcher], 3, 4)
    assert heard == [(1, True), (2, False), (4, True)]


def test_a_class_without_those_methods_is_not_called_for_a_part(monkeypatch):
    calls = []
    for method in ("forward", "resolved"):
        monkeypatch.setattr(flash._binding.NodeAgent, method, lambda *call: calls.append(call))

    async def run(self, node): ...

    assert send([agent_with(run=run)], 1).summary["succeeded"] == 1
    assert not calls
    send([agent_with(resolved=run)], 1)
    assert len(calls) == 1


def test_a_forward_is_closed_when_its_part_is_taken_back():
    events = []

    class Impatient(flash.Scheme):
        async def route(self, payment):
            part = payment.dispatch(payment.shortest_path(), payment.amount)
            await payment.next_reply(timeout=0.1)
            await payment.release(part)
            await payment.commit(payment.shortest_path(), payment.amount)

    async def forward(self, part):
        try:
            await part.sleep(1)
            events.append(("woke", part.number))
        finally:
            events.append(("left", part.number, round(part.now - part.arrived, 6)))

    def resolved(self, part, settled):
        events.append(("resolved", part.number))

    result = send([agent_with(forward=forward, resolved=resolved)], 5, scheme=Impatient)
    assert events == [("left", 1, 0.1), ("woke", 2), ("left", 2, 1), ("resolved", 2)]
    assert result.summary["succeeded"] == 1


class Queue(flash.Agent):
    async def forward(self, part):
        await part.wait_for_funds(timeout=1)


class Faulty(flash.Agent):
    async def forward(self, part):
        if part.outgoing is None:
            return None
        if part.random() < 0.2:
            return part.refuse()
        await part.sleep(0.03)


@pytest.mark.parametrize("rules", RULES)
@pytest.mark.parametrize(
    ("own", "built_in"), [(Queue, "queue:wait=1"), (Faulty, "faulty:refuse=0.2:delay_ms=30")]
)
def test_a_python_agent_does_exactly_what_its_rust_twin_does(own, built_in, rules):
    def payments(*agents):
        flags = {"nodes": 10, "count": 100, "rate": 50, "amounts": (500, 1000), "rules": rules}
        return flash.simulate(scheme="shortest-path", agents=agents, **flags).payments

    with_own = payments(own)
    assert_frame_equal(with_own, payments(built_in))
    assert not with_own.status.equals(payments().status)


@pytest.mark.parametrize("engine", ENGINES)
def test_waiting_for_funds_says_whether_they_came(engine):
    async def forward(self, part):
        has_funds = await part.wait_for_funds(timeout=0.01 if part.amount == 6 else 4)
        return None if has_funds else part.refuse()

    network = pandas.DataFrame({"a": ["a", "b"], "b": ["b", "d"], "balance_ab": [50, 0]})
    payments = pandas.DataFrame({"sender": list("aad"), "receiver": list("ddb")})
    payments = payments.assign(amount=[6, 5, 5], time=[0, 0, 0.5])
    flags = {"payments": payments, "timed": True, "scheme": "shortest-path"}
    result = engine(network.assign(balance_ba=50), agents=[agent_with(forward=forward)], **flags)
    assert list(result.payments.status) == ["failed", "succeeded", "succeeded"]
    assert list(result.channels.agent_refusals_ab) == [0, 1]


async def forward_divides(self, part):
    await part.sleep(0.01)
    await part.sleep(1 / 0)


def resolved_divides(self, part, settled):
    return 1 / 0


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("methods", [{"forward": forward_divides}, {"resolved": resolved_divides}])
def test_an_exception_comes_with_its_traceback_and_strands_nothing(engine, methods):
    with pytest.raises(flash.AgentError, match="Inline failed on node 'b': ZeroDiv") as raised:
        send([agent_with(**methods)], 1, engine=engine)
    assert "1 / 0" in "".join(traceback.format_exception(raised.value))
    result = raised.value.result
    assert result.summary["audit"]["ok"]
    assert result.payments.status[0] == ("failed" if "forward" in methods else "succeeded")


async def returns_false(self, part):
    return False


async def drops_the_refusal(self, part):
    part.refuse()


async def invents_a_cause(self, part):
    return part.refuse("bored")


async def forgets_to_await(self, part):
    part.sleep(1)


async def sleeps_backwards(self, part):
    await part.sleep(-1)


async def yields_to_asyncio(self, part, *_):
    await asyncio.sleep(0)


async def sleeps_too_late(self, part, settled):
    await part.sleep(1)


async def keeps_its_node(self, node):
    self.node = node


async def uses_the_node(self, part):
    self.node.channels()


async def uses_an_earlier_part(self, part):
    return vars(self).setdefault("first", part).now and None


@pytest.mark.parametrize(
    ("methods", "cause"),
    [
        ({"forward": returns_false}, r"None or `part.refuse\(\)`, not False"),
        ({"forward": drops_the_refusal}, "must return what"),
        ({"forward": invents_a_cause}, "one of declined, insufficient_liquidity.*bored"),
        ({"forward": forgets_to_await}, "never awaited"),
        ({"forward": sleeps_backwards}, "0 or more seconds"),
        ({"forward": yields_to_asyncio}, "only the methods of its part"),
        ({"forward": uses_an_earlier_part}, "a part's own call"),
        ({"forward": uses_the_node, "run": keeps_its_node}, "only in `run`"),
        ({"resolved": yields_to_asyncio}, "cannot await"),
        ({"resolved": sleeps_too_late}, "only `forward` can keep"),
    ],
)
def test_a_mistake_is_explained(methods, cause):
    with pytest.raises(flash.AgentError, match=cause):
        send([agent_with(**methods)], 1, 1)


@pytest.mark.parametrize(("engine", "rules"), SETTINGS)
def test_a_held_part_locks_funds_until_it_is_released(engine, rules):
    async def run(self, node):
        # A real node may start before the next one has its links.
        while not (part := await node.hold(["b", "d"], 30)):
            await node.sleep(0.01)
        assert node.channel(0)["held"] == Decimal("30.3")
        await part.release()
        await part.release()
        assert node.channel(0)["held"] == 0

        refused = await node.hold(["a", "b", "d"], 13)
        assert (refused.ok, refused.hop, refused.cause) == (False, 1, "declined")
        await refused.release()
        assert await node.hold(["b", "d"], 40)
        await node.set_fee(0, ppm=7)

    async def forward(self, part):
        return part.refuse() if part.amount == 13 else None

    payments = paying(1, 20, sender="b").assign(time=[0, 2])
    agents = [agent_with("a", run=run), agent_with("b", "Censor", forward=forward)]
    result = send(agents, engine=engine, rules=rules, payments=payments, timed=True)
    assert "set_fee" in set(result.actions.action), "the agent did not get to its end"
    assert list(result.payments.status) == ["succeeded", "failed"]
    assert list(result.balances.balance_ab) == [50, 49]


def test_a_route_that_cannot_be_held_raises_and_the_agent_goes_on():
    async def run(self, node):
        for route, error, cause in [
            ("b", flash.InputError, "list of nodes"),
            (["a"], flash.InputError, "other than this one"),
            (["b", "nobody"], flash.RpcError, "nobody"),
            (["d"], flash.RpcError, "not connected"),
        ]:
            with pytest.raises(error, match=cause):
                await node.hold(route, 1)
        await node.set_fee(0, ppm=7)

    assert "set_fee" in set(send([agent_with("a", run=run)], 1).actions.action)
