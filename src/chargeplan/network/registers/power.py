"""Power and numbers of plugs in free text."""

import re
from math import isnan, nan
from typing import Any, NamedTuple

from chargeplan.core.units import factor
from chargeplan.io.cells import as_id

_NUMBER = r"\d+(?:[.,]\d+)?(?:e[+-]?\d\d?)?"
_AMOUNT = re.compile(rf"(?<![a-z\d])({_NUMBER})\s*([a-z]*)")
_BETWEEN_ITEMS = re.compile(r"[;/|&\n]|(?<!\de)[+–-]|,(?!\d)|(?<!\d),|\b(?:and|und|et|y)\b")
_TIMES = re.compile(rf"(?<![a-z\d])({_NUMBER})\s*([km]?w)?\s*[x×*]\s*({_NUMBER})")
_COUNT = re.compile(r"\([x×]?\s*(\d+)\s*[x×]?\)|(?<![a-z\d])(\d+)\s*[x×](?![a-z])")


class Rating(NamedTuple):
    kw: float
    number: float  # of plugs; NaN where the text gives none


def ratings(cell: Any) -> list[Rating]:
    """Each power in a text such as `150(2), 50` or `2 x 22 kW; 50kW`."""
    text = re.sub(r"(?<=\d)[ ,\xa0\u202f](?=\d{3}\s*w\b)", "", as_id(cell).lower())
    if re.search(r"\d,\d+,\d|\d,\d+\s*\(", text):  # a list, with no decimal comma
        text = text.replace(",", ";")
    return [rating for item in _BETWEEN_ITEMS.split(text) for rating in _item(item)]


def kilowatts(cell: Any) -> float:
    """The highest power in such a text."""
    return max((rating.kw for rating in ratings(cell)), default=nan)


def _item(text: str) -> list[Rating]:
    count = nan
    if times := _TIMES.search(text):
        first, second = _value(times[1]), _value(times[3])
        unit_follows = re.match(r"\s*[km]?w", text[times.end() :])
        power_first = times[2] or (first > second and not unit_follows)
        count, power = (second, times[1] + (times[2] or "")) if power_first else (first, times[3])
        text = text[: times.start()] + power + text[times.end() :]
    elif counted := _COUNT.search(text):
        count, text = float(counted[1] or counted[2]), text.replace(counted[0], " ")
    amounts = [(_value(number), unit) for number, unit in _AMOUNT.findall(text)]
    # kWh for kW is a usual slip, and registers treat kVA as kW.
    sizes = ((n, factor(re.sub("kwh|kva", "kw", unit), "kW")) for n, unit in amounts if unit)
    with_unit = [n * size for n, size in sizes if size]
    # No plug has 2 MW, so a larger number is in watts.
    bare = [n / 1000 if n > 2000 else n for n, unit in amounts if unit in ("", "ac", "dc")]
    return [Rating(kw, count) for kw in with_unit or sorted(bare)[-1:] if kw > 0]


def _value(number: str) -> float:
    return float(number.replace(",", "."))


def amount(cell: Any) -> float:
    """A number above 0 in a record's field, or NaN."""
    try:
        value = _value(as_id(cell))
    except ValueError:
        return nan
    return value if 0 < value < 1e9 else nan


def known(value: float, otherwise: float) -> float:
    return otherwise if isnan(value) else value
