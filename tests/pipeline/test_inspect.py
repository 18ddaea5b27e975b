"""`chargeplan inspect`."""

import json
import shutil

import geopandas as gpd
import pytest
import shapely
import yaml

from chargeplan.charging.records import read_sessions
from chargeplan.charging.settings import RecordSettings
from chargeplan.cli import main
from tests.charging.tariffs import write_urdb

EXPORT = """Ladevorgänge: März
Tag;Beginn;Dauer;Zähler Start;Zähler Ende
14.03.2024;08:00;4:30:00;1000;13000
15.03.2024;09:00;2:00:00;13000;19500
16.03.2024;09:00;2:00:00;19500;100
"""


def inspected(capsys, file):
    assert main(["inspect", file]) == 0
    shown, _, config = capsys.readouterr().out.partition("For your config:")
    return shown, yaml.safe_load(config)


def test_the_lines_that_it_prints_read_the_file(folder, capsys):
    (folder / "a: #b.csv").write_text(EXPORT, encoding="utf-8")
    shown, config = inspected(capsys, "a: #b.csv")
    for part in (
        "semicolons",
        "is in Wh",
        "2024-03-14 08:00 to 2024-03-15",
        "backward): 1, the first in row 5",
    ):
        assert part in shown
    sessions = read_sessions(RecordSettings(**config))["sessions"]
    assert sessions[["stay_hours", "energy_kwh"]].to_numpy().tolist() == [[4.5, 12], [2, 6.5]]


@pytest.mark.parametrize(
    ("text", "config"),
    [
        (
            "Hour,Preis EUR/MWh\n2024-01-01T00:00Z,80\n",
            {
                "tariff": {
                    "prices": {
                        "path": "f.csv",
                        "columns": {"time": "Hour", "price": "Preis EUR/MWh"},
                    }
                },
                "timezone": "UTC",
            },
        ),
        ("from,to,length\na,b,3\n", {"edges": "f.csv"}),
        ("from,to\na,b\n", {"edges": "f.csv", "straight_lengths": True}),
        (
            "Start,End,km\na,b,3\n",
            {"edges": {"path": "f.csv", "columns": {"from": "Start", "to": "End"}}},
        ),
        ("Trips\nfrom/to;1;2;3;Total\n1;0;5;2;7\n2;1;0;3;4\n3;4;4;0;8\n", {"demand": "f.csv"}),
        (",Ash,Elm\nAsh,0,4\nElm,2,0\n", {"demand": "f.csv"}),
        ("node,lat,lon\na,50,8\n", {"nodes": "f.csv"}),
        (
            "City,Latitude,Longitude,Population\nAsh,50,8,900\n",
            {"nodes": {"path": "f.csv", "columns": {"node": "City", "weight": "Population"}}},
        ),
        ("name,lat,lon,cost\nInn,50,8,900\n", {"candidates": "f.csv"}),
        ("node,power_kw\na,150\n", {"existing": "f.csv"}),
        (
            "pickup_time,dropoff_time,pickup_zone,dropoff_zone\n2024-01-01 08:00,2024-01-01 08:09,1,2\n",
            {"trips": "f.csv"},
        ),
    ],
)
def test_other_kinds_of_table(folder, capsys, text, config):
    (folder / "f.csv").write_text(text)
    assert inspected(capsys, "f.csv")[1] == config


def test_a_register_shows_its_devices_and_plugs(folder, capsys):
    rows = "Inn,50,8,D1,300,300,CCS,2,open\nInn,50,8,D2,,22,Type 2,1,planned\n"
    header = "name,lat,lon,device,device_kw,power_kw,connector,stalls,status\n"
    (folder / "f.csv").write_text(header + rows)
    shown, config = inspected(capsys, "f.csv")
    assert config == {"existing": "f.csv"}
    assert "Inn: 300 kW\n    Device D1, 300 kW\n        2 plugs of 300 kW, ccs\n" in shown
    assert "1 plug of 22 kW, type2, planned or under construction" in shown


def test_a_geopackage_of_roads_and_towns(folder, capsys):
    line = shapely.LineString([(8, 50), (8, 51)])
    gpd.GeoDataFrame({"ref": ["A5"]}, geometry=[line], crs=4326).to_file("f.gpkg", layer="roads")
    town = {"name": ["Ash"], "population": [900]}
    gpd.GeoDataFrame(town, geometry=[line.centroid], crs=4326).to_file("f.gpkg", layer="towns")
    shown, config = inspected(capsys, "f.gpkg")
    assert "Roads: 111.2 km" in shown
    assert (config["layer"], config["route_attribute"]) == ("roads", "ref")
    assert config["nodes"]["columns"] == {"node": "name", "weight": "population"}


def test_a_tariff(folder, capsys):
    shown, config = inspected(capsys, write_urdb(demandreactivepowercharge=1)["urdb"])
    assert config == {"tariff": {"urdb": "rate.json"}}
    assert "0.1; 0.3" in shown
    assert "reactive power" in shown


def test_a_file_that_it_cannot_place_shows_its_columns_and_one_message(folder, capsys):
    (folder / "f.csv").write_text("fruit,colour\napple,red\n")
    assert main(["inspect", "f.csv"]) == 1
    said = capsys.readouterr()
    assert "fruit, colour" in said.out
    assert "looks like no table of" in said.err


@pytest.mark.parametrize(
    ("shape", "key"),
    [
        ({"type": "Point", "coordinates": [2, 48]}, "existing"),
        ({"type": "LineString", "coordinates": [[2, 48], [3, 48]]}, "lines"),
    ],
)
def test_a_layer(folder, capsys, shape, key):
    feature = {
        "type": "Feature",
        "geometry": shape,
        "properties": {"start_date": "2020-01-01 10:00"},
    }
    (folder / "f.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": [feature]})
    )
    assert inspected(capsys, "f.geojson")[1] == {key: "f.geojson"}


@pytest.mark.parametrize("zipped", [False, True])
def test_a_gtfs_feed(folder, capsys, zipped):
    main(["init", "buses"])
    path = shutil.make_archive("gtfs", "zip", base_dir="feed") if zipped else "feed"
    trips = len((folder / "feed" / "trips.txt").read_text().splitlines()) - 1
    shown, config = inspected(capsys, path)
    assert config == {"feed": path}
    assert f"Trips: {trips}." in shown
    assert "Trips with no block: 0." in shown
