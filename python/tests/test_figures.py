"""Results as text, as LaTeX and on Matplotlib's axes."""

import io

import networkx
import pytest
from conftest import launcher, paying, python
from matplotlib.figure import Figure

import flash_pcn as flash

SMALL = {"schemes": ["flash", "shortest-path"], "nodes": 12, "count": 60, "runs": 3}


def drawn(results, chart):
    return results.plot(chart, Figure().add_subplot())


def success_ratios(comparison):
    return comparison.statistics.query("metric == 'success_ratio'")


def test_a_comparison_prints_as_on_the_command_line():
    flags = ["--schemes=flash,shortest-path", "--nodes=12", "--count=60", "--runs=3"]
    printed = launcher("compare", *flags).stdout
    assert printed.partition("\nResults: ")[0] == str(flash.compare(**SMALL))


def test_bars_have_the_means_and_intervals_of_the_statistics():
    comparison = flash.compare(scale=0.1, **SMALL)
    ax = drawn(comparison, "success-ratio")
    expected = success_ratios(comparison)
    assert [label.get_text() for label in ax.get_yticklabels()] == list(expected.scheme)
    assert [bar.get_width() for bar in ax.patches] == pytest.approx(list(expected["mean"]))
    whiskers = [lines.get_segments()[0][:, 0] for lines in ax.collections]
    assert [low for low, _ in whiskers] == pytest.approx(list(expected.ci_low))
    assert [high for _, high in whiskers] == pytest.approx(list(expected.ci_high))
    assert ax.xaxis.get_major_formatter()(0.5, 0) == "50%"


def test_a_sweep_has_a_line_per_scheme():
    comparison = flash.compare(sweep={"scale": [1, 5]}, **SMALL)
    ax = drawn(comparison, "success-ratio")
    lines = {each.get_label(): each.lines[0].get_xydata() for each in ax.containers}
    for scheme, rows in success_ratios(comparison).groupby("scheme"):
        assert lines[scheme] == pytest.approx(rows[["scale", "mean"]].to_numpy())


def test_categories_are_groups_of_columns():
    comparison = flash.compare(sweep={"split": ["even", "random"]}, **SMALL)
    ax = drawn(comparison, "success-ratio")
    assert [label.get_text() for label in ax.get_xticklabels()] == ["even", "random"]
    columns = {each.get_label(): each for each in ax.containers}
    for scheme, rows in success_ratios(comparison).groupby("scheme"):
        assert list(columns[scheme].datavalues) == pytest.approx(list(rows["mean"]))


def test_every_chart_of_a_run_and_a_comparison_is_drawn():
    for results in (flash.simulate(nodes=12, count=60, fees="paper"), flash.compare(**SMALL)):
        assert len(results.charts) > 5
        for chart in results.charts:
            ax = drawn(results, chart)
            assert ax.has_data()
            assert ax.get_title()
            assert ax.get_xlabel()
    with pytest.raises(flash.InputError, match=r"no chart 'luck', only .*success-ratio"):
        results.plot("luck")


def test_a_name_is_no_formula_in_a_chart():
    name = r"=$\nonsense{$"
    network = networkx.path_graph(["a", name, "d"])
    networkx.set_edge_attributes(network, 100, "capacity")
    ax = drawn(flash.simulate(network, payments=paying(1)), "top-forwarders")
    ax.figure.savefig(io.BytesIO(), format="svg")
    assert [label.get_text().replace(r"\$", "$") for label in ax.get_yticklabels()] == [name]


def test_latex_has_the_chosen_figures_and_keeps_text_as_text(diamond):
    schemes = ["lnd:attempt_cost=1%+2", "shortest-path"]
    flags = {"payments": paying(80, 500), "runs": 1, "unit": "plain"}
    comparison = flash.compare(diamond, schemes=["spider", *schemes], **flags)
    lines = comparison.to_latex("success ratio").splitlines()
    assert lines[:5] == [
        r"\begin{tabular}{llrrr}",
        r"\toprule",
        r" & scheme & mean & of spider & difference \\",
        r"\midrule",
        r"success ratio & spider & 50.0\% &  &  \\",
    ]
    assert lines[5].startswith(r" & lnd:attempt\_cost=1\%+2 & ")
    assert lines[6:] == [
        r" & shortest-path & 0\% & 0$\times$ & $-$50.0 points \\",
        r"\bottomrule",
        r"\end{tabular}",
    ]
    assert comparison.to_latex().isascii()
    with pytest.raises(flash.InputError, match="no 'luck', only 'success ratio'"):
        comparison.to_latex("luck")


def test_only_a_chart_needs_matplotlib():
    script = """
import sys
sys.modules["matplotlib"] = None
import flash_pcn as flash
result = flash.simulate(nodes=6, count=5)
print(result, result.charts, result.to_latex())
result.plot("delay")
"""
    failed = python("-c", script, status=1)
    assert "Audit passed" in failed.stdout
    assert "pip install matplotlib" in failed.stderr
