"""The spacing problem: the drives that are too long, and the sites that could break them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.io.store import Tables
from chargeplan.network.drawing import Drawing
from chargeplan.network.limits import at_most
from chargeplan.network.model import Network, marked
from chargeplan.network.rules import Compliance
from chargeplan.siting.spacing.drives import (
    FEWER_ROADS,
    Drives,
    Least,
    all_drives,
    best_steps,
    least,
)
from chargeplan.siting.spacing.roads import Roads, dead_ends, roads_of
from chargeplan.siting.spacing.sections import Sections, all_sections

MAX_NODES = 30_000


@dataclass(frozen=True)
class Problem:
    settings: Compliance
    network: Network
    parts: list[Roads]
    drives: Drives
    sections: Sections | None  # where only the road between two pools counts
    road: Ints  # [link]: the link that stands for all those that draw its road
    km: Floats  # [link]: 0 for the others
    ends: Flags  # [node]: a road ends there
    host: Ints  # [node]: the node whose station serves it, which is mostly itself
    usable: Flags  # [node]: it has a station that counts, or may get one
    existing: Flags
    upgrade: Flags
    cost: Floats
    stalls: Ints
    existing_kw: Floats  # where it is known
    assumed: int  # the stations whose verdict rests on an assumption

    @classmethod
    def build(cls, network: Network, graded: Tables, settings: Compliance) -> "Problem":
        at_most(MAX_NODES, len(network.nodes), "nodes", FEWER_ROADS)
        sites = graded["sites"].set_index("node")
        usable = network.ids.isin(sites.index)
        existing, upgrade = (
            network.ids.isin(sites.index[sites[flag]]) for flag in ("existing", "upgrade")
        )
        cost = sites["cost"].reindex(network.ids, fill_value=0).to_numpy(float, copy=True)
        parts = roads_of(network, settings.turns)
        terms, ends, road = settings.terms, dead_ends(network), Drawing(network).road
        host = network.positions(network.nodes.get("host", network.nodes["node"]))
        site = np.where(usable[host], host, -1)
        return cls(
            settings,
            network,
            parts,
            all_drives(parts, existing[host], terms.max_km, ends, terms.end_km),
            all_sections(parts, road, site, existing, terms.max_km)
            if terms.between_pools
            else None,
            road,
            np.where(road == np.arange(len(road)), network.edges["length"], 0.0),
            ends,
            host,
            usable,
            existing,
            upgrade,
            cost,
            sites["stalls"].reindex(network.ids, fill_value=0).to_numpy(np.int64),
            sites["kw"].reindex(network.ids).to_numpy(float),
            int(graded["verdicts"]["assumed"].sum()),
        )

    @cached_property
    def required(self) -> Flags:
        return marked(self.network.nodes, "required") & self.usable & ~self.existing

    @cached_property
    def rest(self) -> "Problem":
        """What is left to decide, once the required sites are built and paid for."""
        if not self.required.any():
            return self
        settings, standing = self.settings, self.existing | self.required
        if settings.budget is not None:
            left = max(settings.budget - self.cost @ self.required, 0.0)
            settings = settings.model_copy(update={"budget": left})
        sites = pd.DataFrame(
            {"node": self.network.ids, "existing": standing, "stalls": self.stalls}
        )
        sites = sites.assign(upgrade=self.upgrade, cost=self.cost * ~standing, kw=self.existing_kw)
        graded = {"sites": sites[self.usable], "verdicts": pd.DataFrame({"assumed": []})}
        return Problem.build(self.network, graded, settings)

    @cached_property
    def inside(self) -> Ints:
        """For each step, the site at which a station would break the drives through it, or -1."""
        drives = self.drives
        start = np.ones(len(drives.node), bool)
        start[drives.head] = False
        node = self.host[drives.node[drives.tail]]
        return np.where(self.usable[node] & ~start[drives.tail], node, -1)

    @cached_property
    def step_road(self) -> Ints:
        return np.r_[self.road, -1][self.drives.link]

    def least(self, open_sites: Flags | Floats) -> Least:
        return least(self.drives, open_sites[self.host].astype(float))

    def in_gap(self, open_sites: Flags) -> Flags:
        """The links whose road lies on a drive that is too long. One of no length never does."""
        passed = best_steps(self.least(open_sites).through, self.step_road, len(self.km))[0]
        return ((passed < 0.5) & (self.km > 0))[self.road]

    def complies(self, open_sites: Flags) -> Flags:
        if self.sections is None:
            return ~self.in_gap(open_sites)
        return self.sections.enclosed(open_sites)[self.sections.of_link] | (self.km == 0)[self.road]

    def share(self, open_sites: Flags) -> float:
        complies = self.complies(open_sites)
        return 1.0 if complies.all() else float(self.km @ complies / self.km.sum())

    @cached_property
    def wanted_share(self) -> float | None:
        """The share of the km that is due, unless every gap that can be closed is to be closed."""
        share, most = self.settings.terms.min_share, self.share(self.usable)
        if self.sections is not None:
            return share if most >= share - 1e-9 else most if self.settings.leave_open else None
        return share if share < 1 and most >= share - 1e-9 else None
