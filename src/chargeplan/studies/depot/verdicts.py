"""Each vehicle's verdict in plain words, with the day that decides it."""

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.marks import counted
from chargeplan.studies.depot.problem import DIESEL, Choice, Depot, Design

Verdict = tuple[str, str]  # the day, and the words


def verdict(design: Design, vehicle: int) -> Verdict:
    depot, at = design.depot, design.choice[vehicle]
    if not depot.able[vehicle]:
        day, why = why_not(depot, vehicle)
        return day, f"Stays on diesel. {why}"
    choice = depot.choices[depot.costs[vehicle].argmin() if at == DIESEL else at]
    own, name = _shifts(depot, vehicle), _name(depot, choice)
    shift = own[(choice.stays.used + choice.public)[own].argmax()]
    hardest = f"Its hardest shift, {_described(depot, choice, shift)}."
    if at == DIESEL:
        said = f"Stays on diesel. The model {name} could do its shifts, but {_passed_over(depot)}."
        return _day(depot, shift), f"{said} {hardest}"
    said = f"Goes electric with the model {name}."
    if choice.public[own].any():
        days = (
            counted(depot.days_with(choice.public)[vehicle], "day")
            if depot.terms.is_log
            else "every day"
        )
        said += f" It needs public charging on {days}."
    if cheaper := _cheaper_that_fails(depot, vehicle, choice):
        day, why = _failure(depot, vehicle, cheaper)
        return day, f"{said} The cheaper {_name(depot, cheaper)} will not do. {why}"
    return _day(depot, shift), f"{said} {hardest}"


def why_not(depot: Depot, vehicle: int) -> Verdict:
    if not (fitting := [choice for choice in depot.choices if choice.fits[vehicle]]):
        return "", f"No model is on offer for its class, {depot.vehicles['class'].iloc[vehicle]}."
    nearest = min(fitting, key=lambda choice: _lack(depot, vehicle, choice).sum())
    day, why = _failure(depot, vehicle, nearest)
    return day, f"No model will do, and {_name(depot, nearest)} comes nearest. {why}"


def _cheaper_that_fails(depot: Depot, vehicle: int, chosen: Choice) -> Choice | None:
    able = {choice.model for choice in depot.choices if np.isfinite(choice.cost[vehicle])}
    price = depot.terms.vehicle(chosen.model).yearly
    failing = [
        choice
        for choice in depot.choices
        if choice.fits[vehicle]
        and choice.model not in able
        and depot.terms.vehicle(choice.model).yearly < price
    ]
    return min(failing, key=lambda choice: _lack(depot, vehicle, choice).sum(), default=None)


def _failure(depot: Depot, vehicle: int, choice: Choice) -> Verdict:
    lack = _lack(depot, vehicle, choice)
    shift = _shifts(depot, vehicle)[lack.argmax()]
    said = f"The shift {_described(depot, choice, shift).replace(', needs', ' needs')}"
    if (choice.stays.used + choice.public)[shift] <= _usable(depot, choice):
        said += f", but the stays before it are too short to charge the last {lack.max():,.1f} kWh"
    if depot.terms.is_log:
        said += f". It falls short on {counted(depot.days_with(choice.missing)[vehicle], 'day')} of the log"
    if depot.terms.settings.public_price is not None:
        said += ". It falls short every day" * (not depot.terms.is_log)
        said += ", which is more often than `public_days` allows"
    return _day(depot, shift), f"{said}."


def _described(depot: Depot, choice: Choice, shift: int) -> str:
    kwh, when = (choice.stays.used + choice.public)[shift], depot.shifts["departure"].iloc[shift]
    return (
        f"from {depot.terms.when(when)}, needs {kwh:,.1f} kWh, and"
        f" {_usable(depot, choice):,.1f} can be used"
    )


def _passed_over(depot: Depot) -> str:
    wanted = depot.terms.settings.electrify
    if wanted == "all":
        return "the connection has no room for it"
    if wanted == "best":
        return "the plan is cheaper without it" + ", or has no room" * (depot.yard.max_kw < np.inf)
    return f"it is not among the best {wanted}"


def _shifts(depot: Depot, vehicle: int) -> Ints:
    return np.arange(*depot.owner.searchsorted([vehicle, vehicle + 1]))


def _lack(depot: Depot, vehicle: int, choice: Choice) -> Floats:
    return choice.missing[_shifts(depot, vehicle)]


def _usable(depot: Depot, choice: Choice) -> float:
    return float(choice.stays.high[0] * (1 - depot.terms.settings.reserve))


def _name(depot: Depot, choice: Choice) -> str:
    return depot.terms.settings.models[choice.model].name


def _day(depot: Depot, shift: int) -> str:
    return depot.terms.when(depot.shifts["departure"].iloc[shift], clock=False) or "every day"
