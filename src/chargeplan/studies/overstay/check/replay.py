"""The check of a replay, from the record of who was plugged in when."""

import numpy as np
import pandas as pd

from chargeplan.core.checking import mean_between, require, require_columns, require_figures
from chargeplan.io.store import Tables
from chargeplan.studies.overstay.settings import SERVED_KWH, Settings
from chargeplan.studies.result import Plan

MOMENT = 1e-6  # hours


def stays(records: Tables, settings: Settings) -> pd.DataFrame:
    """Each session's start and end in hours from the first midnight, and its hours of charging."""
    sessions = records["sessions"].set_index("session")
    start = (sessions["arrival"] - records["about"]["first_day"][0]).dt.total_seconds()
    start = start % (52 * 7 * 86400) if settings.superimpose else start
    hours = sessions["energy_kwh"] / settings.efficiency / settings.charger_kw
    return pd.DataFrame(
        {
            "start": start / 3600,
            "end": (start + (3600 * sessions["stay_hours"]).round(3)) / 3600,
            "need": np.minimum(hours, sessions["stay_hours"]),
        }
    )


def check_replay(
    records: Tables, base: pd.DataFrame, settings: Settings, plan: Plan, chargers: float
) -> None:
    cars, origin = stays(records, settings), records["about"]["first_day"][0]
    plugs = plan.tables["plugs"].sort_values(["session", "start", "end"])
    require(plugs["session"].isin(cars.index).all(), "it plugs in a car that never came")
    plugs = plugs.assign(
        **{end: (plugs[end] - origin).dt.total_seconds() / 3600 for end in ("start", "end")}
    )
    early = _check_stays(plugs, cars, settings)
    _check_site(plugs, base["base_kw"], chargers, settings)
    metered = ((plugs["end"] - plugs["start"]) * plugs["power_kw"]).groupby(plugs["session"]).sum()
    delivered = settings.efficiency * metered.reindex(cars.index, fill_value=0)
    missing = cars["need"] * settings.charger_kw * settings.efficiency - delivered
    require((missing > -1e-3).all(), "a car gets more than it asked for")
    require(
        sorted(plan.tables["cars"]["session"]) == sorted(cars.index),
        "its cars are not the records'",
    )
    stated = plan.tables["cars"].set_index("session").reindex(cars.index)
    require(
        ((stated["delivered_kwh"] - delivered).abs() < 1e-3).all(), "a car's energy is misstated"
    )
    clear = (missing - SERVED_KWH).abs() > 1e-3
    require(
        (stated["served"] == (missing <= SERVED_KWH))[clear].all(),
        "it is wrong about who is served",
    )
    peak = _check_load(plan.tables["load"], plugs, cars, base, settings)
    if "days" in plan.tables:
        true = {
            "interchanges_per_day": early.sum() / len(plan.tables["days"]),
            "replay_peak_kw": peak,
        }
        require_figures(plan.measures, true, plan.objective)
    hours = {
        name: (stated[name] - origin).dt.total_seconds() / 3600 for name in ("arrival", "departure")
    }
    each = {
        "arrival": cars["start"],
        "departure": cars["end"],
        "need_kwh": missing + delivered,
        "interchanges": early.groupby(plugs["session"]).sum().reindex(cars.index, fill_value=0),
    }
    require_columns(stated.assign(**hours), each, "cars")


def _check_load(
    load: pd.DataFrame,
    plugs: pd.DataFrame,
    cars: pd.DataFrame,
    base: pd.DataFrame,
    settings: Settings,
) -> float:
    """Returns the site's peak."""
    edges = np.arange(len(base) + 1) * settings.step_minutes / 60
    true = {
        "time": base["time"],
        "cars_present": mean_between(edges, cars["start"], cars["end"]),
        "cars_plugged": mean_between(edges, plugs["start"], plugs["end"]),
        "power_kw": mean_between(edges, plugs["start"], plugs["end"], plugs["power_kw"]),
    }
    require_columns(load, true, "load", within=1e-3)
    return float((load["power_kw"] + base["base_kw"]).max())


def _check_stays(plugs: pd.DataFrame, cars: pd.DataFrame, settings: Settings) -> pd.Series:
    """Marks the rows after which a car is unplugged before it leaves."""
    arrival, departure = cars.loc[plugs["session"], ["start", "end"]].to_numpy().T
    inside = (plugs["start"] > arrival - MOMENT) & (plugs["end"] < departure + MOMENT)
    require(inside.all(), "a car is plugged in outside its stay")
    require(
        plugs["power_kw"].between(0, settings.charger_kw + 1e-6).all(), "a charger is overloaded"
    )
    following = plugs.groupby("session")["start"].shift(-1)
    require(not (following < plugs["end"]).any(), "a car is plugged in twice")
    early = (following != plugs["end"]) & (plugs["end"] < departure - 1e-9)
    if settings.interchange_price is None:
        require(not early.any(), "a car is unplugged, though there is no interchange")
    idle = (plugs["end"] - plugs["start"]).where(plugs["power_kw"] == 0, 0)
    require(
        (idle[early] > settings.interchange_minutes / 60 - MOMENT).all(),
        "a car is unplugged sooner than `interchange_minutes` allows",
    )
    return early


def _check_site(plugs: pd.DataFrame, base: pd.Series, chargers: float, settings: Settings) -> None:
    edges = np.arange(len(base)) * settings.step_minutes / 60
    changes = pd.DataFrame(
        {
            "time": np.r_[plugs["start"], plugs["end"], edges],
            "cars": np.repeat([1, -1, 0], [len(plugs), len(plugs), len(edges)]),
            "kw": np.r_[plugs["power_kw"], -plugs["power_kw"], np.diff(base, prepend=0)],
        }
    )
    state = changes.groupby("time").sum().cumsum()
    lasting = state[np.diff(state.index, append=np.inf) > MOMENT]
    require(lasting["cars"].max() <= chargers, "more cars are plugged in than there are chargers")
    require(
        lasting["kw"].max() <= (settings.max_kw or np.inf) + 1e-4,
        "the transformer is overloaded",
    )
