"""Tables, TNTP, graphs and line layers."""

import json

import geopandas as gpd
import networkx as nx
import pytest
import shapely
from pyproj import Transformer
from shapely import LineString, MultiLineString

from chargeplan.errors import InputError
from chargeplan.network import from_networkx, read_network
from chargeplan.network.demand import build_demand

PLACES = {"a": (8.0, 50.0), "b": (8.0, 50.1), "c": (8.1, 50.1), "d": (8.0, 50.2)}
EDGES = "from,to,length\na,b,11.5\nb,c,7.5\nb,d,11.5\n"
NODES = "node,lon,lat\n" + "".join(f"{node},{x},{y}\n" for node, (x, y) in PLACES.items())
TNTP = """<NUMBER OF NODES> 4
<FIRST THRU NODE> 2
<NUMBER OF LINKS> 4
<END OF METADATA>
~ init term capacity length ;
2 1 9 1 ;
1 3 9 1 ;
2 4 9 5 ;
4 3 9 0 ;
"""


def tables(folder, edges=EDGES, nodes=NODES, **settings):
    (folder / "edges.csv").write_text(edges)
    (folder / "nodes.csv").write_text(nodes)
    return read_network(edges="edges.csv", nodes=(nodes and "nodes.csv") or None, **settings)


def distances(network):
    trips = build_demand(network, None, 0)["trips"]
    return trips.set_index(["origin", "destination"])["distance"].to_dict()


def test_units_and_directions(folder):
    assert distances(tables(folder))["a", "c"] == 19
    assert ("c", "a") not in distances(tables(folder, directed=True))
    assert distances(tables(folder, nodes="", unit="miles"))["a", "b"] == pytest.approx(
        18.507, abs=1e-3
    )
    in_metres = EDGES.replace("length", "Length (m)").replace(".5", "500")
    assert distances(tables(folder, in_metres))["a", "c"] == 19


def test_without_a_node_table_the_order_is_natural(folder):
    assert list(tables(folder, "from,to,length\n10,9,1\nNA,007,1\n1e3,7,2\n", "").ids) == [
        "1e3",
        "007",
        "7",
        "9",
        "10",
        "NA",
    ]


def test_projected_coordinates(folder):
    project = Transformer.from_crs(4326, 25832, always_xy=True).transform
    nodes = "node,x,y\n" + "".join(
        "{},{},{}\n".format(n, *project(*at)) for n, at in PLACES.items()
    )
    assert list(tables(folder, nodes=nodes, crs="EPSG:25832").nodes["lat"]) == pytest.approx(
        [50, 50.1, 50.1, 50.2]
    )
    with pytest.raises(InputError, match=r"is no latitude.*`crs`"):
        tables(folder, nodes=nodes.replace("x,y", "lon,lat"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"edges": EDGES.replace(".5", "500"), "nodes": ""}, "links of 11,500 km.*`unit`"),
        ({"edges": EDGES.replace(".5", "00")}, "times as long as the straight line"),
        ({"unit": "m"}, "times as long as the straight line"),
        ({"edges": EDGES.replace("length", "length_mi"), "unit": "km"}, "is in mi, but"),
        ({"nodes": NODES.replace("lon,lat", "lat,lon")}, "look swapped"),
        ({"nodes": NODES.replace("lon,lat", "lat,lon").replace("8.", "118.")}, "look swapped"),
        ({"edges": EDGES + "d,e,1\n"}, "row 5, column 'to': 'e' is not a node of nodes.csv"),
        ({"nodes": NODES + "a,8,50\n"}, "row 6, column 'node': 'a' is listed twice"),
        ({"edges": "from,to,length\n"}, "has no links"),
    ],
)
def test_what_cannot_be_right_gets_a_message(folder, change, message):
    with pytest.raises(InputError, match=message):
        tables(folder, **change)


def test_tntp_zones_are_not_crossed(folder):
    (folder / "a.tntp").write_text(TNTP)
    network = read_network(tntp="a.tntp", unit="km")
    assert [distances(network)[pair] for pair in [("2", "1"), ("1", "3"), ("2", "3")]] == [1, 1, 5]
    assert list(network.nodes["candidate"]) == [False, True, True, True]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TNTP[:-10], "has 3 links"),
        (TNTP.replace("NODES> 4", "NODES> 9000000"), "limit of 2,000,000"),
    ],
)
def test_tntp_faults(folder, text, message):
    (folder / "a.tntp").write_text(text)
    with pytest.raises(InputError, match=message):
        read_network(tntp="a.tntp", unit="km")


@pytest.mark.parametrize(
    "crs", ["epsg:4326", "{'init': 'epsg:4326'}", "+proj=longlat +ellps=WGS84 +no_defs"]
)
def test_osmnx_graphml_old_and_new(folder, crs):
    graph = nx.MultiDiGraph(crs=crs)
    graph.add_nodes_from((node, {"x": str(x), "y": str(y)}) for node, (x, y) in PLACES.items())
    for a, b, metres in [("a", "b", 11500), ("b", "a", 11500), ("a", "b", 15000), ("b", "c", 7500)]:
        graph.add_edge(a, b, length=str(metres), osmid="[1, 2]", oneway="False")
    nx.write_graphml(graph, "a.graphml")
    network = read_network(graphml="a.graphml")
    assert distances(network) == {("a", "b"): 11.5, ("b", "a"): 11.5}
    assert (network.axes, list(network.set_aside["item"])) == (["lon", "lat"], ["c", "d"])


def test_plain_graphs(folder):
    graph = nx.Graph([(1, 2, {"weight": 3}), (2, (0, "x"), {"weight": 0})])
    assert distances(from_networkx(graph)) == {("1", "2"): 3, ("1", "(0, 'x')"): 3}
    nx.write_graphml(nx.DiGraph([("007", "7", {"km_road": 3.5})]), "a.graphml")
    with pytest.raises(InputError, match=r"Set `length_attribute`.*km_road"):
        read_network(graphml="a.graphml")
    assert distances(read_network(graphml="a.graphml", length_attribute="km_road")) == {
        ("007", "7"): 3.5
    }


@pytest.mark.parametrize(("name", "crs"), [("a.gpkg", 25832), ("a.shp", 3857), ("a.geojson", 4326)])
def test_line_layers(folder, name, crs):
    def line(*points):
        return LineString([(500_000 + 1000 * x, 5_500_000 + 1000 * y) for x, y in points])

    lines = [
        line((0, 0), (4, 0)),
        MultiLineString([line((1, 0), (1, 2))]),  # ends on the first, where that has no vertex
        line((4, 0), (3, 1), (1, 2)),
        line((3, -1), (3, 0.5)),  # a bridge
    ]
    layer = gpd.GeoDataFrame({"oneway": ["no", "", "-1", "no"]}, geometry=lines, crs=25832)
    layer.to_crs(crs).to_file(name)
    network = read_network(lines=name)
    assert (len(network.nodes), len(network.set_aside)) == (4, 2)
    ends = network.nodes.sort_values("lat")["node"].iloc[-1], network.ids[-1]
    assert distances(network)[ends] == pytest.approx(2**0.5 + 5**0.5, rel=1e-3)
    assert distances(network)[ends[::-1]] == pytest.approx(5, rel=1e-3)


def gappy(metres):
    """A cross whose four arms stop short of its middle, and a spur that stops short of an arm."""
    arms = [
        [(x * metres / 2, y * metres / 2), (x * 9000, y * 9000)]
        for x, y in ((1, 0), (0, 1), (-1, 0), (0, -1))
    ]
    lines = [LineString(points) for points in [*arms, [(4000, metres), (4000, 3000)]]]
    return (
        gpd.GeoDataFrame(geometry=lines, crs=32632)
        .translate(500_000, 5_000_000)
        .to_frame("geometry")
    )


def test_lines_that_miss_each_other_are_joined(caplog):
    assert len(read_network(lines=gappy(14)).edges) == 1
    assert "`join_metres: 20` would connect all of the roads" in caplog.text
    joined, clean = (
        distances(read_network(lines=gappy(14), join_metres=20)),
        distances(read_network(lines=gappy(0))),
    )
    assert sorted(joined.values()) == pytest.approx(sorted(clean.values()), abs=0.03)


def test_the_advice_on_joining_works_the_first_time(caplog):
    """Gaps of 0.9, 1.8 and 2.7 km, of which each later one leads to far less road."""
    spans = [(0, 300), (300.9, 400), (401.8, 410), (412.7, 413.5)]
    lines = gpd.GeoDataFrame(
        geometry=[shapely.LineString([(5e5, 5e6 + 1000 * km) for km in span]) for span in spans],
        crs=32632,
    )
    read_network(lines=lines)
    assert "`join_metres: 3000` would connect all of the roads" in caplog.text
    assert read_network(lines=lines, join_metres=3000).cut_off.empty


@pytest.mark.parametrize("name", ["roads.topojson", "roads.json"])
def test_topojson(folder, name):
    shapes = [{"type": "LineString", "arcs": [0]}, {"type": "LineString", "arcs": [-2]}]
    topology = {
        "type": "Topology",
        "transform": {"scale": [0.1, 0.1], "translate": [8, 50]},
        "arcs": [[[0, 0], [0, 1]], [[0, 2], [0, -1]]],
        "objects": {"roads": {"type": "GeometryCollection", "geometries": shapes}},
    }
    (folder / name).write_text(json.dumps(topology))
    assert max(distances(read_network(lines=name)).values()) == pytest.approx(22.25, abs=0.01)
