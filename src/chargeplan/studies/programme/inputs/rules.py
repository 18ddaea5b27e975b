"""Which stations meet each year's spacing rule already, and where a site would count."""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import pandas as pd

from chargeplan.io.store import Tables
from chargeplan.network.model import Network
from chargeplan.siting.spacing.inputs import grade_stations


def grade_by_rules(settings: Any, network: Network) -> Tables:
    """Spacing's tables, one below the other, with the `period` of their rule."""
    nodes = network.nodes
    sites = nodes.assign(candidate=nodes["candidate"] | nodes["existing"], required=False)
    parts = {}
    for period, rule in enumerate(settings.rules):
        if rule:
            terms = rule.terms._asdict() | {"pool_km": rule.pool_km, "upgrade_cost": None}
            parts[period] = grade_stations(
                SimpleNamespace(station_cost=2, **terms), replace(network, nodes=sites)
            )
    stacked = {
        name: pd.concat(
            [part[name].assign(period=at) for at, part in parts.items()], ignore_index=True
        )
        for name in next(iter(parts.values()))
    }
    for name in ("account", "set_aside"):
        stacked[name] = stacked[name].drop(columns="period").drop_duplicates()
    return stacked
