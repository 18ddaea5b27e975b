"""Road networks, trips on them, and the distances that the studies need."""

from typing import TYPE_CHECKING

from chargeplan.core.lazy import exports

if TYPE_CHECKING:
    from chargeplan.network.build import from_networkx, read_network
    from chargeplan.network.model import Network

__all__ = ["Network", "from_networkx", "read_network"]
__getattr__ = exports(
    Network="chargeplan.network.model",
    from_networkx="chargeplan.network.build",
    read_network="chargeplan.network.build",
)
