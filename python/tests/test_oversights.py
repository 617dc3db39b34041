"""Parts are rounded down, and a scheme is told when it, and not the network, is at fault."""

from decimal import Decimal

import pytest
from conftest import launcher, paying, simulate_with

import flash_pcn as flash

FREE_PATH = list("aced")
UNITS = {"flash": Decimal("0.000001"), "lightning": Decimal("0.001")}


class Thirds(flash.Scheme):
    async def route(self, payment):
        await payment.commit_all([(list("aced"), payment.amount / 3)] * 3)


class Probing(flash.Scheme):
    async def route(self, payment):
        if await payment.probe(path := payment.shortest_path()):
            await payment.commit(path, payment.amount)


@pytest.mark.parametrize("rules", UNITS)
@pytest.mark.parametrize(
    "given", [Decimal(2) / 3, 2 / 3, "0.9999999", "6.666669e-1", Decimal("1999999999E-9"), 0.7, 1]
)
def test_a_part_is_rounded_down(diamond, rules, given):
    expected = Decimal(str(given)) // UNITS[rules] * UNITS[rules]

    async def route(payment):
        charging = payment.graph.between("b", "d")[0]
        assert payment.fee(list("abd"), given) == payment.fee(list("abd"), expected)
        assert charging.fee(given) == charging.fee(expected)
        await payment.commit(FREE_PATH, given)
        await payment.commit(FREE_PATH, payment.remaining)

    parts = simulate_with(route, diamond, 5, rules=rules).parts
    assert list(parts.amount) == [expected, 5 - expected]


@pytest.mark.parametrize("engine", [flash.simulate, flash.run])
@pytest.mark.parametrize("rules", UNITS)
def test_a_rounding_remainder_is_blamed_on_the_scheme(diamond, capsys, engine, rules):
    result = engine(diamond, payments=paying(1, 2, 3, 3000), scheme=Thirds, rules=rules)
    reasons = list(result.payments.reason.fillna(""))
    assert reasons == ["scheme_error", "scheme_error", "", "insufficient_liquidity"]
    assert capsys.readouterr().err.count("warning: Thirds returned with only a rounding") == 1


def test_a_remainder_that_the_network_refuses_is_a_lack_of_liquidity(diamond, capsys):
    async def route(payment):
        await payment.commit(FREE_PATH, 50)
        await payment.commit(FREE_PATH, payment.remaining)

    result = simulate_with(route, diamond, "50.000001")
    assert list(result.payments.reason) == ["insufficient_liquidity"]
    assert "warning" not in capsys.readouterr().err


@pytest.mark.parametrize("engine", [flash.simulate, flash.run])
@pytest.mark.parametrize(("rules", "warnings"), [("flash", 0), ("lightning", 1)])
def test_a_forbidden_probe_gets_one_warning(diamond, capsys, engine, rules, warnings):
    engine(diamond, payments=paying(1, 1, 1, sender=list("abc")), scheme=Probing, rules=rules)
    assert capsys.readouterr().err.count("warning: Probing probes") == warnings


def test_a_forbidden_walk_gets_the_warning_too(diamond, capsys):
    async def route(payment):
        await payment.walk(payment.graph.between("a", "b")[0], 1)

    simulate_with(route, diamond, 1, rules="lightning")
    assert "warning: Inline probes" in capsys.readouterr().err


def test_the_command_line_warns_too():
    scheme = f"{__file__}:Probing"
    done = launcher("compare", "--schemes", scheme, "--rules", "lightning", "--count", 20)
    assert done.stderr.count("warning: Probing probes") == 1


def test_a_search_can_avoid_the_missing_edge_of_a_lost_reply(diamond):
    async def route(payment):
        await payment.commit(payment.shortest_path(avoid={None, "b"}), payment.amount)

    assert simulate_with(route, diamond, 1).parts.path[0] == FREE_PATH
