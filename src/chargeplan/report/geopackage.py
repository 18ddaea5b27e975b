"""A run's plans as layers that QGIS opens."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from chargeplan.core.arrays import Floats
from chargeplan.io.atomic import replacing
from chargeplan.io.store import as_text
from chargeplan.network.model import Network
from chargeplan.report.layers import Layers
from chargeplan.report.view import RunView
from chargeplan.report.ways import trip_paths, ways_of


def write_geopackage(
    run: RunView, path: Path, tables: list[str], maps: Mapping[str, Layers]
) -> None:
    """A layer for each table with places, and for the routes that only the `maps` have.
    With no coordinates there is no file."""
    layers: dict[tuple[str, bool], list[pd.DataFrame]] = {}
    for name in tables:
        for scenario, rows in run.tables[name].groupby("scenario", sort=False):
            if located := _locate(rows, run.network(scenario)):
                layers.setdefault((name, located[1]), []).append(rows.assign(geometry=located[0]))
    for scenario, layers_of_map in maps.items():
        if layers_of_map.line_names and not layers_of_map.schematic:
            drives = {
                "scenario": scenario,
                "route": layers_of_map.line_names,
                "geometry": _shapes(layers_of_map.lines),
            }
            layers.setdefault(("drives", layers_of_map.in_degrees), []).append(pd.DataFrame(drives))
    if not layers:
        return
    import geopandas as gpd

    with replacing(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        for (name, in_degrees), parts in layers.items():
            rows = pd.concat(parts).dropna(subset="geometry")
            for column in rows.select_dtypes(["object", "str"]).columns.drop("geometry"):
                rows[column] = as_text(rows[column])
            layer = f"{name}_planar" if not in_degrees and (name, True) in layers else name
            features = gpd.GeoDataFrame(rows, crs=4326 if in_degrees else None)
            # Version 1.2 opens without a warning in older QGIS too.
            features.to_file(draft, layer=layer, driver="GPKG", index=False, VERSION="1.2")


def _locate(rows: pd.DataFrame, network: Network | None) -> tuple[Any, bool] | None:
    """Each row's point or line, and whether they are in degrees."""
    for east, north in (("lon", "lat"), ("x", "y")):
        if east in rows and rows[east].notna().any():
            points = pd.Series(shapely.points(rows[east], rows[north]), rows.index)
            return points.where(rows[east].notna()), east == "lon"
    if network is None or not network.axes:
        return None
    if "stops" in rows:
        lines = ways_of(network).lines(trip_paths(rows))
    elif "nodes" in rows or "from" in rows:
        paths = rows["nodes"] if "nodes" in rows else zip(rows["from"], rows["to"])
        lines = ways_of(network).lines(paths, direct=True)
    else:
        return None
    return pd.Series(_shapes(lines), rows.index, object), "lat" in network.axes


def _shapes(lines: Sequence[Floats]) -> list[Any]:
    drawn = (np.isfinite(line).all() and len(line) > 1 for line in lines)
    return [shapely.LineString(line) if known else None for line, known in zip(lines, drawn)]
