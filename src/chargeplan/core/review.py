"""Settings that are valid and yet may be a slip: unusual values, and ones that have no effect."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

from chargeplan.core.marks import number
from chargeplan.core.quantity import Quantity, quantity_of
from chargeplan.core.settings import Strict
from chargeplan.core.units import CURRENCY_SIGNS

# The usual prices are for these. In yen or rupees they are a hundred times as high.
_LIKE_DOLLARS = {"", "CHF", "CAD", "AUD", "NZD", "SGD", *CURRENCY_SIGNS, *CURRENCY_SIGNS.values()}
_SHARED_SIGNS = {"$": {"USD", "CAD", "AUD", "NZD", "SGD", "MXN"}, "¥": {"JPY", "CNY"}}


def review(
    alike: Sequence[Strict],
    currency: str | None,
    place: str = "",
    written: Collection[str] | None = None,
    apart: str = "",
) -> list[str]:
    """Sentences on the settings of a run's scenarios. `written` has the keys that the run gave
    itself, and `apart` is one that is reviewed elsewhere."""
    priced, aliases = (currency or "").upper() in _LIKE_DOLLARS, alike[0].ALIASES
    unusual = dict(found for settings in alike for found in _unusual(settings, place, priced))
    idle = [_idle(settings) for settings in alike]
    everywhere = [name for name in idle[0] if all(name in each for each in idle)]
    if written is not None:
        chosen = {aliases.get(key, key) for key in written}
        unusual = {key: said for key, said in unusual.items() if key.split(".")[0] in chosen}
        everywhere = [name for name in everywhere if name.split(".")[0] in chosen]
    everywhere = [name for name in everywhere if name.split(".")[0] != apart]
    said = [each for key, each in unusual.items() if key.split(".")[0] != apart]
    said += [f"`{place}{name}` has no effect: {idle[0][name]}." for name in everywhere]
    for old in aliases.keys() & set(written or ()):
        said = [each.replace(f"`{aliases[old]}`", f"`{old}`") for each in said]
    return said


def _given(settings: Strict) -> list[str]:
    """A program that passes on all the settings has not chosen their defaults."""
    fields = type(settings).model_fields
    if len(settings.model_fields_set) == len(fields):
        return [name for name, field in fields.items() if getattr(settings, name) != field.default]
    return [name for name in fields if name in settings.model_fields_set]


def _idle(settings: Strict) -> dict[str, str]:
    given = [name for name in _given(settings) if getattr(settings, name) not in (None, False, {})]
    idle = {name: why for names, why in settings.idle() for name in names.split()}
    found = {name: why for name, why in idle.items() if name in given}
    for name in given:
        for nested in (
            each for each in _values(getattr(settings, name)) if isinstance(each, Strict)
        ):
            found |= {f"{name}.{inner}": why for inner, why in _idle(nested).items()}
            own = ((f"{name}.{inner}", getattr(nested, inner)) for inner in _given(nested))
            found |= {key: idle[key] for key, value in own if value and key in idle}
    return {name: why for name, why in found.items() if idle.get(name) != ""}


def _unusual(settings: Strict, place: str, priced: bool) -> Iterator[tuple[str, str]]:
    for name in _given(settings):
        field, key = type(settings).model_fields[name], place + name
        quantity = quantity_of(field)
        for value in _values(getattr(settings, name)):
            if isinstance(value, Strict):
                yield from _unusual(value, f"{key}.", priced)
            elif quantity and _is_doubtful(value, quantity, priced):
                yield key, f"`{key}` is {number(value)}, {quantity.doubt(value)}"


def _is_doubtful(value: Any, quantity: Quantity, priced: bool) -> bool:
    if not isinstance(value, int | float) or quantity.is_usual(value):
        return False
    return priced or not quantity.is_money or value < quantity.usual_range[0]


def _values(value: Any) -> Iterator[Any]:
    if isinstance(value, Mapping | tuple):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from _values(each)
    else:
        yield value


def on_currencies(named: Iterable[str], currency: str | None) -> list[str]:
    codes = {sign: code for code, sign in CURRENCY_SIGNS.items() if sign not in _SHARED_SIGNS}
    found = {codes.get(each, each.upper()) for each in (*named, currency) if each}
    found -= {sign for sign, sharing in _SHARED_SIGNS.items() if sharing & found}
    said = f"The config and its files name the currencies {' and '.join(sorted(found))}."
    return [f"{said} Nothing is converted, so give all money in one."] * (len(found) > 1)
