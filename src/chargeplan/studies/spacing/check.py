"""The independent check of a spacing plan."""

from math import nan
from typing import Any

from chargeplan.core.checking import require, require_columns, require_figures
from chargeplan.equipment.audit import Invoice
from chargeplan.network.audit import SLACK, check_required, check_sites
from chargeplan.network.audit_spacing.drives import WHEN, Audit
from chargeplan.network.audit_spacing.roads import road_of
from chargeplan.network.audit_spacing.stations import Grades, grades, hosts
from chargeplan.network.model import Network
from chargeplan.studies.result import Plan
from chargeplan.studies.spacing.settings import Settings


def check(network: Network, settings: Settings, plan: Plan) -> None:
    """Raises `CheckError` unless the plan keeps every rule and its figures are true."""
    stations, gaps, terms = plan.tables["stations"], plan.tables["gaps"], settings.terms
    found = grades(network, settings)
    _check_stations(network, found, settings, plan)
    host, standing = hosts(network, found, settings), set(found.standing)
    chosen = {"before": standing, "after": {*stations["node"]}, "all": standing | {*found.offers}}
    pools = {
        name: {node: node for node in sites} | {at: s for at, s in host.items() if s in sites}
        for name, sites in chosen.items()
    }
    audit = Audit(network, settings, road_of(network, plan.tables["links"]), pools)
    audit.drive(gaps)
    for when in WHEN:
        audit.check_listed(audit.in_gap[when], gaps[gaps["when"] == when])
    failing = audit.not_between_pools() if terms.between_pools else audit.in_gap
    complies = {
        f"complies_{w}": [road not in failing[w] for road in audit.road.values()] for w in WHEN
    }
    links = network.edges[["from", "to", "length"]].assign(**complies)
    require_columns(plan.tables["links"], links, "links")
    whole, cost = audit.km(set(audit.road.values())), sum(stations["cost"])
    shares = {name: 1 - audit.km(roads) / (whole or 1) for name, roads in failing.items()}
    if settings.budget is not None:
        require(cost <= settings.budget * SLACK, "it is over the budget")
    elif terms.between_pools:
        due = min(terms.min_share, shares["all"] if settings.leave_open else 1)
        require(shares["after"] >= due - 2e-9, "too few km lie between two pools")
    elif terms.min_share == 1 or shares["after"] < terms.min_share - 2e-9:
        require(settings.leave_open or not failing["after"], "it leaves a gap")
        require(
            not audit.passed & pools["all"].keys(), "it leaves a gap that a candidate would shorten"
        )
    true = {
        "objective": cost if settings.budget is None else whole - audit.km(failing["after"]),
        "road_km": whole,
        "stations_counted": len(standing),
        "stations_assumed": found.assumed,
        "longest_gap_km": max(gaps["length"][gaps["when"] == "before"], default=nan),
        "stations_built": len(stations) - len(standing) - sum(stations["upgrade"]),
        "stations_upgraded": sum(stations["upgrade"]),
        "cost": cost,
        "far_ends": len(audit.far_ends),
        **{f"compliant_share_{when}": shares[when] for when in WHEN},
        **{f"gaps_{when}": sum(gaps["when"] == when) for when in WHEN},
    }
    require_figures(plan.measures, true, plan.objective)


def _check_stations(network: Network, found: Grades, settings: Settings, plan: Plan) -> None:
    stations, standing, offers = plan.tables["stations"], found.standing, found.offers
    nodes, terms = list(stations["node"]), settings.terms
    require(len(set(nodes)) == len(nodes), "a station is listed twice")
    require(standing.keys() <= set(nodes), "an existing station is missing")
    require(set(nodes) <= standing.keys() | offers.keys(), "a station is at no candidate site")
    check_sites(network, stations, "stations")
    check_required(network, stations)
    due = max(terms.plug_kw * terms.plugs, terms.total_kw)
    asked = terms.plugs if terms.plug_kw >= 50 or (terms.plugs > 1 and not terms.plug_kw) else 0
    stalls = {node: max(sum(s.stalls for s in at), asked) for node, at in standing.items()}
    kw = {node: sum(s.kw["likely"] for s in at) for node, at in standing.items()}
    true: dict[str, list[Any]] = {
        "existing": [node in standing for node in nodes],
        "upgrade": [node in offers and not offers[node][1] for node in nodes],
        "cost": [float(offers[node][0]) if node in offers else 0.0 for node in nodes],
        "connection_kw": [float(kw.get(node, due)) or nan for node in nodes],
    }
    if any(stalls.values()):
        true["stalls"] = [stalls.get(node, 0) for node in nodes]
    if asked:
        true["min_stalls"] = [asked] * len(nodes)
    require_columns(stations, true, "stations")
    invoice = Invoice(settings.discount_rate)
    for node in offers.keys() & set(nodes):
        invoice.bought("site", node, 1, offers[node][0], settings.life_years)
    invoice.require(plan)
