"""The report, in a browser with no network."""

import re
import shutil

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from tests.workflow.project import Project

pytestmark = pytest.mark.slow

NAME = '<img src=x onerror="document.title=1">'
# Chromium would otherwise call home.
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture
def page():
    chromium = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if not chromium:
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        yield browser.new_page(offline=True, viewport={"width": 1200, "height": 1000})
        browser.close()


def test_a_manager_reads_and_explores_the_report(tmp_path, page):
    project = Project(tmp_path)
    for file in tmp_path.glob("*.csv"):
        file.write_text(file.read_text().replace("Altdorf", '"{}"'.format(NAME.replace('"', '""'))))
    project.config["runs"]["corridor"] |= {
        "scenarios_per_job": 9,
        "sweep": {"stations": [11, 4, 0]},
    }
    project.config["runs"]["thesis"] = {
        "study": "corridor",
        "network": "n25",
        "range": 12,
        "model": "set_cover",
        "sweep": {"detour": [0.2, 0.5, 0.6]},
    }
    assert "Build 12 new stations" in project.run()
    requests, errors = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    report = (tmp_path / "results" / "report.html").as_uri()
    page.goto(report)

    run = page.locator("#run-1")
    choice = run.locator(".choice:visible")
    assert "proven to be the best" in choice.inner_text()
    assert "Mean detour" in choice.locator(".numbers").inner_text()
    page.add_style_tag(content="code { display: none }")  # settings to type
    assert not re.search(r"[a-z]_[a-z]", page.locator("body").inner_text())
    assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    _explore(page, choice)

    run.locator("select").select_option(index=1)
    assert choice.locator("svg .station:not(.existing)").count() == 4
    run.locator("select").select_option(index=2)
    assert "proven that no plan" in choice.inner_text()

    comparison = pd.read_parquet(tmp_path / "results" / "comparison.parquet")
    assert comparison[["published", "ours", "data", "verdict"]].to_numpy().tolist() == [
        [13, 12, "same", "differs"],
        [8, 8, "same", "matches"],
    ]
    assert "Differs. Twelve stations pass the check." in page.locator("#papers").inner_text()
    assert [url for url in requests if not url.startswith("data:")] == [report]
    assert (errors, page.title()) == ([], "chargeplan report")

    project.run("--report", "snakemake.html")
    assert "comparison.csv" in (tmp_path / "snakemake.html").read_text()


def _explore(page, choice):
    svg = choice.locator("svg")
    svg.scroll_into_view_if_needed()

    def marker():
        """Where the oddly named station is on the screen."""
        station = svg.locator(".station", has_text="onerror").locator("path").last
        return station.evaluate("""(path) => {
            const at = DOMPoint.fromPoint(path.getPointAtLength(0)).matrixTransform(path.getScreenCTM());
            return [at.x, at.y];
        }""")

    def width():
        return float(svg.get_attribute("viewBox").split()[2])

    def name_height():
        name = svg.locator(".station", has_text="onerror").locator("text")
        assert name.text_content() == NAME[:23] + "…"
        return name.bounding_box()["height"]

    whole, (x, y), height = width(), marker(), name_height()
    page.mouse.click(x, y)
    assert choice.locator("output").inner_text().startswith(f"Station {NAME}\nExisting: no\nFlow:")
    page.mouse.dblclick(x, y)
    assert (width(), marker()) == (whole / 2, pytest.approx([x, y], abs=1))
    assert name_height() == pytest.approx(height, abs=2)
    inward = 20 if x < 600 else -20
    page.mouse.down()
    page.mouse.move(x - inward, y, steps=4)
    page.mouse.up()
    assert marker()[0] == pytest.approx(x - inward, abs=1)
    choice.get_by_role("button", name="All").click()
    assert width() == whole
