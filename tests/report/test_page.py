"""The report, in real Chromium."""

import tomllib

import numpy as np
import pytest

from shiftwatch.monitor.backtest import Backtest
from shiftwatch.report.page import write_page
from shiftwatch.report.picture import write_picture
from shiftwatch.report.recording import Recording
from shiftwatch.report.thinning import extremes
from shiftwatch.settings.file import FileSettings
from shiftwatch.settings.monitor import MonitorSettings
from shiftwatch.settings.root import Settings
from tests.browser import HOSTILE_KEYS
from tests.feeds import columns_of, steps

HOURS = 1_700_000_000 + 3600 * np.arange(600)
TRACES = "document.getElementById('chart').data"


def recorded(columns, **settings):
    recording = Recording(Backtest(MonitorSettings(**settings)), FileSettings(sheet="Meters"))
    recording.process(columns)
    return recording


def eventful():
    series = steps(20, 30, length=300)
    series[150] = 70
    return series


@pytest.fixture
def open_report(page, tmp_path):
    def open_report(recording, title="feed.csv"):
        write_page(tmp_path / "report.html", title, [recording])
        page.goto((tmp_path / "report.html").as_uri())
        page.wait_for_selector("#chart .scatterlayer .trace")
        return {trace["name"]: trace for trace in page.evaluate(TRACES)}

    return open_report


@pytest.mark.parametrize(
    ("detector", "own_view"),
    [
        ("dsm-bocd", {"run-length posterior", "segment median"}),
        ("scusum", {"statistic", "threshold"}),
        ("br-ihmm", {"regime", "forecast, 95% band"}),
        ("abco", {"trend", "trend, 95% band", "volatility"}),
    ],
)
def test_page_draws_the_events_and_the_detectors_view(open_report, page, detector, own_view):
    traces = open_report(recorded(columns_of(eventful(), HOURS), detector=detector))
    assert own_view | {"value", "changepoint", "detected", "outlier"} <= set(traces)
    assert ("2023-11-21T04:13:20.000", 70) in zip(*map(traces["outlier"].get, "xy"), strict=True)
    shown = Settings(**tomllib.loads(page.inner_text("pre")))
    assert (shown.monitor[0].detector, shown.file.sheet) == (detector, "Meters")


def test_table_sorts_filters_and_leads_to_its_event(open_report, page):
    open_report(recorded(columns_of(eventful(), HOURS)))
    assert page.locator("td.index").all_inner_texts() == ["150", "300"]
    page.click("th >> text=index")
    page.click("th >> text=index")
    assert page.locator("td.index").all_inner_texts() == ["300", "150"]
    page.fill("#filter", "outl")
    page.click("td.index")
    page.wait_for_function(f"() => {TRACES}[0].x.length < 250")
    assert max(page.evaluate(f"{TRACES}[0].y")) == 70


def test_million_points_keep_their_spike_and_zoom_to_every_point(open_report, page):
    series = steps(0, length=1_000_000)
    series[777_777] = -40
    drawn = open_report(recorded(columns_of(series, 1.7e9 + np.arange(len(series)))))["value"]
    assert len(drawn["y"]) <= 3000
    assert min(drawn["y"]) == -40
    for _ in range(2):
        before = page.evaluate(f"{TRACES}[0].x[1]")
        box = page.locator("#chart .nsewdrag").first.bounding_box()
        page.mouse.move(box["x"] + 500, box["y"] + 50)
        page.mouse.down()
        page.mouse.move(box["x"] + 540, box["y"] + 50, steps=4)
        page.mouse.up()
        page.wait_for_function(f"() => {TRACES}[0].x[1] !== '{before}'")
        page.wait_for_timeout(400)  # or the next press counts as a double click
    times = np.array(page.evaluate(f"{TRACES}[0].x"), "datetime64[s]")
    assert set(np.diff(times).astype(int)) == {1}


def test_huge_outlier_does_not_flatten_the_rest(open_report, page):
    series = eventful()
    series[150] = 1e9
    (outlier,) = open_report(recorded(columns_of(series)))["outlier"]["y"]
    low, high = page.evaluate("document.getElementById('chart').layout.yaxis.range")
    assert 0 < low < high == outlier < 50


def test_hostile_names_stay_text(open_report, page, tmp_path):
    keys = [key.encode() for key in HOSTILE_KEYS for _ in range(600)]
    recording = recorded(columns_of(np.tile(eventful(), 4), keys=keys), value=HOSTILE_KEYS[2])
    open_report(recording, title=HOSTILE_KEYS[1])
    assert page.inner_text("h1") == HOSTILE_KEYS[1]
    assert set(page.locator("td.key").all_text_contents()) == set(HOSTILE_KEYS)
    for number, key in enumerate(HOSTILE_KEYS):
        page.select_option("#series", str(number))
        assert page.text_content("#chart-title") == key
    assert page.locator("body img, #chart svg a").count() == 0
    write_picture(tmp_path / "report.png", HOSTILE_KEYS[2], [recording])
    assert (tmp_path / "report.png").read_bytes().startswith(b"\x89PNG")


def test_of_many_keys_the_busiest_are_charted(open_report, page):
    quiet = [f"quiet-{number}".encode() for number in range(2000) for _ in range(3)]
    values = np.concatenate([np.ones(len(quiet)), eventful()])
    open_report(recorded(columns_of(values, keys=quiet + [b"busy"] * 600)))
    assert page.inner_text("#chart-title") == "busy"
    assert "250 busiest of 2,001 keys" in page.inner_text("body")


@pytest.mark.parametrize("length", [101, 1000, 12_345])
def test_thinning_keeps_order_ends_and_lone_spikes(length):
    series = steps(0, length=length)
    series[[17, length - 30]] = 50, -50
    kept = extremes(series, 100)
    assert len(kept) <= 102
    assert {0, 17, length - 30, length - 1} <= set(kept)
    assert (np.diff(kept) > 0).all()
