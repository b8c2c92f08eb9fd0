"""The report, as text and in a real browser."""

import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread
from support import device, make_spec

import nudd_hw

BROWSER = os.environ.get("NUDD_BROWSER") or next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
NAME = "<script>$x^</script>"


@pytest.fixture(scope="module")
def result():
    """1,088 pulses, on a qubit whose name is markup in HTML and in matplotlib."""
    spec = make_spec(
        orders=[32, 32],
        duration={"start": "1 ms", "stop": "20 ms", "points": 6, "scale": "log"},
        calibration={"qubits": {NAME: device(4, t1="9 ms", t2="5 ms")["qubits"]["q0"]}},
        experiment={"states": ["+x"]},
        emulate={"engine": "numpy"},
    )
    return nudd_hw.run(spec)


@pytest.fixture(scope="module")
def page(result):
    return result.report()


def test_it_is_offline_and_keeps_names_as_text(page):
    assert "<script" not in page
    assert "&lt;script&gt;$x^" in page
    assert {address[:5] for address in re.findall(r'(?:src|href)="([^"]*)"', page)} == {"data:"}


def test_the_timeline_keeps_the_outer_layer_apart(result):
    ax = Figure().subplots()
    assert result.schedules[0].plot(ax) is ax
    lanes = [label.get_text().removeprefix(NAME) for label in ax.get_yticklabels()]
    assert lanes == [" X", " Y", " prepare, measure"]
    assert len(ax.collections[1].get_paths()) == 32
    assert ax.get_xlabel() == "time (ms)"


def test_results_display_themselves(result):
    assert "<img" in result.schedules[0]._repr_html_()
    assert "simulated points" in result.table._repr_html_()
    assert "<table" in result._repr_html_()


@pytest.mark.skipif(not BROWSER, reason="needs Chromium or Chrome on the path, or in NUDD_BROWSER")
def test_a_browser_draws_it(page, tmp_path):
    (tmp_path / "report.html").write_text(page, encoding="utf-8")
    offline = "--disable-background-networking --disable-component-update --disable-sync --disable-quic --no-first-run"
    command = [
        BROWSER,
        *f"--headless --disable-gpu {offline} --enable-logging=stderr --window-size=1100,5000".split(),
        "--host-resolver-rules=MAP * ~NOTFOUND",
        *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
        f"--user-data-dir={tmp_path / 'profile'}",
        f"--screenshot={tmp_path / 'page.png'}",
        (tmp_path / "report.html").as_uri(),
    ]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
    assert "CONSOLE" not in shown.stderr  # Where the page's policy would report a request that it blocked.
    pixels = imread(tmp_path / "page.png")[..., :3]
    for lane in ([0, 0.447, 0.698], [0.835, 0.369, 0]):
        assert (np.abs(pixels - lane).max(axis=-1) < 0.15).sum() > 500
