"""The measured charging curves of Chargeprice's Open EV Data, by a car's name."""

import json
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import pandas as pd

from chargeplan.core.errors import InputError
from chargeplan.equipment.curves import DATASET
from chargeplan.io.account import book, notice
from chargeplan.io.fetch import fetched
from chargeplan.io.header import fold
from chargeplan.io.store import Tables

Car = dict[str, Any]


def read_curves(settings: Any, data: Path | None) -> Tables:
    cars = json.loads(fetched(DATASET, data).read_text("utf-8"))["data"]
    found = {name: _find(name, cars) for name in settings.names}
    rows = [(name, *point) for name, car in found.items() for point in _points(car)]
    said = (
        f"The curve '{name}' is that of the {_names(car)[-1]} at a DC charger."
        for name, car in found.items()
    )
    return {
        "curves": pd.DataFrame(rows, columns=["name", "share", "kw"]),
        "account": book(map(notice, said)),
    }


def _names(car: Car) -> list[str]:
    """From the shortest to the fullest."""
    model = f"{car['brand']} {car['model']}"
    variant = f"{model} {car['variant'] or ''}".strip()
    dated = f"{variant} {car['release_year'] or ''}".strip()
    return [model, variant, dated, f"{dated} ({car['usable_battery_size']:g} kWh)"]


def _points(car: Car) -> tuple[tuple[float, float], ...]:
    """None where the data set only has a stand-in."""
    dc = car["dc_charger"]
    if not dc or dc["is_default_charging_curve"]:
        return ()
    return tuple(sorted({p["percentage"] / 100: p["power"] for p in dc["charging_curve"]}.items()))


def _find(name: str, cars: list[Car]) -> Car:
    called = [car for car in cars if fold(name) in map(fold, _names(car))]
    measured = {_points(car): car for car in called if _points(car)}
    if len(measured) == 1:
        return next(iter(measured.values()))
    if measured:
        choices = "; ".join(_names(car)[-1] for car in measured.values())
        raise InputError(f"`curve: {name}` fits several cars. Name one of these: {choices}.")
    near = get_close_matches(name, [_names(car)[2] for car in cars if _points(car)], 3, 0.4)
    raise InputError(
        f"`curve: {name}` is no car with a measured curve in Open EV Data, which ends in 2022 and has"
        f" no trucks. Give the curve as points{', or name one such as ' * bool(near)}{'; '.join(near)}."
    )
