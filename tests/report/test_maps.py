"""What lies beneath a map, and the lines that follow the roads."""

import threading

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.path import Path

import chargeplan
from chargeplan.io import fetch
from chargeplan.network import read_network
from chargeplan.report import base_map
from chargeplan.report.bearings import by_towns
from chargeplan.report.tables import listing
from chargeplan.report.zones import named_by_zones, outlines
from chargeplan.studies import corridor, spacing
from chargeplan.studies.supply.answer import WORDING as SUPPLY


def on_land(base, place):
    return bool(sum(Path(ring).contains_point(place) for ring in base.land + base.lakes) % 2)


def test_land_water_and_towns(mirror):
    base = base_map.base_map((-6, 42, 30, 72), np.array([[2.35, 48.85]]), None)
    land, water = (
        [(2.35, 48.85), (27, 67)],
        [(-4, 45.5), (0, 67), (13.3, 58.9)],
    )  # the last is Vänern
    assert [on_land(base, place) for place in land + water] == [True] * 2 + [False] * 3
    assert base.towns["name"].tolist()[:2] == ["Paris", "London"]
    assert np.concatenate(base.borders).min(axis=0).tolist() >= [-6, 42]
    figure = corridor.solve(
        corridor.Settings(
            network="ireland",
            demand={"dataset": "ireland"},
            range=200,
            model="max_cover",
            stations=2,
        )
    ).plot()
    texts = [text.get_text() for text in figure.axes[0].texts]
    assert {"Dublin", "50 km", base_map.CREDIT} <= set(texts)
    assert not any(text.isdigit() for text in texts)


def test_a_coast_that_would_drown_the_plan_is_left_out(mirror):
    keys = np.array([[-81.78, 24.555], [-81.1, 24.71], [-80.6, 24.93]])  # towns of the Florida Keys
    base = base_map.base_map((-82, 24.3, -80, 25.5), keys, None)
    assert base.coarse
    assert all(on_land(base, place) for place in keys)


def test_a_city_has_no_rough_coast_even_where_its_places_are_dry(mirror):
    tampa = np.array([[-82.46, 27.96], [-82.43, 28.07], [-82.32, 27.93]])
    base = base_map.base_map((-83, 27.6, -82, 28.4), tampa, None)
    assert (base.coarse, base.borders, base.lakes) == (True, [], [])
    madrid = base_map.base_map((-4, 40.2, -3.4, 40.6), np.array([[-3.7, 40.4]]), None)
    assert not madrid.coarse  # so that nothing is said of a coast


def test_zones_are_drawn_and_name_the_stations_that_have_only_a_number():
    shapes = [
        shapely.box(0, 0, 1, 1),
        shapely.MultiPolygon([shapely.box(1, 0, 2, 1), shapely.box(5, 5, 6, 6)]),
    ]
    zones = pd.DataFrame({"name": ["Old Town", "Docks"], "geometry": shapely.to_wkb(shapes)})
    names, places = pd.Series(["1", "2", "Garage"]), np.array([[1.5, 0.5], [0.5, 0.5], [0.5, 0.5]])
    assert list(named_by_zones(names, places, zones)) == ["Docks (1)", "Old Town (2)", "Garage"]
    assert len(outlines(zones)) == 3


def test_a_server_that_does_not_answer_is_soon_given_up(monkeypatch, tmp_path):
    for name in (fetch.MIRROR, fetch.OFFLINE):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(fetch, "PATIENCE", 0.05)
    monkeypatch.setattr(fetch.requests, "head", lambda *_, **__: threading.Event().wait())
    assert base_map.base_map((0, 0, 1, 1), np.zeros((1, 2)), tmp_path) is None


def test_offline_means_no_request(monkeypatch, tmp_path):
    monkeypatch.delenv(fetch.MIRROR, raising=False)
    monkeypatch.setattr(fetch, "_answers", lambda url: pytest.fail(f"asked for {url}"))
    assert fetch.fetched_if_quick(base_map.FILES, tmp_path) is None


def test_only_names_that_say_little_go_by_the_nearest_town():
    towns = pd.DataFrame({"name": ["Home", "Far"], "lon": [0, 5], "lat": [0, 5]})
    names = [
        "1234",
        "12-13 km 4.5",
        "90 km from Aire",
        "9 km from Aire",
        "Depot 7",
        "77, 9 km from Aire",
    ]
    assert by_towns(names, np.full((6, 2), [-0.2, 0.2]), towns) == [
        *["31 km NW of Home"] * 3,
        "9 km from Aire",
        "Depot 7",
        "9 km from Aire",
    ]


@pytest.mark.slow
def test_a_site_keeps_its_name_in_the_run_that_plans_its_power(mirror):
    nodes = pd.DataFrame({"node": ["1", "2", "3"], "lon": [2.35, 3.4, 4.4], "lat": 48.0})
    edges = pd.DataFrame({"from": ["1", "2"], "to": ["2", "3"], "length": 100})
    trips = pd.DataFrame({"origin": ["1"], "destination": ["3"], "flow": [20]})
    plan = {"study": "programme", "network": "line", "demand": trips, "range": 150}
    runs = {"a": plan | {"method": "milp"}, "b": {"study": "supply", "load": {"run": "a"}}}
    done = chargeplan.run({"networks": {"line": {"nodes": nodes, "edges": edges}}, "runs": runs})
    names = done["a"]._view.node_names("base", done["a"].tables["stations"]["node"])
    rows = listing(done["b"]._view, "base", SUPPLY.listings[1], 9)["rows"]
    assert {row[0] for row in rows} == set(names) and all(" km " in name for name in names)


def test_routes_and_gaps_follow_the_roads_in_the_geopackage(tmp_path):
    bends = [
        [(0, 0), (0.2, 0.3), (0.5, 0)],
        [(1, 0), (0.7, -0.3), (0.5, 0)],
        [(1, 0), (1.2, 0.2), (1.5, 0)],
    ]
    roads = gpd.GeoDataFrame(geometry=[shapely.LineString(bend) for bend in bends], crs=4326)
    network, trip = (
        read_network(lines=roads),
        pd.DataFrame({"origin": [4], "destination": [1], "flow": [1]}),
    )
    whole = shapely.line_merge(roads.union_all())
    for layer, result in {
        "routes": corridor.solve(corridor.Settings(vehicles=[{"range": 200}]), network, trip),
        "gaps": spacing.solve(spacing.Settings(max_km=100), network),
    }.items():
        result.save(tmp_path)
        (line,) = gpd.read_file(tmp_path / "plan.gpkg", layer=layer).geometry
        assert (line.hausdorff_distance(whole), line.length) == pytest.approx(
            (0, whole.length), abs=1e-6
        )
