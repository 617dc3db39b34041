"""The manual's links lead somewhere, and the commands of the README and the tutorial run."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from conftest import LAUNCHER

ROOT = Path(__file__).parents[2]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
WORDS_MAX = 23_000

# `.ci/run` has run the tests already, and their build stands in for the release build. In place of
# a reader, a script opens the live page and then ends it.
PRELUDE = """
set -euo pipefail
cargo() {
  case "$*" in
    "test --workspace") ;;
    "build --release") command cargo build-for-tests --profile test ;;
    "run --release -- "*) cargo build --release && target/release/flash-launcher "${@:4}" ;;
    *) return 1 ;;
  esac
}
flash-launcher() {
  [[ $1 == watch ]] || { command flash-launcher "$@"; return; }
  coproc { exec flash-launcher "$@"; }
  local url page=$COPROC_PID
  trap "kill $page" EXIT
  read -r url <&"${COPROC[0]}"
  no_proxy='*' python3 -c 'import sys, urllib.request as r; r.urlopen(sys.argv[1])' "$url"
  trap - EXIT
  kill "$page"
}
"""


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.S | re.M)


def links(page):
    for link in re.findall(r"\]\(([^)]+)\)", prose(page)):
        if "://" not in link:
            path, _, anchor = link.partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for target, anchor in links(page):
        assert target.exists()
        assert not anchor or anchor in anchors(target), f"{target.name}#{anchor}"


def test_the_readme_leads_to_every_page_and_the_manual_stays_short():
    readme = ROOT / "README.md"
    assert set(PAGES) - {target for target, _ in links(readme)} == {readme}
    assert sum(len(page.read_text().split()) for page in PAGES) < WORDS_MAX


def test_a_plain_cargo_run_starts_the_launcher():
    command = ["cargo", "metadata", "--no-deps", "--format-version=1"]
    workspace = json.loads(subprocess.check_output(command, cwd=ROOT))
    members = workspace["workspace_default_members"]
    defaults = [p["default_run"] for p in workspace["packages"] if p["id"] in members]
    assert [name for name in defaults if name] == ["flash-launcher"]


def without_times(text):
    return [re.sub(r"[\d.]+ [mµ]?s\b", "TIME", " ".join(line.split())) for line in text.split("\n")]


@pytest.mark.timeout(900)
@pytest.mark.parametrize("name", ["README.md", "docs/tutorial.md"])
def test_the_commands_run_and_print_what_the_page_shows(name, tmp_path):
    # A copy with the same file times shares the checkout's build.
    checkout = tmp_path / "checkout"
    for file in subprocess.check_output(["git", "ls-files"], cwd=ROOT, text=True).splitlines():
        (checkout / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(ROOT / file, checkout / file)
    (checkout / "target").mkdir()
    (checkout / "target/release").symlink_to(LAUNCHER.parent)

    script = PRELUDE + "".join(blocks(ROOT / name, "sh"))
    env = {**os.environ, "CARGO_TARGET_DIR": str(ROOT / "target")}
    try:
        done = subprocess.run(
            ["bash", "-c", script], cwd=checkout, env=env, capture_output=True, text=True
        )
    finally:
        subprocess.run([LAUNCHER, "down"], cwd=checkout, capture_output=True)
    assert done.returncode == 0, done.stderr
    shown = without_times("".join(blocks(ROOT / name, "text")))
    assert len(shown) > 1 and set(shown) <= set(without_times(done.stdout))
