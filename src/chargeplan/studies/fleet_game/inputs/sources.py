"""Two synthetic cases, with the parameters of the papers."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

_VEHICLE = ("name", "capacity", "battery_kwh", "kwh_per_km", "cost", "cost_per_km")


@dataclass(frozen=True)
class Case:
    places: pd.DataFrame
    links: pd.DataFrame | None
    vehicles: list[tuple[Any, ...]]
    speed_kmh: float
    step_hours: float
    horizon_hours: float

    def terms(self) -> dict[str, Any]:
        vehicles = [dict(zip(_VEHICLE, vehicle)) for vehicle in self.vehicles]
        times = {name: getattr(self, name) for name in ("speed_kmh", "step_hours", "horizon_hours")}
        return {"vehicles": vehicles, **times}


def eight_node(windows: bool, seed: int | None = None) -> Case:
    """Tables IV and V of Zhao et al. Its lengths are not in the text, so the network is ours.

    A `seed` takes the roads that the routes of its Tables VI and VII drive, and draws their lengths,
    up to the longest that the larger truck can drive there and back.
    """
    places = pd.DataFrame(
        {
            "place": ["D0", "A", "B", "C", "D", "E", "F1", "F2"],
            "kind": ["depot", *["customer"] * 5, "station", "station"],
            "x": [0, -1.8, 2.5, 0.6, -0.2, 2.0, -1.7, 1.1],
            "y": [0, 0.9, 1.6, 3.1, 2.4, 2.9, 1.9, 2.1],
            "demand": [0, 60, 50, 40, 50, 50, 0, 0],
            "power_kw": [0] * 6 + [5, 10],
            "port_cost": [0] * 6 + [10_000, 10_500],
            "grid_kw": [0] * 6 + [15, 30],
        }
    ).assign(upgrade_cost_per_kw=788, max_ports=2)
    if windows:
        places["earliest"] = places["place"].map({"B": 1, "C": 6, "D": 2})
        places["latest"] = places["place"].map({"B": 4, "C": 9, "D": 3})
    roads = "D0 A 2, D0 B 3, D0 C 3, D0 D 3, D0 E 3, D0 F2 3, A F1 1, D F1 2, D F2 1, B F2 1, C F2 1, E F2 1"
    links = pd.DataFrame(
        [road.split() for road in roads.split(", ")], columns=["from", "to", "length"]
    )
    if seed is not None:
        roads = "D0 A, D0 B, D0 C, D0 D, D0 E, D0 F1, A B, A C, A F1, B F2, C D, C E, D F1, E F2"
        links = pd.DataFrame([road.split() for road in roads.split(", ")], columns=["from", "to"])
        links["length"] = np.random.default_rng(seed).uniform(1, 3, len(links)).round(1)
    return Case(
        places,
        links,
        [("type 1", 150, 50, 10, 10_000, 0.5), ("type 2", 200, 60, 10, 18_000, 0.5)],
        1,
        1,
        18,
    )


def synthetic(nodes: int, seed: int) -> Case:
    """Tables 4.9 to 4.11 of Zeng. The demands, windows, grid and running cost are our choice."""
    random, customers = np.random.default_rng([seed, nodes]), nodes - 4
    names = ["D0", *(f"C{at + 1}" for at in range(customers)), "F1", "F2", "F3"]
    earliest = random.uniform(1, 4, nodes).round(1)
    angles = np.linspace(0, 2 * np.pi, nodes)
    places = pd.DataFrame(
        {
            "place": names,
            "kind": ["depot", *["customer"] * customers, *["station"] * 3],
            "x": np.r_[0, 100 * np.cos(angles[1:])],  # for drawing only
            "y": np.r_[0, 100 * np.sin(angles[1:])],
            "demand": random.integers(30, 71, nodes),
            "earliest": earliest,
            "latest": earliest + 3,
        }
    ).assign(
        service_hours=0.25,
        power_kw=200,
        port_cost=185_000,
        grid_kw=200,
        upgrade_cost_per_kw=788,
        max_ports=3,
    )
    places.loc[places["kind"] != "customer", ["earliest", "latest"]] = np.nan
    links = pd.DataFrame(itertools.combinations(names, 2), columns=["from", "to"])
    links["length"] = random.integers(70, 141, len(links))
    # A customer beyond half the longest range is given a station nearby, or no plan would exist.
    for name in links["to"][
        (links["from"] == "D0") & (links["length"] > 121) & links["to"].str.startswith("C")
    ]:
        links.loc[
            (links["from"] == name) & (links["to"] == f"F{random.integers(1, 4)}"), "length"
        ] = random.integers(70, 86)
    vehicles = [("type 1", 250, 350, 1.44, 100_000, 0.1), ("type 2", 180, 260, 1.44, 66_000, 0.1)]
    return Case(places, links, vehicles, 88, 0.5, 10.5)
