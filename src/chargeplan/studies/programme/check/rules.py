"""The check's own audit of a year's spacing rule."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from chargeplan.core.checking import require
from chargeplan.network.audit_spacing.drives import Audit
from chargeplan.network.audit_spacing.stations import grades, hosts
from chargeplan.network.drawing import Drawing
from chargeplan.network.model import Network
from chargeplan.network.rules import Compliance, Rule
from chargeplan.network.splitting import with_cuts


def check_rule(
    network: Network, access: pd.DataFrame, rule: Rule, added: Mapping[str, int], kw: float
) -> None:
    """`access` has the nodes at which a station serves another road, and `added` each site's new stalls."""
    settings, terms, nodes = Compliance(**dict(rule)), rule.terms, network.nodes
    network = replace(network, nodes=nodes.assign(candidate=nodes["candidate"] | nodes["existing"]))
    network = with_cuts(network, {"cuts": access})
    host = dict(zip(access["node"], access["host"]))
    network = replace(
        network, nodes=network.nodes.assign(host=[host.get(n, n) for n in network.ids])
    )
    found = grades(network, settings)
    counting = set(found.standing)
    for node in (node for node, stalls in added.items() if stalls and node in found.offers):
        beside = [(s.strong["likely"], s.kw["likely"]) for s in found.stations if s.node == node]
        for plugs, power in [(0, 0), *beside]:
            if (
                plugs + added[node] >= terms.plugs
                and power + added[node] * kw >= terms.total_kw - 1e-6
            ):
                counting.add(node)
    serving = {at: site for at, site in hosts(network, found, settings).items() if site in counting}
    pools = dict.fromkeys(("before", "after"), {node: node for node in counting} | serving)
    audit = Audit(network, settings, dict(enumerate(Drawing(network).road.tolist())), pools)
    if terms.between_pools:
        failing = audit.not_between_pools()["after"]
    else:
        audit.drive(pd.DataFrame({"when": []}))
        failing = audit.in_gap["after"]
    share = 1 - audit.km(failing) / (audit.km(set(audit.road.values())) or 1)
    require(share >= terms.min_share - 2e-9, "it breaks a year's rule")
