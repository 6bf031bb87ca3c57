"""The demo's report.html, in Chromium.

Needs pytest, playwright, `chromium` on PATH, and the binary's path in HYBRIDGE.
"""

import os
import re
import shutil
import subprocess

import pytest
from playwright.sync_api import expect, sync_playwright

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
DAY = 86400
# The room beside a plot, in pixels: MARGIN in view.js.
LEFT, RIGHT = 68, 18
# Only the line is both opaque and coloured: the grid and the labels are grey.
COLUMNS_WITH_LINE = """canvas => {
    const { width, height } = canvas;
    const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
    const columns = new Set();
    for (let at = 0; at < data.length; at += 4) {
        if (data[at + 3] > 150 && Math.abs(data[at] - data[at + 2]) > 100) {
            columns.add((at / 4) % width);
        }
    }
    return columns.size;
}"""
NEXT_FRAME = "new Promise(done => requestAnimationFrame(done))"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    out = tmp_path_factory.mktemp("demo")
    command = [os.environ["HYBRIDGE"], "demo", "--out", out, "--quiet"]
    subprocess.run(command, check=True, timeout=60)
    return (out / "report.html").as_uri()


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    assert chromium, "chromium is not on PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=FLAGS)


@pytest.fixture
def page(browser, report):
    """The open report. Every test also checks that it stays silent and offline."""
    page = browser.new_page(viewport={"width": 1280, "height": 900})
    complaints, requests = [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report)
    yield page
    page.close()
    assert complaints == []
    assert requests == [report]


def plot(page, name):
    return page.locator(".plot", has=page.get_by_text(name, exact=True))


def point_at(page, share):
    box = page.locator("#axis").bounding_box()
    x = box["x"] + LEFT + share * (box["width"] - LEFT - RIGHT)
    page.mouse.move(x, box["y"] + 100)


def window(page):
    """The first and last second in view."""
    page.evaluate(NEXT_FRAME)
    label = page.locator("#axis").get_attribute("aria-label")
    return [float(number) for number in re.findall(r"[\d.]+", label)]


def test_every_plot_has_a_line_from_end_to_end(page):
    expect(page.locator("#status")).to_have_text("completed")
    expect(plot(page, "G").locator(".unit")).to_have_text("mg/dl")
    expect(plot(page, "insulin_rate")).to_have_class("plot held")
    for canvas in page.locator(".plot canvas").all():
        width = canvas.bounding_box()["width"] - LEFT - RIGHT
        assert canvas.evaluate(COLUMNS_WITH_LINE) > 0.95 * width


def test_zoom_by_drag_key_and_wheel(page):
    canvas = plot(page, "G").locator("canvas")
    whole_day = canvas.evaluate("canvas => canvas.toDataURL()")
    assert window(page) == [0, DAY]
    point_at(page, 0.25)
    page.mouse.down()
    point_at(page, 0.5)
    page.mouse.up()
    assert window(page) == pytest.approx([DAY / 4, DAY / 2], rel=0.01)
    assert canvas.evaluate("canvas => canvas.toDataURL()") != whole_day

    page.get_by_role("button", name="Reset").click()
    assert window(page) == [0, DAY]
    page.keyboard.press("+")
    assert window(page) == [DAY / 4, 3 * DAY / 4]
    page.keyboard.press("0")

    point_at(page, 0)
    page.keyboard.down("Control")
    page.mouse.wheel(0, -200)
    expect(page.get_by_role("button", name="Reset")).to_be_enabled()
    assert window(page) == pytest.approx([0, DAY / 2])


def test_the_read_out_follows_the_pointer(page):
    point_at(page, 0)
    expect(plot(page, "G").locator("output")).to_have_text("180")
    point_at(page, 7 / 24)
    expect(page.locator("#cursor-time")).to_have_text("7 h")
    expect(page.locator("#cursor-events")).to_contain_text("meal(30)")
    expect(plot(page, "gut").locator("output")).to_have_text("0 → 30000")


def test_an_event_can_be_found_and_zoomed_to(page):
    page.get_by_label("Filter events").fill("meal")
    seconds = page.locator("#event-rows .seconds")
    expect(seconds).to_have_text(["25200", "45000", "68400"])

    page.get_by_label("Filter events").fill("hypoglycemia")
    time = float(seconds.first.inner_text())
    seconds.first.click()
    start, end = window(page)
    assert start < time < end < start + DAY / 10
    assert float(plot(page, "G").locator("output").inner_text()) == pytest.approx(60)


def test_the_diagram_shows_the_first_state_event(page):
    numbers = page.locator("#diagram .switch text").all_text_contents()
    assert numbers[:4] == ["1", "2", "3", "4"]
    expect(page.locator("#diagram .state-event").first).to_contain_text("to_normal")
    expect(page.locator("#diagram")).to_contain_text("cut short")


def test_a_narrow_window_does_not_scroll_sideways(page):
    page.set_viewport_size({"width": 360, "height": 700})
    page.evaluate(NEXT_FRAME)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_sliding_motions_are_listed_and_a_click_zooms_to_one(page, browser, tmp_path):
    expect(page.locator("#slides")).to_be_hidden()
    subprocess.run(
        [os.environ["HYBRIDGE"], "demo", "clutch", "--out", tmp_path, "-q"], check=True, timeout=60
    )
    clutch = browser.new_page()
    clutch.goto((tmp_path / "report.html").as_uri())
    rows = clutch.locator("#slide-rows tr")
    expect(rows).to_contain_text(["engine - load = 0", "the end"])
    rows.first.click()
    expect(clutch.locator("#axis")).to_have_attribute("aria-label", re.compile(r"from 1\.75\d* s to 3\.25"))
    clutch.close()
