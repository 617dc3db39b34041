"""The example that sends spare parts."""

import runpy
from decimal import Decimal

import pytest
from conftest import ENGINES, TESTS, fan, launcher, paying

import flash_pcn as flash

EXAMPLE = TESTS / "../../examples/boomerang.py"
Boomerang = runpy.run_path(str(EXAMPLE))["Boomerang"]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("rules", "unit"), [("flash", "0.000001"), ("lightning", "0.001")])
def test_it_keeps_only_the_parts_that_it_needs(engine, rules, unit):
    unit = Decimal(unit)
    payments = paying(8, 8 + 3 * unit, unit, 180)
    result = engine(fan(0, 0, 0), payments=payments, scheme=Boomerang, rules=rules)
    assert list(result.payments.reason.fillna("")) == ["", "", "", "insufficient_liquidity"]
    assert list(result.parts.amount) == [2] * 8 + [3 * unit, unit]
    assert result.to_networkx().out_degree("d", weight="balance") == 166 + 4 * unit
    assert result.summary["audit"]["ok"]


@pytest.mark.parametrize("rules", ["flash", "lightning"])
def test_a_spare_part_saves_the_wait_for_a_slow_path(rules):
    def delay_ms(spare):
        scheme = Boomerang.using(needed=2, spare=spare)
        result = flash.simulate(fan(500, 10, 10), payments=paying(8), scheme=scheme, rules=rules)
        assert result.summary["succeeded"] == 1
        return result.payments.delay_us[0] / 1000

    # Each of the two phases crosses two links, out and back.
    assert delay_ms(spare=0) == 8 * 500
    assert delay_ms(spare=1) == 8 * 10


def test_under_bolt_it_is_told_that_spare_parts_are_forbidden():
    with pytest.raises(flash.SchemeError, match="bolt forbids"):
        flash.simulate(fan(1, 1), payments=paying(8), scheme=Boomerang, rules="bolt")


def test_the_command_in_its_docstring_runs(tmp_path):
    command = next(line for line in EXAMPLE.read_text().splitlines() if "python -m" in line)
    (tmp_path / "examples").symlink_to(EXAMPLE.parent)
    launcher(*command.split()[3:], "--count", 100, "--out", "out")
    assert "succeeded" in (tmp_path / "out/payments.csv").read_text()
