"""The spacing problem: the drives that are too long, and the sites that could break them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.io.store import Tables
from chargeplan.network.limits import at_most
from chargeplan.network.model import Network
from chargeplan.studies.spacing.drives import FEWER_ROADS, Drives, all_drives, best_steps, least
from chargeplan.studies.spacing.roads import Roads, counted_km, roads_of
from chargeplan.studies.spacing.settings import Settings

MAX_NODES = 30_000


@dataclass(frozen=True)
class Problem:
    settings: Settings
    network: Network
    parts: list[Roads]
    drives: Drives
    km: Floats  # [link]
    usable: Flags  # [node]: it has a station that counts, or may get one
    existing: Flags
    upgrade: Flags
    cost: Floats
    stalls: Ints
    existing_kw: Floats  # where it is known

    @classmethod
    def build(cls, network: Network, graded: Tables, settings: Settings) -> "Problem":
        at_most(MAX_NODES, len(network.nodes), "nodes", FEWER_ROADS)
        sites = graded["sites"].set_index("node")
        usable = network.ids.isin(sites.index)
        existing, upgrade = (
            network.ids.isin(sites.index[sites[flag]]) for flag in ("existing", "upgrade")
        )
        cost = sites["cost"].reindex(network.ids, fill_value=0).to_numpy(float, copy=True)
        parts = roads_of(network, settings.turns)
        drives = all_drives(parts, existing, settings.terms.max_km)
        return cls(
            settings,
            network,
            parts,
            drives,
            counted_km(network.edges),
            usable,
            existing,
            upgrade,
            cost,
            sites["stalls"].reindex(network.ids, fill_value=0).to_numpy(np.int64),
            sites["kw"].reindex(network.ids).to_numpy(float),
        )

    @cached_property
    def inside(self) -> Ints:
        """For each step, the site at which a station would break the drives through it, or -1."""
        drives = self.drives
        start = np.ones(len(drives.node), bool)
        start[drives.head] = False
        node = drives.node[drives.tail]
        return np.where(self.usable[node] & ~start[drives.tail], node, -1)

    def complies(self, open_sites: Flags) -> Flags:
        """The links that lie in no gap. One of no length always does."""
        through = least(self.drives, open_sites.astype(float)).through
        unbroken = best_steps(through, self.drives.link, len(self.km))[0] < 0.5
        return ~unbroken | (self.network.edges["length"].to_numpy() == 0)

    def share(self, open_sites: Flags) -> float:
        complies = self.complies(open_sites)
        return 1.0 if complies.all() else float(self.km @ complies / self.km.sum())

    @cached_property
    def wanted_share(self) -> float | None:
        """The share of the km that is due, unless every gap that can be closed is to be closed."""
        share = self.settings.terms.min_share
        return share if share < 1 and self.share(self.usable) >= share - 1e-9 else None
