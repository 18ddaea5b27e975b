"""Every public network loads, with counts that are taken from its file by other means."""

import bz2
import gzip
import itertools
import re
from xml.etree import ElementTree

import networkx as nx
import osmium
import pytest

from chargeplan.io.source import TableSource
from chargeplan.network import read_network
from chargeplan.network.demand import build_demand
from chargeplan.network.settings import DemandDataset

TNTP = {
    "SiouxFalls/SiouxFalls": ("km", "SiouxFalls/SiouxFallsCoordinates.geojson", 24, 76),
    "Eastern-Massachusetts/EMA": ("mi", None, 74, 258),
    "Anaheim/Anaheim": ("ft", "Anaheim/anaheim_nodes.geojson", 416, 914),
    "Chicago-Sketch/ChicagoSketch": ("mi", "Chicago-Sketch/ChicagoSketch_node.tntp", 933, 2950),
    "Berlin-Friedrichshain/friedrichshain-center": (
        "m",
        "Berlin-Friedrichshain/friedrichshain-center_node.tntp",
        224,
        523,
    ),
}


@pytest.mark.parametrize("name", TNTP)
def test_tntp(mirror, name):
    unit, places, nodes, links = TNTP[name]
    folder = mirror / "tntp"
    network = read_network(
        tntp=folder / f"{name}_net.tntp", unit=unit, nodes=places and folder / places
    )
    assert (len(network.nodes), len(network.edges), bool(network.axes)) == (
        nodes,
        links,
        bool(places),
    )
    file = folder / f"{name}_trips.tntp"
    trips = build_demand(network, TableSource(path=file), 0)["trips"]
    total = within = 0
    for block in file.read_text().split("Origin")[1:]:
        for destination, flow in re.findall(r"(\d+)\s*:\s*([\d.]+)", block):
            total += float(flow)
            within += float(flow) * (destination == block.split()[0])
    assert trips["flow"].sum() == pytest.approx(total - within)


def test_data_sets(mirror):
    california, germany = read_network(dataset="ca339"), read_network(dataset="germany")
    assert (
        len(california.nodes),
        len(california.arcs),
        (california.nodes["weight"] > 0).sum(),
    ) == (339, 1234, 51)
    assert (len(germany.nodes), len(germany.arcs), germany.axes) == (419, 1090, ["lon", "lat"])
    demand = build_demand(germany, DemandDataset(dataset="germany"), 0)
    assert len(demand["trips"]) + len(demand["set_aside"]) == 41650
    assert (~read_network(dataset="anaheim").nodes["through"]).sum() == 38
    points = {
        "path": mirror / "manhattan4091/points.csv",
        "columns": {"node": 1, "lat": 2, "lon": 3},
    }
    links = {"path": mirror / "manhattan4091/edges.csv", "columns": {"from": 2, "to": 3}}
    manhattan = read_network(edges=links, nodes=points, directed=True, straight_lengths=True)
    assert (len(manhattan.nodes), len(manhattan.edges)) == (4091, 9452)


def test_osmnx_graphml(mirror):
    file = mirror / "osm" / "piedmont.graphml"
    whole, text = read_network(graphml=file, largest_component=False), file.read_text()
    assert (len(whole.nodes), len(whole.edges)) == (text.count("<node "), text.count("<edge "))
    metres = sum(map(float, re.findall(r'<data key="d13">([\d.]+)<', text)))
    assert whole.edges["length"].sum() == pytest.approx(metres / 1000)
    part = read_network(graphml=file)
    largest = max(map(len, nx.strongly_connected_components(nx.read_graphml(file))))
    assert (len(part.nodes), len(part.set_aside)) == (largest, len(whole.nodes) - largest)


@pytest.mark.parametrize("name", ["West-Oakland.osm.bz2", "krems.osm.gz", "andorra.osm.pbf"])
def test_extracts_have_the_length_of_their_roads(mirror, tmp_path, name):
    file = mirror / "osm" / name
    if name.endswith("pbf"):
        with osmium.SimpleWriter(str(tmp_path / "copy.osm")) as writer:
            for entity in osmium.FileProcessor(file, osmium.osm.NODE | osmium.osm.WAY):
                writer.add(entity)
        xml = (tmp_path / "copy.osm").read_bytes()
    else:
        xml = (gzip if name.endswith("gz") else bz2).decompress(file.read_bytes())
    root = ElementTree.fromstring(xml)
    at = {
        n.get("id"): osmium.geom.Coordinates(float(n.get("lon")), float(n.get("lat")))
        for n in root.iter("node")
    }
    kinds = r"(motorway|trunk|primary|secondary|tertiary)(_link)?|unclassified|road|residential|living_street"
    km = 0
    for way in root.iter("way"):
        tags = {tag.get("k"): tag.get("v") for tag in way.iter("tag")}
        if re.fullmatch(kinds, tags.get("highway", "")) and tags.get("access") not in (
            "no",
            "private",
        ):
            one_way = (
                tags.get("oneway") in ("yes", "true", "1", "-1")
                or tags.get("junction") == "roundabout"
            )
            points = [at.get(node.get("ref")) for node in way.iter("nd")]
            steps = [
                osmium.geom.haversine_distance(a, b)
                for a, b in itertools.pairwise(points)
                if a and b
            ]
            km += sum(steps) / 1000 * (1 if one_way else 2)
    network = read_network(osm=file, largest_component=False)
    assert network.edges["length"].sum() == pytest.approx(km, rel=0.03)  # rarer access tags aside
    assert (network.edges["minutes"] >= 0).all()
