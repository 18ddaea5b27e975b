"""A tariff in the JSON of OpenEI's Utility Rate Database."""

import json
import re
from collections.abc import Iterator
from itertools import permutations
from math import inf, isfinite
from pathlib import Path
from typing import Any

from chargeplan.charging.tariff_files.form import MONTHS, Draft, Tier
from chargeplan.core.errors import InputError
from chargeplan.io.text import read_text

_STRUCTURES = {
    "energy": "energyratestructure",
    "timed": "demandratestructure",
    "flat": "flatdemandstructure",
}
_ENERGY_UNITS = ("kwh", "kwh daily", "kwh/kw", "kwh/kw daily")
_NOT_MODELLED = {
    "demandreactivepowercharge|demandreactpwrcharge": "the charge for reactive power",
    "lookbackpercent|demandratchetpercentage": "the ratchet on earlier months' peaks",
    "coincidentratestructure": "the charge on the grid's own peak",
    "fueladjustmentsmonthly": "the monthly fuel adjustments",
    "annualmincharge": "the yearly minimum",
    "energyattrs|demandattrs|fixedattrs": "the further terms that it gives as text",
}
# The download of the whole database has shorter names than the API.
_BULK_NAMES = {
    "strux$": "structure",
    "sched$": "schedule",
    "^(flatdemand|demandrate)units$": r"\1unit",
}
_DEMAND_UNITS = {"flat": "flatdemandunit", "timed": "demandrateunit"}
_REMEDY = "Download the tariff from OpenEI as JSON again."


def read_urdb(path: str, ratchets: bool = False) -> Draft:
    tariff, draft = _one_tariff(path), Draft(path)
    if not tariff.get("energyratestructure"):
        raise InputError(f"{path} has no `energyratestructure`, so it prices no energy. {_REMEDY}")
    for charge, key in _STRUCTURES.items():
        try:
            _add_charge(draft, tariff, charge)
        except (KeyError, TypeError, ValueError, AttributeError, IndexError):
            raise InputError(
                f"{path}: `{key}` and its schedule do not fit. Each of 12 months"
                f"{' and 24 hours' * (charge != 'flat')} needs a period that has a rate. {_REMEDY}"
            ) from None
    try:
        if ratchets:
            draft.ratchets = _take_ratchets(tariff)
        _add_terms(draft, tariff)
    except (TypeError, ValueError):
        raise InputError(
            f"{path}: a fixed or minimum charge, or a ratchet, is no number. Correct it."
        ) from None
    return draft


def _take_ratchets(tariff: dict[str, Any]) -> list[tuple[int, int, float]]:
    """One looks back over `lookbackrange` months, or at the `lookbackmonths`, or else over a year."""
    share, back = _share(tariff.pop("lookbackpercent", 0)), _number(tariff.get("lookbackrange"))
    marked = [m for m, on in zip(MONTHS, tariff.get("lookbackmonths") or ()) if on]
    by_month = dict(zip(MONTHS, map(_share, tariff.pop("demandratchetpercentage", None) or ())))
    rows = []
    for month, earlier in permutations(MONTHS, 2):
        within = (month - earlier) % 12 <= back if back else earlier in (marked or MONTHS)
        if most := max(share * within, by_month.get(month, 0)):
            rows.append((month, earlier, most))
    return rows


def _share(value: Any) -> float:
    """Some records have per cents."""
    return number / 100 if (number := _number(value)) > 1 else number


def _one_tariff(path: str) -> dict[str, Any]:
    found: Any = read_text(Path(path))
    try:
        while isinstance(found, str):  # some tools encode it twice
            found = json.loads(found)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON ({error}). {_REMEDY}") from None
    found = found.get("items", [found]) if isinstance(found, dict) else found
    if not isinstance(found, list) or not found or not isinstance(found[0], dict):
        raise InputError(f"{path} holds no tariff. {_REMEDY}")
    if len(found) > 1:
        raise InputError(f"{path} holds {len(found)} tariffs. Keep the one that you pay.")
    return dict(_as_in_the_api(key.lower(), value) for key, value in found[0].items())


def _as_in_the_api(key: str, value: Any) -> tuple[str, Any]:
    if key.endswith("strux") and isinstance(value, list):  # each period is {"...Tiers": [...]}
        value = [_tiers_in(each) if isinstance(each, dict) else each for each in value]
    for short, full in _BULK_NAMES.items():
        key = re.sub(short, full, key)
    return key, value


def _tiers_in(period: dict[str, Any]) -> Any:
    return next((tiers for key, tiers in period.items() if key.lower().endswith("tiers")), [])


def _number(value: Any) -> float:
    if not isfinite(number := float(value or 0)):
        raise ValueError
    return number


def _add_charge(draft: Draft, tariff: dict[str, Any], charge: str) -> None:
    structure = tariff.get(_STRUCTURES[charge]) or []
    stated = tariff.get(_DEMAND_UNITS.get(charge, "")) or tariff.get("demandunits")
    for period, tiers in enumerate(structure):
        parsed = [_tier(draft, charge, period, tier, tiers, str(stated)) for tier in tiers]
        draft.tiers += _nested(parsed, tiers)
    for month, weekend, start, end, period in _schedule(tariff, charge) if structure else ():
        if period < 0 or not structure[period]:
            raise ValueError
        draft.windows.append((charge, period, month, weekend, start, end))


def _tier(draft: Draft, charge: str, period: int, tier: Any, tiers: Any, demand_unit: str) -> Tier:
    limit = inf if tier is tiers[-1] else _number(tier.get("max")) or inf
    unit = str(tier.get("unit") or tiers[0].get("unit") or "kWh").strip().lower()
    rate = _number(tier.get("rate")) + _number(tier.get("adj"))
    if charge != "energy":
        unit, usable = "kw daily" * ("daily" in f"{demand_unit} {unit}".lower()), rate >= 0
    else:
        usable = (unit := re.sub("kva|hp", "kw", unit)) in _ENERGY_UNITS
    if not usable:
        raise InputError(
            f"{draft.source}: `{_STRUCTURES[charge]}` has the tier {json.dumps(tier)}, which"
            " cannot be modelled. Give the tariff as `seasons`."
        )
    return Tier(charge, period, limit, unit, rate)


def _nested(tiers: list[Tier], written: list[Any]) -> Iterator[Tier]:
    """A tier in kWh/kW that heads tiers in kWh only sets the size of their block. One with a rate
    of its own, after which all the rest is one tier, is an ordinary one."""
    block: tuple[float, str] = inf, ""
    for tier, following, given in zip(tiers, [*tiers[1:], None], written):
        if "/kw" not in tier.unit:
            yield tier._replace(block=block[0], block_unit=block[1]) if following else tier
        elif (
            following
            and "/kw" not in following.unit
            and (following.limit < inf or not given.get("rate"))
        ):
            block = tier.limit, tier.unit
        else:
            block = inf, ""
            yield tier


def _schedule(tariff: dict[str, Any], charge: str) -> list[tuple[int, bool, int, int, int]]:
    if charge == "flat":
        only = [0] * 12 if len(tariff["flatdemandstructure"]) == 1 else []
        periods = zip(MONTHS, tariff.get("flatdemandmonths") or only, strict=True)
        return [(m, weekend, 0, 1440, int(p)) for m, p in periods for weekend in (False, True)]
    name = "energy" if charge == "energy" else "demand"
    return [
        (month, weekend, 60 * hour, 60 * hour + 60, int(period))
        for weekend, days in ((False, "weekday"), (True, "weekend"))
        for month, hours in zip(MONTHS, tariff[f"{name}{days}schedule"], strict=True)
        for hour, period in zip(range(24), hours, strict=True)
    ]


def _add_terms(draft: Draft, tariff: dict[str, Any]) -> None:
    unmodelled = _unmodelled(tariff)
    for term, key, older, units in (
        ("fixed", "fixedchargefirstmeter", "fixedmonthlycharge", "fixedchargeunits"),
        ("minimum", "mincharge", "minmonthlycharge", "minchargeunits"),
    ):
        amount = _number(tariff.get(key, tariff.get(older)))
        unit = str(tariff.get(units) if key in tariff else "").lower()
        if "year" in unit and term == "minimum":
            unmodelled += ["the yearly minimum"] * bool(amount)
        else:
            every = "daily" if "day" in unit else "monthly"
            draft.terms[f"{term}_{every}"] = amount / (12 if "year" in unit else 1)
    if unmodelled:
        draft.say(
            f"these parts of the tariff are not modelled: {'; '.join(unmodelled)}.", loss=True
        )
    if least := _number(
        tariff.get("peakkwcapacitymin", tariff.get("mindemand", tariff.get("demandmin")))
    ):
        draft.say(f"the tariff is meant for sites with a peak of {least:,g} kW or more.")


def _unmodelled(tariff: dict[str, Any]) -> list[str]:
    def is_set(value: Any) -> bool:
        return any(map(is_set, value)) if isinstance(value, list) else bool(value)

    found = [
        f"{words} (`{key}`)"
        for keys, words in _NOT_MODELLED.items()
        for key in keys.split("|")
        if is_set(tariff.get(key))
    ]
    units = {str(value) for key, value in tariff.items() if re.fullmatch(".*demand.*units?", key)}
    others = {unit.removesuffix(" daily") for unit in units} - {"kW", "None"}
    found += [f"demand in {unit}, which is read as kW" for unit in sorted(others)]
    if (window := _number(tariff.get("demandwindow"))) not in (0, 15):
        found.append(f"peaks over {window:g} minutes and not 15 (`demandwindow`)")
    if re.search("(?i)minimum (monthly )?(charge|bill)", str(tariff.get("description"))) and not (
        tariff.get("mincharge") or tariff.get("minmonthlycharge")
    ):
        found.append("the minimum charge that only its `description` gives")
    return found
