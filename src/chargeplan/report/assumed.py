"""What a scenario assumed, with each value marked as given or as a default."""

from collections.abc import Sequence
from typing import Any

from chargeplan.core.units import CURRENCY_SIGNS
from chargeplan.report.view import RunView
from chargeplan.report.wording import Given, Wording

CURRENCY_NAMES = {"USD": "US dollars", "EUR": "euros"}
_EMPTY: tuple[Any, ...] = None, {}, []


def assumptions(run: RunView, wording: Wording, scenario: str) -> dict[str, Any]:
    """Default prices may be in another currency than the user's."""
    values, written = wording.in_force(run.settings(scenario)), run.written(scenario)
    names = [name for name in wording.assumptions if values[name] not in _EMPTY]
    defaults = [name for name in names if name not in written]
    priced = any(run.glossary.setting(name).is_money and values[name] for name in defaults)
    foreign = priced and run.units.sign != CURRENCY_SIGNS[wording.currency]
    assumed = []
    for name in names:
        parts = (None, values[name]) if name in defaults else _parted(values[name], written[name])
        marked = [
            (run.units.setting(name, part), mark)
            for part, mark in zip(parts, ("given", "default"))
            if part not in _EMPTY
        ]
        assumed.append((run.units.heading(run.glossary.setting(name)), marked))
    return {
        "assumed": assumed,
        "default_currency": CURRENCY_NAMES[wording.currency] if foreign else "",
        "has_flows": not run.units.flow and "demand" in values,
    }


def _parted(value: Any, written: Any) -> tuple[Any, Any]:
    """A setting with keys of its own, such as a battery, as its given part and its defaults."""
    if isinstance(value, dict) and isinstance(written, dict):
        given = {key: each for key, each in value.items() if key in written}
        return given, {key: each for key, each in value.items() if each and key not in written}
    if not (isinstance(value, list) and isinstance(written, list) and len(value) == len(written)):
        return value, None
    entries, rests = zip(*map(_parted, value, written))
    if all(rest == rests[0] for rest in rests):
        return list(entries), rests[0]
    titles = ({key: each[key] for key in ("name", "year") if key in each} for each in entries)
    return list(entries), [title | rest for title, rest in zip(titles, rests) if rest]


def in_words(run: RunView, values: Given, names: Sequence[str]) -> list[tuple[str, Any]]:
    """With no marks."""
    return [
        (run.units.heading(run.glossary.setting(name)), [(run.units.setting(name, value), "")])
        for name in names
        if (value := values[name]) not in _EMPTY
    ]
