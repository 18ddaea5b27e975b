"""Money in the config's currency, and distances in its unit."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any

from chargeplan.core.glossary import Glossary
from chargeplan.core.marks import DISTANCE, KM, MONEY, distance, in_km, money, number
from chargeplan.core.quantity import Quantity
from chargeplan.core.units import CURRENCY_SIGNS, MILE
from chargeplan.report.labels import in_a_sentence, in_percent, shown

_OUR_NAME = re.compile(r"((?:\S+, |range )?)(\d+(?:\.\d+)?) km(?= (?:from|[NESW]+ of) |$)")
_LARGE_SUM = re.compile(rf"{MONEY}(\d{{1,3}}(?:,\d{{3}})+)(?![\d,.]*\d)")


@dataclass(frozen=True)
class Units:
    currency: str | None = None
    distance: str = "km"
    glossary: Glossary = field(default_factory=Glossary)
    marked: tuple[str, ...] = ()  # texts that the tables have without their marks
    flow: str = ""  # the unit of the user's flows, if it is known

    @property
    def km(self) -> float:
        """In one unit of distance."""
        return MILE if self.distance == "mi" else 1

    @property
    def sign(self) -> str:
        return CURRENCY_SIGNS.get((self.currency or "").upper(), self.currency or "")

    def text(self, text: str) -> str:
        """A sentence or a heading of ours."""
        before = self.sign + "\xa0" * self.sign[-1:].isalpha()
        text = re.sub(f"{MONEY}(-?)(?=\\d)", lambda found: found[1] + before, text)
        text = text.replace(f" ({MONEY})", f" ({self.sign})" * bool(self.sign))
        text = text.replace(f"({MONEY} ", f"({self.sign} " if self.sign else "(")
        if self.distance == "km":
            return in_km(text)
        for stored, marked in self._stored.items():
            text = text.replace(stored, marked)
        text = DISTANCE.sub(lambda found: f"{_miles(float(found[1]))} miles", text)
        return text.replace(KM, "miles")

    def round_money(self, amount: float) -> str:
        return self.text(in_round_sums(money(amount)))

    @cached_property
    def _stored(self) -> dict[str, str]:
        return {in_km(each): each for each in sorted(self.marked, key=len, reverse=True)}

    def name(self, name: str) -> str:
        """A cell or a place's name is the user's text, unless we made it."""
        if re.search(rf"{MONEY}-?\d", name):
            return self.text(name)
        if self.distance == "km":
            return name
        if (found := _OUR_NAME.match(name)) and (found[1] == "range " or found.end() < len(name)):
            return found[1] + self.text(distance(float(found[2]))) + name[found.end() :]
        return self.text(name) if name in self._stored else name

    def words(self, quantity: Quantity) -> str:
        """Its unit."""
        words = self.flow if quantity.unit == "flow" else quantity.unit_words
        if self.distance == "km":
            return words
        return words.replace("km/h", "mph").replace("a km", "a mile").replace("km", "miles")

    def heading(self, quantity: Quantity) -> str:
        words = self.words(quantity)
        return quantity.label + f" ({words})" * bool(words)

    def converted(self, quantity: Quantity, value: Any) -> Any:
        above, *below = quantity.unit.split("/")
        power = (above == "km") - ("km" in below)
        return value / self.km**power if power and self.km != 1 else value

    def value(self, quantity: Quantity, value: Any) -> str:
        if isinstance(value, bool) or not isinstance(value, Real) or math.isnan(value):
            return shown(quantity, value)
        if quantity.unit == "km" and self.distance == "mi":
            return _miles(float(value))
        value = self.converted(quantity, float(value))
        return self.text(money(value)) if quantity.is_money else shown(quantity, value)

    def setting(self, name: str, value: Any) -> str:
        """Its value, which may have settings of its own."""
        if isinstance(value, list | tuple) and any(isinstance(each, Mapping) for each in value):
            return "\n".join(self._entry(name, each) for each in value)
        if name.endswith("vehicles.curve") and isinstance(value, list | tuple):
            return ", ".join(f"{number(kw)} kW at {in_percent(share)}" for share, kw in value)
        if name.endswith("seasons.months") and len(value) == 12:
            return "1 to 12"
        if not isinstance(value, Mapping):
            return self.value(self.glossary.setting(name), value)
        given = {k: v for k, v in value.items() if v not in (None, {}, [], "")}
        if given.keys() in ({"builtin"}, {"path"}):
            key, only = given.popitem()
            return self.setting(f"{name}.{key}", only)
        return self.describe(given, f"{name}.").replace("\n", "; ")

    def _entry(self, name: str, fields: Mapping[str, Any]) -> str:
        """Such as a vehicle or a year, under its name."""
        given = {k: v for k, v in fields.items() if v not in (None, "", [], ())}
        title = given.pop("name", None) or given.pop("year", None)
        return f"{title}: " * bool(title) + self.describe(given, f"{name}.")

    def describe(self, settings: Mapping[str, Any], within: str = "") -> str:
        """Such as "range 300 km, detour limit 20%"."""
        parts = []
        for name, value in settings.items():
            quantity = self.glossary.setting(within + name)
            label, text = quantity.label, self.setting(within + name, value)
            unit = self.words(quantity) * (
                value is not None and not isinstance(value, str | Mapping)
            )
            parts.append(f"{in_a_sentence(label)} {text} {unit}".strip())
        return ", ".join(parts)


def on_axis(quantity: Quantity) -> str:
    """A figure's label, whose marks `finish` resolves."""
    words = quantity.unit_words
    words = KM + words[2:] if quantity.unit == "km" else words
    unit = f"{MONEY * quantity.is_money} {words}".strip()
    return quantity.label + f" ({unit})" * bool(unit)


def _miles(km: float) -> str:
    return number(round(km / MILE, 0 if km >= 160 else 1 if km >= 1.6 else 2))


def scale_length(most: float) -> float:
    """The longest round length for a scale bar."""
    power = 10.0 ** math.floor(math.log10(most))
    return max(step * power for step in (1, 2, 5) if step * power <= most * (1 + 1e-9))


def in_round_sums(text: str) -> str:
    """Marked sums of money, to three figures. No estimate is closer than that."""
    return _LARGE_SUM.sub(lambda found: MONEY + _round_sum(float(found[1].replace(",", ""))), text)


def _round_sum(amount: float) -> str:
    rounded = float(f"{amount:.3g}")
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if abs(rounded) >= size:
            return f"{number(rounded / size)}\xa0{word}"
    return number(rounded if abs(amount) >= 10_000 else amount)
