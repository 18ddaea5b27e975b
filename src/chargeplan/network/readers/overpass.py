"""Downloading OpenStreetMap roads.

OSMnx's own client retries a busy server without end, so the requests are made here.
"""

import json
import logging
import time
from typing import Any

import pandas as pd
import requests
import shapely
import urllib3

from chargeplan import __version__
from chargeplan.core.clock import Clock
from chargeplan.core.errors import DownloadError, InputError
from chargeplan.io.store import Tables
from chargeplan.network.readers.highways import HIGHWAYS, drivable, essentials
from chargeplan.network.settings import NetworkSettings

log = logging.getLogger(__name__)

PAUSES = (2.0, 10.0, 30.0, 60.0)  # seconds before each retry, unless the server names its own
MAX_BYTES = 1024**3
_BUSY = (429, 502, 503, 504)
_INSTEAD = "or download an extract and give it as `osm`"


def download_tables(settings: NetworkSettings) -> Tables:
    """The drivable `ways` of the area, and those of their `points` that lie in it."""
    clock = Clock(settings.download_seconds)
    box = settings.bbox
    area = (
        shapely.box(box.west, box.south, box.east, box.north) if box else _geocode(settings, clock)
    )
    west, south, east, north = area.bounds
    query = (
        f"[out:json][timeout:{max(1, int(clock.left))}];"
        f'(way["highway"~"^({"|".join(HIGHWAYS[settings.roads])})$"]'
        f"({south:.7f},{west:.7f},{north:.7f},{east:.7f});>;);out;"
    )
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


def _tables(elements: list[dict[str, Any]], area: Any, settings: NetworkSettings) -> Tables:
    ways = [
        {"nodes": way["nodes"], **essentials(way["tags"])}
        for way in elements
        if way["type"] == "way" and drivable(way.get("tags", {}), settings.roads)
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


def _ask(method: str, url: str, clock: Clock, **request: Any) -> Any:
    """The JSON of one request, tried again while the server is busy and there is time."""
    headers = {"User-Agent": f"chargeplan/{__version__}"}
    for pause in (*PAUSES, float("inf")):
        try:
            timeout = max(clock.left, 0.01)
            with requests.request(
                method, url, headers=headers, timeout=timeout, stream=True, **request
            ) as response:
                if response.ok:
                    return json.loads(_body(response, clock))
        except (requests.RequestException, urllib3.exceptions.HTTPError, TimeoutError):
            cause = "did not answer in time" if clock.expired else "could not be reached"
            break
        except ValueError:
            cause = "did not answer with JSON"
            break
        cause = f"answered {response.status_code} {response.reason}"
        asked = response.headers.get("Retry-After", "")
        pause = max(pause, float(asked)) if asked.isdigit() else pause
        if response.status_code not in _BUSY or pause >= clock.left:
            break
        log.warning("%s %s. Trying again in %g s.", url, cause, pause)
        time.sleep(pause)
    raise DownloadError(
        f"{url} {cause}. Try later, with a longer `download_seconds` or another server, {_INSTEAD}."
    )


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
