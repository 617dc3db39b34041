"""The live page, in headless Chromium."""

import os
import shutil
import signal
import subprocess

import pytest
from conftest import LAUNCHER, launcher
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=60_000)


@pytest.fixture
def page():
    """The page of a running network. It must raise no error, and load nothing from elsewhere."""
    launcher("up", "--topology", "net.csv", "--threshold", "50")
    watch = subprocess.Popen([LAUNCHER, "watch"], stdout=subprocess.PIPE, text=True)
    try:
        url, problems = watch.stdout.readline().strip(), []
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(viewport={"width": 1280, "height": 800})
            page.on("pageerror", problems.append)
            page.on("dialog", problems.append)
            page.on("console", lambda m: "400" in m.text or problems.append(m.text))
            page.on("request", lambda r: r.url.startswith(url) or problems.append(r.url))
            page.goto(url)
            expect(page.locator("#summary")).to_have_text("4 nodes, 4 channels")
            yield page
            assert page.locator("img").count() == 0
            assert not problems
    finally:
        watch.kill()
        watch.communicate()
        launcher("down")


def pay(page, amount):
    page.select_option("[name=sender]", label="a")
    page.select_option("[name=receiver]", label="d")
    page.fill("[name=amount]", amount)
    page.get_by_role("button", name="Pay", exact=True).click()


def test_a_payment_can_be_stepped_through(page):
    pay(page, "150")
    expect(page.locator("#outcome")).to_contain_text("Paid 150 in 2 parts")
    kinds = ["PROBE", "PROBE", "COMMIT", "COMMIT", "CONFIRM", "CONFIRM"]
    expect(page.locator("#steps b")).to_have_text(kinds)
    for number, (kind, held) in enumerate(zip(kinds, [0, 0, 1, 2, 1, 0], strict=True)):
        if number:
            page.click("#next")
        expect(page.locator(f"#message .{kind} polygon")).to_have_count(2)
        expect(page.locator("#message .held")).to_have_count(held)
    expect(page.locator("#next")).to_be_disabled()
    expect(page.locator("#payments tbody tr")).to_contain_text(["a → d150"])

    page.locator(".node").first.click()
    expect(page.locator("#selection h2")).to_have_text("Node a")
    own = page.locator("#selection tbody td:nth-child(2)")
    expect(own.filter(has_text="50")).to_have_count(1)
    assert sorted(own.all_inner_texts()) == ["0", "50"]


def test_a_nodes_channels_are_listed_by_peer(page):
    # This node's channel to d is older than the one that it opens to a.
    markup = next(node["name"] for node in launcher("status")["nodes"] if "<img" in node["name"])
    cli = [LAUNCHER.with_name("flash-cli"), "--node", markup, "open", "a", "5"]
    subprocess.run(cli, check=True, capture_output=True)
    page.locator(".node", has_text="<img").click()
    expect(page.locator("#selection tbody td:first-child")).to_have_text(["a", "a", "d"])


def test_a_failure_and_bad_input_are_explained(page):
    pay(page, "1000")
    expect(page.locator("#outcome")).to_contain_text("nothing was paid: too little liquidity")
    pay(page, "<img src=x>")
    expect(page.locator("#outcome")).to_contain_text('the amount "<img src=x>"')


def test_traffic_and_a_node_that_is_down_are_shown(page):
    # Until every node has answered once, its payments are not counted.
    for node in page.locator(".node").all():
        node.click()
        expect(page.locator("#selection p")).to_have_text("Routes by flash")
    launcher("run", "--dir", "flash-net", "--count", "60", "--amounts", "1..2")
    expect(page.locator("#success b")).to_have_text("100%of 60")
    expect(page.locator("#delay b")).not_to_contain_text("\N{EN DASH}")

    victim = next(node for node in launcher("status")["nodes"] if "<img" in node["name"])
    os.kill(victim["pid"], signal.SIGKILL)
    expect(page.locator(".node.down title")).to_have_text(victim["name"])
    expect(page.locator(".link.offline")).to_have_count(2)
