"""A synthetic village, read from files and from servers on loopback."""

import bz2
import gzip
import json
import re
import time
from types import SimpleNamespace
from urllib.parse import unquote_plus

import osmium
import pytest
import shapely

from chargeplan.errors import DownloadError, InputError
from chargeplan.network import read_network
from chargeplan.network.readers import overpass
from tests.support import serving
from tests.workflow.project import Project

POINTS = {1: (0, 0), 2: (1, 0), 3: (2, 0), 4: (1, 1), 5: (3, 0), 6: (0, 1), 7: (1, -1), 8: (1, 2)}
WAYS = [
    ([1, 2, 3], {"highway": "primary", "maxspeed": "30 mph"}),
    ([2, 4, 8], {"highway": "residential"}),
    ([4, 3], {"highway": "residential", "oneway": "-1", "maxspeed": "signals"}),
    ([3, 5, 99], {"highway": "motorway"}),  # one way, and cut off by the edge of the extract
    ([1, 6], {"highway": "footway"}),
    ([2, 7], {"highway": "residential", "access": "private"}),
]
NODES = [
    {"type": "node", "id": n, "lon": 10 + x / 100, "lat": y / 100} for n, (x, y) in POINTS.items()
]
ELEMENTS = NODES + [
    {"type": "way", "id": k, "nodes": n, "tags": t} for k, (n, t) in enumerate(WAYS, 1)
]
ANSWER = (200, json.dumps({"version": 0.6, "elements": ELEMENTS}).encode())
BOX = {"west": 9.9, "south": -0.1, "east": 10.1, "north": 0.1}


def xml(roads=WAYS):
    nodes = [f'<node id="{n["id"]}" lon="{n["lon"]}" lat="{n["lat"]}"/>' for n in NODES]
    ways = [
        f'<way id="{k}">'
        + "".join(f'<nd ref="{node}"/>' for node in path)
        + "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        + "</way>"
        for k, (path, tags) in enumerate(roads, 1)
    ]
    return f'<osm version="0.6">{"".join(nodes + ways)}</osm>'.encode()


def is_the_village(network):
    links = network.edges.set_index(["from", "to"])
    speed = 60 * links["length"] / links["minutes"]
    assert list(network.ids) == ["1", "2", "3", "4", "8"]
    assert list(network.set_aside["item"]) == ["way 4", "5"]
    assert ("3", "4") in links.index
    assert ("4", "3") not in links.index
    assert links["length"]["1", "2"] == pytest.approx(1.112, abs=1e-3)
    assert [speed["1", "2"], speed["2", "4"], speed["3", "4"]] == pytest.approx(
        [48.3, 30, 30], abs=0.1
    )


@pytest.mark.parametrize("name", ["a.osm", "a.osm.gz", "a.osm.bz2", "a.osm.pbf"])
def test_files(folder, name):
    pack = {"gz": gzip.compress, "bz2": bz2.compress}.get(name.split(".")[-1], bytes)
    (folder / name.removesuffix(".pbf")).write_bytes(pack(xml()))
    if name.endswith("pbf"):
        with osmium.SimpleWriter(name) as writer:
            for entity in osmium.FileProcessor("a.osm"):
                writer.add(entity)
    is_the_village(read_network(osm=name))
    assert len(read_network(osm=name, roads="major").edges) == 2


def with_a_spur(folder, tags, **settings):
    """The links between 2 and 7, and the reasons for what is set aside."""
    (folder / "a.osm").write_bytes(xml([*WAYS[:3], ([2, 7], tags)]))
    network = read_network(osm="a.osm", largest_component=False, **settings)
    links = network.edges[(network.edges[["from", "to"]] == "7").any(axis=1)]
    return (60 * links["length"] / links["minutes"]).round().tolist(), " ".join(
        network.set_aside["reason"]
    )


@pytest.mark.parametrize(
    ("tags", "speeds", "reason"),
    [
        ({"oneway": "reversible"}, [], "reversible"),
        ({"oneway": "alternating"}, [70, 70], ""),
        ({"access": "no;private"}, [], ""),
        ({"access": "agricultural; forestry"}, [], ""),
        ({"access": "private;destination"}, [70, 70], ""),
        ({"access": "no", "motorcar": "yes"}, [70, 70], ""),
        ({"maxspeed": "0 mph"}, [70, 70], ""),
        ({"maxspeed": "0"}, [70, 70], ""),
        ({"maxspeed": "none", "oneway": "yes"}, [70], ""),
        ({"maxspeed": "AT:rural"}, [100, 100], ""),
    ],
)
def test_tags(folder, tags, speeds, reason):
    found, reasons = with_a_spur(folder, {"highway": "primary"} | tags)
    assert found == speeds
    assert reason in reasons if reason else not reasons


def test_a_car_ferry_is_a_link_only_on_request(folder):
    ferry = {"route": "ferry", "motor_vehicle": "yes"}
    links, reason = with_a_spur(folder, ferry)
    assert (links, "`ferries: true`" in reason) == ([], True)
    assert with_a_spur(folder, ferry, ferries=True) == ([20, 20], "")
    assert with_a_spur(folder, {"route": "ferry", "foot": "yes"}, ferries=True) == ([], "")


def test_the_ways_that_an_extract_cuts_are_counted(folder, caplog):
    (folder / "a.osm").write_bytes(xml())
    read_network(osm="a.osm")
    assert "a.osm: 1 of 4 ways: cut at the edge" in caplog.text


@pytest.mark.parametrize("sign", ["", "-"])
def test_nodes_in_any_order_with_any_tags_or_no_place(tmp_path, sign):
    nodes = (
        f'<node id="{sign}2" lon="-0.0000001" lat="0.01"><tag k="name" v="a &quot;b&#10;x1 y2"/></node>'
        f'<node id="{sign}3"/><node id="{sign}4" lon="190" lat="0"/><node id="{sign}1" lon="0" lat="0"/>'
    )
    way = "".join(f'<nd ref="{sign}{node}"/>' for node in (4, 1, 2, 3))
    way = f'<way id="1">{way}<tag k="highway" v="primary"/></way>'
    (path := tmp_path / "roads.osm").write_text(f'<osm version="0.6">{way}{nodes}</osm>')
    places = read_network(osm=str(path)).nodes[["lon", "lat"]]
    assert sorted(places.to_numpy().tolist()) == [[-1e-7, 0.01], [0, 0]]


def test_a_file_that_is_something_else(folder):
    (folder / "a.osm").write_text("<html>Too many requests</html>")
    with pytest.raises(InputError, match="not an OpenStreetMap file"):
        read_network(osm="a.osm")


@pytest.fixture
def ask(monkeypatch):
    waits = []
    monkeypatch.setattr(overpass, "time", SimpleNamespace(sleep=waits.append))

    def download(*answers, **settings):
        script = iter(answers)
        with serving(lambda _: next(script)) as (url, download.requests):
            area = {} if "place" in settings else {"bbox": BOX}
            return read_network(overpass_url=f"{url}/api", nominatim_url=url, **area, **settings)

    download.waits = waits
    return download


def test_a_box_from_a_busy_server(ask):
    is_the_village(ask((429, b"<html>rate_limited</html>"), (504, b"<html>timeout</html>"), ANSWER))
    assert ask.waits[0] == 30 > ask.waits[1]
    request = ask.requests[-1]
    assert (request.command, request.path) == ("POST", "/api/interpreter")
    assert "(-0.1000000,9.9000000,0.1000000,10.1000000)" in unquote_plus(request.body)
    assert request.headers["User-Agent"].startswith("chargeplan/")


@pytest.mark.parametrize(
    "trouble",
    [
        (200, ANSWER[1][:50], {"Content-Length": 9999}),
        (200, iter([ANSWER[1][:50]])),
        (
            200,
            b"<html>Error: The server is probably too busy to handle your request.</html>",
        ),
    ],
    ids=["dropped", "dropped without a length", "busy page"],
)
def test_passing_trouble_is_tried_again(ask, trouble):
    is_the_village(ask(trouble, ANSWER))
    assert len(ask.waits) == 1


def test_a_place_is_asked_for_by_its_outline(ask):
    """A long diagonal valley, and an island."""
    valley = shapely.LineString([(9, -1), (11, 1)]).buffer(0.05, quad_segs=400)
    area = valley.union(shapely.Point(12, -1).buffer(0.01))
    found = [{"display_name": "A valley", "geojson": area.__geo_interface__}]
    ask((200, json.dumps(found).encode()), ANSWER, place="A valley")
    rings = {*re.findall(r'poly:"(.*?)"', unquote_plus(ask.requests[-1].body))}
    numbers = [[float(word) for word in ring.split()] for ring in rings]
    asked = shapely.union_all([shapely.Polygon(zip(each[1::2], each[::2])) for each in numbers])
    assert asked.covers(area)
    assert asked.area < 1.2 * area.area < area.envelope.area / 10


def test_a_place_is_its_first_area(ask):
    ring = [[9.9, -0.1], [10.1, -0.1], [10.1, 0.015], [9.9, 0.015], [9.9, -0.1]]
    found = [
        {"display_name": "An inn", "geojson": {"type": "Point", "coordinates": [0, 0]}},
        {"display_name": "A village", "geojson": {"type": "Polygon", "coordinates": [ring]}},
    ]
    network = ask((200, json.dumps(found).encode()), ANSWER, place="A & B")
    assert "8" not in network.ids
    assert "q=A+%26+B" in ask.requests[0].path
    with pytest.raises(InputError, match="no area called 'Nowhere'"):
        ask((200, b"[]"), place="Nowhere")


@pytest.mark.parametrize(
    ("answer", "message", "tries"),
    [
        ((429, b""), "answered 429", 5),
        ((504, b""), "answered 504", 5),
        ((429, b"", {"Retry-After": 86400}), "answered 429", 1),
        ((400, b"parse error"), "answered 400", 1),
        ((200, b"<html>Sign in</html>"), "did not answer with JSON", 1),
        (
            (
                200,
                json.dumps(
                    {"elements": ELEMENTS, "remark": "runtime error: Query timed out."}
                ).encode(),
            ),
            "timed out",
            1,
        ),
    ],
)
def test_failures_end(ask, answer, message, tries):
    with pytest.raises(DownloadError, match=message):
        ask(*[answer] * 9)
    assert len(ask.requests) == tries


def test_a_trickling_server_meets_the_deadline(ask):
    trickle = (time.sleep(0.02) or b" " for _ in range(500))
    with pytest.raises(DownloadError, match="in time"):
        ask((200, trickle), download_seconds=0.2)


@pytest.mark.slow
def test_the_workflow_downloads_one_at_a_time_and_once(tmp_path):
    project, busy, overlaps = Project(tmp_path), [], []

    def slowly(request):
        overlaps.append(len(busy))
        busy.append(request)
        time.sleep(0.5)
        busy.pop()
        return ANSWER

    with serving(slowly) as (url, _):
        boxes = {"a": BOX, "b": BOX | {"east": 10.2}}
        project.config["networks"] = {
            n: {"bbox": box, "overpass_url": url} for n, box in boxes.items()
        }
        project.config["runs"] = {
            "r": {"study": "corridor", "range": 3, "sweep": {"network": ["a", "b"]}}
        }
        project.run("--until", "download_roads")
        project.config["networks"]["a"] |= {"download_seconds": 5, "candidate_spacing": 0.1}
        project.run("--until", "read_network")
    assert overlaps == [0, 0]
    assert len(list(tmp_path.glob("results/cache/read_network/*/edges.parquet"))) == 2
