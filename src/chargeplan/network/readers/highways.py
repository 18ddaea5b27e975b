"""Which OpenStreetMap ways are roads for cars, and how fast."""

from collections.abc import Mapping, Sequence

# km/h where a way has no usable `maxspeed`
SPEEDS: dict[str, float] = {
    "motorway": 110,
    "motorway_link": 60,
    "trunk": 90,
    "trunk_link": 50,
    "primary": 70,
    "primary_link": 50,
    "secondary": 60,
    "secondary_link": 40,
    "tertiary": 50,
    "tertiary_link": 40,
    "unclassified": 40,
    "road": 40,
    "residential": 30,
    "living_street": 10,
}
HIGHWAYS = {"drive": tuple(SPEEDS), "major": tuple(SPEEDS)[:8]}
FERRY, FERRY_KMH = "ferry", 20.0
_CLOSED = {"no", "private", "agricultural", "forestry", "emergency", "psv", "bus"}
_ACCESS = ("motorcar", "motor_vehicle", "vehicle", "access")  # the most specific tag decides


def road_tags(tags: Mapping[str, str], roads: str) -> dict[str, str] | None:
    """What decides a way's direction and speed, or nothing if it is no way for cars."""
    if tags.get("route") == FERRY:
        # Most ferries that say nothing of cars carry none.
        carries = "motorcar" in tags or "motor_vehicle" in tags or tags.get("ferry") in SPEEDS
        kind = FERRY if carries else None
    else:
        kind = tags.get("highway") if tags.get("highway") in HIGHWAYS[roads] else None
    access = next((tags[key] for key in _ACCESS if key in tags), "yes")
    closed = _CLOSED.issuperset(value.strip() for value in access.split(";") if value.strip())
    if kind is None or (closed and access.strip()) or tags.get("area") == "yes":
        return None
    implied = kind == "motorway" or tags.get("junction") in ("roundabout", "circular")
    oneway = tags.get("oneway", "yes" if implied else "no")
    return {"highway": kind, "maxspeed": tags.get("maxspeed", ""), "oneway": oneway}


def direction(oneway: str) -> int:
    """1 as drawn, -1 against, 0 both ways. On an `alternating` road both directions get turns."""
    return (
        1 if oneway in ("yes", "true", "1", "F") else -1 if oneway in ("-1", "reverse", "T") else 0
    )


def speeds(kinds: Sequence[Mapping[str, str]]) -> list[float]:
    """In km/h. OSMnx knows the units, the lists and each country's codes, such as DE:urban."""
    import networkx as nx
    import osmnx as ox

    graph = nx.MultiDiGraph(crs="EPSG:4326")
    for at, tags in enumerate(kinds):
        graph.add_edge(at, at, highway=tags["highway"], maxspeed=tags["maxspeed"])
    usual = SPEEDS | {FERRY: FERRY_KMH}
    ox.add_edge_speeds(graph, hwy_speeds=usual, fallback=40)
    found = (graph.edges[at, at, 0]["speed_kph"] for at in range(len(kinds)))
    return [kmh if kmh > 0 else usual[tags["highway"]] for kmh, tags in zip(found, kinds)]
