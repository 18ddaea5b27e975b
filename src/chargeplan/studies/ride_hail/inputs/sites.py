"""The operator's own sites."""

import numpy as np
import pandas as pd

from chargeplan.core.errors import InputError
from chargeplan.equipment.columns import MAX_KW
from chargeplan.io.row_limit import RowLimit
from chargeplan.io.table import Column, Table
from chargeplan.network.coordinates import coordinate_columns, coordinates, in_space, km_per_unit
from chargeplan.network.model import Network
from chargeplan.network.readers.roads import read_places
from chargeplan.network.snapping import nearest_nodes, too_far
from chargeplan.studies.ride_hail.inputs.places import drivable, rows_of_nodes
from chargeplan.studies.ride_hail.settings import Settings

SITE_COLUMNS = [
    Column("site", aliases=("name", "id")),
    *coordinate_columns(),
    MAX_KW,
]
SITE_ROWS = RowLimit(1000, "sites", "Keep the likeliest.")


def with_sites(
    places: pd.DataFrame, settings: Settings, network: Network | None
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """The places with those of the sites added; the sites, each with its `place`; and any notices."""
    if not settings.sites:
        return places, pd.DataFrame({"site": "", "place": 0, "max_kw": 0.0}, range(0)), []
    table = read_places(settings.sites, SITE_COLUMNS, SITE_ROWS)
    table.refuse(table.frame["site"].duplicated(), "site", "is listed twice. Rename one.")
    spots = _spots(table, places, settings, network)
    known = pd.concat([places, spots[list(places)]], ignore_index=True)
    place = known.groupby(list(known), sort=False).ngroup().to_numpy()[len(places) :]
    sites = table.frame.reindex(columns=["site", "max_kw"]).assign(place=place)
    return known.drop_duplicates(ignore_index=True), sites.reset_index(drop=True), [*table.notices]


def _spots(
    table: Table, places: pd.DataFrame, settings: Settings, network: Network | None
) -> pd.DataFrame:
    spots = coordinates(table, network.crs if network else None)
    if spots.empty or ("lat" in spots) != ("lat" in places):
        axes = "`lat` and `lon`" if "lat" in places else "`x` and `y` in km"
        raise InputError(f"{table.name} needs rows with {axes}, as the trips have.")
    table.refuse(spots.isna().any(axis=1), "site", "has no coordinates. Fill them in.")
    offsets = km_per_unit(network) * (in_space(spots) - np.median(in_space(places), axis=0))
    table.refuse(
        np.linalg.norm(offsets, axis=1) > 2 * settings.city_radius_km,
        "site",
        "is over twice `city_radius_km` from the trips. Check that its coordinates are not swapped.",
    )
    if network is None:
        return spots
    nodes = nearest_nodes(drivable(network), spots, table.name)
    table.refuse(nodes < 0, "site", f"is {too_far(network)}. Correct it, or leave it out.")
    return rows_of_nodes(network, nodes)
