"""What a setting, a measure or a column is. The pages, the reports and the files follow from it."""

from dataclasses import dataclass, replace
from math import inf
from typing import Any, Literal

from pydantic import Field
from pydantic.fields import FieldInfo

from chargeplan.core.marks import number
from chargeplan.core.notes import Note, note
from chargeplan.core.units import convert, currency_of, factor, split_quantity, values_of

Period = Literal["", "hour", "day", "month", "year"]
# The units that nothing converts. `flow` and `load` are in the unit of the user's own table.
PLAIN_UNITS = (
    "text",
    "keyword",
    "id",
    "count",
    "calendar year",
    "degree",
    "plane",
    "flow",
    "load",
    "number",
)
# A value outside these, other than 0, is more likely a slip than meant.
USUAL = {
    "km": (0.001, 5000),
    "kW": (0.5, 200_000),
    "kWh": (1, 5000),
    "min": (0.25, 1440),
    "h": (0.01, 168),
    "year": (0.5, 100),
    "km/h": (3, 200),
    "km/min": (0.02, 100),
    "kWh/km": (0.02, 6),
    "g/kWh": (1, 2000),
    "g/km": (10, 3000),
    "share": (0, 1),
    "degree": (0, 180),
    "money/kWh": (0.0005, 5),
    "money/km": (0.0005, 20),
}
_EXAMPLES = {"km": "100 mi", "kW": "1.2 MW", "share": "20%", "min": "1.5 h", "money": "1.2 million"}


@dataclass(frozen=True)
class Quantity:
    """`unit` is one of `PLAIN_UNITS`, or any that `units` reads, such as `kW`, `share` and
    `money/kWh`. A `period` makes it a rate."""

    label: str
    unit: str
    period: Period = ""
    usual: tuple[float, float] | None = None  # where it is not that of its unit

    def called(self, label: str) -> "Quantity":
        return replace(self, label=label)

    @property
    def is_money(self) -> bool:
        return self.unit.startswith("money")

    @property
    def is_share(self) -> bool:
        return self.unit == "share"

    @property
    def full_unit(self) -> str:
        return self.unit + f"/{self.period}" * bool(self.period)

    @property
    def unit_words(self) -> str:
        """Such as `kWh a km` or `a year`. Money and shares show in their values."""
        above, *below = [self.unit] if self.unit == "km/h" else self.full_unit.split("/")
        silent = above in (*PLAIN_UNITS, "money", "share", "ratio")
        words = [{"year": "years", "day": "days", "t": "tonnes"}.get(above, above)] * (not silent)
        below = [{"h": "hour", "min": "minute"}.get(word, word) for word in below]
        return " ".join([*words, *(f"a{'n' * (word == 'hour')} {word}" for word in below)]).strip()

    @property
    def usual_range(self) -> tuple[float, float]:
        return self.usual or USUAL.get(self.unit, (0, inf))

    def is_usual(self, value: float) -> bool:
        low, high = self.usual_range
        return value == 0 or low <= abs(value) <= high

    def doubt(self, value: float) -> str:
        """The end of a sentence on a value that is not usual."""
        low, high = self.usual_range
        limit, side = (high, "above") if abs(value) > high else (low, "below")
        if self.is_share:
            return f"which is {number(100 * value)}%. If {number(value)}% is meant, write it so."
        return f"and it is rarely {side} {f'{number(limit)} {self.unit_words}'.strip()}. Check its unit."

    def read(self, text: str, name: str) -> float | str:
        """A setting that is written as text, in our unit. What is no quantity stays as it is."""
        if not (parts := split_quantity(text)) or not (values := values_of(parts[0])):
            return text
        if stated := parts[1]:
            converted = [convert(value, stated, self.full_unit) for value in values]
            if None in converted:
                raise ValueError(f"'{text}' is in the wrong unit. {self.advice}")
            values = [value for value in converted if value is not None]
            note(*[Note("currency", currency_of(stated))] * bool(currency_of(stated)))
        if len(values) == 1:
            return values[0]
        if stated or "," in text:
            return self._likelier(*parts, *values)
        if self.is_usual(values[1]) and (
            self._is_whole or text[-1] == "0" or not self.is_usual(values[0])
        ):
            meant = f"If {number(values[1])} is meant, leave out the dot."
            note(Note("notice", f"`{name}: {text}` is read as {values[0]:g}. {meant}"))
        return values[0]  # as YAML has it

    @property
    def _is_whole(self) -> bool:
        """Whether it never has a third decimal."""
        return self.unit in ("money", "count")

    def _likelier(self, numeral: str, stated: str, decimal: float, thousands: float) -> float:
        """For such as 1.200 and 1,200."""
        if self._is_whole and factor(stated, "money") in (None, 1):
            return thousands
        if self.is_usual(decimal) != self.is_usual(thousands):
            return decimal if self.is_usual(decimal) else thousands
        if "." in numeral and not numeral.endswith("00"):
            return decimal
        raise ValueError(
            f"'{numeral}' may have a decimal mark or a thousands separator. Write it with no"
            " separator, or with fewer decimals"
        )

    @property
    def advice(self) -> str:
        if self.unit in PLAIN_UNITS:
            return "Give a plain number"
        example = _EXAMPLES.get(self.unit)
        return (
            f"Give a number in {self.full_unit}, or one with its unit"
            + f", as in {example}" * bool(example)
        )


def text(label: str) -> Quantity:
    """Also for a flag, a time and a list of names."""
    return Quantity(label, "text")


def setting(
    default: Any,
    label: str,
    unit: str = "text",
    period: Period = "",
    usual: tuple[float, float] | None = None,
    **limits: Any,
) -> Any:
    """A field of settings, with its quantity. With `...` as its default it is required."""
    declared = {"unit": unit, "period": period, "usual": usual and [min(x, 1e300) for x in usual]}
    extra: dict[str, Any] = {key: value for key, value in declared.items() if value}
    return Field(default, title=label, json_schema_extra=extra, **limits)


def quantity_of(field: FieldInfo) -> Quantity | None:
    extra: Any = field.json_schema_extra
    if not isinstance(extra, dict) or "unit" not in extra:
        return None
    usual = tuple(extra["usual"]) if "usual" in extra else None
    return Quantity(str(field.title), extra["unit"], extra.get("period", ""), usual)
