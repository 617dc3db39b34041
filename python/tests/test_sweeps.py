"""`sweep=` with placeholders, categories, grids and Python's own objects."""

import networkx
import pandas
import pytest

import flash_pcn as flash

SMALL = {"nodes": 10, "degree": 4, "count": 40}


class UpTo(flash.Scheme):
    """Pays by the shortest path, but only up to `most`."""

    def __init__(self, most=0):
        self.most = most

    async def route(self, payment):
        if payment.amount <= self.most:
            await payment.commit(payment.shortest_paths(1)[0], payment.amount)


class Dear(flash.Agent):
    async def run(self, node):
        for channel in node.channels():
            await node.set_fee(channel["id"], ppm=100_000)


def line(balance):
    graph = networkx.DiGraph()
    networkx.add_path(graph, "sxt", balance=balance)
    networkx.add_path(graph, "txs", balance=0)
    return graph


PAYMENTS = pandas.DataFrame({"sender": "s", "receiver": "t", "amount": [1, 10, 100]})


def test_a_class_parameter_and_graphs_make_a_grid_that_is_saved_whole(tmp_path):
    sweep = {"most": [5, 500], "network": [line(50), line(5000)]}
    schemes = [UpTo.using(most="{most}")]
    comparison = flash.compare(schemes=schemes, payments=PAYMENTS, runs=1, sweep=sweep)
    assert list(comparison.runs.most) == [5, 5, 500, 500]
    assert list(comparison.runs.success_volume) == [1, 1, 11, 111]
    saved = comparison.save(tmp_path)
    assert all((saved / "inputs" / name).is_file() for name in comparison.runs.topology)
    assert str(saved / "inputs" / "{topology}") in (saved / "experiment.toml").read_text()


def test_none_leaves_an_argument_out():
    sweep = {"agents": [None, Dear.using(on="x")]}
    flags = {"schemes": ["flash"], "payments": PAYMENTS, "runs": 1, "rate": 0.01}
    runs = flash.compare(line(5000), sweep=sweep, **flags).runs
    assert list(runs.agent) == ["default", "Dear:on=x"]
    assert runs.fees[0] == 0 < runs.fees[1]


@pytest.mark.parametrize(
    ("name", "values", "column", "cells"),
    [
        ("balance", [(5, 9), (500, 900)], "balance", ["5..9", "500..900"]),
        ("min_channels", [(5, 1), (1, 5)], "min_channels", ["5,1", "1,5"]),
        ("fees", ["none", "paper"], "swept_fees", ["none", "paper"]),
    ],
)
def test_each_value_gives_the_run_that_it_gives_as_an_argument(name, values, column, cells):
    comparison = flash.compare(schemes=["flash"], runs=1, sweep={name: values}, **SMALL)
    alone = [flash.simulate(**SMALL, **{name: value}).payments for value in values]
    assert list(comparison.runs[column]) == cells
    assert list(comparison.statistics[name].unique()) == cells
    assert list(comparison.runs.fees) == [run.fee.sum() for run in alone]
    ratios = [(run.status == "succeeded").mean() for run in alone]
    assert list(comparison.runs.success_ratio) == pytest.approx(ratios)


@pytest.mark.parametrize(
    ("sweep", "cause"),
    [
        ({"scale": []}, "has no values"),
        ({"k": [1]}, "no flag's value holds"),
        ({"split": ["even", "odd"]}, "split=odd"),
        ({"agents": [[Dear, Dear]]}, "one item"),
        (["scale=1", "rate=1", "count=1"], "at most two"),
    ],
)
def test_a_bad_sweep_is_an_input_error(sweep, cause):
    with pytest.raises(flash.InputError, match=cause):
        flash.compare(sweep=sweep)
