"""The script in the control API's page pays, and reports a refusal in the node's words."""

import re
import subprocess
import sys
from pathlib import Path

from conftest import launcher

PAGE = Path(__file__).parents[2] / "docs/control-api.md"


def test_the_script_pays_or_says_why_not():
    script = re.search(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL)[1]
    command = [sys.executable, "-c", script]
    launcher("up", "--nodes", "8")
    try:
        assert "'succeeded'" in subprocess.run(command, capture_output=True, text=True).stdout
        Path("flash-net/nodes/0/token").write_text("x" * 64)
        assert subprocess.run(command, capture_output=True, text=True).stderr == "wrong token\n"
    finally:
        launcher("down")
