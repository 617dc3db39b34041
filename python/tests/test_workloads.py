"""Recurring payments, few receivers and removed nodes, as keyword arguments."""

import flash_pcn as flash


def test_the_share_of_payments_recurs_among_so_many_receivers():
    result = flash.simulate(count=100, senders=4, receivers=20, recurring=0.7)
    assert result.payments.duplicated(["sender", "receiver"]).sum() == 70
    assert result.payments.receiver.nunique() <= 20
    assert result.summary["recurring_share"] == 0.7


def test_a_list_removes_each_set_and_an_empty_one_overrides_a_saved_experiment(tmp_path):
    result = flash.simulate(count=20, remove=[3, "7"])
    assert set(result.nodes.node[result.nodes.offline]) == {"3", "7"}
    saved = result.save(tmp_path) / "experiment.toml"
    assert flash.simulate(config=saved).summary["removed"]["nodes"] == 2
    assert "removed" not in flash.simulate(config=saved, remove=[]).summary
