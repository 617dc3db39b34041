"""What a Python scheme meets under `bolt`."""

from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest
from conftest import ENGINES, fan, launcher, paying, simulate_with
from schemes import BreaksOnThirteen, Eager

import flash_pcn as flash

FIRST, SECOND = ["a", "0", "d"], ["a", "1", "d"]


def attributes(thing):
    """Its repr, and the repr of every value that it has."""
    names = [name for name in dir(thing) if not name.startswith("__")]
    values = {name: getattr(thing, name) for name in names}
    shown = {name: repr(value) for name, value in values.items() if not callable(value)}
    return {**shown, "repr": repr(thing)}


async def look(payment, part):
    """All that a scheme can read a second after it has dispatched `part`."""
    revision = payment.graph.revision
    reply = await payment.next_reply(timeout=1)
    edges = payment.graph.edges()
    room = {edge: payment.balance(edge) or 50 for edge in edges}
    readers = {
        "balance": [payment.balance(edge) for edge in edges],
        "shortest_path": payment.shortest_path(amount=47),
        "shortest_paths": payment.shortest_paths(2, amount=47),
        "disjoint_paths": payment.disjoint_paths(2, amount=47),
        "cheapest_path": payment.cheapest_path(lambda edge: 1, amount=47),
        "fee": payment.fee(FIRST, 1),
        "least": payment.least(FIRST),
        "most": payment.most(FIRST, room),
        "split": payment.split([FIRST, SECOND], room),
    }
    senders = {"dispatch", "next_reply", "release", "release_all", "sleep", "together"}
    senders |= {"commit", "commit_all", "probe", "probe_all", "walk"}
    values = attributes(payment)
    assert {n for n in dir(payment) if not n.startswith("__")} <= {*values, *readers, *senders}
    # Its repr is an address.
    values["rng"] = payment.rng.getstate()
    # It is unique within the process, so only a change of it could show anything.
    graph = {**attributes(payment.graph), "revision": payment.graph.revision - revision}
    return repr(reply), values, repr(readers), graph, attributes(part), [*map(attributes, edges)]


@pytest.mark.parametrize(("rules", "is_hidden"), [("bolt", True), ("lightning", False)])
def test_nothing_shows_that_a_part_has_arrived(rules, is_hidden):
    seen = []

    async def route(payment):
        seen.append(await look(payment, payment.dispatch(FIRST, 4)))

    # Within the second, the part arrives over the quick links but not over the slow ones.
    for latency_ms in (1, 2000):
        simulate_with(route, fan(latency_ms, 1), 10, rules=rules)
    arrived, on_its_way = seen
    assert (arrived == on_its_way) == is_hidden


class TimesOut(flash.Scheme):
    async def route(self, payment):
        part = payment.dispatch(FIRST, 4)
        reply = await payment.next_reply()
        assert (reply.ok, reply.cause, reply.hop, reply.edge) == (False, "mpp_timeout", 2, None)
        assert reply.part is part
        assert 0.5 <= payment.elapsed < 30
        await payment.commit(FIRST, payment.unsent)


@pytest.mark.parametrize("engine", ENGINES)
def test_the_receiver_refuses_an_incomplete_payment_after_the_mpp_timeout(engine):
    result = engine(fan(0), payments=paying(10), scheme=TimesOut, rules="bolt", mpp_timeout=0.5)
    assert list(result.parts.amount) == [10]


async def dispatches_a_spare(payment):
    payment.dispatch(SECOND, 7)


async def commits_a_spare(payment):
    await payment.commit(SECOND, 7)


@pytest.mark.parametrize("mistake", [dispatches_a_spare, commits_a_spare])
def test_more_than_is_unsent_is_an_exception(mistake):
    async def route(payment):
        payment.dispatch(FIRST, 4)
        await payment.sleep(1)
        await mistake(payment)

    with pytest.raises(flash.SchemeError, match="7 is more than the 6 that is unsent") as caught:
        simulate_with(route, fan(1, 1), 10, rules="bolt")
    assert caught.value.result.to_networkx().out_degree("a", weight="balance") == 100


@pytest.mark.parametrize("engine", ENGINES)
def test_an_exception_after_the_confirmation_is_raised_but_the_payment_stands(engine):
    with pytest.raises(flash.SchemeError, match="unlucky") as caught:
        engine(fan(0), payments=paying(13), scheme=BreaksOnThirteen, rules="bolt")
    result = caught.value.result
    assert list(result.payments.status) == ["succeeded"]
    assert result.to_networkx().out_degree("d", weight="balance") == 63
    assert result.summary["audit"]["ok"]


class MeetsAStaleFee(flash.Scheme):
    """Raises the hop's fee itself. Its node is busy meanwhile, and so cannot hear the news."""

    def __init__(self, folder: str):
        self.folder = folder

    def raise_the_fee(self):
        with flash.Client(self.folder, node="0") as hop:
            onward = next(channel for channel in hop.channels() if channel["peer"] == "d")
            hop.set_fee(onward["id"], ppm=1000)

    async def route(self, payment):
        with ThreadPoolExecutor() as pool:
            pool.submit(self.raise_the_fee).result()
        payment.dispatch(FIRST, 10)
        reply = await payment.next_reply()
        assert (reply.cause, reply.hop, reply.edge.fee_ppm) == ("stale_fee", 1, 1000)
        await payment.commit(FIRST, payment.unsent)


def test_a_stale_fee_is_an_ordinary_refusal(tmp_path):
    (tmp_path / "line.csv").write_text("a,b,balance_ab,balance_ba\na,0,50,50\n0,d,50,50\n")
    scheme = f"{__file__}:MeetsAStaleFee:folder={tmp_path / 'flash-net'}"
    try:
        launcher("up", "--topology", "line.csv", "--rules", "bolt", "--scheme", scheme)
        with flash.Client("flash-net", node="a") as node:
            payment = node.pay("d", 10)
    finally:
        launcher("down")
    assert (payment["status"], payment["fee"]) == ("succeeded", Decimal("0.01"))


class AwaitsAHalf(flash.Scheme):
    async def route(self, payment):
        await payment.commit(FIRST, payment.amount / 2)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_round_that_can_only_time_out_gets_one_warning(engine, capsys):
    for _ in range(2):
        engine(fan(0), payments=paying(2, 2), scheme=AwaitsAHalf, rules="bolt", mpp_timeout=0.1)
        assert capsys.readouterr().err.count("awaited a round") == 1


def test_measured_balances_and_drawn_latencies_can_be_asked_for():
    def delay_per_hop(latency):
        result = flash.simulate(fan(0), payments=paying(1), scheme="shortest-path", latency=latency)
        return result.payments.delay_us[0] / 8

    assert 5000 <= delay_per_hop((5, 20)) == delay_per_hop("5..20") <= 20_000
    assert delay_per_hop("measured") > 0

    flags = {"payments": paying(1), "scheme": Eager, "rules": "bolt", "split": "measured"}
    assert flash.simulate(fan(1, 1, 1), **flags).balances.balance_ab.nunique() > 3


def test_a_sweep_over_latencies_is_a_list_and_not_a_range():
    comparison = flash.compare(schemes=[Eager], count=20, runs=1, sweep={"latency": [5, 20]})
    assert len(comparison.runs) == 2
