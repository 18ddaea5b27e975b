"""Reading the routing benchmarks of Schneider et al. and of Solomon."""

import itertools
import re
from pathlib import Path

import numpy as np
import pandas as pd

from chargeplan.core.errors import InputError
from chargeplan.io.text import read_text
from chargeplan.studies.fleet_game.inputs.sources import Case


def benchmark(path: str) -> Case:
    text = read_text(Path(path))
    try:
        return _schneider(text) if "StringID" in text else _solomon(text)
    except (ValueError, KeyError, IndexError, RuntimeError):
        raise InputError(
            f"{path} is neither a file of Schneider et al. nor one of Solomon. Check that it is whole."
        ) from None


def _schneider(text: str) -> Case:
    """Its stations exist, with a port for everyone, and a truck costs more than any distance."""
    rows = [line.split() for line in text.split("\n") if len(line.split()) == 8 and "/" not in line]
    names = ["place", "kind", "x", "y", "demand", "earliest", "latest", "service_hours"]
    places = pd.DataFrame(rows[1:], columns=names)
    places["kind"] = places["kind"].map({"d": "depot", "c": "customer", "f": "station"})
    given = {key: float(value) for key, value in re.findall(r"(?m)^(\w) .*/([\d.]+)/", text)}
    ports, horizon = (places["kind"] == "customer").sum(), float(places["latest"][0])
    places = places.assign(
        power_kw=1 / given["g"], port_cost=0, max_ports=ports, existing_ports=ports
    )
    vehicle = ("truck", given["C"], given["Q"], given["r"], 1e7, 1)
    return Case(
        places, None, [vehicle], given["v"], round(given["Q"] * given["g"] / 60, 1), horizon
    )


def _solomon(text: str) -> Case:
    """Trucks are free and never need a charge, and distances are cut to one decimal."""
    from vrplib.parse import parse_solomon, parse_vrplib

    parse = parse_vrplib if "SECTION" in text else parse_solomon
    data = parse(text, compute_edge_weights=False)
    points, windows = data["node_coord"], data["time_window"]
    places = pd.DataFrame(
        {"place": range(len(points)), "kind": ["depot", *["customer"] * (len(points) - 1)]}
    )
    places[["x", "y", "earliest", "latest"]] = np.c_[points, windows]
    places = places.assign(demand=data["demand"], service_hours=data["service_time"])
    links = pd.DataFrame(itertools.combinations(range(len(points)), 2), columns=["from", "to"])
    links["length"] = (
        np.floor(10 * np.linalg.norm(points[links["from"]] - points[links["to"]], axis=1)) / 10
    )
    horizon = float(windows[0, 1])
    return Case(
        places, links, [("truck", float(data["capacity"]), 1, 0, 0, 1)], 1, horizon, horizon
    )
