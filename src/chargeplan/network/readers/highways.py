"""Which OpenStreetMap ways are roads for cars, and how fast."""

from collections.abc import Mapping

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
_CLOSED = {"no", "private", "agricultural", "forestry", "emergency", "psv", "bus"}


def drivable(tags: Mapping[str, str], roads: str) -> bool:
    # The most specific access tag decides.
    keys = ("motorcar", "motor_vehicle", "vehicle", "access")
    access = next((tags[key] for key in keys if key in tags), "yes")
    return (
        tags.get("highway") in HIGHWAYS[roads]
        and access not in _CLOSED
        and tags.get("area") != "yes"
    )


def essentials(tags: Mapping[str, str]) -> dict[str, str]:
    """The tags that OSMnx needs, with the one-way rule that motorways and roundabouts imply."""
    implied = tags["highway"] == "motorway" or tags.get("junction") in ("roundabout", "circular")
    return {
        "highway": tags["highway"],
        "maxspeed": tags.get("maxspeed", ""),
        "oneway": tags.get("oneway", "yes" if implied else "no"),
    }
