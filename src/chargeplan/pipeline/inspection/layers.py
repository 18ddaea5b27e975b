"""A GIS layer of roads, places or zones."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from chargeplan.core.errors import InputError
from chargeplan.io.source import TableSource
from chargeplan.network.readers.roads import is_layer
from chargeplan.pipeline.inspection import places, roads

_ROUTE = re.compile(r"(?i)ref|(route|road|rte|hwy|sign)_?(name|no|nr|num|number|id|1)?|nationalro")


def holds_layers(file: str) -> bool:
    if is_layer(file) or not zipfile.is_zipfile(file):
        return is_layer(file)
    with zipfile.ZipFile(file) as archive:
        return any(name.lower().endswith(".shp") for name in archive.namelist())


def layer_lines(file: str, whole: bool, config: dict[str, Any]) -> Iterator[str]:
    """Fills `config` with the keys that would read it. A GeoPackage may hold several layers."""
    from pyogrio import list_layers

    from chargeplan.network.readers.layers import read_layer

    try:
        names = list(list_layers(file)[:, 0]) if Path(file).suffix.lower() == ".gpkg" else []
    except RuntimeError:  # reading it gives the message
        names = []
    for layer in names if len(names) > 1 else [None]:
        try:
            features = read_layer(file, layer, "")
        except InputError as error:
            if layer is None:
                raise
            yield f"Layer {layer}: {error}"
            continue
        attributes = [str(name) for name in features.columns.drop(features.geometry.name)]
        where = f"Layer {layer} of {file}" if layer else f"File: {file}"
        yield f"{where}, a layer of {len(features):,} features in {features.crs.name}"
        yield f"Its attributes: {', '.join(attributes)}"
        if features.geom_type.str.contains("LineString").mean() > 0.5:
            route = next((name for name in attributes if _ROUTE.fullmatch(name)), "route")
            keys = {"lines": file, "layer": layer, "route_attribute": route != "route" and route}
            keys = {key: value for key, value in keys.items() if value}
            yield "Read as: a network's roads"
            yield from roads.network_lines(**keys)
        elif features.geom_type.str.contains("Polygon").mean() > 0.9:
            yield "Read as: areas. Under `candidates` or `existing`, each stands at a point inside it."
            keys = {"zones": {"path": file, "sheet": layer} if layer else file}
        else:
            kind, columns = places.guess(attributes) or ("existing", {})
            given = {"path": file, "sheet": layer, "columns": columns}
            given = {key: value for key, value in given.items() if value}
            yield from places.place_lines(kind, TableSource(**given), whole)
            keys = {kind: given if len(given) > 1 else file}
        config |= {} if keys.keys() & config.keys() else keys
