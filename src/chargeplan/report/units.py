"""Money in the config's currency, and distances in its unit."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any

from chargeplan.report.labels import MONEY, describe, is_money, label, money, number, shown

MILE = 1.609344
OUR_NAME = re.compile(r"(?:\S+, )?([\d.]+) km from (node )?")  # of a site that had none
_SYMBOLS = {"EUR": "€", "USD": "$", "GBP": "£"}
_KM = re.compile(r"(?<![\w.])(\d[\d,]*(?:\.\d+)?) km\b(?!/)")


@dataclass(frozen=True)
class Units:
    currency: str | None = None
    distance: str = "km"
    kept: tuple[str, ...] = ()  # the user's names that speak of km

    @property
    def km(self) -> float:
        """In one unit of distance."""
        return MILE if self.distance == "mi" else 1

    def text(self, text: str) -> str:
        """A sentence or a heading of ours."""
        sign = _SYMBOLS.get((self.currency or "").upper(), self.currency or "")
        before = sign + "\xa0" * sign[-1:].isalpha()
        text = re.sub(f"{MONEY}(-?)(?=\\d)", lambda found: found[1] + before, text)
        text = text.replace(f" ({MONEY})", f" ({sign})" * bool(sign))
        if self.distance == "km":
            return text
        names = sorted((name for name in self.kept if name in text), key=len, reverse=True)
        either = "|".join(map(re.escape, names))
        parts = re.split(rf"(?<![\w.])({either})", text) if names else [text]
        parts[::2] = map(_in_miles, parts[::2])
        return "".join(parts)

    def name(self, name: str) -> str:
        """A place's name is the user's text, unless we made it."""
        return self.text(name) if re.match(r"(\S+, )?[\d.]+ km (from|[NESW]+ of) ", name) else name

    def value(self, name: str, value: Any, heading: str = "") -> str:
        heading = heading or label(name)
        if isinstance(value, list) and value and all(isinstance(own, dict) for own in value):
            return "\n".join(self._entry(own) for own in value)
        if isinstance(value, bool) or not isinstance(value, Real) or math.isnan(value):
            return shown(name, value)
        if heading.endswith("(km)") and self.distance == "mi":
            return _miles(float(value))
        priced = is_money(name) or (name == "objective" and re.search(r"^Cost|cost \(", heading))
        return self.text(money(float(value))) if priced else shown(name, value)

    def _entry(self, fields: dict[str, Any]) -> str:
        """Such as a vehicle or a year, under its first field."""
        (key, first), *rest = ((k, v) for k, v in fields.items() if v not in (None, ""))
        if key not in ("name", "year"):
            return self.text(describe({key: first, **dict(rest)}))
        return f"{first}: {self.text(describe(dict(rest)))}"


def names_with_km(names: Iterable[str]) -> tuple[str, ...]:
    """Without those that we made, as in "12 km from Altdorf"."""
    theirs = (name for name in names if _in_miles(name) != name)
    return tuple({name for name in theirs if not OUR_NAME.match(name)})


def _in_miles(text: str) -> str:
    text = _KM.sub(lambda found: f"{_miles(float(found[1].replace(',', '')))} miles", text)
    return re.sub(r"(?<=the )km\b|(?<=\()km(?=\))", "miles", text)


def _miles(km: float) -> str:
    return number(round(km / MILE, 0 if km >= 160 else 1 if km >= 1.6 else 2))


def scale_length(most: float) -> float:
    """The longest round length for a scale bar."""
    power = 10.0 ** math.floor(math.log10(most))
    return max(step * power for step in (1, 2, 5) if step * power <= most * (1 + 1e-9))
