"""Each register's sites, devices and plugs, and the verdict that follows from them."""

import json

import pandas as pd
import pytest

from chargeplan.network.registers.power import ratings
from chargeplan.network.registers.status import CLOSED, PLANNED, UNKNOWN, fault_of
from chargeplan.studies import sizing, spacing
from tests.network.line import at, existing, plan, road, trips

TOWNS = {"Ash": 0, "Damson": 110}
HERE = at(55)
LAT, LON = HERE["lat"], HERE["lon"]


def audit(folder, name, content, rule="nevi", **settings):
    """The site's kW if it counts, or else why not; and whether that rests on an assumption."""
    (folder / name).write_text(content if isinstance(content, str) else json.dumps(content))
    result = spacing.solve(
        spacing.Settings(rule=rule, budget=0, **settings), road(TOWNS, existing=name)
    )
    kw = result.tables["stations"]["connection_kw"]
    verdict = kw[0] if len(kw) else result.tables["set_aside"]["reason"].iloc[-1]
    return verdict, bool(result.measures["stations_assumed"])


def units(fast, *rows):
    header = "ID,Latitude,Longitude,EV Level2 EVSE Num,EV DC Fast Count,"
    header += ",".join(
        f"EV {kind} Connector Count,EV {kind} Power Output (kW)"
        for kind in ("CCS", "CHAdeMO", "J3400")
    )
    return "\n".join([header, *(f"9,{LAT},{LON},,{fast},{row}" for row in rows)])


CCS, BOTH, NACS = "1,175,0,,0,", "1,175,1,50,0,", "0,,0,,1,325"


@pytest.mark.parametrize(
    ("content", "verdict"),
    [
        (units(3, *[CCS] * 3), ("under 600 kW in all", False)),
        (units(3, *[CCS] * 4), ("under 600 kW in all", False)),  # a row stands twice
        (units(4, CCS, CCS, BOTH, BOTH), (700, False)),
        (units(2, BOTH, BOTH), ("under 600 kW in all", False)),
        (units(4, CCS, CCS), ("its power is not stated", True)),
        (units(5, *[NACS] * 5), ("no CCS connector", False)),
        (units(4, *["1,100,0,,1,325"] * 4), ("no plug of 150 kW", False)),
        (f"Latitude,Longitude,EV DC Fast Count\n{LAT},{LON},8", ("its power is not stated", True)),
        (
            f"Latitude,Longitude,EV_DC_Fast\n{LAT},{LON},3",
            ("fewer than 4 plugs of 150 kW", False),
        ),
        (
            f"LATITUDE,LONGITUDE,EV_DC_Fast,EV_Connect\n{LAT},{LON},8,J1772 TESLA",
            ("no CCS connector", False),
        ),
        (
            f"Latitude,Longitude,EV_DC_Fast,EV_Connect,power_kw\n{LAT},{LON},4,J1772COMBO,200",
            (800, False),
        ),
    ],
)
def test_the_afdcs_tables(folder, content, verdict):
    assert audit(folder, "afdc.csv", content) == verdict


def test_units_are_one_station_by_its_id(folder):
    header, *rows = units(2, CCS, CCS).split("\n")
    content = f"Station Name,{header}\nInn,{rows[0]}\nINN 2,{rows[1]}"
    assert audit(folder, "afdc.csv", content) == ("under 600 kW in all", False)


def test_the_connectors_of_a_rule_can_be_changed(folder):
    for connectors in ([], "Tesla", ["CCS1", "NACS"]):
        assert audit(folder, "a.csv", units(4, *[NACS] * 4), connectors=connectors) == (1300, False)
    assert existing(road(TOWNS, existing="a.csv", connectors="ccs")).empty


@pytest.mark.parametrize(("ports", "verdict"), [(2, 720), (1, "under 600 kW in all")])
def test_the_afdcs_json(folder, ports, verdict):
    cables = {"J1772COMBO": {"power_kw": 180, "port_count": 2}, "TESLA": {"port_count": 0}}
    unit = {"connectors": cables, "port_count": ports, "charging_level": "dc_fast"}
    station = {"id": 1, "latitude": LAT, "longitude": LON, "ev_dc_fast_num": 2 * ports}
    content = {"fuel_stations": [station | {"ev_charging_units": [unit, unit]}] * 2}
    assert audit(folder, "afdc.json", content) == (verdict, False)


def evse(uid, status="AVAILABLE", **power):
    cables = [
        {"standard": "IEC_62196_T2_COMBO", "power_type": "DC", **power},
        {"standard": "CHADEMO", "power_type": "DC", "max_electric_power": 50_000},
    ]
    return {"uid": uid, "status": status, "connectors": cables}


@pytest.mark.parametrize("envelope", [lambda one: [one, one], lambda one: {"data": one}])
@pytest.mark.parametrize(
    ("second", "verdict"),
    [
        (evse("b", "CHARGING", max_electric_power=320_000), (620, False)),
        (evse("b", max_voltage=900, max_amperage=400), (660, True)),
        (evse("b", "OUTOFORDER", max_electric_power=320_000), ("under 600 kW in all", False)),
        (evse("a", max_electric_power=300_000), ("under 600 kW in all", False)),
    ],
)
def test_ocpi(folder, envelope, second, verdict):
    place = {"latitude": str(LAT), "longitude": str(LON)}
    evses = [evse("a", max_electric_power=300_000), second]
    location = {"id": "L1", "name": "Inn", "coordinates": place, "evses": evses}
    assert audit(folder, "ocpi.json", envelope(location), "afir_cars_2027") == verdict


@pytest.mark.parametrize(
    ("ids", "verdict"),
    [("1", "under 600 kW in all"), ("11", "under 600 kW in all"), ("12", 640)],
)
def test_a_devices_plugs_share_its_power(folder, ids, verdict):
    header = "Ladeeinrichtungs-ID;Nennleistung Ladeeinrichtung [kW];Breitengrad;Längengrad;"
    header += "Steckertypen1;Nennleistung Stecker1;Steckertypen2;Nennleistung Stecker2\n"
    rows = "".join(f"{n};320;{LAT};{LON};DC CCS;320;DC CCS;320\n" for n in ids)
    assert audit(folder, "de.csv", header + rows, "afir_cars_2027") == (verdict, False)


def test_a_plug_that_two_publishers_list_counts_once(folder):
    rows = [("FRA1", LAT, f"FR*A*E{n}") for n in "123"]
    rows += [("FRB7", round(LAT, 3), f"FRAE{n}") for n in "123"]
    content = "id_station_itinerance,coordonneesXY,id_pdc_itinerance,puissance_nominale\n"
    content += "".join(f'{site},"[{LON}, {lat}]",{plug},180\n' for site, lat, plug in rows)
    assert audit(folder, "fr.csv", content, "afir_cars_2025") == (540, False)


@pytest.mark.parametrize(
    ("tags", "verdict"),
    [
        ({"capacity": "8", "socket:type2": "6", "socket:type2:output": "22 kW"}, (532, False)),
        ({"capacity": "2", "socket:chademo": "2", "socket:chademo:output": "63"}, (400, False)),
        ({"socket:type2_combo:output": "200 kW;50 kW"}, ("under 400 kW in all", False)),
        ({"capacity": "1", "stalls": "9"}, ("under 400 kW in all", False)),
        ({"socket:type2_combo:output": None}, ("its power is not stated", True)),
    ],
)
def test_openstreetmaps_sockets(folder, tags, verdict):
    ccs = {"socket:type2_combo": "2", "socket:type2_combo:output": "200 kW"}
    content = {"elements": [HERE | {"tags": {"amenity": "charging_station"} | ccs | tags}]}
    assert audit(folder, "osm.json", content, "afir_cars_2025") == verdict


@pytest.mark.parametrize(
    ("cells", "verdict"),
    [
        ('power_kw,stalls\n"175(2), 22",3', ("under 400 kW in all", False)),
        ("power_kw\n2 x 175 kW + 1 x 60 kW", (410, False)),
        ("power (MW),stalls\n0.175;0.06;0.175,3", (410, False)),
        ("power_kw,stalls\n175;60,4", ("its power is not stated", True)),
        ("power_kw\n175", ("its number of plugs is not stated", True)),
        ("max_power_kw,stalls\n175,3", (525, True)),
        ("power_kw,stalls,device_kw\n175,4,350", ("under 400 kW in all", False)),
        ("power_kw,stalls,status\n175,3,Phase 2", (525, True)),
    ],
)
def test_a_table_of_the_users_own(folder, cells, verdict):
    header, row = cells.split("\n")
    content = f"lat,lon,{header}\n{LAT},{LON},{row}\n"
    assert audit(folder, "s.csv", content, "afir_cars_2025") == verdict


@pytest.mark.parametrize(
    ("text", "plugs"),
    [
        ("150(2), 50 (1)", [(150, 2), (50, 1)]),
        ("2x150+1×50", [(150, 2), (50, 1)]),
        ("150 kW x 2; 22kW x4", [(150, 2), (22, 4)]),
        ("CCS2 4 x 3,7 kW", [(3.7, 4)]),
        ("12 x 11 kW", [(11, 12)]),
    ],
)
def test_plugs_in_free_text(text, plugs):
    assert ratings(text) == plugs


@pytest.mark.parametrize(
    ("fault", "statuses"),
    [
        ("", "In operation|IN_OPERATION|InOperation|Open - no restrictions|In Betrieb (Nord)"),
        (
            CLOSED,
            "Not in operation|Non-operational|No longer in service|nicht in Betrieb|OutOfOrder",
        ),
        (PLANNED, "Not yet in operation|Opening 2027|Awaiting power"),
        (UNKNOWN, "Restored|Default|Power plant|Store 12|No faults|Unknown|закрыто"),
    ],
)
def test_a_status_is_matched_by_whole_words(fault, statuses):
    assert {each: fault_of(each) for each in statuses.split("|")} == dict.fromkeys(
        statuses.split("|"), fault
    )


MIDWAY = {"Ash": 0, "Beech": 100, "Damson": 200}


@pytest.mark.parametrize("min_kw", [None, 7, 50])
def test_slow_plugs_are_no_stalls(min_kw):
    """A load of 3 needs 5 stalls at this service level, and 2 fast ones stand."""
    listed = pd.DataFrame({"node": "Beech", "power_kw": [150, 22], "stalls": [2, 30]})
    settings = sizing.Settings(range=150, service_level=0.85)
    network = road(MIDWAY, existing=listed, min_kw=min_kw)
    assert sizing.solve(settings, network, trips(("Ash", "Damson", 6))).measures["new_stalls"] == 3


@pytest.mark.parametrize(("fast", "built"), [(0, 1), (1, 0)])
def test_a_slow_station_serves_no_long_trip(fast, built):
    listed = pd.DataFrame([at(100) | {"EV_Level2_": 6, "EV_DC_Fast": fast}])
    assert plan(road(MIDWAY, existing=listed), range=200, detour=0).objective == built
