"""Saved results are read again, and their experiments repeated."""

import shlex
import subprocess
from decimal import Decimal
from pathlib import Path

import pytest
from conftest import TESTS, launcher, paying, python
from matplotlib.figure import Figure
from pandas.testing import assert_frame_equal
from schemes import Flat, Random

import flash_pcn as flash

SMALL = {"nodes": 10, "count": 30}


def test_a_saved_run_and_comparison_are_loaded_as_they_were():
    result = flash.simulate(**SMALL)
    result.save("run")
    for loaded in (flash.load("run"), flash.load(Path("run")), flash.Result("run")):
        assert_frame_equal(loaded.payments, result.payments)
        assert str(loaded) == str(result)

    comparison = flash.compare(schemes=["flash", "spider"], runs=2, **SMALL)
    loaded = flash.load(comparison.save("comparison"))
    assert_frame_equal(loaded.runs, comparison.runs)
    assert loaded.to_latex() == comparison.to_latex()
    with pytest.raises(flash.InputError, match="a run and a comparison"):
        flash.load(comparison.save("run"))


def test_the_results_of_release_d3e75b7_are_read_and_drawn():
    archive = TESTS / "../../tests/fixtures/d3e75b7/results.tar.gz"
    subprocess.run(["tar", "-xzof", archive], check=True)
    result, comparison = flash.load("run"), flash.load("comparison")
    assert sum(result.payments.fee) == sum(result.parts.fee) > 0
    assert result.to_networkx().number_of_edges() == 2 * 24
    assert len(comparison.runs) == 8
    assert "success_ratio" in str(comparison)
    with pytest.raises(flash.InputError, match="earlier releases"):
        comparison.to_latex()

    for results in (result, comparison):
        for chart in results.charts:
            results.plot(chart, Figure().add_subplot())
    line = comparison.plot("success-ratio", Figure().add_subplot()).lines[0]
    assert line.get_xydata().tolist() == [[1, 0.9375], [5, 0.9875]]


@pytest.mark.parametrize(
    ("files", "given", "cause"),
    [
        ({}, "nowhere", "there is no folder nowhere"),
        ({}, ".", "neither summary.json nor compare.json"),
        ({"summary.json": "{}"}, "summary.json", "is a file"),
        ({"summary.json": '{\n"version": '}, ".", r"summary.json is damaged.*line 2"),
        ({"summary.json": "[1]"}, ".", "summary.json is not a result"),
        ({"compare.json": '{"version": 99}'}, ".", "compare.json has version 99"),
        ({"summary.json": '{"version": 1}', "parts.csv": "index,fee\n0,x"}, ".", "2: 'x' is not"),
        ({"summary.json": '{"version": 1}', "parts.csv": "index;fee\n0;1"}, ".", "line 1 is not"),
    ],
)
def test_a_folder_that_cannot_be_read_is_named_with_the_cause(files, given, cause):
    for name, text in files.items():
        Path(name).write_text(text)
    with pytest.raises(flash.InputError, match=cause):
        _ = flash.load(given).parts


def test_a_table_that_a_spreadsheet_has_saved_keeps_its_exact_amounts():
    Path("summary.json").write_text('{"version": 1}')
    Path("parts.csv").write_bytes(b'\xef\xbb\xbf"index","fee"\r\n0,0.1\r\n')
    assert list(flash.load(".").parts.fee) == [Decimal("0.1")]


def repeat(folder, monkeypatch):
    """Run the command in a folder's experiment.toml there, with the results in `again`."""
    first_line = Path(folder, "experiment.toml").read_text().splitlines()[0]
    program, *arguments = shlex.split(first_line.removeprefix("# To repeat this experiment:"))
    assert program == "python"
    monkeypatch.chdir(folder)
    return python(*arguments, "--out", "again")


def test_the_command_in_a_saved_experiment_loads_its_classes(monkeypatch):
    result = flash.simulate(scheme=Random.using(paths=2), agents=[Flat.using(on="top2")], **SMALL)
    repeat(result.save("saved"), monkeypatch)
    assert_frame_equal(flash.load("again").payments, result.payments)
    assert_frame_equal(flash.load("again").actions, result.actions)


def test_a_comparison_is_repeated_from_an_odd_path_and_an_edit_is_noticed(monkeypatch):
    source = Path("it's $HOME; a.py")
    source.write_text((TESTS / "schemes.py").read_text())
    flags = ["--nodes", 10, "--count", 30, "--runs", 1, "--out", "saved"]
    launcher("compare", "--schemes", f"flash,{source}:Random", *flags)
    source.write_text(source.read_text() + "# Edited\n")
    assert f"{source} has changed" in repeat("saved", monkeypatch).stderr
    assert_frame_equal(flash.load("again").runs, flash.load(".").runs)


def test_a_class_in_no_file_is_to_be_saved_under_the_name_in_the_command(diamond, monkeypatch):
    class Shortest(flash.Scheme):
        async def route(self, payment):
            await payment.commit(payment.shortest_path(), payment.amount)

    folder = flash.simulate(diamond, payments=paying(1), scheme=Shortest).save("saved")
    assert "save it as Shortest.py" in (folder / "experiment.toml").read_text()
    (folder / "Shortest.py").write_text((TESTS / "schemes.py").read_text())
    repeat(folder, monkeypatch)
    assert flash.load("again").summary["succeeded"] == 1


def test_the_flag_for_a_class_refuses_anything_else():
    assert "file.py:Class" in launcher("sim", "--class", "flash", status=2).stderr
