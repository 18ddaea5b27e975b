"""From each site's supply to the tables and the measures."""

from collections import Counter
from dataclasses import replace
from math import nan
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.marks import counted
from chargeplan.studies.result import Plan
from chargeplan.studies.supply.problem import Answer, Problem, Site, Supply
from chargeplan.studies.supply.replay import Replay
from chargeplan.studies.supply.study import MEASURES, SIZES, TABLES

_BILL = ("energy", "demand", "meter", "export")


def make_plan(problem: Problem, solution: list[Answer]) -> Plan:
    sites, proven = problem.sites, [answer.supply for answer in solution]
    others = list(zip(*(Replay(*pair).supplies() for pair in zip(sites, proven))))
    plan, replayed, recommended = (_plan(sites, supplies) for supplies in (proven, *others))
    rows = [_compared(*each) for each in zip(sites, proven, *others)]
    table = pd.concat([plan.tables["sites"], pd.DataFrame(rows)], axis=1)
    sums = table.select_dtypes("number").sum(skipna=False).to_frame().T
    totals = sums.join(_paybacks(sums)).iloc[0].to_dict()
    curves = [
        (site.name, *point) for site, answer in zip(sites, solution) for point in answer.curve
    ]
    tables = plan.tables | {
        "sites": table.join(_paybacks(table))[list(TABLES["sites"])],
        "dispatch": plan.tables["dispatch"].assign(
            replay_grid_kw=replayed.tables["dispatch"]["grid_kw"]
        ),
        "connections": pd.DataFrame(curves, columns=list(TABLES["connections"])),
        **{f"recommended_{name}": recommended.tables[name] for name in ("bills", "costs")},
    }
    return replace(
        plan,
        measures={name: (problem.measures | totals)[name] for name in MEASURES},
        tables=tables,
        remark=" ".join(_remarks(problem, proven)),
        supporting=((problem.settings, replayed), (problem.settings, recommended)),
        fixed=len(sites) * float(problem.month_weights @ problem.billing.by_the_day("fixed")),
    )


def _plan(sites: list[Site], supplies: Any) -> Plan:
    p, pairs = sites[0].problem, list(zip(sites, supplies))
    bills = (
        pd.DataFrame(each.bills).assign(site=site.name, month=p.billing.first_days)
        for site, each in pairs
    )
    tables = {
        "sites": pd.DataFrame(_row(*pair) for pair in pairs),
        "bills": pd.concat(bills, ignore_index=True)[list(TABLES["bills"])],
        "dispatch": _dispatch(sites, supplies),
        "costs": pd.concat([each.costs.table for each in supplies], ignore_index=True),
    }
    return Plan(sum(each.cost for each in supplies), {}, tables)


def _row(site: Site, supply: Supply) -> dict[str, Any]:
    return {
        "site": site.name,
        "level": supply.level.name,
        "connection_kw": float(supply.connection_kw),
        **supply.sizes._asdict(),
        "added_kw": float(supply.level.per_kw.added_kw(supply.connection_kw)),
        "peak_kw": float(supply.dispatch.grid.max()),
        "load_peak_kw": float(site.load.max()),
        "capital": supply.costs.capital,
        "bill": supply.costs.yearly(*_BILL),
        "yearly_cost": supply.cost,
    }


def _dispatch(sites: list[Site], supplies: Any) -> pd.DataFrame:
    times = sites[0].problem.times
    columns = {f"{name}_kw": name for name in ("grid", "solar", "export", "charge", "discharge")}
    flows = {
        column: np.concatenate([getattr(each.dispatch, name) for each in supplies])
        for column, name in (columns | {"battery_kwh": "level"}).items()
    }
    keys = {
        "site": pd.array([site.name for site in sites], "str").repeat(len(times)),
        "time": np.tile(times, len(sites)),
        "load_kw": np.concatenate([site.load for site in sites]),
    }
    return pd.DataFrame(keys | {name: kw.round(7) + 0.0 for name, kw in flows.items()}, copy=False)


def _compared(
    site: Site, proven: Supply, replayed: Supply, recommended: Supply
) -> dict[str, float]:
    p, plain, advice = site.problem, site.plain, _row(site, recommended)
    unserved = replayed.dispatch.unserved
    return {
        "plain_capital": plain.costs.capital if plain else nan,
        "plain_cost": plain.cost if plain else nan,
        "saving": plain.cost - proven.cost if plain else nan,
        "replay_bill": replayed.costs.yearly(*_BILL),
        "replay_cost": replayed.cost,
        "replay_unserved_kwh": round(float(unserved.sum() * p.hours * p.weight), 2),
        **{f"recommended_{name}": advice[name] for name in (*SIZES, "capital")},
        "recommended_cost": recommended.cost,
        "running": _running(site, proven),
        "recommended_running": _running(site, recommended),
        "plain_running": _running(site, plain) if plain else nan,
    }


def _running(site: Site, supply: Supply) -> float:
    return supply.costs.yearly(*_BILL, "wear") + supply.sizes.solar_kw * site.problem.panels.upkeep


def _paybacks(rows: pd.DataFrame) -> pd.DataFrame:
    """The years in which lower running costs repay the capital beyond a plain connection's. It is 0
    if the plan needs less capital, and empty if it is that plain connection."""
    found = {}
    for which in ("", "recommended_"):
        more, saved = (
            rows[f"{which}capital"] - rows["plain_capital"],
            rows["plain_running"] - rows[f"{which}running"],
        )
        found[f"{which}payback_years"] = (
            (more / saved.where(saved > 1e-6)).mask(more < -1e-6, 0).where(more.abs() > 1e-6)
        )
    return pd.DataFrame(found)


def _remarks(problem: Problem, proven: list[Supply]) -> list[str]:
    prices, said = problem.rates.energy_prices(problem.times), []
    settings, levels = (
        problem.settings,
        Counter(each.level.name for each in proven if each.level.name),
    )
    if levels:
        named = (
            name + f" at {counted(count, 'site')}" * (len(proven) > 1)
            for name, count in levels.items()
        )
        said.append(f"The proven design is connected by {', and by '.join(named)}.")
    if (
        not settings.tariff
        and settings.energy_price == type(settings).model_fields["energy_price"].default
    ):
        said.append(
            f"With no `tariff`, a kWh costs {settings.energy_price:g}, and a peak costs nothing."
        )
    if any(
        each.level.per_kw.added_kw(each.connection_kw) > 0
        and not each.level.asset(each.connection_kw).cost
        for each in proven
    ):
        said.append(
            "The kW that the connection gains cost nothing, since `connection` gives them no price."
        )
    if problem.settings.battery and (prices < 0).any():
        said.append(
            "Where prices are below 0, the bound lets a battery waste energy, and the plan does not."
        )
    if problem.export_price and (problem.export_price > prices[problem.sun > 0]).any():
        said.append(
            "Where exports pay more than imports cost, the bound lets a meter do both at once."
        )
    return said
