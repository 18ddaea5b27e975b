"""The package as a notebook user meets it."""

import inspect
import pickle
from dataclasses import replace
from importlib import import_module

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.figure import Figure

import chargeplan
from chargeplan import studies
from chargeplan.cli import main
from chargeplan.core.stage import Stage
from chargeplan.io.provenance import read_provenance
from chargeplan.io.stores import Memory
from chargeplan.io.yaml_file import read_yaml
from chargeplan.network import read_network
from chargeplan.network.settings import NetworkSettings
from chargeplan.network.stages import network_step
from chargeplan.pipeline.config import load_config
from chargeplan.studies import corridor
from tests.support import assert_same

ROADS = pd.DataFrame({"from": list("ABC"), "to": list("BCD"), "length": 60})
TOWNS = pd.DataFrame({"node": list("ABCD"), "lon": [8, 8.8, 9.6, 10.4], "lat": 50.0})
POINTS = gpd.GeoDataFrame(TOWNS[["node"]], geometry=shapely.points(TOWNS[["lon", "lat"]]), crs=4326)
TRIPS = pd.DataFrame({"origin": ["A"], "destination": ["D"], "flow": [5]})
RUN = {"study": "corridor", "network": "mine", "range": 130, "model": "set_cover"}


@pytest.fixture(scope="module")
def result():
    network = read_network(edges=ROADS, nodes=TOWNS)
    return corridor.solve(corridor.Settings(range=130, model="set_cover"), network, TRIPS)


def as_frames(given):
    if isinstance(given, dict):
        return {key: as_frames(value) for key, value in given.items()}
    return pd.read_csv(given) if str(given).endswith(".csv") else given


@pytest.mark.parametrize("study", studies.NAMES)
def test_data_frames_give_the_inputs_that_their_files_do(folder, study):
    main(["init", study])
    config = read_yaml(folder / "config.yaml")
    frames = as_frames(config)
    from_files = next(iter(load_config(config).runs.values())).scenarios[0].inputs
    for file in folder.glob("*.csv"):
        file.rename(file.with_suffix(".away"))
    from_frames = next(iter(load_config(frames).runs.values())).scenarios[0].inputs
    in_memory = Memory().tables(from_frames[first := next(iter(from_frames))])
    for file in folder.glob("*.away"):
        file.rename(file.with_suffix(".csv"))
    for name, table in Memory().tables(from_files[first]).items():
        # A file counts its header as a row.
        assert_same(
            *(
                t.drop(columns=["source", "row", "session", "trip"], errors="ignore")
                for t in (table, in_memory[name])
            )
        )


@pytest.mark.parametrize(
    "nodes",
    [
        POINTS,
        POINTS.to_crs(25832),
        POINTS.set_index("node"),
        POINTS.assign(x=TOWNS["lon"], y=TOWNS["lat"]),
        {"path": TOWNS.rename(columns={"node": "Town"}), "columns": {"node": "Town"}},
    ],
)
def test_points_in_any_frame_are_the_same_places(nodes):
    network = read_network(edges=ROADS, nodes=nodes, existing=POINTS[1:2][["geometry"]])
    assert network.nodes[["lon", "lat"]].to_numpy() == pytest.approx(
        TOWNS[["lon", "lat"]].to_numpy()
    )
    assert list(network.nodes["existing"]) == [False, True, False, False]


def test_a_geodataframe_of_lines_is_a_network():
    line = shapely.LineString([(8, 50), (8, 51)])
    network = read_network(lines=gpd.GeoDataFrame(geometry=[line], crs=4326))
    assert list(network.edges["length"]) == pytest.approx([111.24], abs=0.01)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"edges": ROADS.assign(length=[1, "far", 2])}, "the edges, row 2, column 'length'"),
        ({"lines": ROADS}, "Give a GeoDataFrame"),
        ({"osm": ROADS}, "osm: needs the path of a file"),
    ],
)
def test_a_wrong_frame_is_named(settings, message):
    with pytest.raises(chargeplan.InputError, match=message):
        read_network(**settings)


@pytest.mark.parametrize("network", [{"edges": ROADS}, read_network(edges=ROADS)])
def test_a_sweep_of_arrays_and_frames(folder, network):
    sweep = {"stations": np.arange(1, 3), "demand": [TRIPS, TRIPS.assign(destination="B")]}
    run = chargeplan.run({"networks": {"mine": network}, "runs": {"a": RUN | {"sweep": sweep}}})[
        "a"
    ]
    assert list(run.summary["demand"]) == ["data frame 1", "data frame 2"] * 2
    assert list(run.summary["stations"]) == [1, 1, 2, 2]
    assert list(run.summary["objective"].fillna(-1)) == [-1, 0, 2, 0]
    assert not list(folder.iterdir())


def test_a_result_draws_itself(result):
    assert isinstance(result.plot(), Figure)
    assert result.plot("detour_histogram").get_suptitle() == "Detours"
    assert result.plot()._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(chargeplan.InputError, match="Choose from stations_map"):
        result.plot("map")


def test_a_result_with_no_plan_says_why_it_cannot_be_drawn():
    result = corridor.solve(
        corridor.Settings(range=130, stations=1), read_network(edges=ROADS), TRIPS
    )
    with pytest.raises(chargeplan.InputError, match="Too few stations"):
        result.plot()
    assert "Too few stations" in result._repr_html_()


def test_a_result_saves_what_the_workflow_would(result, folder):
    pickle.loads(pickle.dumps(result)).save("my plan")
    stations = pd.read_parquet("my plan/stations.parquet")
    assert list(stations["node"]) == list(pd.read_csv("my plan/stations.csv")["node"])
    assert list(stations["node"]) == list(result.tables["stations"]["node"])
    assert pd.read_parquet("my plan/summary.parquet").loc[0, "objective"] == 2
    assert read_provenance(folder / "my plan/routes.parquet")["settings"]["base"]["range"] == 130
    assert len(gpd.read_file("my plan/plan.gpkg", layer="stations")) == 2


def test_a_result_shows_its_answer_and_keeps_text_as_text(result):
    shown = replace(result, reason="<b>x</b>")._repr_html_()
    assert "Build 2 new stations" in shown
    assert "<b>x" not in shown
    assert len(repr(result)) < 500


def test_a_stage_cannot_read_a_setting_that_is_not_in_its_key():
    stage = Stage(
        "a", "a", "", "chargeplan.charging.records:read_sessions", tables=(), reads=("seed",)
    )
    with pytest.raises(AttributeError, match="sessions"):
        Memory().tables(stage.step(corridor.Settings(range=1), {}))


def test_the_released_arguments_keep_their_names_and_order():
    released = dict.fromkeys(["corridor", "sizing", "staging"], "network demand") | {
        "fixed_routes": "stops sites network",
        "fleet_game": "places links network",
        "overstay": "sessions",
        "pricing": "sessions choices",
        "ride_hail": "trips network",
    }
    for name, arguments in released.items():
        solve = import_module(f"chargeplan.studies.{name}").solve
        names = ["settings", *arguments.split()]
        parameters = list(inspect.signature(solve).parameters.values())
        assert [each.name for each in parameters[: len(names)]] == names
        assert all(each.default is None for each in parameters[len(names) :])


def test_roads_that_a_released_version_downloaded_keep_their_key():
    box = {"west": 1.4, "south": 42.4, "east": 1.8, "north": 42.7}
    sources = {
        "45b356b77d9b2b0b": {"place": "Krems, Austria"},
        "a60729669409bd79": {"bbox": box, "download_seconds": 5},
    }
    for key, source in sources.items():
        assert network_step("a", {"a": NetworkSettings(**source)}).inputs["download"].key == key
