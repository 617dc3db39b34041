"""The manual's examples run as written, and the stubs describe the extension."""

import re
import shlex

import pandas
import pytest
from conftest import RULES, TESTS, fan, launcher, paying, python

import flash_pcn as flash

MANUAL = (TESTS / "../../docs/python.md").read_text()
CHART, EXPERIMENTS, EAGER, CLIENT = re.findall(r"```python\n(.*?)```", MANUAL, re.S)


def test_the_examples_run(tmp_path):
    assert "satoshis" not in python("-c", CHART + EXPERIMENTS).stderr
    assert (tmp_path / "schemes.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "halving/report.html").exists()

    (tmp_path / "schemes.png").unlink()
    (tmp_path / "halving.py").write_text(CHART)
    try:
        for command in re.findall(r"^python (-m .*)", MANUAL, re.M):
            python(*shlex.split(command))
        assert python("-c", f"import flash_pcn as flash\n{CLIENT}").stdout.startswith("succeeded")
    finally:
        launcher("down")
    assert not (tmp_path / "schemes.png").exists(), "loading the class ran the comparison"


@pytest.fixture
def halving():
    names = {"__name__": "halving"}
    exec(CHART, names)
    return names["Halving"]


def test_the_manuals_scheme_outlives_lost_replies(halving):
    result = flash.simulate(
        nodes=12, count=400, scheme=halving, chaos=True, concurrency=20, attempts=True
    )
    assert "lost" in set(result.attempts.result)
    assert "scheme_error" not in result.summary["failures"]


@pytest.mark.parametrize("rules", RULES)
def test_the_manuals_scheme_gives_up_before_its_parts_round_to_nothing(halving, rules):
    network = pandas.DataFrame({"a": ["a"], "b": "d", "balance_ab": 0, "balance_ba": 5})
    result = flash.simulate(network, payments=paying("0.01"), scheme=halving, rules=rules)
    assert list(result.payments.reason) == ["insufficient_liquidity"]


@pytest.mark.parametrize("rules", RULES)
def test_which_of_the_manuals_schemes_can_split_a_payment(halving, rules):
    names = {"flash": flash}
    exec(EAGER, names)

    def delivers(scheme, amount):
        result = flash.simulate(fan(1, 1), payments=paying(amount), scheme=scheme, rules=rules)
        return result.summary["succeeded"] == 1

    assert delivers(names["Eager"], 80)
    assert delivers(halving, 40)
    assert delivers(halving, 80) == (rules != "bolt")


def test_the_page_on_agents_runs(tmp_path):
    page = (TESTS / "../../docs/agents.md").read_text()
    first_agent, deciding, stepping = re.findall(r"```python\n(.*?)```", page, re.S)
    (tmp_path / "picky.py").write_text(first_agent)
    assert "set_fee" in python("picky.py").stdout
    (command,) = re.findall(r"^python (-m .*)", page, re.M)
    python(*shlex.split(command))
    (actions,) = tmp_path.glob("results/*/actions.csv")
    assert "Picky" in actions.read_text()

    names = {"flash": flash}
    exec(deciding, names)
    result = flash.simulate(agents=[names["Patient"]], scheme="shortest-path", count=200)
    assert not (result.payments.amount[result.payments.status == "succeeded"] > 800).any()
    assert result.summary["failures"]["declined"] > 0

    exec(stepping, names)
    assert set(names["result"].actions.agent) == {"script"}


def test_the_stubs_match_the_extension():
    python(
        "-m",
        "mypy.stubtest",
        "--mypy-config-file",
        TESTS / "../pyproject.toml",
        "flash_pcn._native",
    )
