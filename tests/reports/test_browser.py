"""Both pages in Chromium: `make test-browser`."""

import html
import json
import os
import re
import shutil
import subprocess
from urllib.parse import unquote

import pandas as pd
import pytest
from commands import run_evaluate

pytestmark = pytest.mark.browser

OFFLINE = ("quic", "background-networking", "component-update", "sync", "gpu")
# Runs `act` once the page is drawn, and writes what it returns and what went wrong into the page.
PROBE = """<script>
const problems = [];
addEventListener("error", (event) => problems.push(event.message));
addEventListener("unhandledrejection", (event) => problems.push(String(event.reason)));
addEventListener("securitypolicyviolation", (event) => problems.push(event.blockedURI));
const all = (selector) => [...document.querySelectorAll(selector)];
const pause = () => new Promise((go) => setTimeout(go, 100));
const drawn = async () => { while (document.body.dataset.drawn !== "yes") await pause(); };
drawn().then(async () => {
  const figures = all(".figure").filter((each) => each.querySelector(".js-line, .hm image")).map((each) => each.id);
  const found = { figures, legend: all(".legendtext").map((each) => each.textContent), images: all("img").length };
  ACT
  document.body.innerHTML = "<pre id=found></pre>";
  document.getElementById("found").textContent = JSON.stringify({ ...found, problems });
});
</script>"""
ZOOM_AND_CHOOSE = """
const timeline = document.getElementById("timeline"), area = timeline.querySelector(".nsewdrag");
area.scrollIntoView();
const box = area.getBoundingClientRect();
for (const [type, share] of [["mousedown", 0.25], ["mousemove", 0.5], ["mouseup", 0.5]]) {
  const where = { clientX: box.left + share * box.width, clientY: box.top + box.height / 2 };
  area.dispatchEvent(new MouseEvent(type, { ...where, bubbles: true, buttons: 1 }));
  await pause();
}
found.zoomed = timeline.layout.xaxis.range;
const choice = document.getElementById("view");
choice.selectedIndex = 1;
choice.dispatchEvent(new Event("change"));
await drawn();
found.scores = timeline.data.find((trace) => trace.name === "score").y;
"""


def opened(path, tmp_path, act="", width=1280):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    assert browser, "The browser tests need Chromium on the PATH. On Debian: apt-get install chromium"
    page = tmp_path / "probed.html"
    page.write_text(path.read_text("utf-8").replace("</h1>", "</h1>" + PROBE.replace("ACT", act)), "utf-8")
    flags = ["--headless", "--no-first-run", f"--user-data-dir={tmp_path / 'profile'}", f"--window-size={width},900"]
    flags += [f"--disable-{feature}" for feature in OFFLINE] + ["--no-sandbox"] * (os.geteuid() == 0)
    command = [browser, *flags, "--virtual-time-budget=600000", "--dump-dom", page.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    found = re.search(r'<pre id="found">(.*?)</pre>', dom)
    assert found, "the page was never drawn"
    return json.loads(html.unescape(found[1]))


@pytest.fixture(scope="module")
def run(tmp_path_factory, train_machines, markup):
    folder = tmp_path_factory.mktemp("sweep") / "run"
    train_machines(folder, f"model.name='{markup}'", "data.entities=[machine-1-1,machine-1-2]", "report=true")
    return folder


def test_the_report_draws_zooms_and_changes_entity(run, tmp_path, markup, read_page):
    found = opened(run / "report.html", tmp_path, ZOOM_AND_CHOOSE)
    assert found["figures"] == ["timeline", "pak", "padf", "precision_recall", "training"]
    assert (found["problems"], found["images"]) == ([], 0)
    assert markup in found["legend"]
    assert found["zoomed"] == pytest.approx([150 / 4, 150 / 2], abs=2)
    assert found["scores"] == read_page(run / "report.html").figures[2]["timeline"]["data"][1]["y"]


CLICK_AN_ALARM = """
const timeline = document.getElementById("timeline"), range = () => timeline.layout.xaxis.range.map(asNumber);
const whole = range(), row = all("#events tbody tr").find((each) => each.textContent.includes("05:00:00"));
found.names = all(".annotation-text").map((each) => each.textContent);
found.row = row.textContent;
found.covers = all("#timeline rect.bg").filter((each) => each.closest(".subplot") && each.style.fillOpacity > 0).length;
found.spill = timeline.querySelector(".main-svg").getBoundingClientRect().right - innerWidth;
found.overflow = document.documentElement.scrollWidth - innerWidth;
row.click();
await pause();
found.byRow = range();
await Plotly.relayout(timeline, { "xaxis.range": whole });
const area = timeline.querySelector(".nsewdrag"), box = area.getBoundingClientRect();
const share = (Date.parse("2024-01-01T05:05Z") - whole[0]) / (whole[1] - whole[0]);
const where = { clientX: box.left + share * box.width, clientY: box.top + box.height / 2, bubbles: true };
for (const type of ["mousedown", "mouseup"]) area.dispatchEvent(new MouseEvent(type, { ...where, buttons: 1 }));
await pause();
found.byFigure = range();
"""


@pytest.mark.parametrize("width", [1280, 500])
def test_a_click_on_an_alarm_zooms_to_it(plant_run, tmp_path, markup, width):
    found = opened(plant_run / "report.html", tmp_path, CLICK_AN_ALARM, width)
    assert (found["problems"], found["images"], found["names"][0]) == ([], 0, markup) and markup in found["row"]
    expected = [pd.Timestamp(f"2024-01-01 {clock}").timestamp() * 1000 for clock in ("04:29:30", "05:39:30")]
    assert found["byRow"] == found["byFigure"] == expected and found["overflow"] <= 0
    assert found["covers"] == 0 and found["spill"] <= 0


SORT_AND_LOOK = """
const panels = () => all("#timeline .annotation-text").map((each) => each.textContent);
const starts = () => all("#events tbody tr").map((row) => row.cells[1].textContent.slice(11, 16));
found.cut = all(".scroll").filter((each) => each.scrollWidth > each.clientWidth).map((each) => each.textContent);
found.orders = [starts()];
for (const column of [1, 1, 4]) all("#events th")[column].click(), found.orders.push(starts());
found.overview = panels();
const whole = xRange();
found.zooms = [];
for (const row of all("#events tbody tr")) {
  row.click();
  await pause();
  found.zooms.push([panels()[0], timeline.layout.yaxis3.range[1]]);
}
const area = timeline.querySelector(".nsewdrag"), box = area.getBoundingClientRect();
const where = { clientX: box.left + box.width / 2, clientY: box.top + box.height / 2, bubbles: true };
area.dispatchEvent(new MouseEvent("mousemove", where));
await pause();
found.hover = timeline.querySelector(".hoverlayer").textContent;
await Plotly.relayout(timeline, { "xaxis.range": whole });
await pause();
found.back = panels();
"""


def test_incidents_sort_and_each_shows_its_own_sensor_at_800_pixels(faults_run, tmp_path):
    found = opened(faults_run / "report.html", tmp_path, SORT_AND_LOOK, 800)
    times = [f"{hour:02}:00" for hour in range(6, 18, 2)]
    assert found["problems"] == found["cut"] == [] and found["orders"] == [times[::-1], times, times[::-1], times]
    names, tops = zip(*found["zooms"], strict=True)
    assert names == tuple(f"sensor {n}" for n in range(6)) and tops == pytest.approx(range(121, 181, 10), abs=6)
    assert all(part in found["hover"] for part in ("16:00", "score", "sensor 5 : 170"))
    assert found["back"] == found["overview"] and "sensor 0" not in found["overview"]


def test_the_leaderboard_draws(run, tmp_path, markup):
    run_evaluate(tmp_path / "out", f"run={run.parent}")
    found = opened(tmp_path / "out" / "leaderboard.html", tmp_path)
    assert found["figures"] == ["padf-0", "pak-0", "ranks-0", "taus-0"]
    assert (found["problems"], found["images"]) == ([], 0)
    assert markup in found["legend"]


MEASURE_THE_PAGE = """
const figure = document.querySelector("[id^=critical-difference]"), frame = figure.getBoundingClientRect();
const boxes = [...figure.querySelectorAll(".annotation-text")].map((each) => each.getBoundingClientRect());
const meet = (a, b) => a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
found.labels = boxes.length;
found.cut = boxes.filter((box) => box.left < frame.left || box.right > frame.right || box.bottom > frame.bottom).length;
found.overlapping = boxes.filter((box) => boxes.some((other) => meet(box, other))).length;
found.overflow = document.documentElement.scrollWidth - innerWidth;
found.first = document.body.firstElementChild.textContent;
found.links = all("td a").map((each) => each.getAttribute("href"));
"""


@pytest.mark.parametrize("width", [1280, 800])
def test_the_leaderboard_answers_fits_and_leads_to_the_reports(contest, tmp_path, width):
    run_evaluate(tmp_path, f"run='{contest}'", "focus=mine", "verdict.draws=99", "verdict.shifts=19")
    found = opened(tmp_path / "leaderboard.html", tmp_path, MEASURE_THE_PAGE, width)
    assert found["first"].startswith("By VUS-PR, mine leads on smd") and found["problems"] == []
    assert (found["labels"], found["cut"], found["overlapping"]) == (5, 0, 0) and found["overflow"] <= 0
    reports = {(tmp_path / unquote(link)).resolve() for link in found["links"]}
    assert reports == set(contest.resolve().glob("*/report.html"))
