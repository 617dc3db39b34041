"""Tests of the manual, and those that need a browser or a schema. `.ci/python` runs them."""

import json
import subprocess
from pathlib import Path

import pytest

LAUNCHER = Path(__file__).parents[2] / "target/debug/flash-launcher"


def launcher(*arguments):
    done = subprocess.run([LAUNCHER, *arguments, "--json"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture(autouse=True)
def network_file(tmp_path, monkeypatch):
    """Two paths from a to d, through nodes whose names are markup and shell."""
    monkeypatch.chdir(tmp_path)
    markup, shell = "<img src=x onerror=alert(1)>", "$(id) 节点"
    ends = [("a", markup), (markup, "d"), ("a", shell), (shell, "d")]
    rows = [f"{a},{b},100,100\n" for a, b in ends]
    Path("net.csv").write_text("a,b,balance_ab,balance_ba\n" + "".join(rows))
