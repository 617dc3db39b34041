"""What programs written against a release rely on."""

import pytest
from conftest import TESTS

import flash_pcn as flash

NAMES = (TESTS / "../../tests/fixtures/d3e75b7/python.txt").read_text().splitlines()


@pytest.mark.parametrize("line", NAMES, ids=lambda line: line.partition(":")[0])
def test_every_released_name_is_still_there(line):
    name, _, members = line.partition(":")
    assert name in flash.__all__
    assert set(members.split()) <= set(dir(getattr(flash, name)))
