"""Registers of stations, in the layouts in which they are published."""

import json

import pandas as pd
import pytest

from chargeplan.errors import InputError
from chargeplan.io.degrees import as_decimals
from chargeplan.network import read_network
from chargeplan.network.registers.plugs import kilowatts
from chargeplan.network.registers.status import CLOSED, PLANNED, fault_of
from chargeplan.studies import sizing
from tests.network.line import at, existing, plan, road, trips

FAST, SLOW, LATER = at(30), at(110), at(70)  # 4 stalls of 150 kW; 22 kW; not built yet


def german(place):
    return f"{place['lat']};{place['lon']}".replace(".", ",")


def features(*rows):
    points = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [p["lon"], p["lat"]]},
            "properties": own,
        }
        for p, own in rows
    ]
    return json.dumps({"type": "FeatureCollection", "features": points})


def charge_map(place, title, status, *connections):
    return {
        "AddressInfo": {"Title": title, "Latitude": place["lat"], "Longitude": place["lon"]},
        "StatusTypeID": status,
        "Connections": [
            dict(zip(("PowerKW", "Quantity", "StatusTypeID"), each)) for each in connections
        ],
    }


OCM = [
    charge_map(FAST, "Inn", 50, (22, 2, 50), (150, 4, 50), (350, 2, 150)),
    charge_map(SLOW, "Hall", 50, (22, 2, None), (150, 1, 100)),
    charge_map(LATER, "Soon", 150, (300, 8, None)),
]
OSM = [
    (
        FAST,
        {
            "name": "Inn",
            "capacity": "4",
            "socket:type2_combo:output": "150kW",
            "socket:type2:output": "22 kW",
        },
    ),
    (SLOW, {"name": "Hall", "capacity": "many", "charging_station:output": "22000 W"}),
    (LATER, {"name": "Soon", "socket:chademo:output": "200 kW", "construction": "yes"}),
]
REGISTERS = {
    "bnetza.csv": "Ladesäulenregister;;\nStand: heute;;\n;;\n"
    "Betreiber;Status;Anzahl Ladepunkte;Nennleistung Ladeeinrichtung [kW];Breitengrad;Längengrad;"
    "Standortbezeichnung;Nennleistung Stecker1;Nennleistung Stecker2\n"
    + f'A;In Betrieb;2;300;{german(FAST)};Inn;"150; 50";150\n' * 2
    + f"B;In Betrieb;2;176;{german(SLOW)};Hall;22;22\nC;In Planung;1;300;{german(LATER)};Soon;300;\n",
    "irve.csv": "id_station_itinerance,nom_station,coordonneesXY,nbre_pdc,"
    "id_pdc_itinerance,puissance_nominale\n"
    + "".join(
        f'FR1,Inn,"[5, {FAST["lat"] + k * 1e-5}]",5,E{k},{kw}\n'
        for k, kw in enumerate((150, 22, 150, 150000, 150))
    )
    + f'Non concerné,Hall,"[5, {SLOW["lat"]}]",1,E9,22\n',
    "ocm.json": json.dumps(OCM),
    "ocm.geojson": features(*zip((FAST, SLOW, LATER), OCM)),
    "osm.geojson": features(*OSM),
    "osm_export.json": features(*OSM),
    "overpass.json": json.dumps(
        {"version": 0.6, "elements": [{"type": "node", **p, "tags": t} for p, t in OSM]}
    ),
    "extract.osm": '<osm version="0.6">'
    + "".join(
        f'<node id="{k}" lat="{p["lat"]}" lon="{p["lon"]}">'
        + "".join(
            f'<tag k="{key}" v="{v}"/>' for key, v in (t | {"amenity": "charging_station"}).items()
        )
        + "</node>"
        for k, (p, t) in enumerate(OSM, 1)
    )
    + "</osm>",
    "own.csv": "Site name, Latitude, Longitude, Usage cost, Power (kW), Status, Stalls\n"
    + "".join(
        f"{name}, {p['lat']}, {p['lon']}, by card, {rest}\n"
        for name, p, rest in (
            ("Inn", FAST, "150, open, 4"),
            ("Hall", SLOW, "22, , 2"),
            ("Soon", LATER, "300, Under construction, 8"),
        )
    ),
}


@pytest.mark.parametrize("name", REGISTERS)
def test_a_register_is_read_as_it_is(folder, name):
    (folder / name).write_text(REGISTERS[name])
    fast = road(existing=name, min_kw=150)
    assert existing(fast)[["node", "name", "stalls"]].to_numpy().tolist() == [["Beech", "Inn", 4]]
    assert "below 150 kW (`min_kw`)" in set(fast.set_aside["reason"])
    assert fast.set_aside["asked"].all()
    assert list(existing(road(existing=name))["name"]) == ["Inn", "Hall"]


def test_a_register_with_no_power(folder):
    header = "Fuel Type Code,Station Name,Status Code,EV Level2 EVSE Num,EV DC Fast Count,"
    header += "Latitude,Longitude,Access Code\n"
    rows = [
        ("ELEC", "Inn", "E", 2, 4, FAST, "public"),
        ("ELEC", "Hall", "E", 2, "", SLOW, "public"),
    ]
    rows += [
        (fuel, "No", code, "", 2, LATER, who)
        for fuel, code, who in (
            ("CNG", "E", "public"),
            ("ELEC", "P", "public"),
            ("ELEC", "T", "public"),
            ("ELEC", "E", "private"),
        )
    ]
    lines = (",".join(map(str, [*row[:5], *row[5].values(), row[6]])) for row in rows)
    (folder / "afdc.csv").write_text(header + "\n".join(lines))
    assert existing(road(existing="afdc.csv", min_kw=50))[
        ["name", "stalls"]
    ].to_numpy().tolist() == [["Inn", 4]]
    result = plan(road(existing="afdc.csv", min_kw=150))
    assert result.objective == 2
    assert (
        "1 of 1 existing stations in afdc.csv could not be used. The cause: its power is not"
        in result.reason
    )
    with pytest.raises(InputError, match="states no power, which `min_kw` needs"):
        road(existing=pd.DataFrame([FAST]), min_kw=50)


@pytest.mark.parametrize("lat", ["", "unknown", "n/a", "451.2", "0"])
def test_a_row_without_a_place_is_set_aside(folder, lat):
    (folder / "s.csv").write_text(
        f"name,lat,lon\nInn,{FAST['lat']},5\nLost,{lat},5\nHall,{SLOW['lat']},5\n"
    )
    result = plan(road(existing="s.csv"))
    assert result.objective == 0
    assert result.tables["set_aside"][["row", "item", "asked"]].to_numpy().tolist() == [
        [3, "Lost", False]
    ]
    assert result.reason.startswith("1 of 3 existing stations")


@pytest.mark.parametrize("other", ["", "Nowhere"])
def test_one_bad_cell_leaves_a_mapped_column_in_use(other):
    rows = pd.DataFrame([at(31), SLOW]).assign(exit=["Beech", other])
    network = road(existing={"path": rows, "columns": {"node": "exit"}})
    assert list(existing(network)["node"]) == ["Beech", "Cherry"]


def test_stalls_that_stand_are_not_bought_again():
    """A load of 3 needs 5 stalls: with 4, 0.509 exp(-1/3) wait too long, and with 5, 0.236 exp(-2/3)."""
    towns, settings = (
        {"Ash": 0, "Beech": 100, "Damson": 200},
        sizing.Settings(range=150, service_level=0.85),
    )
    for standing, stalls, bought in ((0, 5, 5), (2, 5, 3), (900, 900, 0)):
        network = road(towns, existing=pd.DataFrame({"node": ["Beech"], "stalls": standing}))
        result = sizing.solve(settings, network, trips(("Ash", "Damson", 6)))
        assert (result.objective, result.measures["stalls"]) == (75_000 * bought, stalls)


@pytest.mark.parametrize(
    ("text", "kw"),
    [
        ("22 kW", 22),
        ("3,7kW", 3.7),
        ("2x150 kW", 150),
        ("50 kW; 43kVA", 50),
        ("1.2 MW", 1200),
        ("400 V 32 A 22 kW", 22),
        ("150 000 W", 150),
        (7400, 7.4),
    ],
)
def test_power_in_free_text(text, kw):
    assert kilowatts(text) == pytest.approx(kw)


def test_statuses():
    words = {
        "": [
            "Operational",
            "In Betrieb",
            "E",
            "en service",
            "Partly Operational (Mixed)",
            "AVAILABLE",
            "",
        ],
        PLANNED: [
            "Planned For Future Date",
            "under_construction",
            "im Bau",
            "P",
            "En projet",
            "not yet open",
        ],
        CLOSED: [
            "Not Operational",
            "OUTOFORDER",
            "Außer Betrieb",
            "T",
            "hors_service",
            "Temporarily Unavailable",
            "inactive",
        ],
    }
    assert {word: fault_of(word) for own in words.values() for word in own} == {
        w: f for f, own in words.items() for w in own
    }


@pytest.mark.parametrize(
    "text",
    [
        "33°51'54\"S",
        "33° 51′ 54″ S",
        "S 33 51 54",
        "-33:51:54",
        "33°51.9'S",
        "33,865° S",
        "33.865S",
        "33d51m54s S",
        "33º51’54’’s",
    ],
)
def test_degrees_minutes_and_seconds(text):
    assert as_decimals(pd.Series([text, "4.5"]), "NS").tolist() == [pytest.approx(-33.865), "4.5"]


def test_a_longitude_among_the_latitudes_is_refused():
    nodes = pd.DataFrame({"node": ["a", "b"], "lat": ["5°0'E", "5°1'E"], "lon": ["45°N", "45°N"]})
    with pytest.raises(InputError, match="row 1, column 'lat'"):
        read_network(edges=pd.DataFrame({"from": ["a"], "to": ["b"], "length": [2]}), nodes=nodes)


def test_a_register_with_no_rows_or_with_exponents(folder):
    nodes = pd.DataFrame({"node": ["a", "b"], "lat": 50, "lon": [7, 8]})
    roads = {"edges": pd.DataFrame({"from": ["a"], "to": ["b"], "length": [72]}), "nodes": nodes}
    for rows, count in (("", 0), ("50,7.5,1.5e+02\n", 1)):
        (folder / "r.csv").write_text("lat,lon,power_kw\n" + rows)
        assert read_network(**roads, existing="r.csv", min_kw=150).nodes["existing"].sum() == count
