"""Downloading OpenStreetMap roads.

OSMnx's own client retries a busy server without end, so the requests are made here.
"""

import json
import logging
import re
import time
from typing import Any

import numpy as np
import pandas as pd
import requests
import shapely
import urllib3

from chargeplan import __version__
from chargeplan.core.clock import Clock
from chargeplan.core.errors import DownloadError, InputError
from chargeplan.io.store import Tables
from chargeplan.network.readers.highways import HIGHWAYS, road_tags
from chargeplan.network.settings import NetworkSettings

log = logging.getLogger(__name__)

PAUSES = (2.0, 10.0, 30.0, 60.0)  # seconds before each retry, unless the server names its own
RATE_LIMIT_SECONDS = 30.0  # what Overpass's operators ask of a client that it has turned away
MAX_OUTLINE_POINTS = 300
MAX_BYTES = 1024**3
_BUSY = (429, 502, 503, 504)
_BUSY_PAGE = re.compile(rb"(?i)too busy|rate_limited|too many requests|dispatcher_client")
_INSTEAD = "or download an extract and give it as `osm`"


def download_tables(settings: NetworkSettings) -> Tables:
    """The drivable `ways` of the area, and those of their `points` that lie in it."""
    clock = Clock(settings.download_seconds)
    box = settings.bbox
    area = (
        shapely.box(box.west, box.south, box.east, box.north) if box else _geocode(settings, clock)
    )
    kinds = f'["highway"~"^({"|".join(HIGHWAYS[settings.roads])})$"]', '["route"="ferry"]'
    ways = "".join(f"way{kind}({part});" for part in _filters(area, bool(box)) for kind in kinds)
    query = f"[out:json][timeout:{max(1, int(clock.left))}];({ways});(._;>;);out;"
    url = settings.overpass_url.rstrip("/").removesuffix("/interpreter") + "/interpreter"
    answer = _ask("POST", url, clock, data={"data": query})
    if not isinstance(answer, dict) or "elements" not in answer:
        raise DownloadError(f"{url} did not answer as Overpass does. Check `overpass_url`.")
    # Overpass reports a query that it gave up on as a success, with part of the data.
    if "error" in answer.get("remark", "").lower():
        raise DownloadError(
            f"{url} gave up: {answer['remark']} Set `roads: major`, take less area, {_INSTEAD}."
        )
    return _tables(answer["elements"], area, settings)


def _filters(area: Any, box: bool) -> list[str]:
    """Overpass's filters for the area. A place's box may be mostly sea, or its neighbours' roads, so
    it gets outlines that cover it with few enough points."""
    if box:
        west, south, east, north = area.bounds
        return [f"{south:.7f},{west:.7f},{north:.7f},{east:.7f}"]
    margin = 0.001  # degrees
    while True:
        outline = area.simplify(margin).buffer(3 * margin, quad_segs=2).simplify(margin)
        rings = [part.exterior.coords[:-1] for part in shapely.get_parts(outline)]
        if sum(map(len, rings)) <= MAX_OUTLINE_POINTS:
            break
        margin *= 2
    points = (
        " ".join(f"{np.clip(y, -90, 90):.5f} {np.clip(x, -180, 180):.5f}" for x, y in ring)
        for ring in rings
    )
    return [f'poly:"{each}"' for each in points]


def _tables(elements: list[dict[str, Any]], area: Any, settings: NetworkSettings) -> Tables:
    ways = [
        {"id": way["id"], "nodes": way["nodes"], **tags}
        for way in elements
        if way["type"] == "way" and (tags := road_tags(way.get("tags", {}), settings.roads))
    ]
    nodes = [(node["id"], node["lon"], node["lat"]) for node in elements if node["type"] == "node"]
    points = pd.DataFrame(nodes, columns=["id", "lon", "lat"])
    if ways:
        points = points[shapely.intersects_xy(area, points["lon"], points["lat"])]
    if not ways or points.empty:
        raise InputError(
            f"OpenStreetMap has no such roads in {settings.place or settings.bbox}."
            " Check the area, and that latitude and longitude are not swapped."
        )
    return {"ways": pd.DataFrame(ways), "points": points}


def _geocode(settings: NetworkSettings, clock: Clock) -> Any:
    url = settings.nominatim_url.rstrip("/") + "/search"
    query = {"q": settings.place, "format": "json", "polygon_geojson": 1, "limit": 10}
    answer = _ask("GET", url, clock, params=query)
    if not isinstance(answer, list):
        raise DownloadError(f"{url} did not answer as Nominatim does. Check `nominatim_url`.")
    for place in answer:
        if "Polygon" in place.get("geojson", {}).get("type", ""):
            log.warning("'%s' is taken to be %s.", settings.place, place.get("display_name"))
            return shapely.geometry.shape(place["geojson"])
    raise InputError(
        f"OpenStreetMap knows no area called '{settings.place}'. Add the country, or give a `bbox`."
    )


class _Failed(Exception):
    """`pause` is the least wait before another try, which is infinite if none would help."""

    def __init__(self, cause: str, pause: float = float("inf")) -> None:
        self.cause, self.pause = cause, pause


def _ask(method: str, url: str, clock: Clock, **request: Any) -> Any:
    """The JSON of one request, tried again while the trouble may pass and there is time."""
    for usual in (*PAUSES, float("inf")):
        try:
            return _try(method, url, clock, request)
        except _Failed as failure:
            cause, pause = failure.cause, max(usual, failure.pause)
        if pause >= clock.left:
            break
        log.warning("%s %s. Trying again in %g s.", url, cause, pause)
        time.sleep(pause)
    raise DownloadError(
        f"{url} {cause}. Try later, with a longer `download_seconds` or another server, {_INSTEAD}."
    )


def _try(method: str, url: str, clock: Clock, request: dict[str, Any]) -> Any:
    headers, timeout = {"User-Agent": f"chargeplan/{__version__}"}, max(clock.left, 0.01)
    try:
        with requests.request(
            method, url, headers=headers, timeout=timeout, stream=True, **request
        ) as response:
            if not response.ok:
                raise _refusal(response)
            body = _body(response, clock)
    except (requests.RequestException, urllib3.exceptions.HTTPError, TimeoutError) as error:
        if clock.expired:
            raise _Failed("did not answer in time") from None
        if any(isinstance(each, urllib3.exceptions.ProtocolError) for each in (error, *error.args)):
            raise _Failed("dropped the connection", 0) from None
        raise _Failed("could not be reached") from None
    try:
        return json.loads(body)
    except ValueError:
        if body.lstrip()[:1] in b"{[":  # a stream that ends early looks like a complete answer
            raise _Failed("dropped the connection", 0) from None
        if _BUSY_PAGE.search(body):  # which Overpass may send as a success
            raise _Failed("is busy", RATE_LIMIT_SECONDS) from None
        raise _Failed("did not answer with JSON") from None


def _refusal(response: requests.Response) -> _Failed:
    cause, asked = (
        f"answered {response.status_code} {response.reason}",
        response.headers.get("Retry-After", ""),
    )
    if response.status_code not in _BUSY:
        return _Failed(cause)
    least = RATE_LIMIT_SECONDS if response.status_code == 429 else 0
    return _Failed(cause, max(least, float(asked) if asked.isdigit() else 0))


def _body(response: requests.Response, clock: Clock) -> bytearray:
    """A server that trickles would outlast any socket timeout, so the clock is watched too."""
    body = bytearray()
    while chunk := response.raw.read1(1 << 16, decode_content=True):
        body += chunk
        if clock.expired:
            raise TimeoutError
        if len(body) > MAX_BYTES:
            raise DownloadError(f"The area has over 1 GB of roads. Set `roads: major`, {_INSTEAD}.")
    return body
