"""Time zones, as a setting, a header or a column names them."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from chargeplan.core.errors import InputError

# CST is taken as America's. A name that the site's own zone uses has that zone's meaning.
_HOURS = {"UTC": 0, "GMT": 0, "Z": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2}
_HOURS |= {"MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "HST": -10, "AKST": -9, "AKDT": -8}
_HOURS |= {"PST": -8, "PDT": -7, "MST": -7, "MDT": -6, "CST": -6, "CDT": -5, "EST": -5, "EDT": -4}
_UTC_WORDS = {"utc", "gmt", "zulu"}


def named_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"Unknown timezone '{name}'. Use a name such as Europe/Oslo.") from None


def header_zone(label: str) -> tzinfo | None:
    """UTC if the header says so, or the offset that follows, as in `Start (GMT+01:00)`."""
    plain = re.sub(r"(?i)\bu\.t\.c\.?|\bg\.m\.t\.?|universal time|greenwich mean", " utc ", label)
    if offset := re.search(r"(?i)(?:utc|gmt) ?([+\-−]\d\d?)(?::?(\d\d))?", plain):
        return _offset(offset[1], offset[2])
    words = [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", plain)]
    glued = any(word.startswith(("utc", "gmt")) or word.endswith(("utc", "gmt")) for word in words)
    if glued or _UTC_WORDS & set(words) or words[-1:] == ["z"]:
        return timezone(timedelta(0))
    return None


def cell_zone(name: str, local: tzinfo | None) -> tzinfo | None:
    """The zone that a cell of a zone column names, if we know it."""
    for month in (1, 7) if local else ():
        moment = datetime(2024, month, 15, tzinfo=local)
        if moment.tzname() == name.upper():
            return timezone(moment.utcoffset() or timedelta(0))
    if name.upper() in _HOURS:
        return timezone(timedelta(hours=_HOURS[name.upper()]))
    if offset := re.fullmatch(r"(?i)(?:utc|gmt)? ?([+\-−]\d\d?)(?::?(\d\d))?", name):
        return _offset(offset[1], offset[2])
    try:
        return named_zone(name) if "/" in name else header_zone(name)
    except InputError:
        return None


def _offset(hours: str, minutes: str | None) -> tzinfo | None:
    span = timedelta(hours=int(hours[1:]), minutes=int(minutes or 0))
    return timezone(span if hours[0] == "+" else -span) if span < timedelta(hours=15) else None
