"""One class gives the same results as Rust, on both engines."""

import pytest
from conftest import TESTS, launcher
from pandas.testing import assert_frame_equal
from schemes import Random, Shortest

import flash_pcn as flash


def assert_same(left, right):
    unlike = ["scheme", *left.payments.filter(like="_us")]
    assert 0 < left.summary["succeeded"] < left.summary["payments"]
    assert_frame_equal(left.payments.drop(columns=unlike), right.payments.drop(columns=unlike))
    for table in ("parts", "channels", "balances"):
        assert_frame_equal(getattr(left, table), getattr(right, table))


@pytest.mark.parametrize("rules", ["flash", "lightning"])
@pytest.mark.parametrize("concurrency", [1, 20])
def test_shortest_path_matches_rust_in_the_simulator(rules, concurrency):
    flags = {"count": 500, "seed": concurrency, "rules": rules, "concurrency": concurrency}
    ours, rust = (flash.simulate(scheme=s, **flags) for s in (Shortest, "shortest-path"))
    assert_same(ours, rust)
    assert list(ours.payments.delay_us) == list(rust.payments.delay_us)


def test_shortest_path_matches_rust_on_50_processes():
    flags = {"nodes": 50, "count": 500}
    assert_same(flash.run(scheme=Shortest, **flags), flash.run(scheme="shortest-path", **flags))


def test_a_seed_repeats_a_random_scheme_on_both_engines():
    flags = {"nodes": 8, "count": 150, "scheme": Random.using(paths=4), "seed": 5}
    assert_same(flash.simulate(**flags), flash.run(**flags))


def test_faults_in_the_network_lose_no_money():
    result = flash.simulate(nodes=12, count=300, scheme=Random, chaos=True, concurrency=10)
    assert result.summary["audit"]["ok"]
    assert result.summary["succeeded"] > 0


def test_a_comparison_has_a_row_for_each_run():
    comparison = flash.compare(
        schemes=[Shortest, "shortest-path"], count=200, runs=2, sweep={"scale": [1, 5]}
    )
    volumes = comparison.runs.pivot(
        index=["scale", "seed"], columns="scheme", values="success_volume"
    )
    assert len(volumes) == 4
    assert list(volumes["Shortest"]) == list(volumes["shortest-path"])
    assert volumes["Shortest"].nunique() == 4


def test_a_mixed_network_has_python_and_rust_nodes():
    result = flash.run(nodes=6, count=60, mix=[Shortest, "flash"])
    assert result.nodes.scheme.value_counts().to_dict() == {"Shortest": 3, "flash": 3}


def test_the_command_line_takes_a_class_in_a_file(tmp_path):
    flags = ["--nodes", 6, "--count", 80, "--scheme", f"{TESTS}/schemes.py:Random:paths=2"]
    for command in ("sim", "run"):
        launcher(command, *flags, "--out", command)
    expected = flash.simulate(nodes=6, count=80, scheme=Random.using(paths=2)).save("api")
    for folder in ("sim", "run"):
        assert (tmp_path / folder / "parts.csv").read_text() == (expected / "parts.csv").read_text()


def test_a_comparison_is_run_again_after_its_scheme_changes(tmp_path):
    source = (TESTS / "schemes.py").read_text()
    results = []
    for text in (source, source.replace("if path is None", "if True")):
        (tmp_path / "mine.py").write_text(text)
        launcher("compare", "--schemes", "mine.py:Shortest", "--count", 50, "--out", "out")
        results.append((tmp_path / "out/runs.csv").read_text())
    assert results[0] != results[1]
