"""From each depot's design to the tables and the measures."""

from math import inf, nan
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.equipment.costs import Costs
from chargeplan.scheduling.stays import fastest
from chargeplan.studies.depot import rows
from chargeplan.studies.depot.methods.optimise import Answer
from chargeplan.studies.depot.problem import DIESEL, Design, Problem
from chargeplan.studies.depot.remarks import remarks
from chargeplan.studies.depot.replay import Replay
from chargeplan.studies.depot.study import MEASURES, TABLES
from chargeplan.studies.result import Plan


def make_plan(problem: Problem, solution: Answer) -> Plan:
    designs, costs = solution.designs, Costs()
    arrivals = list(map(_on_arrival, designs))
    for design in designs:
        _enter(costs, design)
    sites = pd.DataFrame(_figures(*pair) for pair in zip(designs, arrivals))
    missed, replayed = _replayed(problem, solution)
    sites = sites.join(replayed)
    parts = {
        name: list(map(getattr(rows, name), designs))
        for name in ("models", "chargers", "vehicles", "shifts", "plugs", "charging")
    }
    parts |= {"load": list(map(rows.load, designs, arrivals)), "sites": [sites], "missed": missed}
    tables = {name: _stacked(name, parts[name]) for name in TABLES if name in parts}
    totals = {
        name: each.sum(skipna=False).item() for name, each in sites.select_dtypes("number").items()
    }
    totals |= problem.measures | {
        "capital": costs.capital,
        "safe_capital": costs.capital + totals["safe_capital"],
        "yearly_cost": costs.yearly(),
        "bill": costs.yearly("energy", "demand", "meter"),
        "arrival_co2_tonnes": totals["co2_tonnes"],
    }
    counted = Problem(
        problem.terms, problem.depots, None, problem.count and totals["electric_vehicles"]
    )
    return Plan(
        costs.yearly(),
        {name: totals[name] for name in MEASURES},
        tables,
        remark=" ".join(remarks(problem, designs)),
        fixed=counted.fixed,
    ).with_costs(costs)


def _stacked(name: str, parts: list[pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
    kinds = {column: "str" for column in table if table[column].dtype == object}
    return table.astype(kinds | {"missing_kwh": float} if name == "missed" else kinds)[
        list(TABLES[name])
    ]


def _on_arrival(design: Design) -> Design:
    """The same vehicles, each on the fastest kind that it uses, at full power until it is full."""
    depot, power = design.depot, np.r_[[c.power_kw for c in design.depot.terms.chargers], 0]
    order = np.lexsort((power[design.kind], depot.owner))
    kind = design.kind[order[np.diff(depot.owner, append=-1) != 0]][depot.owner]
    stays = depot.stays(design.choice, kind, depot.windows, depot.terms.settings.plug_minutes)
    return Design(
        depot, design.choice, kind, depot.windows, fastest(stays, depot.yard.step).charging
    )


def _figures(design: Design, on_arrival: Design) -> dict[str, Any]:
    depot, yard, s = design.depot, design.depot.yard, design.depot.terms.settings
    level, connection_kw = yard.connection(design.kw) or (yard.levels[0], nan)
    public = rows.public_kwh(design)
    kwh = (design.kw.sum() * yard.step / 60 + public.sum()) * yard.repeats
    exhaust = depot.yearly_km * depot.by_class("diesel_co2_g_per_km")
    return {
        "site": depot.name,
        "level": level.name,
        "electric_vehicles": int((design.choice != DIESEL).sum()),
        "chargers": int(design.counts.sum()),
        "peak_kw": round(float((design.kw + yard.base_kw).max()), 6),
        "connection_kw": round(float(connection_kw), 6),
        "arrival_peak_kw": float((on_arrival.kw + yard.base_kw).max()),
        "moves": rows.moves(design),
        "diesel_cost": depot.diesel.sum() + depot.standing_cost + yard.cost(np.zeros(yard.steps)),
        "arrival_cost": on_arrival.cost if on_arrival.cost < inf else nan,
        "co2_tonnes": (kwh * s.grid_co2_g_per_kwh + exhaust[design.choice == DIESEL].sum()) / 1e6,
        "diesel_co2_tonnes": exhaust.sum() / 1e6,
        "public_charging_days": int(depot.days_with(public).sum()),
    }


def _replayed(problem: Problem, solution: Answer) -> tuple[list[pd.DataFrame], pd.DataFrame]:
    """The departures that are missed, and each site's figures. A day that repeats has no surprises."""
    missed, figures = [pd.DataFrame(columns=list(TABLES["missed"]))], []
    trials = {design.depot.name: design for design in solution.trial}
    for design in solution.designs:
        own = dict.fromkeys(
            ("missed_departures", "safe_connection_kw", "safe_capital", "safe_cost"), nan
        )
        unseen = dict.fromkeys(
            ("unseen_departures", "unseen_missed_departures"), 0 if trials else nan
        )
        if problem.terms.is_log:
            replay = Replay(design.depot, design)
            missed.append(replay.missed("whole log"))
            own = dict(zip(own, (len(missed[-1]), *replay.safe())))
        if trial := trials.get(design.depot.name):
            replay = Replay(design.depot, trial)
            missed.append(replay.missed("held back"))
            unseen = dict(zip(unseen, (replay.departures, len(missed[-1]))))
        figures.append(own | unseen)
    return missed, pd.DataFrame(figures)


def _enter(costs: Costs, design: Design) -> None:
    depot, yard, t, site = design.depot, design.depot.yard, design.depot.terms, design.depot.name
    diesel, s = design.choice == DIESEL, t.settings
    for at, choice in enumerate(depot.choices):
        costs.buy(t.vehicle(choice.model), (design.choice == at).sum(), site)
        km = depot.yearly_km[design.choice == at].sum()
        costs.pay("driving", km * s.models[choice.model].cost_per_km, site, km)
    for charger, count in zip(t.chargers, design.counts):
        costs.buy(charger, count, site)
    level, kw = yard.connection(design.kw) or (yard.levels[0], nan)
    costs.buy(level.asset(kw), level.per_kw.added_kw(kw), site)
    kwh = (design.kw * yard.repeats + yard.base_kw * 365 / len(t.dates)) * yard.step / 60
    costs.pay("energy", float(kwh @ yard.meter.price), site, kwh.sum())
    costs.pay("demand", yard.meter.demand_cost((design.kw + yard.base_kw)[None]), site)
    costs.pay("meter", yard.meter.fixed, site)
    public = rows.public_kwh(design).sum() * yard.repeats
    costs.pay("public", public * (s.public_price or 0), site, public)
    costs.pay("diesel", depot.diesel[diesel].sum(), site)
