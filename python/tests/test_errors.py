"""Each mistake gets a clear error, and loses no money."""

import asyncio
import threading
import traceback

import networkx
import pandas
import pytest
from conftest import TESTS, launcher, paying, simulate_with
from schemes import BreaksOnThirteen, Random, Shortest

import flash_pcn as flash


@pytest.mark.parametrize("engine", [flash.simulate, flash.run])
def test_an_exception_has_its_traceback_and_payment(diamond, engine):
    with pytest.raises(flash.SchemeError, match="paying 13 from 'a' to 'd'") as caught:
        engine(diamond, payments=paying(5, 13), scheme=BreaksOnThirteen)
    error = caught.value
    assert 'raise KeyError("unlucky")' in "".join(traceback.format_exception(error))
    assert error.payment == {"sender": "a", "receiver": "d", "amount": 13, "number": 2}
    assert error.result.summary["audit"]["ok"]
    assert error.result.to_networkx().out_degree("d", weight="balance") == 105


def test_the_command_line_prints_the_traceback():
    scheme = f"{TESTS}/schemes.py:BreaksOnThirteen"
    errors = launcher("sim", "--scheme", scheme, "--amounts", "13..13", status=1).stderr
    assert 'raise KeyError("unlucky")' in errors
    assert "paying 13" in errors


async def sleeps(payment):
    await asyncio.sleep(0)


async def sleeps_longer(payment):
    await asyncio.sleep(1)


async def jumps(payment):
    await payment.commit(["a", "d"], 1)


async def joins_strangers(payment):
    await payment.commit(payment.graph.between("a", "b") + payment.graph.between("e", "d"), 1)


async def stops_short(payment):
    await payment.commit(["a", "b"], 1)


async def starts_elsewhere(payment):
    await payment.probe(["b", "d"])


async def has_no_path(payment):
    await payment.commit(None, 1)


async def forgets_to_await(payment):
    payment.commit(payment.shortest_path(), 1)


async def awaits_twice(payment):
    request = payment.probe(payment.shortest_path())
    await request
    await request


async def overpays(payment):
    await payment.commit(payment.shortest_path(), 2)


async def pays_less_than_nothing(payment):
    await payment.commit(payment.shortest_path(), -1)


async def has_a_negative_weight(payment):
    payment.cheapest_path(lambda edge: -1)


async def returns_true(payment):
    return True


async def exits(payment):
    raise SystemExit(3)


@pytest.mark.parametrize(
    ("route", "message"),
    [
        (sleeps, "only the methods of its payment"),
        (sleeps_longer, "only the methods of its payment"),
        (jumps, "not connected"),
        (joins_strangers, "not connected"),
        (stops_short, "not at the receiver"),
        (starts_elsewhere, "not at the sender"),
        (has_no_path, "a path is"),
        (forgets_to_await, "never awaited"),
        (awaits_twice, "only once"),
        (overpays, "too much"),
        (pays_less_than_nothing, "the amount -1"),
        (has_a_negative_weight, "0 or more"),
        (returns_true, "returns None or"),
        (exits, "SystemExit"),
    ],
)
def test_a_mistake_in_a_scheme_is_named(diamond, route, message):
    with pytest.raises(flash.SchemeError, match=message) as caught:
        simulate_with(route, diamond, 1)
    balances = caught.value.result.balances.dropna(subset="b")
    assert {*balances.balance_ab, *balances.balance_ba} == {50}


def test_a_payment_cannot_be_used_after_its_route(diamond):
    kept = []

    async def keeps(payment):
        kept.append(payment)

    simulate_with(keeps, diamond, 1)
    for use in (lambda p: p.amount, lambda p: p.shortest_path(), lambda p: p.commit(["a"], 1)):
        with pytest.raises(RuntimeError, match="has ended"):
            use(kept[0])


class NotAsync(flash.Scheme):
    def route(self, payment):
        pass


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"network": networkx.path_graph("abcd")}, "capacit"),
        ({"network": networkx.Graph([(1, "1")])}, "have the same"),
        ({"network": "missing.csv"}, "missing.csv"),
        ({"network": 5}, "a NetworkX graph"),
        ({"payments": paying(1, "much")}, "payments DataFrame.*line 3"),
        ({"payments": paying(1, float("nan"))}, "payments DataFrame.*line 3"),
        ({"payments": paying(1, receiver="z")}, '"z"'),
        ({"payments": pandas.DataFrame({"sender": ["a"], "receiver": ["d"]})}, "amount"),
        ({"payments": [("a", "d", 1)]}, "a DataFrame"),
        ({"scheme": "nothing"}, "nothing"),
        ({"scheme": Shortest()}, "give the class"),
        ({"scheme": NotAsync}, "async def"),
        ({"scheme": Random.using(path=1)}, "path"),
        ({"scheme": Random.using(paths="many")}, "whole number"),
        ({"sed": 1}, "sed"),
    ],
)
def test_bad_input_is_named(diamond, arguments, message):
    with pytest.raises(flash.InputError, match=message):
        flash.simulate(**{"network": diamond, "payments": paying(1), **arguments})


def test_a_class_that_cannot_reach_the_nodes_says_what_to_do(diamond):
    class Locked(Shortest):
        lock = threading.Lock()

    assert flash.simulate(diamond, payments=paying(1), scheme=Locked).summary["succeeded"] == 1
    with pytest.raises(flash.InputError, match=r"cannot be sent.*a file of its own"):
        flash.run(diamond, payments=paying(1), scheme=Locked)


def test_a_scheme_in_a_nodes_process_cannot_use_a_client(diamond):
    class Calls(flash.Scheme):
        async def route(self, payment):
            flash.Client()

    with pytest.raises(flash.SchemeError, match="cannot use a Client"):
        flash.run(diamond, payments=paying(1), scheme=Calls)


def test_deploy_refuses_a_python_scheme(tmp_path):
    done = launcher("deploy", "compose", "--scheme", f"{TESTS}/schemes.py:Shortest", status=2)
    assert "Python scheme" in done.stderr
    assert not list(tmp_path.iterdir())
