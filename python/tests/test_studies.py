"""The studies in examples/."""

import runpy

import pandas
import pytest
from conftest import TESTS, paying, python, running, triangle
from gymnasium.utils.env_checker import check_env

import flash_pcn as flash

FEES = TESTS / "../../examples/learning_fees.py"
REVIVE = TESTS / "../../examples/revive.py"
JAMMING = TESTS / "../../examples/jamming.py"
REDUNDANCY = TESTS / "../../examples/redundancy.py"
fees = runpy.run_path(str(FEES))
revive = runpy.run_path(str(REVIVE))["revive"]
# It is too large to move anything.
NO_WORKLOAD = paying(1000, receiver="b")


@pytest.mark.parametrize(
    ("study", "payments"), [(FEES, 20), (REVIVE, 300), (JAMMING, 10), (REDUNDANCY, 20)]
)
def test_a_study_is_short_and_ends_in_a_chart(tmp_path, study, payments):
    assert len(study.read_text().splitlines()) < 100
    python(study, "--payments", payments, "--seeds", 1, "--out", "chart.png")
    assert (tmp_path / "chart.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_fee_environment_passes_gymnasiums_check():
    with fees["FeeEnv"](payments=150) as env:
        check_env(env, skip_render_check=True)


def test_an_episodes_rewards_add_up_to_the_nodes_income():
    with fees["FeeEnv"](payments=150) as env:
        assert fees["income_at"](env, 0, seed=1) == 0
        income = fees["income_at"](env, 500, seed=1)
        hub = env.simulation.finish().nodes.set_index("node").loc[str(env.hub)]
    assert income == pytest.approx(float(hub.fees_earned))
    assert income == pytest.approx(float(hub.forwarded) * 500e-6, rel=0.001)
    assert income > 0


def test_revive_balances_a_simulated_triangle():
    with flash.Simulation(triangle(), payments=NO_WORKLOAD) as simulation:
        assert revive(simulation.node, "a") == 1
        assert revive(simulation.node, "a") == 0
        balances = simulation.finish().balances
    assert list(balances.balance_ab) == list(balances.balance_ba) == [50, 50, 50]


def test_revive_balances_a_running_triangle():
    with running(triangle()):
        assert python(REVIVE, "--dir", "flash-net", "--node", "a").stdout == "circles paid: 1\n"
        channels = [each for name in "abc" for each in flash.Client("flash-net", name).channels()]
    assert [channel["balance"] for channel in channels] == [50] * 6


def test_revive_prefers_the_circle_that_moves_more_and_passes_no_middle():
    # Both circles need the channel from a to b. The one through d and e moves funds on more.
    sides = [("a", "b", 80), ("b", "c", 100), ("c", "a", 100)]
    sides += [("b", "d", 70), ("d", "e", 100), ("e", "a", 100)]
    network = pandas.DataFrame(sides, columns=["a", "b", "balance_ab"])
    network["balance_ba"] = 100 - network.balance_ab
    with flash.Simulation(network, payments=NO_WORKLOAD, fees="none") as simulation:
        revive(simulation.node, "a")
        assert list(simulation.finish().balances.balance_ab) == [50, 90, 90, 50, 80, 80]


def test_a_quota_stops_jamming_by_a_peer_but_not_jamming_through_one():
    study = runpy.run_path(str(JAMMING))

    def measure(case):
        run = study["measure"](case, count=100, seed=0, detour=100_000)
        return run["success"], run["income"]

    success, income = measure("no attack")
    assert measure("attack, quota") == (success, income)
    for case in ("attack", "attack in reverse, quota"):
        jammed_success, jammed_income = measure(case)
        assert jammed_success < success - 10
        assert jammed_income < 0.8 * income


def test_spare_parts_buy_time_with_messages_and_a_timeout_buys_most_of_it(monkeypatch):
    monkeypatch.syspath_prepend(REDUNDANCY.parent)
    tables = runpy.run_path(str(REDUNDANCY))["measure"](count=100, seeds=1, needed=4, timeout=0.25)
    patient, timed, boomerang = (table.delay.quantile(0.8) for table in tables.values())
    # A slow hop keeps a part for 2 seconds.
    assert boomerang < timed < 2 < patient
    patient, timed, boomerang = (table.messages.mean() for table in tables.values())
    assert patient < timed < boomerang
    assert all((table.status == "succeeded").mean() > 0.95 for table in tables.values())


def test_the_chart_of_attempt_costs_has_a_point_for_each(tmp_path):
    schemes = ["lnd:attempt_cost=1", "lnd:attempt_cost=2%+7", "flash-plus"]
    flash.compare(schemes=schemes, fees="paper", nodes=10, count=20, runs=2, out=tmp_path / "costs")
    python(TESTS / "../../examples/attempt_cost.py", tmp_path / "costs", "--out", "chart.svg")
    chart = (tmp_path / "chart.svg").read_text()
    assert ">2%+7<" in chart
    assert ">flash-plus, default<" in chart
