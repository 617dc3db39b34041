"""A scheme that works part by part, under each set of rules."""

import contextlib
import math
import traceback
from decimal import Decimal

import pytest
from conftest import ENGINES, RULES, fan, paying, simulate_with
from schemes import Eager

import flash_pcn as flash

UNITS = {"flash": Decimal("0.000001"), "lightning": Decimal("0.001"), "bolt": Decimal("0.001")}
FIRST, SECOND = ["a", "0", "d"], ["a", "1", "d"]


def assert_nothing_moved(result):
    balances = result.balances.dropna(subset="b")
    assert {*balances.balance_ab, *balances.balance_ba} == {50}
    assert result.summary["audit"]["ok"]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("rules", RULES)
def test_eager_pays_amounts_whose_halves_are_rounded(engine, rules, capsys):
    unit = UNITS[rules]
    payments = paying(10, 10 + unit, unit)
    result = engine(fan(0, 0, 0), payments=payments, scheme=Eager, rules=rules)
    assert result.summary["succeeded"] == 3
    assert list(result.parts.amount) == [5, 5, 5, 5, unit, unit]
    assert "warning" not in capsys.readouterr().err


@pytest.mark.parametrize("rules", RULES)
def test_eager_gives_up_for_lack_of_liquidity_and_gets_its_half_back(rules, capsys):
    network = fan(1, 1, 1)
    for middle in "12":
        network[middle]["d"]["capacity"] = 2
    result = flash.simulate(network, payments=paying(10, "10.001"), scheme=Eager, rules=rules)
    assert list(result.payments.reason) == ["insufficient_liquidity"] * 2
    assert result.to_networkx().out_degree("a", weight="balance") == 150
    assert "warning" not in capsys.readouterr().err


@pytest.mark.parametrize("rules", RULES)
def test_eager_is_told_when_only_rounding_fails_it(rules, capsys):
    payments = paying(10 + UNITS[rules])
    result = flash.simulate(fan(1, 1), payments=payments, scheme=Eager, rules=rules)
    assert list(result.payments.reason) == ["scheme_error"]
    assert "warning: Eager returned with only a rounding" in capsys.readouterr().err


@pytest.mark.parametrize("rules", RULES)
def test_eager_loses_no_money_among_faults(rules):
    flags = {"nodes": 12, "count": 200, "chaos": True, "concurrency": 10}
    summary = flash.simulate(scheme=Eager, rules=rules, **flags).summary
    assert summary["audit"]["ok"]
    assert summary["succeeded"] > 0


def test_replies_come_one_by_one_and_name_their_parts():
    network = fan(100, 10)
    network["1"]["d"]["fee_ppm"] = 10_000

    async def route(payment):
        slow, quick = payment.dispatch(FIRST, 6), payment.dispatch(SECOND, 4)
        assert (payment.remaining, payment.in_flight, payment.unsent) == (10, 10, 0)
        assert (payment.fee_left, payment.parts_left) == (Decimal("0.96"), 1)
        assert payment.balance(quick.path[0]) == Decimal("45.96")
        assert await payment.next_reply(timeout=0.015) is None
        assert payment.elapsed == 0.015

        reply = await payment.next_reply(timeout=math.inf)
        assert reply.part is quick
        assert (reply.ok, reply.amount, reply.path) == (True, 4, quick.path)
        assert (payment.remaining, payment.in_flight, payment.elapsed) == (6, 6, 0.04)

        await payment.sleep(1)
        assert (payment.in_flight, payment.elapsed) == (6, 1.04)
        assert (await payment.next_reply()).part is slow

    assert simulate_with(route, network, 10, max_fee=1, max_parts=3).summary["succeeded"] == 1


@pytest.mark.parametrize("rules", RULES)
def test_with_nothing_in_flight_there_is_no_reply_at_once(rules):
    async def route(payment):
        assert await payment.next_reply() is None
        assert await payment.next_reply(timeout=5) is None
        assert payment.elapsed == 0
        await payment.commit(FIRST, 1)

    assert simulate_with(route, fan(1), 1, rules=rules).summary["succeeded"] == 1


class ChangesItsMind(flash.Scheme):
    async def route(self, payment):
        part = payment.dispatch(FIRST, 4)
        await payment.sleep(0.05)
        await payment.release(part)
        assert (payment.unsent, payment.balance(part.path[0]) > 46) == (10, True)
        assert await payment.next_reply() is None
        payment.dispatch(SECOND, 3)
        assert (await payment.commit(SECOND, payment.unsent)).part is None
        await payment.next_reply(timeout=1e18)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("rules", RULES)
def test_a_released_part_is_gone_and_rounds_mix_with_single_parts(engine, rules):
    flags = {"mpp_timeout": 1} if rules == "bolt" else {}
    result = engine(fan(0, 0), payments=paying(10), scheme=ChangesItsMind, rules=rules, **flags)
    assert list(result.parts.amount) == [3, 7]
    assert list(result.parts.path) == [SECOND, SECOND]


async def releases_twice(payment, part):
    await payment.release(part)
    await payment.release(part)


async def releases_a_reply(payment, part):
    await payment.release(await payment.next_reply())


async def sleeps_backwards(payment, part):
    await payment.sleep(-1)


async def waits_for_nan(payment, part):
    await payment.next_reply(timeout=math.nan)


async def sleeps_for_ever(payment, part):
    await payment.sleep(math.inf)


async def keeps_sleeping(payment, part):
    while True:
        await payment.sleep(100)


async def keeps_waiting(payment, part):
    while payment.remaining:
        await payment.next_reply()


async def dispatches_nothing(payment, part):
    payment.dispatch(FIRST, 0)


async def sleeps_together(payment, part):
    await payment.together(payment.sleep(1))


async def forgets_to_release(payment, part):
    payment.release(part)


def after_one_part(mistake):
    """A scheme that makes the mistake while the network holds a part of its payment."""

    class Mistaken(flash.Scheme):
        async def route(self, payment):
            part = payment.dispatch(FIRST, 1)
            await payment.sleep(0.05)
            await mistake(payment, part)

    return Mistaken


@pytest.mark.parametrize("rules", ["flash", "bolt"])
@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (releases_twice, "released already"),
        (releases_a_reply, "'Reply' .* 'Part'"),
        (sleeps_backwards, "0 or more seconds, and not -1"),
        (waits_for_nan, "0 or more seconds, and not NaN"),
        (sleeps_for_ever, "at most 3600 seconds"),
        (keeps_sleeping, "at most 3600 seconds"),
        (keeps_waiting, "seems endless"),
        (dispatches_nothing, "a part is at least"),
        (sleeps_together, "await each of those alone"),
        (forgets_to_release, "never awaited"),
    ],
)
def test_a_mistake_is_named_and_moves_no_money(rules, mistake, message):
    with pytest.raises(flash.SchemeError, match=message) as caught:
        flash.simulate(fan(1), payments=paying(10), scheme=after_one_part(mistake), rules=rules)
    assert_nothing_moved(caught.value.result)
    if mistake is not forgets_to_release:
        assert f"in {mistake.__name__}" in "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize(
    ("mistake", "message"), [(releases_twice, "released already"), (sleeps_for_ever, "3600")]
)
def test_a_mistake_is_named_on_real_processes(mistake, message):
    with pytest.raises(flash.SchemeError, match=message) as caught:
        flash.run(fan(0), payments=paying(10), scheme=after_one_part(mistake))
    assert_nothing_moved(caught.value.result)


def test_a_scheme_that_ignores_the_limit_on_sleep_is_still_ended():
    async def route(payment):
        while True:
            with contextlib.suppress(ValueError):
                await payment.sleep(math.inf)

    assert list(simulate_with(route, fan(1), 1).payments.reason) == ["scheme_error"]


def test_a_payment_has_a_bounded_number_of_parts():
    async def route(payment):
        while True:
            payment.dispatch(FIRST, 1)

    with pytest.raises(flash.SchemeError, match=r"ValueError: .* at most 2048 parts") as caught:
        simulate_with(route, fan(1), 1)
    assert_nothing_moved(caught.value.result)


def test_a_part_of_an_earlier_run_is_foreign_though_its_number_is_the_same():
    parts = []

    async def route(payment):
        parts.append(payment.dispatch(FIRST, 1))
        await payment.release(parts[0])

    simulate_with(route, fan(1), 1)
    with pytest.raises(flash.SchemeError, match="belongs to another payment") as caught:
        simulate_with(route, fan(1), 1)
    assert_nothing_moved(caught.value.result)


def test_one_payment_cannot_dispatch_for_another():
    payments = []

    async def route(payment):
        payments.append(payment)
        await payment.sleep(1)
        payments[-1].dispatch(FIRST, 1)

    with pytest.raises(flash.SchemeError, match="own call of `route`") as caught:
        simulate_with(route, fan(1), 1, 1, concurrency=2)
    assert_nothing_moved(caught.value.result)


def test_parts_that_are_never_awaited_get_one_warning(capsys):
    async def route(payment):
        payment.dispatch(FIRST, payment.amount)

    assert list(simulate_with(route, fan(1), 1, 1).payments.reason) == ["scheme_error"] * 2
    assert capsys.readouterr().err.count("returned without waiting") == 1


@pytest.mark.parametrize("rules", RULES)
@pytest.mark.parametrize(
    ("limit", "reason"), [({"max_fee": "0.01"}, "fee_limit"), ({"max_parts": 1}, "part_limit")]
)
def test_a_limit_fails_only_the_payment(rules, limit, reason):
    network = fan(1, 1)
    network["1"]["d"]["fee_ppm"] = 10_000
    result = flash.simulate(network, payments=paying(10, 10), scheme=Eager, rules=rules, **limit)
    assert list(result.payments.reason) == [reason] * 2
    assert_nothing_moved(result)
