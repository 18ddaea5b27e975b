"""The largest inputs that are accepted. Each lies above real use and below a laptop's memory."""

from chargeplan.core.errors import InputError
from chargeplan.io.row_limit import RowLimit

MAX_NODES = 2_000_000
MAX_ROAD_POINTS = 30_000_000
MAX_SITES = 5_000
MAX_TRIPS = 2_000_000
MAX_PAIRS = 100_000_000  # of default trips, among which `top_trips` picks
MAX_TRIP_ENDS = 5_000
MAX_SEARCH = 5_000_000_000  # origins times nodes: about a quarter of an hour of shortest paths
NODE_ROWS = RowLimit(MAX_NODES, "places", "Keep the major roads, or a smaller area.")
LINK_ROWS = RowLimit(5 * MAX_NODES, "links", "Keep the major roads, or a smaller area.")
TRIP_ROWS = RowLimit(MAX_TRIPS, "trips", "Add up the flows by zone first.")


def at_most(limit: int, count: int, what: str, remedy: str) -> None:
    if count > limit:
        raise InputError(f"{count:,} {what} are more than the limit of {limit:,}. {remedy}")


def check_nodes(count: int, source: str) -> None:
    at_most(MAX_NODES, count, f"nodes in {source}", "Keep the major roads, or a smaller area.")


def check_sites(count: int) -> None:
    remedy = "Give the network a `candidate_spacing` in km, or a table of `candidates`."
    at_most(MAX_SITES, count, "candidate sites", remedy)
