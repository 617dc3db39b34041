"""Amounts and names survive the way in and the way out."""

import json
from decimal import Decimal

import networkx
import numpy
import pandas
import pytest
from conftest import launcher, paying
from pandas.testing import assert_frame_equal

import flash_pcn as flash


def test_amounts_of_every_type_stay_exact():
    network = networkx.Graph([("a", "d", {"capacity": Decimal("2e12")})])
    given = [0.1, "0.2", Decimal("123456789012.000001"), 3, numpy.float32(0.5), 1e-6, 1e3]
    result = flash.simulate(network, payments=paying(*given))
    assert list(result.payments.amount) == [Decimal(str(amount)) for amount in given]
    assert result.balances.balance_ba[0] == 10**12 + sum(result.payments.amount)


def test_names_stay_text():
    names = ["NA", "007", "=1+1", "'=x", 'say "hi", ok', "<b>", "节点", "two\nlines", (1, 2)]
    network = networkx.path_graph(names)
    networkx.set_edge_attributes(network, 100, "capacity")
    payments = pandas.DataFrame({"sender": names[:-1], "receiver": names[1:], "amount": 1})
    result = flash.simulate(network, payments=payments)
    assert list(result.payments.receiver) == list(map(str, names[1:]))
    assert result.parts.path[2] == names[2:4]
    assert set(result.to_networkx()) == set(map(str, names))
    assert "<b>" not in result._repr_html_()


@pytest.mark.parametrize("convert", [lambda r: r.balances, lambda r: r.to_networkx()])
def test_a_result_is_the_network_of_the_next_run(convert):
    first = flash.simulate(nodes=10, count=100)
    second = flash.simulate(convert(first), payments=paying(10**9, sender=0, receiver=1))

    def sides(result):
        edges = result.to_networkx().edges(data=True)
        return {(u, v): (data["balance"], data["fee_ppm"]) for u, v, data in edges}

    assert sides(second) == sides(first)


def test_graph_attributes_may_be_any_kind_of_number():
    network = networkx.DiGraph()
    network.add_edge("a", "d", balance=numpy.int64(7), fee_ppm=100.0, enabled=True, note=object())
    network.add_edge("d", "a", balance=2.5, fee_ppm=float("nan"), enabled=numpy.False_)
    row = flash.simulate(network, payments=paying(1)).balances.iloc[0]
    assert (row.balance_ab, row.balance_ba, row.fee_ppm_ab) == (6, Decimal("3.5"), 100)
    assert not row.enabled_ba


def test_a_saved_folder_repeats_its_experiment(diamond, tmp_path):
    result = flash.simulate(diamond, payments=paying(30, 60, 90), seed=4, attempts=True)
    assert not list(tmp_path.iterdir())
    folder = result.save("first")
    assert json.loads((folder / "summary.json").read_text())["fees"] == result.summary["fees"]
    launcher("sim", "--config", folder / "experiment.toml", "--out", "again")
    assert (tmp_path / "again/payments.csv").read_text() == (folder / "payments.csv").read_text()
    assert_frame_equal(flash.simulate(config=folder / "experiment.toml").attempts, result.attempts)


def test_saving_spares_the_users_own_files(diamond, tmp_path):
    paying(1).to_csv("payments.csv", index=False)
    with pytest.raises(flash.InputError, match="would be replaced"):
        flash.simulate(diamond, payments="payments.csv").save(".")
    assert [path.name for path in tmp_path.iterdir()] == ["payments.csv"]


def test_a_note_names_the_users_object(diamond, capsys):
    flash.simulate(diamond, payments=paying(1))
    assert "note: the graph: took the capacities for satoshis" in capsys.readouterr().err
    flash.simulate(diamond, payments=paying(1), unit="plain")
    assert "satoshis" not in capsys.readouterr().err


def test_false_turns_off_a_switch_of_the_config_file(tmp_path):
    (tmp_path / "mine.toml").write_text("nodes = 6\ncount = 50\nchaos = true\nno-fee-lp = true\n")
    assert "chaos" in flash.simulate(config="mine.toml").summary["settings"]

    result = flash.simulate(config="mine.toml", chaos=False, no_fee_lp=False, attempts=False)
    assert result.summary["settings"] == flash.simulate(nodes=6, count=50).summary["settings"]
    again = flash.simulate(config=result.save("saved") / "experiment.toml")
    assert_frame_equal(again.payments, result.payments)

    comparison = flash.compare(config="mine.toml", schemes=["flash"], runs=1, chaos=False)
    assert "chaos" not in (comparison.save("compared") / "experiment.toml").read_text()
    with pytest.raises(flash.InputError, match="kaos"):
        flash.simulate(config="mine.toml", kaos=False)


def test_feasible_is_true_false_or_missing(diamond):
    # The two paths carry 100 together, and the one that shortest-path takes only 50.
    flags = {"payments": paying(101, 100, 10), "scheme": "shortest-path"}
    asked = flash.simulate(diamond, feasible=True, **flags)
    assert list(asked.payments.feasible) == [False, True, True]
    assert asked.summary["feasible"] == 2
    assert asked.summary["delivered"]["payments"] == 1
    assert asked.summary["undelivered"]["payments"] == 2

    unasked = flash.simulate(diamond, **flags)
    assert unasked.payments.feasible.isna().all()
    assert unasked.summary["feasible"] is None
    assert asked.payments.feasible.dtype == unasked.payments.feasible.dtype == "boolean"


def test_timed_out_selects_the_payments_that_the_summary_counts_as_such():
    outages = pandas.DataFrame({"node": [3], "from": [1], "until": [None]})
    result = flash.simulate(nodes=20, concurrency=50, scale=100, count=1000, outages=outages)
    payments = result.payments
    assert len(payments[payments.timed_out]) == result.summary["failures"]["timed_out"] > 0
    delivered = payments[(payments.status == "succeeded") & ~payments.timed_out]
    assert sum(delivered.amount) == Decimal(result.summary["success_volume"])


def test_floats_are_one_step_away_and_leave_the_exact_amounts(diamond):
    result = flash.simulate(diamond, payments=paying("0.1", 2, 3), attempts=True)
    exact = result.payments
    floats = result.with_floats()
    assert floats.payments.amount.quantile(0.75) == 2.5
    assert result.payments is exact
    assert exact.amount[0] == Decimal("0.1")
    for table in ("payments", "parts", "nodes", "channels", "balances", "attempts"):
        cells = getattr(floats, table).to_numpy().ravel()
        assert not any(isinstance(cell, Decimal) for cell in cells), table
    assert floats.to_networkx().size(weight="balance") == pytest.approx(500)

    comparison = flash.compare(diamond, payments=paying("0.1"), schemes=["flash"], runs=1)
    assert list(comparison.with_floats().runs.success_volume) == [0.1]
