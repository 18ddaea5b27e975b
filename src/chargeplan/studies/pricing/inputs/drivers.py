"""The drivers: the request that each record stands for, and how they choose."""

import numpy as np
import pandas as pd

from chargeplan.charging.power import too_fast
from chargeplan.core.errors import InputError
from chargeplan.io.account import MATTERS, book, notice, of_set_aside
from chargeplan.io.set_aside import gather, set_aside
from chargeplan.io.store import Tables
from chargeplan.studies.pricing.logit import usual_soc
from chargeplan.studies.pricing.settings import (
    MAX_REQUESTS,
    OPENING_HOURS,
    Calibration,
    Coefficients,
    Settings,
)

UNDATED_REQUESTS = 50  # as in the dissertation


def prepare_drivers(records: Tables, settings: Settings) -> Tables:
    """The `pool` of requests from which days are drawn, and the `coefficients`."""
    sessions, file = records["sessions"], records["about"]["source"].iloc[0]
    pool, (opens, closes) = _requests(sessions, settings), settings.opening_hours
    inside = pool["arrival_hour"].between(opens, closes, inclusive="left")
    if not inside.any():
        raise InputError(
            f"{file} has no arrival between the hours {opens:g} and {closes:g}."
            " Widen `opening_hours`."
        )
    shut = (
        sessions[~inside].set_index("session")["arrival"].dt.strftime("arrival at %Y-%m-%d %H:%M")
    )
    aside = [set_aside(file, shut, "an arrival outside the opening hours", asked=True)]
    per_day, said = _traffic(inside.sum(), records, settings)
    slower = "Those drivers are taken to stay until they are full."
    account = [
        of_set_aside(aside[0]),
        said,
        _closed(inside, settings),
        too_fast(sessions[inside], settings, slower),
    ]
    source = settings.choice
    if isinstance(source, Calibration):
        from chargeplan.studies.pricing.inputs.calibration import calibrated  # as below

        source = calibrated(source, pool[inside])
    if isinstance(source, Coefficients):
        listed = source.model_dump(exclude=set() if source.kwh_price else {"kwh_price"})
        given = pd.Series(listed, dtype=float).rename_axis("coefficient")
        coefficients = given.reset_index(name="value").assign(standard_error=np.nan)
    else:
        from chargeplan.studies.pricing.inputs.fitting import (
            fit_choices,  # scipy.optimize loads slowly
        )

        fit = fit_choices(source, settings.battery_kwh)
        coefficients, aside = fit.table, [*aside, fit.set_aside]
    return {
        "pool": pool[inside],
        "traffic": pd.DataFrame({"requests_per_day": [per_day]}),
        "coefficients": coefficients,
        "set_aside": gather(aside),
        "account": book(account),
    }


def _traffic(arrivals: int, records: Tables, settings: Settings) -> tuple[int, pd.DataFrame]:
    if settings.requests_per_day or not records["about"]["dated"][0]:
        return settings.requests_per_day or UNDATED_REQUESTS, book()
    mean = arrivals / records["calendar"]["counted"].sum()
    if mean > MAX_REQUESTS:
        raise InputError(
            f"The records have {mean:,.0f} arrivals a day, too many for one station. Choose a `site`,"
            " or set `requests_per_day`."
        )
    whole = max(int(mean + 0.5), 1)
    if abs(whole - mean) <= 0.05 * mean:
        return whole, book()
    text = (
        f"The records have {mean:.2g} arrivals a day, which `requests_per_day` rounds to {whole}."
    )
    return whole, notice(text, loss=abs(whole - mean) > 0.2 * mean)


def _closed(inside: pd.Series, settings: Settings) -> pd.DataFrame:
    """Hours that the user has not chosen must not drop cars unnoticed."""
    if settings.opening_hours != OPENING_HOURS or inside.all():
        return book()
    opens, closes = OPENING_HOURS
    return notice(
        f"{(~inside).sum():,} of {len(inside):,} cars arrive outside the hours from {opens} to"
        f" {closes} (`opening_hours`) and are left out.",
        loss=1 - inside.mean() >= MATTERS,
    )


def _requests(sessions: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Splits each recorded dwell time, once, into the stay that the driver states and the overstay."""
    energy, day = sessions["energy_kwh"], sessions["arrival"].dt.normalize()
    fastest = energy / (settings.efficiency * settings.charger_kw)
    charging = np.fmax(sessions["charge_hours"], fastest)
    idle = (sessions["stay_hours"] - charging).clip(lower=0)
    battery = sessions["battery_kwh"].where(sessions["battery_kwh"] > 0, settings.battery_kwh)
    return pd.DataFrame(
        {
            "session": sessions["session"],
            "date": day,
            "arrival_hour": (sessions["arrival"] - day) / pd.Timedelta(hours=1),
            "energy_kwh": energy,
            "stay_hours": charging + settings.stated_idle_share * idle,
            "soc": sessions["soc"].fillna(usual_soc(energy, battery)),
            "usual_overstay_hours": (1 - settings.stated_idle_share) * idle,
        }
    )
