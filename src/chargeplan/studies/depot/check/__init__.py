"""The check of a depot plan, from its tables and the input alone."""

from typing import Any

import numpy as np

from chargeplan.core.checking import require, require_columns, require_figures
from chargeplan.equipment.audit import Invoice
from chargeplan.io.store import Tables
from chargeplan.studies.depot.check.batteries import check_batteries, check_diesel
from chargeplan.studies.depot.check.site import Site, check_replays
from chargeplan.studies.depot.check.world import World


def check(
    settings: Any,
    fleet: Tables,
    base: Tables,
    tariff: Tables | None,
    curves: Tables | None,
    plan: Any,
) -> None:
    world, tables = World(settings, fleet, tariff, curves, plan.tables["vehicles"]), plan.tables
    check_batteries(world, tables)
    check_diesel(world)
    invoice, names = Invoice(settings.discount_rate), list(fleet["vehicles"]["depot"].unique())
    for table in ("sites", "chargers", "load"):
        require(tables[table]["site"].isin(names).all(), f"its table `{table}` has an unknown site")
    found = [
        Site(world, name, base["base"][name].to_numpy(), tables).enter(invoice) for name in names
    ]
    figures = {key: np.array([each[key] for each in found]) for key in found[0]}
    require_columns(
        tables["sites"], {k: v for k, v in figures.items() if k in tables["sites"]}, "sites", 1e-4
    )
    bought = world.vehicles.query("electric").groupby(["site", "model"]).size()
    stated = tables["models"].set_index(["site", "model"])["count"]
    require(sorted(bought.items()) == sorted(stated.items()), "it misstates its `models`")
    invoice.require(plan)
    total = sum(invoice.of_site(name)[1] for name in names)
    true = {key: values.sum() for key, values in figures.items() if key not in ("site", "level")}
    true |= {
        "objective": total,
        "yearly_cost": total,
        "bill": invoice.yearly("energy", "demand", "meter"),
        "arrival_co2_tonnes": true["co2_tonnes"],
        "fleet_vehicles": len(fleet["vehicles"]),
        "days": len(fleet["calendar"]),
        "safe_connection_kw": tables["sites"]["safe_connection_kw"].sum(skipna=False),
    }
    require_figures(plan.measures, true, plan.objective)
    check_replays(world, plan)
