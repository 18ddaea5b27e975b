"""The report as its reader meets it, in two browsers with no network."""

import base64
import fcntl
import io
import math
import os
import re
from bisect import bisect
from pathlib import Path

import pandas as pd
import pytest
from PIL import Image
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.actions.action_builder import ActionBuilder
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

from tests.support import serving
from tests.workflow.browser import (
    PROGRAMS,
    as_on_paper,
    every,
    having,
    one,
    opened,
    script,
    set_width,
    texts,
)
from tests.workflow.project import Project

pytestmark = pytest.mark.slow

NAME = '<img src=x onerror="document.title=1">'
TILES = "http://127.0.0.1:9/{z}/{x}/{y}.png"
GREEN, AMBER, RED = "rgb(0, 158, 115)", "rgb(230, 159, 0)", "rgb(213, 94, 0)"
WHOLE = [0, 0, 80_000, 54_000]


def _write_report(folder):
    project = Project(folder)
    for file in folder.glob("*.csv"):
        file.write_text(file.read_text().replace("Altdorf", '"{}"'.format(NAME.replace('"', '""'))))
    project.config |= {"title": NAME, "currency": "USD", "distance_unit": "mi"}
    project.config["street_tiles"] = TILES
    runs, n25 = project.config["runs"], {"study": "corridor", "network": "n25"}
    runs["corridor"] |= {"scenarios_per_job": 9, "sweep": {"stations": [11, 4, 0]}}
    runs["thesis"] = n25 | {"for_researchers": True, "range": 12, "model": "set_cover"}
    runs["thesis"]["sweep"] = {"detour": [0.2, 0.5, 0.6]}
    first = n25 | {"vehicles": [{"range": 14}], "model": "max_cover", "detour": 0}
    first |= {"demand": {"random": 60}, "station_cost": 1e5, "solver": {"gap": 0.2}}
    years = [{"year": 2030 + at, "budget": money} for at, money in enumerate([1.5e5, 6e4, 1e5])]
    runs["First"] = first | {"stations": 1, "notes": [NAME]}
    runs["Then"] = first | {"built": {"run": "First"}, "years": years}
    runs["Buses"] = {"study": "buses", "feed": {"synthetic": 2}, "date": "2025-01-15"}
    runs["Buses"] |= {
        "battery_kwh": 150,
        "terminals": "all",
        "connection": {"cost": 1e4},
        "solver": {"gap": 0.3},
    }
    (folder / "said.txt").write_text(project.run())


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """pytest's workers share one run."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "report"
    with folder.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.exists():
            _write_report(folder)
    return folder / "results"


@pytest.fixture(scope="module", params=PROGRAMS)
def browser(request):
    with opened(request.param) as browser:
        set_width(browser, 1200)
        yield browser


@pytest.fixture
def page(browser, results):
    """The report's body. No script may fail, and a name may run none."""
    browser.get((results / "report.html").as_uri())
    browser.execute_script("errors = []; addEventListener('error', (e) => errors.push(e.message))")
    yield one(browser, "body")
    assert (browser.execute_script("return window.errors ?? []"), browser.title) == ([], NAME)
    browser.execute_script("sessionStorage.clear()")
    browser.get("about:blank")


def shown(page, run=1):
    """The scenario that is chosen."""
    return one(page, f"#run-{run} .choice:not([hidden])")


def choose(page, which, index):
    Select(one(page, f"#run-1 select.{which}")).select_by_index(index)


def table(results, run, name):
    return pd.read_parquet(results / run / f"{name}.parquet")


def view(choice):
    return [float(part) for part in one(choice, "svg").get_dom_attribute("viewBox").split()]


def place(choice, name):
    """Where a station is on the screen."""
    marker = one(having(choice, ".station", name), "path")
    at = "DOMPoint.fromPoint(it.getPointAtLength(0)).matrixTransform(it.getScreenCTM())"
    return script(marker, f"[{at}.x, {at}.y]")


def box(element):
    return script(element, "it.getBoundingClientRect().toJSON()")


def mouse(browser, *points, clicks=1):
    """It presses at the first point, and lets go at the last."""
    actions = ActionBuilder(browser, duration=0)
    for _ in range(clicks):
        actions.pointer_action.move_to_location(*map(round, points[0])).pointer_down()
        for point in points[1:]:
            actions.pointer_action.move_to_location(*map(round, point))
        actions.pointer_action.pointer_up()
    actions.perform()


def fits(browser):
    return browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")


def test_the_papers_runs_come_last_and_get_one_line(results):
    said = (results.parent / "said.txt").read_text()
    assert "For researchers: 1 run, with 3 proven best." in said
    assert "thesis" not in said
    comparison = pd.read_parquet(results / "comparison.parquet")
    assert comparison[["published", "ours", "data", "verdict"]].to_numpy().tolist() == [
        [13, 12, "same", "differs"],
        [8, 8, "same", "matches"],
    ]
    html = (results / "report.html").read_text()
    assert "<b>Differs.</b> Twelve stations pass the check." in html
    parts = re.findall(r'<section id="(.*?)"', html)
    assert parts == ["run-1", "run-3", "run-4", "run-5", "researchers", "run-2"]


def test_the_page_needs_no_network_and_fits_a_phone(page, browser):
    links = script(
        page, "[...document.querySelectorAll('[src], link')].map((e) => e.src ?? e.href)"
    )
    assert {link[:5] for link in links} == {"data:"}
    assert script(page, "performance.getEntriesByType('resource').length") == 0
    assert script(page, "[...document.images].every((image) => image.naturalWidth > 0)")
    set_width(browser, 360)
    narrow = fits(browser)
    set_width(browser, 1200)
    assert narrow and fits(browser)


def test_runs_that_build_on_each_other_are_one_story(page):
    story = one(page, ".story")
    assert "need a capital of $400,000 in all" in story.text
    assert texts(story, "tr")[-1].split("\t") == ["All together", *["$100,000"] * 4, "$400,000"]
    (built,) = texts(shown(page, 3), ".sites tbody th")
    assert f"{built}\tPlanned" in "".join(texts(shown(page, 4), ".sites tbody tr")).replace(
        "\n", ""
    )
    assert "Existing" not in shown(page, 4).text


def test_a_long_list_is_whole(page, browser, results):
    listing = having(shown(page, 3), ".listing", "stay unserved")
    flows = table(results, "First", "unserved")["flow"]
    assert f"({len(flows)})" in one(listing, "h4").text
    assert len(texts(listing, "tbody tr")) == 6 < len(flows)
    search, unfold = every(listing, "input")
    unfold.click()
    rows = texts(listing, "tbody tr")
    assert [float(row.split("\t")[2]) for row in rows] == sorted(flows, reverse=True)
    unfold.click()
    search.send_keys(rows[-1].replace("\t", " "))
    assert rows[-1] in (found := texts(listing, "tbody tr")) and len(found) < len(rows)
    as_on_paper(browser)
    assert texts(listing, "tbody tr") == rows


def test_each_figure_of_the_buses_says_what_it_covers(page, results):
    buses, row = shown(page, 5), table(results, "Buses", "summary").iloc[0]
    tiles = {
        each.get_attribute("data-name"): float(each.get_attribute("data-value"))
        for each in every(buses, ".numbers li")
    }
    assert tiles["Peak at a depot"] == row["peak_kw"] < row["connection_kw"]
    assert tiles["Connections at all sites"] == row["connection_kw"]
    assert {"Connection (kW)", "Capital"} <= set(texts(buses, ".sites thead th"))
    assert texts(buses, ".key.lines") == ["Routes"]
    assert script(one(buses, "use.lines"), "it.getBBox().width") > WHOLE[2] / 10


def test_the_readers_text_has_no_keys_and_the_advice_is_apart(page):
    choose(page, "scenario", 2)
    choice = shown(page)
    assert "Too few stations" in one(choice, ".answer").text
    assert not re.search(r"[a-z]_[a-z]|`|/\w+\.csv|Raise", script(page, "it.innerText"))
    one(choice, ".advice summary").click()
    assert "Raise" in one(choice, ".advice").text and texts(choice, ".advice code")


def test_each_assumption_is_marked_as_given_or_default(page):
    assert texts(shown(page), "h3")[:3] == [
        *("What was assumed", "What input was lost", "How sure we are")
    ]
    rows = (text.split("\n") for text in texts(shown(page, 5), "dl div"))
    assumed = {term: values for term, *values in rows}
    assert assumed["Battery (kWh)"] == ["150 given"]
    assert assumed["Battery price (a kWh)"] == ["$350 default"]
    assert assumed["Connection"] == ["cost $10,000 given", "life 25 years default"]
    assert "examples in euros" in shown(page, 5).text
    assert texts(shown(page, 3), ".note") == [NAME]


def test_words_and_colour_follow_the_gap(page, results):
    """Both were asked for a gap that they met."""
    proven, rough = (having(shown(page, run), ".certainty", "passed") for run in (1, 5))
    row = table(results, "Buses", "summary").iloc[0]
    assert row["status"] == "optimal" and row["gap"] > 0.001
    assert "proven to be the best" in proven.text
    said = re.search(r"no plan can beat it by more than ([\d.]+)%", rough.text)[1]
    assert float(said) == pytest.approx(100 * row["gap"], abs=0.01)
    colours = [script(each, "getComputedStyle(it).borderLeftColor") for each in (proven, rough)]
    assert colours == [GREEN, [GREEN, AMBER, RED][bisect([0.01, 0.05], row["gap"])]]
    choose(page, "scenario", 2)
    assert "proven that no plan" in shown(page).text


def test_a_roll_out_shows_what_carries_over_and_what_stands_by_each_year(page):
    then = shown(page, 4)
    years = texts(having(then, ".listing", "Year by year"), "tbody tr")
    assert years[1].split("\t")[2:5] == ["$60,000", "$100,000", "$10,000"]
    assert len(texts(then, ".station.new")) == 3
    one(then, ".years input").send_keys(Keys.HOME)
    later = [script(each, "getComputedStyle(it).display") for each in every(then, ".station.new")]
    assert later.count("none") == 2


def test_there_is_one_currency_and_one_unit(page):
    assert re.match(
        r"Build \d+ new stations for \$[\d.]{1,4} million to .* miles\.$",
        texts(shown(page), ".answer")[0],
    )
    assert "Range (miles)\n124 given" in texts(shown(page), "dl div")
    for run in every(page, ".run"):
        assert not re.search(r"¤|€|\bkm\b", script(run, "it.innerText"))


def test_all_follows_the_chosen_scenario_and_a_reload_keeps_it(page, browser, results):
    choose(page, "scenario", 1)
    browser.refresh()
    page = one(browser, "body")
    assert len(every(shown(page), ".station.new")) == 4
    (line,) = texts(page, "[data-run=run-1] p")
    assert line.startswith("Build 4 new stations")
    figures = script(
        one(page, "#run-1"),
        "[...it.querySelectorAll('img')].filter((e) => e.checkVisibility()).map((e) => e.src)",
    )
    names = "detour_histogram-2", "stations_map", "stations_against_detour"
    assert [base64.b64decode(each.partition(",")[2]) for each in figures] == [
        Path(results, "corridor", "figures", f"{name}.png").read_bytes() for name in names
    ]


def test_a_comparison_names_places_and_takes_differences_from_the_numbers(page, browser, results):
    stations = table(results, "corridor", "stations").query("not existing")
    many, few = stations.groupby("scenario")["name"].agg(set)[["stations=11", "stations=4"]]
    assert set(one(page, ".safe").text.partition("choose ")[2][:-1].split("; ")) == many & few
    choose(page, "scenario", 1)
    choose(page, "other", 1)
    browser.refresh()
    choice = shown(browser)
    said = one(choice, ".difference").text
    assert set(re.search(r"It adds: (.*)\.", said)[1].split("; ")) == many - few
    assert "It drops: nothing." in said
    cost = table(results, "corridor", "summary")["cost"]
    assert f"${cost[0] - cost[1]:,.0f} more" in said
    assert len(every(choice, ".changes text")) == len(many - few)


def test_the_chosen_site_stays_and_is_labelled(page, browser):
    choice, label = shown(page), NAME[:23] + "…"
    script(one(choice, "svg"), "it.scrollIntoView()")
    x, y = place(choice, "onerror")
    # Altdorf and Dornau lie 121.5 km apart, which is 75.5 miles.
    bar = one(choice, ".scale")
    a_mile = box(bar)["width"] / float(bar.text.removesuffix(" mi"))
    assert math.dist((x, y), place(choice, "Dornau")) / a_mile == pytest.approx(75.5, rel=0.02)
    mouse(browser, (x, y), clicks=2)
    assert one(choice, "output").text.startswith(f"Station {NAME}\nNew\nFlow:")
    assert texts(choice, "tr.selected th") == [NAME]
    assert view(choice)[2] == WHOLE[2] / 2
    # The zoom doubles the pointer's rounding, and Firefox's of the scrolling.
    assert place(choice, "onerror") == pytest.approx([x, y], abs=3)
    assert 12 <= box(one(choice, ".chosen text"))["height"] <= 24
    mouse(browser, (x + 60, y + 40), (x + 50, y + 40), (x + 40, y + 40))
    assert place(choice, "onerror")[0] == pytest.approx(x - 20, abs=2)
    assert texts(choice, ".chosen text") == [label]
    left = view(choice)[0]
    script(one(choice, "svg"), "it.focus()")
    ActionChains(browser).send_keys(Keys.ARROW_RIGHT).perform()
    assert view(choice)[0] > left
    having(choice, ".zoom button", "All").send_keys(Keys.ENTER)
    assert view(choice) == WHOLE


def test_the_list_of_sites_sorts_and_steers_the_map_by_keys(page, browser, results):
    stations = table(results, "corridor", "stations").query("scenario == 'stations=11'")
    sites = one(choice := shown(page), ".sites")
    for rising in (True, False):
        having(sites, "button", "Latitude").send_keys(Keys.ENTER)
        names = stations.sort_values("lat", ascending=rising)["name"].tolist()
        assert texts(sites, "tbody th") == names
    having(sites, "button", "Dornau").send_keys(Keys.ENTER)
    assert texts(choice, ".chosen text") == ["Dornau"]
    frame = box(one(choice, "svg"))
    middle = [frame["x"] + frame["width"] / 2, frame["y"] + frame["height"] / 2]
    assert place(choice, "Dornau") == pytest.approx(middle, abs=2)
    ActionChains(browser).send_keys("+").perform()
    assert view(choice)[2] == WHOLE[2] / 8
    assert len(every(sites, "tbody button:not([tabindex='-1'])")) == 1


def test_the_street_map_lies_under_its_places(page, browser):
    Image.new("RGB", (256, 256)).save(tile := io.BytesIO(), "png")
    choice, switch = shown(page), one(shown(page), ".streets")
    assert page.get_attribute("data-tiles") == TILES
    with serving(lambda _: (200, tile.getvalue())) as (address, asked):
        script(page, f"it.dataset.tiles = '{address}/{{z}}/{{x}}/{{y}}.png'")
        switch.click()
        WebDriverWait(browser, 30, 0.05).until(lambda _: asked)
        assert re.search("OpenStreetMap.*opened as a file", one(choice, ".tile-note").text)
        # Dornau, at 50.05 N and 9.7 E, lies on this tile by the usual formula.
        zoom = int(asked[0].path.split("/")[1])
        north = math.degrees(math.asinh(math.tan(math.radians(50.05))))
        x, y = ((180 + degrees) / 360 * 2**zoom for degrees in (9.7, -north))
        at = box(one(choice, f'image[href$="/{zoom}/{int(x)}/{int(y)}.png"]'))
        on_it = [at["x"] + x % 1 * at["width"], at["y"] + y % 1 * at["height"]]
        assert place(choice, "Dornau") == pytest.approx(on_it, abs=1.5)
        switch.click()
    assert not every(choice, "image")


def test_paper_has_the_whole_plan_with_its_sites_numbered(page, browser):
    choose(page, "scenario", 1)
    choice = shown(page)
    having(choice, ".sites button", "onerror").click()
    assert view(choice) != WHOLE
    as_on_paper(browser)
    letters = one(choice, "svg").get_dom_attribute("style")
    set_width(browser, 680)  # A4 within its margins
    script(page, "dispatchEvent(new Event('beforeprint'))")
    narrow = fits(browser)
    assert one(choice, "svg").get_dom_attribute("style") == letters  # whatever the window's width
    set_width(browser, 1200)
    assert narrow and view(choice) == WHOLE
    assert "Scenario: stations 4" in choice.text
    assert not texts(page, "select, .zoom")
    assert script(one(choice, ".sites .scroll"), "it.scrollHeight <= it.clientHeight + 1")
    # A PDF shows no square marker whose line has no length.
    assert script(one(choice, ".station.existing path"), "it.getTotalLength()")
    assert sorted(texts(choice, ".numerals text")) == ["1", "2", "3", "4"]
    assert "Printed on" in script(page, "getComputedStyle(it).getPropertyValue('--printed')")
    assert (
        script(
            page,
            "[...document.styleSheets[0].cssRules].find((r) => r instanceof CSSPageRule).style.size",
        ).lower()
        == "a4"
    )
