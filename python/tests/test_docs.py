"""The manual's examples run as written, and the stubs describe the extension."""

import re
import shlex

from conftest import TESTS, launcher, python

MANUAL = (TESTS / "../../docs/python.md").read_text()


def test_the_examples_run(tmp_path):
    chart, experiments, client = re.findall(r"```python\n(.*?)```", MANUAL, re.S)
    python("-c", chart + experiments)
    assert (tmp_path / "schemes.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "halving/report.html").exists()

    (tmp_path / "halving.py").write_text(chart.split("\nnetwork =")[0])
    try:
        for command in re.findall(r"^python (-m .*)", MANUAL, re.M):
            python(*shlex.split(command))
        assert python("-c", f"import flash_pcn as flash\n{client}").stdout.startswith("succeeded")
    finally:
        launcher("down")


def test_the_stubs_match_the_extension():
    python(
        "-m",
        "mypy.stubtest",
        "--mypy-config-file",
        TESTS / "../pyproject.toml",
        "flash_pcn._native",
    )
